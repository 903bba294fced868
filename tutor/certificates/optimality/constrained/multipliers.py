"""Multipliers for a point that comes without any, and the four KKT residuals."""

from dataclasses import dataclass

import numpy as np

from tutor.numerics.tolerances import FACTOR_ERROR, SUM_ERROR
from tutor.problems.problem import Problem
from tutor.trace import Matrix, Vector


@dataclass(frozen=True)
class Residuals:
    """The four conditions, each as its largest violation."""

    stationarity: float
    feasibility: float
    signs: float
    complementarity: float


def residuals(problem: Problem, x: Vector, y: Vector) -> Residuals:
    rows = problem.constraints
    inequality = ~rows.is_equality
    return Residuals(
        float(abs(problem.objective.gradient(x) + rows.jacobian(x).T @ y).max()),
        float(rows.violations(x).max(initial=0)),
        float(np.maximum(-y[inequality], 0).max(initial=0)),
        float(abs(y * rows.values(x))[inequality].max(initial=0)),
    )


def estimate_multipliers(problem: Problem, x: Vector, tol: float, ceiling: float = np.inf) -> Vector:
    """The multipliers that best fit stationarity, using only the constraints that are active at x."""
    rows = problem.constraints
    g, J, c = (np.asarray(a, dtype=float) for a in (problem.objective.gradient(x), rows.jacobian(x), rows.values(x)))
    return _multipliers(
        g, J, rows.is_equality, _active(J, c, np.asarray(x, dtype=float), rows.is_equality, tol), ceiling
    )


def _active(J: Matrix, c: Vector, x: Vector, is_equality: Vector, tol: float) -> Vector:
    sizes = abs(J)
    return is_equality | (c >= -max(tol, FACTOR_ERROR) * (sizes.max(axis=1, initial=0) + sizes @ abs(x)))


def _multipliers(g: Vector, J: Matrix, is_equality: Vector, active: Vector, ceiling: float) -> Vector:
    """Least squares with signs. The signs are not worked for if the residual is above `ceiling` without them."""
    y, norms, size = np.zeros(len(J)), np.linalg.norm(J, axis=1), abs(g).max()
    active = active & (norms > 0)
    if active.any() and 0 < size < np.inf and np.isfinite(norms).all():
        B, free = J[active].T / norms[active], is_equality[active]
        lowest = np.where(free, -np.inf, 0)
        fitted = np.linalg.lstsq(B, -g / size)[0]
        if fitted[~free].min(initial=0) < -FACTOR_ERROR and abs(B @ fitted * size + g).max() <= ceiling:
            from scipy.optimize import lsq_linear

            fitted = lsq_linear(B, -g / size, (lowest, np.inf), method="bvls", tol=SUM_ERROR).x
        y[active] = np.maximum(fitted, lowest) * size / norms[active]
    return y
