"""Intervals of real numbers, rounded outwards. Unlike a ball, an interval may be wide on one side or unbounded.

An end is an exact fraction for as long as that is cheap. After that it is one of Arb's numbers with no radius, at the
working precision, and so is ±∞.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from fractions import Fraction
from numbers import Real
from typing import Any

from flint import arb, ctx, fmpq

from tutor.numerics.ball import Ball, Undecided

End = Any
INFINITY, ZERO, ONE = arb.pos_inf(), fmpq(0), fmpq(1)
MINUS_INFINITY = arb.neg_inf()


class Defined(IntEnum):
    """Where a formula is known to be a real number. PERHAPS promises nothing, and allows the values ±∞."""

    NOWHERE = 0
    PERHAPS = 1
    EVERYWHERE = 2
    CONTINUOUS = 3


def is_infinite(end: End) -> bool:
    return type(end) is arb and not end.is_finite()


def down(value: End) -> End:
    """An end that is at most the value, which may be a ball."""
    if type(value) is fmpq:
        return value if value.height_bits() <= 8 * ctx.prec else arb(value).lower()
    if value.is_finite():
        return ZERO if value.is_zero() else value.lower()
    return INFINITY if value == INFINITY else MINUS_INFINITY


def up(value: End) -> End:
    if type(value) is fmpq:
        return value if value.height_bits() <= 8 * ctx.prec else arb(value).upper()
    if value.is_finite():
        return ZERO if value.is_zero() else value.upper()
    return MINUS_INFINITY if value == MINUS_INFINITY else INFINITY


def is_at_most(left: End, right: End) -> bool:
    """Exact, though Arb rounds a fraction before it compares."""
    if left <= right:
        return True
    return type(left) is not type(right) and not left > right and to_fraction(left) <= to_fraction(right)


def least(left: End, right: End) -> End:
    return left if is_at_most(left, right) else right


def greatest(left: End, right: End) -> End:
    return right if is_at_most(left, right) else left


def to_fraction(end: End) -> fmpq:
    if type(end) is fmpq:
        return end
    mantissa, exponent = end.man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def _times(left: End, right: End) -> End:
    return ZERO if left == 0 or right == 0 else left * right


def _operator(operation: Callable[[Interval, Interval], Any], is_reflected: bool = False) -> Callable[..., Any]:
    def apply(self: Interval, other: Any) -> Any:
        if type(other) is not Interval:
            if not isinstance(other, fmpq | Ball | Real):
                return NotImplemented
            other = Interval.of(other)
        return operation(other, self) if is_reflected else operation(self, other)

    return apply


def _comparison(relation: str) -> Callable[..., Any]:
    def compare(left: Interval, right: Interval) -> bool:
        if (answer := left.compared(relation, right)) is None:
            raise Undecided
        return answer

    return _operator(compare)


class Interval:
    """It holds every value that a formula takes, at those points of a box at which the formula is defined."""

    __slots__ = ("defined", "high", "low")

    def __init__(self, low: End, high: End, defined: Defined = Defined.CONTINUOUS) -> None:
        self.low, self.high, self.defined = low, high, defined

    @staticmethod
    def of(number: Any) -> Interval:
        """A float is taken as the binary fraction that it is."""
        if isinstance(number, Interval):
            return number
        value = number if isinstance(number, fmpq | arb) else Ball.of(number).value
        if isinstance(value, float):
            return EMPTY if math.isnan(value) else PLUS if value > 0 else MINUS
        return Interval(down(value), up(value))

    @staticmethod
    def between(low: Any, high: Any) -> Interval:
        """The real numbers from low to high. An infinite end is not among them."""
        return Interval(Interval.of(low).low, Interval.of(high).high)

    @property
    def is_empty(self) -> bool:
        return self.defined is Defined.NOWHERE

    @property
    def is_defined(self) -> bool:
        return self.defined >= Defined.EVERYWHERE

    @property
    def is_infinity(self) -> bool:
        """Whether the value is +∞ at every point, or −∞ at every point."""
        return self is PLUS or self is MINUS

    @property
    def is_bounded(self) -> bool:
        return not (is_infinite(self.low) or is_infinite(self.high))

    @property
    def is_point(self) -> bool:
        return bool(self.low == self.high)

    @property
    def fraction(self) -> Fraction | None:
        """Its one number, if that is known exactly."""
        is_exact = type(self.low) is fmpq and self.is_point
        return Fraction(int(self.low.p), int(self.low.q)) if is_exact else None

    @property
    def floats(self) -> tuple[float, float]:
        """The ends, rounded outwards."""
        low, high = float(arb(self.low)), float(arb(self.high))
        return (
            low if arb(low) <= self.low else math.nextafter(low, -math.inf),
            high if arb(high) >= self.high else math.nextafter(high, math.inf),
        )

    def ball(self) -> Ball:
        """Raises `Undecided` if it is unbounded, unless it is +∞ or −∞ itself."""
        if self.is_empty or self.is_infinity:
            return Ball(math.nan if self.is_empty else float(self.low))
        if not self.is_defined:
            raise Undecided
        return Ball(self.low if self.is_point else arb(self.low).union(arb(self.high)))

    def at_best(self, defined: Defined) -> Interval:
        return self if self.defined <= defined else Interval(self.low, self.high, defined) if defined else EMPTY

    def hull(self, other: Interval) -> Interval:
        """It holds a value that is taken from either."""
        if self.is_empty or other.is_empty:
            return (other if self.is_empty else self).at_best(Defined.PERHAPS)
        return Interval(least(self.low, other.low), greatest(self.high, other.high), min(self.defined, other.defined))

    def within(self, low: End, high: End) -> Interval:
        """For a function whose domain is [low, high]."""
        if self.is_empty or not (is_at_most(low, self.high) and is_at_most(self.low, high)):
            return EMPTY
        if is_at_most(low, self.low) and is_at_most(self.high, high):
            return self
        return Interval(greatest(self.low, low), least(self.high, high), Defined.PERHAPS)

    def compared(self, relation: str, other: Interval) -> bool | None:
        """True or False if it is so at every point, and else None. As with NaN, only ≠ holds of what is undefined."""
        if relation[0] == ">":
            return other.compared(relation.replace(">", "<"), self)
        if relation == "!=":
            return None if (equal := self.compared("=", other)) is None else not equal
        if self.is_empty or other.is_empty:
            return False
        if relation == "<":
            always, never = not is_at_most(other.low, self.high), is_at_most(other.high, self.low)
        else:
            always, never = is_at_most(self.high, other.low), not is_at_most(self.low, other.high)
        if relation == "=":
            always, never = always and is_at_most(other.high, self.low), never or not is_at_most(other.low, self.high)
        has_values = all(side.is_defined or side.is_infinity for side in (self, other))
        return False if never else True if always and has_values else None

    def _add(self, other: Interval) -> Interval:
        if not (defined := min(self.defined, other.defined)):
            return EMPTY
        if defined is Defined.PERHAPS:
            for one, rest in ((self, other), (other, self)):
                if one.is_point and not one.is_bounded:
                    if rest.is_point and rest.low == -one.low:
                        return EMPTY
                    return one if rest.is_defined or rest is one else Interval(one.low, one.high, defined)
        return Interval(down(self.low + other.low), up(self.high + other.high), defined)

    def _subtract(self, other: Interval) -> Interval:
        return self._add(-other)

    def _multiply(self, other: Interval) -> Interval:
        if not (defined := min(self.defined, other.defined)):
            return EMPTY
        if defined is Defined.PERHAPS:
            for one, rest in ((self, other), (other, self)):
                if one.is_infinity and (rest.is_defined or rest.is_infinity) and (rest.low > 0 or rest.high < 0):
                    return one if rest.low > 0 else -one
                if one.is_infinity and rest.low == 0 == rest.high:
                    return EMPTY
        a, b, c, d = self.low, self.high, other.low, other.high
        if a >= 0:
            low, high = _times(a if c >= 0 else b, c), _times(b if d >= 0 else a, d)
        elif b <= 0:
            low, high = _times(a if d >= 0 else b, d), _times(b if c >= 0 else a, c)
        elif c >= 0 or d <= 0:
            return other._multiply(self)
        else:
            return Interval(least(down(a * d), down(b * c)), greatest(up(a * c), up(b * d)), defined)
        return Interval(down(low), up(high), defined)

    def reciprocal(self) -> Interval:
        low, high = self.low, self.high
        if self.is_empty or low == 0 == high:
            return EMPTY
        if low < 0 < high:
            return Interval(MINUS_INFINITY, INFINITY, Defined.PERHAPS)
        return Interval(
            MINUS_INFINITY if high == 0 else down(1 / high),
            INFINITY if low == 0 else up(1 / low),
            Defined.PERHAPS if low == 0 or high == 0 else self.defined,
        )

    def _divide(self, other: Interval) -> Interval:
        return self._multiply(other.reciprocal())

    def _whole_power(self, times: int) -> Interval:
        if times <= 0:
            return self._whole_power(-times).reciprocal() if times else Interval(ONE, ONE).at_best(self.defined)
        base = self if times % 2 else abs(self)

        def raised(end: End) -> End:
            if is_infinite(end):
                return end
            return (end if type(end) is arb or end.height_bits() * times <= 8 * ctx.prec else arb(end)) ** times

        return Interval(down(raised(base.low)), up(raised(base.high)), base.defined)

    def _power(self, exponent: Interval) -> Interval:
        if self.is_empty or exponent.is_empty:
            return EMPTY
        if (whole := exponent.fraction) is not None and whole.denominator == 1:
            return self._whole_power(int(whole)).at_best(exponent.defined)
        may_be_whole = whole is None and not (
            exponent.is_bounded and not arb(exponent.low).union(arb(exponent.high)).contains_integer()
        )
        if self.low < 0 and may_be_whole:
            size = abs(self)._power(exponent).high
            return Interval(-size, size, Defined.PERHAPS)
        base = self.within(ZERO, INFINITY)
        if base.is_empty or (base.high == 0 and exponent.high < 0):
            return EMPTY
        corners = [_end_power(x, p) for x in (base.low, base.high) for p in (exponent.low, exponent.high)]
        low, high = INFINITY, ZERO
        for corner in corners:
            low, high = least(low, down(corner)), greatest(high, up(corner))
        defined = min(base.defined, exponent.defined)
        return Interval(greatest(low, ZERO), high, defined if base.low > 0 or exponent.low > 0 else Defined.PERHAPS)

    __add__, __radd__ = _operator(_add), _operator(_add, True)
    __sub__, __rsub__ = _operator(_subtract), _operator(_subtract, True)
    __mul__, __rmul__ = _operator(_multiply), _operator(_multiply, True)
    __truediv__, __rtruediv__ = _operator(_divide), _operator(_divide, True)
    __pow__, __rpow__ = _operator(_power), _operator(_power, True)
    __lt__, __le__, __eq__ = _comparison("<"), _comparison("<="), _comparison("=")
    __gt__, __ge__, __ne__ = _comparison(">"), _comparison(">="), _comparison("!=")

    def __neg__(self) -> Interval:
        if self.is_infinity:
            return MINUS if self is PLUS else PLUS
        return Interval(down(-self.high), up(-self.low), self.defined) if self.defined else EMPTY

    def __abs__(self) -> Interval:
        if self.low >= 0 or self.high <= 0:
            return self if self.low >= 0 else -self
        return Interval(ZERO, greatest(up(-self.low), self.high), self.defined)

    def __float__(self) -> float:
        """Its middle."""
        return math.nan if self.is_empty else float(arb(self.low)) / 2 + float(arb(self.high)) / 2

    def __repr__(self) -> str:
        return "Interval({}, {}, {})".format(*self.floats, self.defined.name)


def _end_power(base: End, exponent: End) -> End:
    """For a base of at least 0, with the limit at 0 and ±∞."""
    if base == 1 or exponent == 0:
        return ONE
    if base == 0 or is_infinite(base) or is_infinite(exponent):
        return INFINITY if (base > 1) == (exponent > 0) else ZERO
    if type(base) is type(exponent) is fmpq and exponent.height_bits() <= 6:
        root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
        if root ** int(exponent.q) == base:
            return root ** int(exponent.p)
    return arb(base) ** arb(exponent)


EMPTY = Interval(INFINITY, MINUS_INFINITY, Defined.NOWHERE)
PLUS, MINUS = (Interval(end, end, Defined.PERHAPS) for end in (INFINITY, MINUS_INFINITY))
REALS = Interval(MINUS_INFINITY, INFINITY)
UNKNOWN = Interval(MINUS_INFINITY, INFINITY, Defined.PERHAPS)
