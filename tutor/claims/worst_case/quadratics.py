"""The unknown run, replayed on some quadratics. They belong to the class, so the worst case is at least theirs."""

from functools import cache

import numpy as np

from tutor.claims.worst_case.forms import ONE, START, Form, Scalar
from tutor.claims.worst_case.program import Program
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.trace import Matrix, Vector


@cache
def _members(least: float, zigzags: bool) -> tuple[Matrix, Matrix]:
    """Their curvatures and starts. An exact search needs the plane, where the worst zigzags are among the runs."""
    flat = np.unique([*np.geomspace(least or 1e-3, 1, 9), *np.linspace(least or 1e-3, 1, 9)])
    if not zigzags:
        return flat[:, None], np.ones((len(flat), 1))
    offsets = np.concatenate([0 * flat, *(flat**power for power in (0, 0.5, 1, 1.5))])
    ones = np.ones(len(offsets))
    return np.column_stack([np.tile(flat, 5), ones]), np.column_stack([ones, offsets]) / np.hypot(1, offsets)[:, None]


class Quadratics:
    """With M as the unit of curvature, ‖x₀ − x*‖ = 1 and no second part."""

    def __init__(self, program: Program) -> None:
        self.program, kind, samples = program, program.oracle.kind, program.first[1:]
        q = kind.m / kind.M
        curvatures, start = _members(q, any(sample.searched for sample in samples))
        self._basis = basis = np.zeros((program.oracle.axes, *start.shape))
        basis[START] = start
        for sample in samples:
            if len(sample.axes) > 1:
                direction, move = sample.searched
                x, d = self._at(sample.x - move), self._at(direction)
                slope, along = (curvatures * x * d).sum(axis=1), (curvatures * d * d).sum(axis=1)
                basis[sample.axes[1]] = x - (slope / or_one(along))[:, None] * d
            basis[sample.axes[0]] = (curvatures - q) / (1 - q) * self._at(sample.x)
        points = self._at(np.array([sample.x for sample in program.first]))
        self._heights = dict(zip((s.height for s in program.first), kind.M / 2 * (curvatures * points**2).sum(axis=2)))
        self._heights[ONE] = np.zeros(len(start))

    def _at(self, vectors: Matrix) -> Matrix:
        count, *shape = self._basis.shape
        return (vectors[..., :count] @ self._basis.reshape(count, -1)).reshape(*vectors.shape[:-1], *shape)

    def _scalar(self, scalar: Scalar) -> Vector | float:
        if scalar.parts:
            return scalar.sense * np.min([scalar.sense * self(part) for part in scalar.parts], axis=0)
        return self._heights.get(scalar, 0.0)

    def __call__(self, form: Form) -> Vector:
        """The form's value on each of them."""
        axes, matrix = form.matrix
        basis = self._basis[axes]
        products = np.einsum("ij,iab,jab->a", matrix, basis, basis)
        return products + sum(weight * self._scalar(scalar) for scalar, weight in form.scalars.items())

    def largest(self, left: Form, right: Form, limits: list[Form], least_right: float) -> float:
        """The largest ratio among them, each scaled up as far as the limits allow."""
        size = self.program.size
        ones = [self(limit) / -limit.scalars[ONE] for limit in limits if limit.scalars.get(ONE, 0) < 0]
        self._heights[ONE] = np.max([self._heights[ONE], *ones], axis=0)
        tops, bottoms = self(left) / size(left), self(right) / size(right)
        allowed = np.all([bottoms > least_right, *(self(limit) <= NEGLIGIBLE * size(limit) for limit in limits)], 0)
        return float((tops[allowed] / bottoms[allowed]).max(initial=0))
