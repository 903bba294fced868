"""Convex functions with a kink at their known minimiser `centre`, where they have the value `floor`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tutor.language import Node, nodes
from tutor.language.arithmetic import Arithmetic
from tutor.problems.functions import Function, combination
from tutor.trace import Matrix, Vector


class MaxAffine(Function):
    """maxᵢ (aᵢᵀ(x − centre) − dropᵢ) + floor."""

    smooth = False

    def __init__(self, A: Matrix, drops: Vector, centre: Vector, floor: float) -> None:
        self.A, self.drops, self.centre, self.floor = A, drops, centre, floor

    @property
    def has_level_floor(self) -> bool:
        """Whether one piece is the constant `floor`. No rounding in the slopes can then move the minimum."""
        return bool(self.drops.min() >= 0 and np.any(~self.A.any(axis=1) & (self.drops == 0)))

    def _pieces(self, x: Vector) -> Vector:
        return self.A @ (x - self.centre) - self.drops

    def __call__(self, x: Vector) -> float:
        return self._pieces(x).max() + self.floor

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        return tracer.call("norm" if isinstance(self, NormOfAffine) else "max", [self._pieces(x)]) + self.floor

    def gradient(self, x: Vector) -> Vector:
        return self.A[np.argmax(self._pieces(x))]

    def hessian(self, x: Vector) -> Matrix:
        return np.zeros((len(x), len(x)))

    def curvature_bounds(self) -> tuple[float, None]:
        return 0.0, None

    def _piece_formulas(self, variables: Sequence[str]) -> list[Node]:
        t = [combination([(1, nodes.name(name))], -centre) for name, centre in zip(variables, self.centre)]
        return [combination(list(zip(a, t)), -drop) for a, drop in zip(self.A, self.drops)]

    def formula(self, variables: Sequence[str]) -> Node:
        return combination([(1, nodes.call("max", *self._piece_formulas(variables)))], self.floor)

    def describe(self, variables: Sequence[str]) -> str:
        if np.count_nonzero(self.A) <= 24:
            return super().describe(variables)
        what = "length" if isinstance(self, NormOfAffine) else "largest"
        return f"the {what} of {len(self.A)} affine functions of {len(variables)} variables"

    def converted(self, arithmetic: Arithmetic) -> MaxAffine:
        return type(self)(*map(arithmetic.convert, (self.A, self.drops, self.centre, self.floor)))


class NormOfAffine(MaxAffine):
    """The Euclidean length of the same pieces, in place of their maximum."""

    def __call__(self, x: Vector) -> float:
        r = self._pieces(x)
        return (r @ r) ** 0.5 + self.floor

    def gradient(self, x: Vector) -> Vector:
        r = self._pieces(x)
        return self.A.T @ r / ((r @ r) ** 0.5 or 1)

    def hessian(self, x: Vector) -> Matrix:
        r, g = self._pieces(x), self.gradient(x)
        return (self.A.T @ self.A - np.outer(g, g)) / ((r @ r) ** 0.5 or np.inf)

    def formula(self, variables: Sequence[str]) -> Node:
        return combination([(1, nodes.call("norm", Node("array", tuple(self._piece_formulas(variables)))))], self.floor)
