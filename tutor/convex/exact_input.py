"""A typed point and typed data in 100 digits. As floats, 1/3 and 1/sqrt(2) would miss the kinks that they lie on."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.convex.sets import TIE
from tutor.errors import InputError
from tutor.language import evaluate
from tutor.language.arithmetic import each
from tutor.language.graph.lowering import Lowering
from tutor.language.precise import PRECISE, to_precise
from tutor.language.shapes import read
from tutor.numerics.matrices import dense
from tutor.numerics.precision import mp
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR, ROUNDING, SIX_DIGITS
from tutor.problems.io.given import vocabulary_for
from tutor.problems.io.values import split_outside_brackets
from tutor.problems.notation import Notation


def _evaluated(text: str, data: Mapping[str, Any]) -> Any:
    node = read(text, replace(vocabulary_for({name: np.asarray(value) for name, value in data.items()}), closed=True))
    return np.asarray(evaluate(node, data, PRECISE), dtype=object)


def _refined(number: float, precise: Any) -> Any:
    """The precise number, if it is the one that the float stands for. In both, 0.3 − 0.1 − 0.2 is only rounding."""
    if abs(precise) < TIE and abs(number) < FACTOR_ERROR and not abs(precise - number) <= SIX_DIGITS * abs(number):
        return mp.zero
    return precise if abs(precise - number) <= AGREEMENT * abs(number) + ROUNDING else to_precise(number)


def exact_data(notation: Notation, keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` has the formulas that gave the data. A number from a file is the decimal that it prints as."""
    floats = {name: dense(value) * 1.0 for name, value in notation.data.items()}
    known = {name: to_precise(value) for name, value in floats.items()}
    texts = {name: text for name, text in keys.items() if isinstance(text, str)}
    for name, text in [*texts.items()] * min(len(texts), 4):  # again, as one formula may use another
        with suppress(InputError):
            value = _evaluated(text, {key: value for key, value in known.items() if key != name})
            if name not in floats:
                known[name] = value[()]
            elif value.size == np.size(floats[name]):
                known[name] = each(_refined, floats[name], value.reshape(np.shape(floats[name]))[()])
    return {name: known[name] for name in floats}


def exact_lowering(notation: Notation, data: Mapping[str, Any]) -> Lowering:
    return Lowering(notation.places, notation.n, lambda node: evaluate(node, data, PRECISE), PRECISE)


def exact_point(text: str, x: Any) -> Any:
    """`x` is what the text was read as. Given by name, its entries may have come in another order."""
    typed = _numbers(text.strip())
    if len(typed) != len(x) or "=" in text:
        typed = [min(typed, key=lambda number: abs(number - entry), default=to_precise(entry)) for entry in x]
    return np.array([*map(_refined, x, typed)], dtype=object)


def _numbers(text: str) -> list[Any]:
    if len(parts := split_outside_brackets(text, ",;")) > 1:
        return [number for part in parts for number in _numbers(part.strip())]
    text = re.sub(r"^[\w\[\], ]+=\s*", "", text)
    with suppress(InputError):
        return [*np.ravel(_evaluated(text, {}))]
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        return _numbers(text[1:-1].strip())
    return [number for part in text.split() for number in _numbers(part)] if " " in text else []
