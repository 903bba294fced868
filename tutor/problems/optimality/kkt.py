"""The KKT conditions of a constrained problem."""

from dataclasses import dataclass

import numpy as np

from tutor.language import show_number
from tutor.problems.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Vector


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


def estimate_multipliers(problem: Problem, x: Vector, tol: float) -> Vector:
    """The multipliers that best fit stationarity, using only the constraints that are active at x."""
    from scipy.optimize import lsq_linear

    rows, y = problem.constraints, np.zeros(len(problem.constraints))
    J = rows.jacobian(x)
    active = rows.is_equality | (rows.values(x) >= -tol * (1 + abs(J) @ abs(x)))
    if active.any():
        bounds = (np.where(rows.is_equality[active], -np.inf, 0), np.inf)
        y[active] = lsq_linear(J[active].T, -problem.objective.gradient(x), bounds, method="bvls").x
    return y


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    """Each condition is measured against the size of the terms that make it up."""
    rows, x, tol = problem.constraints, point.x, tolerance.value
    J, c, g = rows.jacobian(x), rows.values(x), problem.objective.gradient(x)
    feasible = np.all(rows.violations(x) <= tol * (1 + abs(J) @ abs(x)))
    if not (feasible or tolerance.exhausted) or not (np.isfinite(J).all() and np.isfinite(g).all()):
        return NOT_YET
    y = estimate_multipliers(problem, x, tol) if point.multipliers is None else point.multipliers
    found = residuals(problem, x, y)
    signed = np.where(rows.is_equality, y, np.maximum(y, 0))
    stationary = np.all(abs(g + J.T @ signed) <= tol * (1 + abs(g) + abs(J.T) @ abs(signed)))
    complementary = abs(signed * c).sum() <= tol * (1 + abs(problem.objective(x)))
    optimal = bool(feasible and stationary and complementary)
    figures = ", ".join(f"{name} {show_number(value, 2)}" for name, value in vars(found).items())
    return Finding(optimal, f"The KKT conditions {'hold' if optimal else 'do not hold'}: {figures}.")
