"""A smooth function through given points, in which a computed worst case becomes concrete."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.polyhedral import least_on_simplex
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector


class Envelope(Function):
    """f(x) = ½m‖x‖² + the least of ½(M − m)‖x − Σ wᵢ aᵢ‖² + Σ wᵢ hᵢ over weights w ≥ 0 with Σ wᵢ ≤ 1.

    The second term is the Moreau envelope of a polyhedral function, so whatever the `anchors` a and the `heights` h
    are, the curvature lies in [m, M]. The minimum is f(0) = 0 as long as no height is below `least_heights`.
    """

    def __init__(self, m: float, M: float, anchors: Matrix, heights: Vector) -> None:
        self.m, self.M, self.anchors, self.heights = m, M, anchors, heights
        self._corners = np.vstack([anchors[:1] * 0, anchors])
        self._lifts = np.concatenate([heights[:1] * 0, heights])
        self._last: tuple[Any, Any] = ((), None)

    @staticmethod
    def least_heights(m: float, M: float, anchors: Matrix) -> Vector:
        """They are 0 unless m < 0. Then each anchor has a basin of its own, which must not be lower than 0."""
        return (-m * (M - m) / (2 * M) if m < 0 else 0) * (anchors**2).sum(axis=1)

    @cached_property
    def _Q(self) -> Matrix:
        return self._corners.dot(self._corners.T) * (self.M - self.m)

    def _weights(self, x: Vector) -> Vector:
        if tuple(x) != self._last[0]:
            self._last = tuple(x), least_on_simplex(self._Q, self._lifts - self._corners.dot(x) * (self.M - self.m))
        return self._last[1]

    def __call__(self, x: Vector) -> float:
        w = self._weights(x)
        away = x - w.dot(self._corners)
        return (self.m * x.dot(x) + (self.M - self.m) * away.dot(away)) / 2 + w.dot(self._lifts)

    def gradient(self, x: Vector) -> Vector:
        return x * self.M - self._weights(x).dot(self._corners) * (self.M - self.m)

    def hessian(self, x: Vector) -> Matrix:
        face = self._corners[self._weights(x) > 0].astype(float)
        edges = face - face[0]
        return np.eye(len(x)) * self.M - np.linalg.pinv(edges).dot(edges) * (self.M - self.m)

    def curvature_bounds(self) -> tuple[float, float]:
        return self.m, self.M

    def describe(self, variables: Sequence[str]) -> str:
        count = len(self.heights)
        return f"a piecewise quadratic in {len(variables)} variables, an envelope of {count} anchor{'s' * (count > 1)}"

    def document(self, variables: Sequence[str]) -> dict[str, Any]:
        return {"envelope": self.anchors.tolist(), "heights": self.heights.tolist(), "m": self.m, "M": self.M}

    def precise(self) -> Envelope:
        from tutor.language.precise import to_precise

        return Envelope(*map(to_precise, (self.m, self.M, self.anchors, self.heights)))
