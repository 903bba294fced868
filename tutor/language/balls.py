"""Formulas in ball arithmetic. Evaluate them inside `with_rising_precision`."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.numerics.ball import NAN, Ball, Undecided

_DOMAINS: dict[str, Callable[[Ball], bool]] = {
    **dict.fromkeys(("ln", "log2", "log10", "sqrt"), lambda x: x >= 0),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda x: abs(x) <= 1),
    "acosh": lambda x: x >= 1,
}
# The one rational point at which each function has a rational or an infinite value.
_EXACT_AT = dict.fromkeys(("ln", "log2", "log10", "acos", "acosh"), 1)


class Balls(Arithmetic):
    def number(self, value: Fraction) -> Any:
        return Ball.of(value)

    def constant(self, name: str) -> Any:
        return Ball.of(math.inf) if name == "infinity" else Ball(arb.pi() if name == "pi" else arb.const_e())

    def elementary(self, function: str, value: Any) -> Any:
        x = Ball.of(value)
        if x.is_nan or (function in _DOMAINS and not _DOMAINS[function](x)):
            return NAN
        if function in ("abs", "sign"):
            return abs(x) if function == "abs" else Ball.of(x.sign())
        if not x.is_finite and function == "atan":
            return self.constant("pi") / 2 * x.sign()
        exact = x.fraction
        is_pole = (function in ("ln", "log2", "log10") and exact == 0) or (function == "atanh" and exact in (1, -1))
        if not x.is_finite or is_pole or exact == _EXACT_AT.get(function, 0):
            return Ball.of(FLOATS.elementary(function, float(x)))
        if function in ("floor", "ceil"):
            whole = getattr(x.value, function)()
            if exact is None and (whole := whole.unique_fmpz()) is None:
                raise Undecided
            return Ball(fmpq(whole))
        if function == "sqrt" and exact is not None and x.value.p.is_square() and x.value.q.is_square():
            return Ball(fmpq(x.value.p.isqrt(), x.value.q.isqrt()))
        if function in ("log2", "log10"):
            return Ball(arb(x.value).log_base(int(function[3:])))
        return Ball(getattr(arb(x.value), "log" if function == "ln" else function)())

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        balls = [Ball.of(value) for value in values]
        if any(ball.is_nan for ball in balls):
            return NAN
        best = Ball.of(-math.inf if function == "max" else math.inf)
        for ball in balls:
            try:
                best = super().extreme(function, [best, ball])
            except Undecided:  # it does not matter which of two near numbers is the larger
                best = Ball(getattr(arb(best.value), function)(arb(ball.value)))
        return best

    def whole(self, value: Any) -> int:
        exact = value.fraction if isinstance(value, Ball) else value
        if exact is None and value.is_finite:
            raise Undecided
        return super().whole(math.nan if exact is None else exact)


BALLS = Balls()
