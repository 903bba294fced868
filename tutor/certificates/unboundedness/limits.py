"""A function along a curve x(t), for all large t. Nothing here is sampled, and nothing rounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language.arithmetic import Arithmetic
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term, in_order
from tutor.language.graph.translation import constants_of, in_arithmetic, work_of
from tutor.language.growth import GROWTHS
from tutor.numerics.ball import Undecided
from tutor.numerics.decimals import decimal, is_typed, uncertainty
from tutor.numerics.growth import Growth
from tutor.numerics.interval import Interval

Curve = Sequence[Growth]
_SMOOTH_MAXIMA = {"softplus", "logsumexp"}


def datum(value: float) -> Interval:
    """A computed number is an interval, so that its rounding cannot decide a sign."""
    if is_typed(value):
        return Interval.of(decimal(value))
    radius = Fraction(float(uncertainty(value)))
    return Interval.between(decimal(value) - radius, decimal(value) + radius)


class Limit:
    """The objective, or the c of a constraint."""

    def __init__(self, graph: Term, n: int) -> None:
        self.graph, self.n, self.work = graph, n, work_of(graph)
        # With an interval in its rate, an exponential has no known size, but a maximum has.
        self._ops = ops = {term.op for term in in_order([graph])}
        self.is_enclosed = "spectral" in ops or bool(ops & _SMOOTH_MAXIMA and not is_typed(constants_of(graph)))
        spread = Growth.of(Interval.between(0, 1)) if self.is_enclosed else None
        self._exact = in_arithmetic(graph, GROWTHS, lambda value: Growth.of(datum(value)), spread)
        self._value = Program([self._exact])

    def __call__(self, curve: Curve) -> Growth | None:
        """None if the function is undefined there, or its behaviour cannot be told."""
        try:
            return self._value(np.array(curve, dtype=object))[0]
        except Undecided:
            return None

    def signs(self, curve: Curve) -> set[int]:
        value = self(curve)
        return {-1, 0, 1} if value is None else value.signs()

    def holds(self, curve: Curve, is_equality: bool) -> bool:
        return self.signs(curve) <= ({0} if is_equality else {-1, 0})

    def falls(self, curve: Curve) -> bool:
        return (value := self(curve)) is not None and (-value).tends_to_infinity

    def slope(self, curve: Curve, j: int) -> Growth:
        if self.is_enclosed:
            raise Undecided
        return self._gradient(np.array(curve, dtype=object))[0][j]

    @cached_property
    def _gradient(self) -> Program:
        return Program([gradient(self._exact, self.n)])

    @property
    def is_continuous(self) -> bool:
        return not self._ops & {"sign", "floor", "ceil"}

    @cached_property
    def degrees(self) -> dict[int, float]:
        """For each variable that the function may depend on: 1 if it is affine in that one for certain, or more."""
        if self._ops & {"where", "spectral"}:
            return dict.fromkeys(range(self.n), math.inf)
        graph = in_arithmetic(self.graph, _Degrees(), lambda value: _Degree({}) if value else _ZERO)
        return Program([graph])(np.array([_Degree({j: 1}) for j in range(self.n)]))[0].found


class _Degree:
    def __init__(self, found: dict[int, float]) -> None:
        self.found = found

    def __add__(self, other: _Degree) -> _Degree:
        return _Degree({j: max(self.found.get(j, 0), other.found.get(j, 0)) for j in {*self.found, *other.found}})

    def __mul__(self, other: _Degree) -> _Degree:
        if self is _ZERO or other is _ZERO:
            return _ZERO
        return _Degree({j: self.found.get(j, 0) + other.found.get(j, 0) for j in {*self.found, *other.found}})

    def __truediv__(self, other: _Degree) -> _Degree:
        return self + other**other

    def __pow__(self, other: _Degree) -> _Degree:
        return _Degree(dict.fromkeys({*self.found, *other.found}, math.inf))

    def __neg__(self) -> _Degree:
        return self

    __sub__ = __add__


_ZERO = _Degree({})


class _Degrees(Arithmetic):
    def number(self, value: Fraction) -> Any:
        return _Degree({})

    def elementary(self, function: str, value: Any) -> Any:
        return value**value

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        return self.elementary(function, sum(values, _ZERO))
