"""A constrained problem to second order around one point."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tutor.numerics.tolerances import EPS, NEGLIGIBLE
from tutor.problems.problem import Problem
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Model:
    """The gradient g, the constraints c + J dx, their multipliers y, and the Lagrangian's Hessian H.

    `hessian_sizes` has the size of the terms that add up to each entry of H.
    """

    x: Vector
    g: Vector
    c: Vector
    J: Matrix
    y: Vector
    H: Matrix
    hessian_sizes: Matrix
    is_equality: Vector

    @staticmethod
    def at(problem: Problem, x: Vector, y: Vector) -> Model | None:
        """None where a value or a gradient is undefined. An infinite curvature, as of x^1.5 at 0, is left out."""
        f, rows = problem.objective, problem.constraints
        g, c, J, y = (np.asarray(a, dtype=float) for a in (f.gradient(x), rows.values(x), rows.jacobian(x), y))
        if not all(np.isfinite(a).all() for a in (g, c, J, y, float(f(x)))):
            return None
        H = _finite(f.hessian(x))
        sizes = abs(H)
        for i in (i for i in rows.curved if y[i]):
            part = _finite(y[i] * rows.curved[i].hessian(x))
            H, sizes = H + part, sizes + abs(part)
        return Model(x.astype(float), g, c, J, y, H, sizes, rows.is_equality)

    @cached_property
    def sizes(self) -> Matrix:
        return abs(self.J)

    @cached_property
    def row_terms(self) -> Vector:
        """The size of the terms that add up to each cᵢ."""
        return self.sizes @ abs(self.x) + abs(self.c - self.J @ self.x)

    @cached_property
    def row_norms(self) -> Vector:
        return self.sizes.max(axis=1)

    @cached_property
    def gradient_terms(self) -> Vector:
        return abs(self.g) + self.hessian_sizes @ abs(self.x)

    @cached_property
    def forces(self) -> Vector:
        """How hard the constraints push each unknown, whatever the signs."""
        return abs(self.y) @ self.sizes

    @cached_property
    def balanced_slopes(self) -> Vector:
        """The part of each slope of f that the constraints balance."""
        return np.minimum(abs(self.g), self.forces)

    @cached_property
    def residual(self) -> Vector:
        """The gradient of the Lagrangian."""
        return self.g + self.y @ self.J

    @cached_property
    def column_terms(self) -> Vector:
        """The size of the terms that add up to each entry of the residual."""
        return self.gradient_terms + self.forces

    def violations(self, c: Vector) -> Vector:
        return np.where(self.is_equality, abs(c), np.maximum(c, 0))

    @cached_property
    def curvature(self) -> tuple[Matrix, bool]:
        """R with RRᵀ = |H|, and whether H is positive semidefinite."""
        used = np.flatnonzero(self.H.any(axis=0))
        scale = np.sqrt(abs(np.diag(self.H)[used]))
        scale[scale == 0] = np.sqrt(abs(self.H).max())
        H, R = self.H[np.ix_(used, used)] / scale / scale[:, None], np.zeros((len(self.x), len(used)))
        try:
            R[used] = scale[:, None] * np.linalg.cholesky(H + 4 * EPS * (len(H) + 4) * np.eye(len(H)))
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(H)
            R[used] = scale[:, None] * vectors * np.sqrt(abs(values))
            return R, bool(values[0] >= -NEGLIGIBLE * values[-1])
        return R, True


def _finite(H: Matrix) -> Matrix:
    H = np.asarray(H, dtype=float)
    return H if np.isfinite(H).all() else np.nan_to_num(H, nan=0.0, posinf=0.0, neginf=0.0)


def cost_of(problem: Problem, model: Model, x: Vector) -> float:
    """How far x is from the model's point, in the units of f.

    It is what the constraints that have multipliers miss or exceed, plus the change of the Lagrangian. Large
    multipliers that cancel say nothing of the size of f, so it is capped by what f alone could change on the way.
    """
    f, rows, y = problem.objective, problem.constraints.select(np.flatnonzero(model.y)), model.y[model.y != 0]
    here, there, way = float(f(model.x)), float(f(x)), x.astype(float) - model.x
    g, c, J = (np.asarray(a, dtype=float) for a in (f.gradient(x), rows.values(x), rows.jacobian(x)))
    # A large constant in f can round a change away, so it is also read from the gradient.
    rounding = 4 * EPS * (abs(here) + abs(there))
    change = np.fmax(abs(there - here + y @ c - model.y @ model.c) - rounding, abs((g + y @ J) @ way) / 2)
    alone = np.fmax(abs(there - here) - rounding, abs(g @ way) / 2) + abs(model.g) @ abs(way)
    return float(np.fmin(abs(y) @ abs(c) + change, alone))


def balanced_units(model: Model, value: float) -> Vector:
    """Lengths that are each worth `value`. An unknown that costs nothing takes its length from its constraints."""
    value = value if 0 < value < np.inf else 1.0
    units = np.fmin(value / (abs(model.g) + model.forces), np.sqrt(value / np.diag(model.hessian_sizes)))
    for _ in range(3):
        if (is_known := units < np.inf).all():
            return units
        spans = model.sizes[:, is_known] @ units[is_known]
        units = np.where(is_known, units, _least_ratio(spans, model))
    units = np.where(units < np.inf, units, _least_ratio(model.row_terms, model))
    return np.where(units < np.inf, units, 1.0)


def _least_ratio(spans: Vector, model: Model) -> Vector:
    return np.where(spans[:, None] > 0, spans[:, None] / model.sizes, np.inf).min(axis=0, initial=np.inf)
