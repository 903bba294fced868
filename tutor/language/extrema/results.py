"""The enclosure of a supremum, as a number of the arithmetic that asked for it."""

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import arb, ctx

from tutor.language.arithmetic import Arithmetic
from tutor.language.extrema.enclosing import MOST_PRECISION
from tutor.language.intervals import INTERVALS
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import Interval, to_fraction
from tutor.numerics.tolerances import FACTOR_ERROR


class Unsettled(Undecided):
    """A supremum or an infimum is known only roughly, or on one side. `enclosure` is what is known."""

    def __init__(self, enclosure: Interval) -> None:
        self.enclosure = enclosure


class _Same:
    """A key that compares by identity, and keeps its object alive."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: Any) -> bool:
        return self.value is other.value


@lru_cache(maxsize=32)
def _slot(formula: Hashable, values: tuple[_Same, ...], bits: int) -> list[Any]:
    return []


def remembered(compute: Callable[[], Any], formula: Hashable, values: Iterable[Any]) -> Any:
    """One comparison asks for the same supremum several times."""
    if not (slot := _slot(formula, tuple(map(_Same, values)), min(ctx.prec, MOST_PRECISION))):
        try:
            slot.append(compute())
        except Unsettled as unsettled:
            slot.append(unsettled)
    if isinstance(slot[0], Unsettled):
        raise Unsettled(slot[0].enclosure)
    return slot[0]


def is_tight(enclosure: Interval) -> bool:
    """Whether its ends share 13 digits, or 13 decimal places if it may be 0."""
    if enclosure.is_empty or enclosure.is_infinity:
        return True
    if not (enclosure.is_defined and enclosure.is_bounded):
        return False
    size = 1 if enclosure.low <= 0 <= enclosure.high else abs(enclosure).high
    return bool(enclosure.high - enclosure.low <= size * arb(FACTOR_ERROR))


def in_arithmetic(enclosure: Interval, arithmetic: Arithmetic) -> Any:
    if arithmetic is INTERVALS:
        return enclosure
    if arithmetic.is_rigorous:
        if not is_tight(enclosure):
            raise Unsettled(enclosure)
        return enclosure.ball()
    if enclosure.is_infinity:
        return arithmetic.constant("infinity") * (1 if enclosure.low > 0 else -1)
    if enclosure.is_empty or not is_tight(enclosure):
        return arithmetic.undefined()
    value = to_fraction(enclosure.low)
    return arithmetic.number(Fraction(int(value.p), int(value.q)))
