"""A text with {formulas} in it, filled with a run's numbers so that what it says stays true."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from tutor.language import show_number, show_value
from tutor.numerics.tolerances import SUM_ERROR

PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+?)(?::(\d+))?\}")
MOST_DIGITS = 10
_EITHER = re.compile(r"<<([^|<>]*)\|([^|<>]*)>>")
_LETTER_F = re.compile(r"(?<![\w′'`-])f(?![\w′'`*])( − p\*)?")


def fill(text: str, value: Callable[[str], Any]) -> str:
    """Replace each {formula} or {formula:digits}. Numbers that differ get the digits that show it."""
    found = [(value(match[1]), int(match[2] or 6)) for match in PLACEHOLDER.finditer(text) if match[1]]
    digits = [own for _, own in found]
    for (i, (one, _)), (j, (other, _)) in combinations(enumerate(found), 2):
        are_numbers = isinstance(one, float) and isinstance(other, float)
        if are_numbers and show_number(one, digits[i]) == show_number(other, digits[j]):
            digits[i] = digits[j] = digits_between(one, other, digits[i]) or digits[i]
    texts = (show_value(one, own) for (one, _), own in zip(found, digits))
    return PLACEHOLDER.sub(lambda match: next(texts) if match[1] else match[0][0], text)


def digits_between(one: float, other: float, least: int = 6) -> int | None:
    """How many digits tell the two apart. None if it takes too many to read."""
    return next((n for n in range(least, MOST_DIGITS + 1) if show_number(one, n) != show_number(other, n)), None)


def change(old: Any, new: Any, size: Any = 0.0) -> str:
    """As in "f decreased from 3 to 2". `size` is that of the terms whose rounding the two numbers carry."""
    old, new = float(old), float(new)
    if not np.isfinite(old - new):
        return f"went from {show_number(old)} to {show_number(new)}"
    if abs(new - old) <= SUM_ERROR * max(abs(old), abs(new), abs(float(size))):
        return f"stayed at {show_number(new)}" + ", up to rounding" * (old != new)
    verb = "decreased" if new < old else "increased"
    if show_number(old) == show_number(new):
        return f"{verb} by {show_number(abs(new - old), 3)}, to {show_number(new)}"
    return f"{verb} from {show_number(old)} to {show_number(new)}"


def in_sense(text: str, is_maximising: bool, is_negated: bool) -> str:
    """The text for the user's own sense. `is_negated` says that the method minimises −f, where f is the user's.

    A text that knows of both senses says `<<decrease|increase>>` and `{stated(f)}`. In any other, and in an inner
    loop that minimises a function of its own, the method's f is written −f.
    """
    knows_both = bool(_EITHER.search(text)) or "stated(" in text
    text = _EITHER.sub(r"\2" if is_maximising else r"\1", text)
    if not is_negated or (is_maximising and knows_both):
        return text

    def negated(match: re.Match[str]) -> str:
        if match[1]:
            return "p* − f"
        is_term = re.search(r"(?:[∇²+−·]|(?<![^\W\d_])[^\W\d_aA]) ?$", match.string[: match.start()])
        return "(−f)" if is_term else "−f"

    pieces = re.split(r"(\{[^{}]*\})", text)
    return "".join(piece if i % 2 else _LETTER_F.sub(negated, piece) for i, piece in enumerate(pieces))
