"""Real numbers with rigorous error bounds. A comparison of two of them is right, or else it is refused.

A number stays an exact fraction for as long as that is cheap, so that 0.1 + 0.2 = 0.3 is decided. After that it is one
of Arb's balls: a midpoint, and a radius that holds the true value. ±∞ and NaN are kept as floats.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeVar

from flint import arb, ctx, fmpq

PRECISIONS = (128, 512, 2048, 8192)  # in bits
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


def _operator(operation: Callable[[Any, Any], Any], is_reflected: bool = False) -> Callable[[Ball, Any], Any]:
    def apply(self: Ball, other: Any) -> Any:
        if not isinstance(other, Ball | Real):
            return NotImplemented
        left, right = (Ball.of(other), self) if is_reflected else (self, Ball.of(other))
        if operation is operator.truediv and right.is_finite and not right.sign():
            return NAN
        if left.is_finite and right.is_finite:
            return Ball(operation(left.value, right.value))
        by_sign = operation in (operator.mul, operator.truediv)
        stand_ins = (float(x.sign() if by_sign else 0) if x.is_finite else x.value for x in (left, right))
        return Ball.of(operation(*stand_ins))

    return apply


def _comparison(relation: Callable[[Any, Any], bool]) -> Callable[[Ball, Any], Any]:
    def compare(self: Ball, other: Any) -> Any:
        if not isinstance(other, Ball | Real):
            return NotImplemented
        other = Ball.of(other)
        if not (self.is_finite and other.is_finite):
            return relation(*(0 if x.is_finite else x.value for x in (self, other)))
        return relation((self - other).sign(), 0)

    return compare


class Ball:
    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        if isinstance(value, fmpq) and value.height_bits() > 8 * max(ctx.prec, PRECISIONS[1]):
            value = arb(value)
        if isinstance(value, arb) and not value.is_finite():
            raise Undecided
        self.value = value

    @staticmethod
    def of(number: Any) -> Ball:
        """A float is taken as the binary fraction that it is."""
        if isinstance(number, Ball):
            return number
        if isinstance(number, Integral):
            return Ball(fmpq(int(number)))
        if not isinstance(number, Fraction) and not math.isfinite(number):
            return Ball(float(number))
        return Ball(fmpq(*number.as_integer_ratio()))

    @property
    def is_finite(self) -> bool:
        return not isinstance(self.value, float)

    @property
    def is_nan(self) -> bool:
        return not self.is_finite and math.isnan(self.value)

    @property
    def fraction(self) -> Fraction | None:
        """The number itself, if it is known exactly."""
        return Fraction(int(self.value.p), int(self.value.q)) if isinstance(self.value, fmpq) else None

    def sign(self) -> int:
        if self.value > 0 or self.value < 0:
            return 1 if self.value > 0 else -1
        if self.value == 0:
            return 0
        raise Undecided

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __lt__, __le__, __eq__ = _comparison(operator.lt), _comparison(operator.le), _comparison(operator.eq)
    __gt__, __ge__, __ne__ = _comparison(operator.gt), _comparison(operator.ge), _comparison(operator.ne)

    def __pow__(self, other: Any) -> Any:
        if not isinstance(other, Ball | Real):
            return NotImplemented
        exponent = Ball.of(other)
        if self.is_nan or exponent.is_nan:
            return NAN
        if not exponent.is_finite:
            return NAN if self < 0 else Ball.of((1.0 if self == 1 else 2.0 if self > 1 else 0.5) ** exponent.value)
        if (whole := exponent.fraction) is not None and whole.denominator == 1:
            return self._whole_power(int(whole))
        if self < 0:
            if whole is None and exponent.value.contains_integer():
                raise Undecided
            return NAN
        if not self.is_finite:
            return Ball.of(math.inf ** exponent.sign())
        if self == 0:
            return self if exponent > 0 else NAN
        return Ball(arb(self.value) ** arb(exponent.value))

    def _whole_power(self, times: int) -> Ball:
        if times < 0:
            return 1 / self._whole_power(-times)
        if not self.is_finite:
            return Ball.of(self.value**times)
        if isinstance(self.value, fmpq) and self.value.height_bits() * times <= 8 * PRECISIONS[-1]:
            return Ball(self.value**times)
        result, square = Ball.of(1), self  # Arb's own power is undefined on a ball that holds 0
        while times:
            result, square, times = result * square if times % 2 else result, square * square, times // 2
        return result

    def __rpow__(self, other: Any) -> Any:
        return Ball.of(other) ** self if isinstance(other, Real) else NotImplemented

    def __neg__(self) -> Ball:
        return Ball(-self.value)

    def __abs__(self) -> Ball:
        return Ball(abs(self.value))

    def __bool__(self) -> bool:
        return self != 0

    def __float__(self) -> float:
        if not self.is_finite:
            return self.value
        with ctx.workprec(PRECISIONS[0]):
            return float(arb(self.value))

    def __repr__(self) -> str:
        return f"Ball({self.value})"


NAN = Ball(math.nan)
