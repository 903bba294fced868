"""The unknown run, replayed on some quadratics. They belong to the class, so the worst case is at least theirs."""

import numpy as np

from tutor.claims.worst_case.forms import Form, Oracle
from tutor.numerics.linalg import or_one
from tutor.trace import Vector


class Quadratics:
    """In the plane, with M as the unit of curvature and ‖x₀ − x*‖ = 1. The worst zigzags are among the runs."""

    def __init__(self, oracle: Oracle, m: float) -> None:
        flat = np.unique([*np.geomspace(m or 1e-3, 1, 9), *np.linspace(m or 1e-3, 1, 9)])
        offsets = [0 * flat, *(flat**power for power in (0, 0.5, 1, 1.5))] if oracle.zero else [0 * flat]
        curvatures = np.column_stack([np.tile(flat, len(offsets)), np.ones(len(flat) * len(offsets))])
        start = np.column_stack([np.ones(len(curvatures)), np.concatenate(offsets)])
        self.basis = basis = np.zeros((len(oracle.origins) + 2, *start.shape))
        basis[1] = start / np.linalg.norm(start, axis=1, keepdims=True)
        for i, (point, direction) in enumerate(oracle.origins, 2):
            x = self._at(point)
            basis[i] = curvatures * x
            if direction is not None:
                d = self._at(direction)
                slope, along = (basis[i] * d).sum(axis=1), (curvatures * d * d).sum(axis=1)
                basis[i] = x - (slope / or_one(along))[:, None] * d
        self.heights = np.array([(curvatures * self._at(point) ** 2).sum(axis=1) / 2 for point in oracle.points])

    def _at(self, vector: Vector) -> Vector:
        return np.tensordot(vector[: len(self.basis)], self.basis, 1)

    def __call__(self, form: Form) -> Vector:
        """The form's value on each of them."""
        count = len(self.basis)
        turned = np.tensordot(form.products[:count, :count], self.basis, 1)
        return (turned * self.basis).sum(axis=(0, 2)) + form.values[: len(self.heights)] @ self.heights
