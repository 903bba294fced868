"""The curvature of the Lagrangian along the active constraints, which can confirm a local minimum or rule one out."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from tutor.certificates.optimality.constrained.model import Model, balanced_units
from tutor.numerics.linalg import or_one, unit_rows
from tutor.numerics.null_space import null_space
from tutor.numerics.tolerances import AGREEMENT, CLEAR, NEGLIGIBLE, ROUGH, SIX_DIGITS, SUM_ERROR
from tutor.trace import Matrix, Vector


class CriticalCone(NamedTuple):
    """The directions with no slope. They keep the `held` constraints, and may leave the `loose` ones for the inside.

    `lengths` has a length for each unknown, over which f changes by about `value`.
    """

    model: Model
    held: Vector
    loose: Vector
    lengths: Vector
    value: float

    @staticmethod
    def of(model: Model, is_active: Vector, lengths: Vector, near: float) -> "CriticalCone":
        """A constraint is held if its multiplier is above the share `near` of the slopes that it balances."""
        slopes = abs(model.g) + model.hessian_sizes @ lengths
        pushes = np.any(model.y[:, None] * model.sizes > near * slopes, axis=1, where=slopes > 0)
        held = model.is_equality | (pushes & is_active)
        return CriticalCone(model, held, is_active & ~held & (model.row_norms > 0), lengths, float(slopes @ lengths))

    def principal_directions(self, kept: Vector) -> tuple[Vector, Matrix]:
        """Of the directions that keep these constraints: each curvature as a share of `value`, and the direction."""
        Z = self.lengths[:, None] * null_space(self.model.J[kept] * self.lengths)
        curvatures, axes = np.linalg.eigh(Z.T @ self.model.H @ Z)
        return curvatures / (self.value or 1.0), Z @ axes

    @property
    def curves_upwards(self) -> bool:
        """The second-order sufficient condition, on the subspace that holds the cone."""
        return bool(np.all(self.principal_directions(self.held)[0] > SIX_DIGITS))


def rough_cone(model: Model, value: float, tol: float) -> CriticalCone:
    """At an iterate, the constraints that are active have to be told by a threshold."""
    near, lengths = max(tol, SUM_ERROR) ** 0.5, balanced_units(model, value)
    return CriticalCone.of(model, -model.c <= near * (model.sizes @ lengths), lengths, near)


def is_definite_on_equalities(model: Model) -> bool:
    units = _units(model, np.ones(len(model.x)))
    Z, H = null_space(model.J[model.is_equality] * units), model.H * units * units[:, None]
    return bool(np.all(np.linalg.eigvalsh(Z.T @ H @ Z) > NEGLIGIBLE * abs(H).max()))


def way_down(cone: CriticalCone, tol: float) -> Vector | None:
    """A direction of the cone along which the Lagrangian curves downwards.

    The least curvature on the cone belongs to an eigenvector on one of its faces, so the faces are tried in turn.
    """
    model, loose = cone.model, cone.loose
    if not model.H.any():
        return None
    units = _units(model, cone.lengths)
    H, J = model.H * units * units[:, None], unit_rows(model.J * units)
    Z, terms = null_space(J[cone.held]), model.hessian_sizes * units * units[:, None]
    reduced, normals, clear = Z.T @ H @ Z, J[loose] @ Z, -max(100 * tol, CLEAR) * terms.max()
    # The multiplier of a loose constraint may be small and still real; its slope must not outweigh the curvature.
    slopes = (model.y[loose] @ model.J[loose] * units) @ Z
    for face in islice(_faces(len(normals)), 1024 if len(reduced) <= 30 else 24):
        basis = null_space(J[loose][list(face)], within=Z)
        values, vectors = np.linalg.eigh(basis.T @ reduced @ basis)
        if not face and not np.any(values < clear):
            return None
        for value, v in zip(values[values < clear], (basis @ vectors).T):
            for way in (v, -v):
                d = units * (Z @ way)
                length = ROUGH / abs(d / cone.lengths).max()
                if np.all(normals @ way <= AGREEMENT) and -(slopes @ way) <= -value * length:
                    return d / np.linalg.norm(d) + 0.0
    return None


def _units(model: Model, lengths: Vector) -> Vector:
    """Units in which each row of the Hessian has terms of about 1, so that no unknown's curvature hides another's."""
    units = lengths
    for _ in range(8):
        largest = (model.hessian_sizes * units * units[:, None]).max(axis=1)
        units = units / np.sqrt(or_one(np.where(largest > 0, largest, largest.max())))
    return units


def _faces(count: int) -> Iterator[tuple[int, ...]]:
    """Sets of constraints to keep active: none, all, all but one, and so on."""
    return chain([()], *(combinations(range(count), size) for size in range(count, 0, -1)))
