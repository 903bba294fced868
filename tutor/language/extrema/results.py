"""The enclosure of a supremum, as a number of the arithmetic that asked for it."""

from fractions import Fraction
from typing import Any

from flint import arb

from tutor.language.arithmetic import Arithmetic
from tutor.language.intervals import INTERVALS
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import Interval, to_fraction
from tutor.numerics.tolerances import NEGLIGIBLE


class Unsettled(Undecided):
    """A supremum or an infimum is bounded on one side at most. `enclosure` is what is known."""

    def __init__(self, enclosure: Interval) -> None:
        self.enclosure = enclosure


def is_tight(enclosure: Interval) -> bool:
    if enclosure.is_empty or enclosure.is_infinity:
        return True
    if not (enclosure.is_defined and enclosure.is_bounded):
        return False
    return bool(enclosure.high - enclosure.low <= abs(enclosure).high * arb(NEGLIGIBLE) + arb(NEGLIGIBLE) ** 2)


def in_arithmetic(enclosure: Interval, arithmetic: Arithmetic) -> Any:
    if arithmetic is INTERVALS:
        return enclosure
    if arithmetic.is_rigorous:
        if not (enclosure.is_empty or enclosure.is_infinity or (enclosure.is_defined and enclosure.is_bounded)):
            raise Unsettled(enclosure)
        return enclosure.ball()
    if enclosure.is_infinity:
        return arithmetic.constant("infinity") * (1 if enclosure.low > 0 else -1)
    if enclosure.is_empty or not is_tight(enclosure):
        return arithmetic.undefined()
    value = to_fraction(enclosure.low)
    return arithmetic.number(Fraction(int(value.p), int(value.q)))
