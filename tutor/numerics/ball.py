"""Real numbers with rigorous error bounds. A comparison of two of them is right, or else it is refused.

A number stays an exact fraction for as long as that is cheap, so that 0.1 + 0.2 = 0.3 is decided. After that it is one
of Arb's balls: a midpoint, and a radius that holds the true value. The root of a fraction also remembers its square, so
that √2·√8 = 4 is decided. ±∞ and NaN are kept as floats.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from flint import arb, ctx, fmpq

from tutor.work_meter import count_long_product

PRECISIONS = (128, 512, 2048, 8192)  # in bits
_MOST_EXACT_BITS = 8192  # of a fraction that is kept as such
_Result = TypeVar("_Result")


class Undecided(Exception):
    """The balls are too wide to answer. More precision may help, unless two numbers are really equal."""


def with_rising_precision(compute: Callable[[], _Result], precisions: Sequence[int] = PRECISIONS) -> _Result:
    """The result at the first precision that decides every comparison. The last `Undecided` is passed on."""
    for bits in precisions:
        with ctx.workprec(bits):
            try:
                return compute()
            except Undecided:
                if bits == precisions[-1]:
                    raise
    raise Undecided


@contextmanager
def short_fractions() -> Iterator[None]:
    """In a long computation, fractions grow until they cost far more than balls. Here they become balls early."""
    before, Ball.most_exact_bits = Ball.most_exact_bits, 2 * PRECISIONS[0]
    try:
        yield
    finally:
        Ball.most_exact_bits = before


def _operand(other: Any) -> Ball | None:
    if type(other) is Ball:
        return other
    return Ball.of(other) if isinstance(other, (int, float, Real)) else None


def _operator(operation: Callable[[Any, Any], Any], is_reflected: bool = False) -> Callable[[Ball, Any], Any]:
    is_quotient, is_difference = operation is operator.truediv, operation is operator.sub
    is_product = is_quotient or operation is operator.mul

    def apply(left: Ball, right: Any) -> Any:
        if type(right) is not Ball and (right := _operand(right)) is None:
            return NotImplemented
        if is_product:
            count_long_product()
        if is_reflected:
            left, right = right, left
        a, b = left.value, right.value
        if is_quotient and type(b) is not float and not right.sign():
            return NAN
        if type(a) is fmpq and type(b) is fmpq:
            return Ball(operation(a, b))
        if type(a) is float or type(b) is float:
            stand_ins = (float(x.sign() if is_product else 0) if x.is_finite else x.value for x in (left, right))
            return Ball.of(operation(*stand_ins))
        if left is right and (is_quotient or is_difference):
            return Ball.of(int(is_quotient))
        if type(a) is fmpq or type(b) is fmpq:
            if is_product and (b == 1 if type(b) is fmpq else a == 1 and not is_quotient):
                return left if type(b) is fmpq else right
            if not (a if type(a) is fmpq else b):
                return ZERO if is_product else left if type(b) is fmpq else -right if is_difference else right
            if left.square is None and right.square is None:
                return Ball(operation(a, b))
        if (s := left.signed_square()) is not None and (t := right.signed_square()) is not None:
            if is_product:
                return Ball.root(operation(s, t))
            if (ratio := _exact_root(t / s)) is not None:
                factor = operation(1, ratio)
                return Ball.root(s * factor * abs(factor))
        return Ball(operation(a, b))

    return apply


def _comparison(relation: Callable[[Any, Any], bool]) -> Callable[[Ball, Any], Any]:
    def compare(self: Ball, other: Any) -> Any:
        if (other := _operand(other)) is None:
            return NotImplemented
        if not (self.is_finite and other.is_finite):
            return relation(*(0 if x.is_finite else x.value for x in (self, other)))
        if type(self.value) is fmpq and type(other.value) is fmpq:
            return relation(self.value, other.value)
        return relation((self - other).sign(), 0)

    return compare


def _exact_root(square: Any) -> Any:
    """The fraction r with r·|r| = square, if there is one."""
    top, bottom = abs(square.p), square.q
    if top.is_square() and bottom.is_square():
        return fmpq(top.isqrt() if square > 0 else -top.isqrt(), bottom.isqrt())
    return None


class Ball:
    """One object stands for one real number, so x − x is exactly 0. `square` is x·|x|, if x is a root of a fraction."""

    __slots__ = ("value", "square")
    most_exact_bits = _MOST_EXACT_BITS

    def __init__(self, value: Any) -> None:
        if type(value) is fmpq:
            if value.height_bits() > Ball.most_exact_bits:
                value = arb(value)
        elif type(value) is arb and not value.is_finite():
            raise Undecided
        self.value, self.square = value, None

    @staticmethod
    def of(number: Any) -> Ball:
        """A float is taken as the binary fraction that it is."""
        if type(number) is Ball:
            return number
        if type(number) is int or isinstance(number, np.integer | np.bool_):
            return Ball(fmpq(int(number)))
        if hasattr(number, "_mpf_") and number - number == 0:
            is_negative, mantissa, exponent, _ = number._mpf_
            return Ball(fmpq(-mantissa if is_negative else mantissa)) * Ball.of(2) ** exponent
        if not isinstance(number, Fraction) and not math.isfinite(number):
            return Ball(float(number))
        return Ball(fmpq(*number.as_integer_ratio()))

    @staticmethod
    def between(low: Any, high: Any) -> Ball:
        """Some number from `low` to `high`, which are finite."""
        return Ball(arb(Ball.of(low).value).union(arb(Ball.of(high).value)))

    @staticmethod
    def root(square: Any) -> Ball:
        """The x with x·|x| = square, which is one of flint's fractions."""
        if (exact := _exact_root(square)) is not None:
            return Ball(exact)
        size = arb(abs(square)).sqrt()
        found = Ball(size if square > 0 else -size)
        found.square = square if square.height_bits() <= Ball.most_exact_bits else None
        return found

    def signed_square(self) -> Any:
        return self.value * abs(self.value) if type(self.value) is fmpq else self.square

    @property
    def is_finite(self) -> bool:
        return type(self.value) is not float

    @property
    def is_nan(self) -> bool:
        return not self.is_finite and math.isnan(self.value)

    @property
    def is_exact(self) -> bool:
        return type(self.value) is fmpq

    @property
    def fraction(self) -> Fraction | None:
        """The number itself, if it is known exactly."""
        return Fraction(int(self.value.p), int(self.value.q)) if self.is_exact else None

    @property
    def midpoint(self) -> Ball:
        """An exact number in the ball."""
        return _as_exact(self.value.mid()) if type(self.value) is arb else self

    @property
    def radius(self) -> Ball:
        return _as_exact(self.value.rad()) if type(self.value) is arb else ZERO

    @property
    def magnitude(self) -> Ball:
        """An exact number that |x| does not exceed."""
        return _as_exact(self.value.abs_upper()) if type(self.value) is arb else abs(self)

    def widened(self, error: Any) -> Ball:
        return Ball.between(self - error, self + error) if self.is_finite and Ball.of(error).magnitude else self

    def may_equal(self, other: Ball) -> bool:
        if not (self.is_finite and other.is_finite):
            return bool(self == other)
        difference = (self - other).value
        return not (difference > 0 or difference < 0)

    def sign(self) -> int:
        if self.value > 0 or self.value < 0:
            return 1 if self.value > 0 else -1
        if self.value == 0 or not self.is_finite:
            return 0
        raise Undecided

    def text(self, digits: int = 6) -> str:
        """Like a float's, but with no limit on the exponent or on the digits."""
        if not self.is_finite or self.value == 0:
            return str(float(self))
        with ctx.workprec(max(4 * digits, PRECISIONS[0])):
            mantissa, _, exponent = arb(self.value).mid().str(digits, radius=False).partition("e")
        mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
        return f"{mantissa}e{int(exponent)}" if exponent else mantissa

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __lt__, __le__, __eq__ = _comparison(operator.lt), _comparison(operator.le), _comparison(operator.eq)
    __gt__, __ge__, __ne__ = _comparison(operator.gt), _comparison(operator.ge), _comparison(operator.ne)

    def __pow__(self, other: Any) -> Any:
        if (exponent := _operand(other)) is None:
            return NotImplemented
        if self.is_nan or exponent.is_nan:
            return NAN
        if not exponent.is_finite:
            return NAN if self < 0 else Ball.of((1.0 if self == 1 else 2.0 if self > 1 else 0.5) ** exponent.value)
        if exponent.is_exact and exponent.value.q == 1:
            return self._whole_power(int(exponent.value.p))
        if self < 0:
            if not exponent.is_exact and exponent.value.contains_integer():
                raise Undecided
            return NAN
        if not self.is_finite:
            return Ball.of(math.inf ** exponent.sign())
        if self == 0:
            return ZERO if exponent > 0 else NAN
        if self.is_exact and self.value == 1:
            return self
        if self.is_exact and exponent.is_exact and exponent.value.q <= _MOST_EXACT_BITS:
            times, order = int(exponent.value.p), int(exponent.value.q)
            root = fmpq(self.value.p.root(order), self.value.q.root(order))
            if order == 2 or root**order == self.value:
                return (Ball.root(self.value) if order == 2 else Ball(root))._whole_power(times)
        return Ball(arb(self.value) ** arb(exponent.value))

    def _whole_power(self, times: int) -> Ball:
        if times < 0:
            return 1 / self._whole_power(-times)
        if not self.is_finite:
            return Ball.of(self.value**times)
        if self.is_exact and self.value.height_bits() * times <= 8 * PRECISIONS[-1]:
            return Ball(self.value**times)
        if times.bit_length() > PRECISIONS[-1]:
            raise Undecided
        result, square = Ball.of(1), self  # Arb's own power is undefined on a ball that holds 0
        while times:
            result, times = result * square if times % 2 else result, times // 2
            square = square * square if times else square
        return result

    def root_of_square(self) -> Ball:
        """The root of a number that cannot be negative, though its ball may reach below 0."""
        return self**0.5 if self.value >= 0 or not self.is_finite else Ball.between(0, self.magnitude**0.5)

    def __rpow__(self, other: Any) -> Any:
        return NotImplemented if (base := _operand(other)) is None else base**self

    def __mod__(self, other: Any) -> Ball:
        return self - other * (self / other).floor() if self.is_finite else NAN

    def floor(self) -> Ball:
        if self.is_exact:
            return Ball(fmpq(self.value.floor()))
        if not abs(self.value) < arb(2) ** ctx.prec or (whole := self.value.floor().unique_fmpz()) is None:
            raise Undecided
        return Ball(fmpq(whole))

    def __neg__(self) -> Ball:
        negative = Ball(-self.value)
        negative.square = None if self.square is None else -self.square
        return negative

    def __abs__(self) -> Ball:
        return self if self.value >= 0 else -self if self.value < 0 else Ball(abs(self.value))

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        return id(self) if type(self.value) is arb else hash(self.fraction if self.is_exact else self.value)

    def __float__(self) -> float:
        if not self.is_finite:
            return self.value
        if self.is_exact and self.value.height_bits() < 1000:
            return int(self.value.p) / int(self.value.q)
        with ctx.workprec(PRECISIONS[0]):
            return float(arb(self.value))

    def __repr__(self) -> str:
        """Two balls that print alike may hold different numbers, so only exact ones have the same text."""
        return f"Ball({self.value})" if type(self.value) is not arb else f"<Ball {self.value} at {id(self):#x}>"


def _as_exact(point: Any) -> Ball:
    """A ball of radius 0, as a fraction unless that would be too long."""
    mantissa, exponent = point.man_exp()
    found = Ball(point)
    if abs(exponent) <= 8 * PRECISIONS[-1]:
        found.value = mantissa * fmpq(2) ** int(exponent)
    return found


NAN, ZERO = Ball(math.nan), Ball(fmpq(0))
