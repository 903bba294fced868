"""Formulas along a curve x(t), as t tends to ∞. Their values are those of numerics/growth.py."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from tutor.language.arithmetic import Arithmetic
from tutor.language.intervals import INTERVALS
from tutor.numerics.growth import Growth
from tutor.numerics.interval import Interval

_HALF = Fraction(1, 2)


class Growths(Arithmetic):
    def number(self, value: Fraction) -> Any:
        return Growth.of(value)

    def constant(self, name: str) -> Any:
        return Growth.of(INTERVALS.constant(name))

    def elementary(self, function: str, value: Any) -> Any:
        u, of_number = Growth.of(value), partial(INTERVALS.elementary, function)
        if function in ("exp", "ln"):
            return u.exponential(of_number) if function == "exp" else u.logarithm(of_number)
        if function in ("log2", "log10"):
            return self.elementary("ln", u) / self.elementary("ln", int(function[3:]))
        if function in ("abs", "sqrt"):
            return abs(u) if function == "abs" else u.power(_HALF)
        if function in ("sinh", "cosh", "sech"):
            rising, falling = self.elementary("exp", u), self.elementary("exp", -u)
            mean = (rising - falling if function == "sinh" else rising + falling) / 2
            return 1 / mean if function == "sech" else mean
        if abs(u).tends_to_infinity and function in ("floor", "ceil"):
            return u + Interval.between(-1, 1)
        if abs(u).tends_to_infinity and function in ("asinh", "acosh"):
            inner = abs(u) + (u * u + 1).power(_HALF) if function == "asinh" else u + (u * u - 1).power(_HALF)
            return self.elementary("ln", inner) * (1 if u > 0 else -1)
        return Growth.of(of_number(u.range()))

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        side = 1 if function == "max" else -1

        def better(one: Growth, other: Growth) -> Growth:
            signs = (side * (one - other)).signs()
            return one if -1 not in signs else other if 1 not in signs else (one + other + side * abs(one - other)) / 2

        return reduce(better, map(Growth.of, values))

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        large, constant, small = Growth.of(exponent).parts()
        if not (large or small.terms) and (p := constant.fraction) is not None:
            return Growth.of(base).power(p)
        return self.elementary("exp", exponent * self.elementary("ln", base))


GROWTHS = Growths()
