"""What the methods for equations and least squares share: their steps and their merit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY
from typing import Any

from tutor.algorithms.algorithm import needs_no_constraints
from tutor.algorithms.parts.line_search import ARMIJO, STEP
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import epsilon_of
from tutor.problems import Problem
from tutor.problems.functions import LeastSquares
from tutor.problems.limits import too_large_for_jacobian
from tutor.trace import Halt, Iterate, Matrix, Status, Step, Vector

DAMPING = (STEP, *ARMIJO[:2])
JACOBIAN: dict[str, Callable[[Mapping[str, Any], Any], Any]] = {"J": lambda row, p: residuals_of(p).jacobian(row["x"])}


class Residual(Iterate):
    """An iterate with its residuals; f is the merit ½‖r‖², and g = Jᵀr."""

    _: KW_ONLY
    r: Vector


class Linearised(Step):
    """d comes from the linear model r + J d, which keeps the fraction `leftover` of ‖r‖. `slope` is the merit's."""

    d: Vector
    slope: float
    leftover: float
    singular: bool

    @staticmethod
    def of(J: Matrix, r: Vector, d: Vector, singular: bool = False) -> "Linearised":
        return Linearised(d, r.dot(J.dot(d)), norm(r + J.dot(d)) / (norm(r) or 1), singular)


def needs_residuals(problem: Problem) -> str | None:
    if reason := needs_no_constraints(problem):
        return reason
    if (f := problem.objective.least_squares) is None:
        return "it needs equations, residuals, a fit or a sum of squares"
    return too_large_for_jacobian(f.size, problem.n)


def needs_square_system(problem: Problem) -> str | None:
    if reason := needs_residuals(problem):
        return reason
    size = residuals_of(problem).size
    return None if size == problem.n else f"it needs as many equations as unknowns, not {size} for {problem.n}"


def residuals_of(problem: Problem) -> LeastSquares:
    f = problem.objective.least_squares
    assert f is not None
    return f


class Merit(Ray):
    """½‖r(x + α d)‖². Its changes are judged against the rounding of the residuals, whatever their scale."""

    f: LeastSquares

    def __init__(self, f: LeastSquares, x: Vector, d: Vector) -> None:
        super().__init__(f, x, d, f.gradient(x))
        self.r = f.residuals(x)
        self.noise = abs(self.r).dot(f.rounding(x)) + epsilon_of(x) * self(0)

    def rise(self, alpha: float) -> float:
        point = self.x + alpha * self.d
        if (point == self.x).all():
            raise Halt(Status.STALLED, "No step from here decreases ‖r‖, however short.")
        r = self.f.residuals(point)
        rise = (r - self.r).dot(r + self.r) / 2
        if not math.isfinite(rise):
            return math.nan
        if max(abs(rise), abs(alpha * self.slope)) > self.noise or not self.f.smooth:
            return rise
        # A long way from any root, a change that drowns in rounding leads nowhere, unless the slope stays steep.
        if self.f.needs_root and self.noise < 1e-3 * self(0) and not self.slope_at(alpha) < 0.9 * self.slope:
            raise Halt(Status.STALLED, "No step from here decreases ‖r‖ by more than rounding.")
        # The two values differ by rounding alone, while the slopes still show the change.
        return alpha * (self.slope + self.slope_at(alpha)) / 2
