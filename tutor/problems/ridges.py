"""Smooth functions that are not quadratic, with a known minimiser `centre` and minimum `floor`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tutor.language import Node, nodes
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.problems.functions import Function, combination
from tutor.trace import Matrix, Vector

_TWO, _ZERO = nodes.number(2), nodes.number(0)


class PiecewiseQuadratic(Function):
    """A sum over the coordinates of piecewise quadratics with a continuous slope.

    Row i of `curvatures` has the pieces going right from the centre, then as many going left; row i of `widths` has
    the lengths of the pieces on the right, then on the left, without the last ones, which have no end.
    """

    def __init__(self, curvatures: Matrix, widths: Matrix, centre: Vector, floor: float) -> None:
        self.curvatures, self.widths, self.centre, self.floor = curvatures, widths, centre, floor
        n, count = len(centre), curvatures.shape[1] // 2
        self._sides = np.repeat([1, -1], count)
        self._jumps = np.diff(curvatures.reshape(n, 2, count), prepend=0).reshape(n, -1)
        self._kinks = np.insert(np.cumsum(widths.reshape(n, 2, count - 1), axis=2), 0, 0, axis=2).reshape(n, -1)

    def _past(self, x: Vector) -> Matrix:
        return np.maximum((x - self.centre)[:, None] * self._sides - self._kinks, 0)

    def __call__(self, x: Vector) -> float:
        return (self._jumps * self._past(x) ** 2).sum() / 2 + self.floor

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        past = tracer.call("max", [(x - self.centre)[:, None] * self._sides - self._kinks, 0])
        terms = (jump * part**2 for jump, part in zip(self._jumps.flat, past.flat) if jump != 0)
        return sum(terms) / 2 + self.floor

    def gradient(self, x: Vector) -> Vector:
        return (self._jumps * self._past(x)).dot(self._sides)

    def hessian(self, x: Vector) -> Matrix:
        on = self._past(x) > 0
        on[:, 0] = x >= self.centre
        return np.diag((self._jumps * on).sum(axis=1))

    def formula(self, variables: Sequence[str]) -> Node:
        terms = []
        for name, centre, jumps, kinks in zip(variables, self.centre, self._jumps, self._kinks):
            is_first = np.arange(len(jumps)) % (len(jumps) // 2) == 0
            x, shared = nodes.name(name), jumps[is_first].min()
            terms.append((shared / 2, combination([(1, x)], -centre) ** _TWO))
            for side, jump, kink in zip(self._sides, jumps - shared * is_first, kinks):
                past = nodes.call("max", combination([(side, x)], -side * centre - kink), _ZERO)
                terms.append((jump / 2, past**_TWO))
        return combination(terms, self.floor)

    def converted(self, arithmetic: Arithmetic) -> PiecewiseQuadratic:
        return PiecewiseQuadratic(*map(arithmetic.convert, (self.curvatures, self.widths, self.centre, self.floor)))


class LogCosh(Function):
    """½m‖t‖² + weight·Σ ln cosh(aᵢᵀt) + floor with t = x − centre: curvature from m to m + weight·‖A‖²."""

    def __init__(
        self, m: float, weight: float, A: Matrix, centre: Vector, floor: float, arithmetic: Arithmetic = FLOATS
    ) -> None:
        self.m, self.weight, self.A, self.centre, self.floor = m, weight, A, centre, floor
        self._arithmetic = arithmetic

    def _apply(self, function: str, x: Vector) -> Any:
        return self._arithmetic.call(function, [self.A.dot(x - self.centre)])

    def __call__(self, x: Vector) -> float:
        t = x - self.centre
        if self._arithmetic is FLOATS:  # accurate near 0, and no overflow far from it
            s = abs(self.A.dot(t))
            logs = np.where(s < 20, np.log1p(2 * np.sinh(np.minimum(s, 20) / 2) ** 2), s - np.log(2))
        else:
            logs = self._arithmetic.call("ln", [self._apply("cosh", x)])
        return self.m * t.dot(t) / 2 + self.weight * logs.sum() + self.floor

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        return LogCosh(self.m, self.weight, self.A, self.centre, self.floor, tracer)(x)

    def gradient(self, x: Vector) -> Vector:
        return (x - self.centre) * self.m + self.A.T.dot(self._apply("tanh", x)) * self.weight

    def hessian(self, x: Vector) -> Matrix:
        return np.eye(len(x)) * self.m + (self.A.T * (1 - self._apply("tanh", x) ** 2)).dot(self.A) * self.weight

    def formula(self, variables: Sequence[str]) -> Node:
        t = [combination([(1, nodes.name(name))], -centre) for name, centre in zip(variables, self.centre)]
        ridges = [nodes.call("ln", nodes.call("cosh", combination(list(zip(a, t))))) for a in self.A]
        return combination([*((self.m / 2, part**_TWO) for part in t), *((self.weight, r) for r in ridges)], self.floor)

    def converted(self, arithmetic: Arithmetic) -> LogCosh:
        m, weight, A, centre, floor = map(arithmetic.convert, (self.m, self.weight, self.A, self.centre, self.floor))
        return LogCosh(m, weight, A, centre, floor, arithmetic)


class Waves(Function):
    """½bowl‖t‖² + weight·Σ (1 − cos aᵢᵀt) + floor with t = x − centre: curvature within bowl ± weight·‖A‖²."""

    def __init__(
        self, bowl: float, weight: float, A: Matrix, centre: Vector, floor: float, arithmetic: Arithmetic = FLOATS
    ) -> None:
        self.bowl, self.weight, self.A, self.centre, self.floor = bowl, weight, A, centre, floor
        self._arithmetic = arithmetic

    def _phases(self, x: Vector) -> Vector:
        return self.A.dot(x - self.centre)

    def __call__(self, x: Vector) -> float:
        t, halves = x - self.centre, self._arithmetic.call("sin", [self._phases(x) / 2])
        return self.bowl * t.dot(t) / 2 + 2 * self.weight * (halves**2).sum() + self.floor

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        return Waves(self.bowl, self.weight, self.A, self.centre, self.floor, tracer)(x)

    def gradient(self, x: Vector) -> Vector:
        sines = self._arithmetic.call("sin", [self._phases(x)])
        return (x - self.centre) * self.bowl + self.A.T.dot(sines) * self.weight

    def hessian(self, x: Vector) -> Matrix:
        cosines = self._arithmetic.call("cos", [self._phases(x)])
        return np.eye(len(x)) * self.bowl + (self.A.T * cosines).dot(self.A) * self.weight

    def formula(self, variables: Sequence[str]) -> Node:
        t = [combination([(1, nodes.name(name))], -centre) for name, centre in zip(variables, self.centre)]
        waves = [nodes.number(1) - nodes.call("cos", combination(list(zip(a, t)))) for a in self.A]
        bowl = [(self.bowl / 2, part**_TWO) for part in t]
        return combination([*bowl, *((self.weight, wave) for wave in waves)], self.floor)

    def converted(self, arithmetic: Arithmetic) -> Waves:
        bowl, weight, A, centre = map(arithmetic.convert, (self.bowl, self.weight, self.A, self.centre))
        return Waves(bowl, weight, A, centre, arithmetic.convert(self.floor), arithmetic)
