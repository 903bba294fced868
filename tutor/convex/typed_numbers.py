"""The exact numbers that floats were typed as. In floating point, 2/3 is a little less than the slope of 2x/3."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from tutor.errors import InputError
from tutor.language import Node, Vocabulary, evaluate, nodes
from tutor.language.intervals import INTERVALS
from tutor.language.shapes import read
from tutor.language.symbolic import SYMBOLS, from_sympy
from tutor.numerics.decimals import decimal, is_typed
from tutor.numerics.interval import Interval
from tutor.numerics.tolerances import AGREEMENT, ROUNDING
from tutor.problems import FormulaFunction
from tutor.problems.io.values import split_outside_brackets

_MOST_DENOMINATOR = 10**6


def as_typed(value: float) -> Any:
    """A short decimal, or a simple fraction or multiple of π that rounds to the float. Else all of its digits."""
    if not math.isfinite(value):
        return sympy.oo if value > 0 else -sympy.oo
    for unit in () if is_typed([value]) else (sympy.S.One, sympy.pi):
        simple = unit * SYMBOLS.number(Fraction(value / float(unit)).limit_denominator(_MOST_DENOMINATOR))
        if float(simple) == value:
            return simple
    return SYMBOLS.number(decimal(value))


def typed_point(text: str, x: Any) -> list[Any]:
    """In sympy's numbers. `x` is what the text was read as. Given by name, its entries may be in another order."""
    typed = _numbers(text.strip())
    if len(typed) != len(x) or "=" in text:
        typed = [min(typed, key=lambda number: abs(float(number) - entry), default=as_typed(entry)) for entry in x]
    is_same = (abs(float(number) - entry) <= AGREEMENT * abs(entry) + ROUNDING for number, entry in zip(typed, x))
    return [number if same else as_typed(entry) for number, entry, same in zip(typed, x, is_same)]


def _numbers(text: str) -> list[Any]:
    if len(parts := split_outside_brackets(text, ",;")) > 1:
        return [number for part in parts for number in _numbers(part.strip())]
    text = re.sub(r"^[\w\[\], ]+=\s*", "", text)
    with suppress(InputError):
        return [*np.ravel(evaluate(read(text, Vocabulary(closed=True)), {}, SYMBOLS))]
    if text[:1] + text[-1:] in ("()", "[]", "{}"):
        return _numbers(text[1:-1].strip())
    return [number for part in text.split() for number in _numbers(part)] if " " in text else []


def written_as_typed(f: FormulaFunction) -> Node:
    """f in the entries of its unknowns, with data such as a = 1/3 as fractions again."""
    spelt = {part.value for part in f.node.walk() if part.op == "number"}

    def restored(part: Node) -> Node:
        if part.op == "call" and part.value == "length":
            return nodes.call("norm", Node("array", part.args))
        is_data = part.op == "number" and part.value not in spelt and part.value.denominator > 1
        return from_sympy(as_typed(float(part.value))) if is_data else part

    return f.written_out.rewrite(restored)


def enclosed(number: Any) -> Interval:
    return Interval.of(evaluate(from_sympy(number), {}, INTERVALS))
