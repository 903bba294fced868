"""Semismooth Newton on φ(y) = −bᵀy + ‖max(0, w)‖²/(2σ), with w = z + σ(Aᵀy − c): the dual LP's augmented Lagrangian."""

import numpy as np
from numpy import maximum

from tutor.algorithms.parts.least_violation import feasible_point
from tutor.algorithms.parts.penalised import first_minimum
from tutor.numerics.linalg import norm, or_one
from tutor.numerics.tolerances import CLEAR, EPS, FACTOR_ERROR, HALF_DIGITS
from tutor.problems.standard_form import StandardForm
from tutor.trace import Halt, Matrix, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box


class DualMove(Step):
    """A step as the box knows it: α along d, to y and w. It is recorded as a SemismoothStep."""

    d: Vector
    alpha: float
    y: Vector
    w: Vector


class SemismoothStep(Step):
    """‖A max(0, w) − b‖ goes from `residual` to `remaining`. The Hessian used `columns`, of which `changed` change.

    The step starts from y and w, and goes `length` times d. Older traces do not have these three vectors.
    """

    residual: float
    remaining: float
    columns: int
    changed: int
    length: float
    y: Vector | None = None
    w: Vector | None = None
    d: Vector | None = None


def semismooth_newton(A: Matrix, b: Vector, y: Vector, w: Vector, sigma: float) -> Steps[None]:
    while True:  # until g = 0
        g = A @ maximum(0, w) - b
        A_D = A[:, w > 0]
        d = solve_shifted(A_D @ A_D.T, -g / sigma, A)
        dw = sigma * (A.T @ d)
        alpha = exact_search(g.dot(d), w, dw, sigma)
        y, w = y + alpha * d, w + alpha * dw
        yield DualMove(d, alpha, y, w)


def solve_shifted(H: Matrix, rhs: Vector, A: Matrix) -> Vector:
    """With few columns H is singular. A tiny shift, in the units of A's rows, points the step along its null space."""
    from scipy.linalg import lu_factor, lu_solve

    scale = np.sqrt(np.where(np.diag(H) > 0, np.diag(H), or_one((A * A).sum(axis=1))))
    shift = (50 + 4 * len(H)) * EPS
    factors = lu_factor(H / scale / scale[:, None] + shift * np.eye(len(H)))
    d = lu_solve(factors, rhs / scale)
    return (d + lu_solve(factors, shift * d)) / scale  # where H is regular, this undoes the shift


def exact_search(slope: float, w: Vector, dw: Vector, sigma: float) -> float:
    """The α that minimises φ, which has this slope at 0. It is 1 if φ falls for ever."""
    alpha = first_minimum(sigma * slope, 0.0, w, dw, np.zeros(len(w), dtype=bool))
    return alpha if np.isfinite(alpha) else 1.0


class Subproblems:
    """Ends semismooth Newton once Az = b to rounding, and halts the run if no z ≥ 0 can satisfy that."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self._sizes = form, abs(form.A)
        self._patience = 100 + 3 * sum(form.A.shape)
        self._feasible: Vector | None = None

    @encloses_box
    def newton(self, y: Vector, w: Vector, sigma: float) -> Steps[tuple[Vector, Vector]]:
        self._y, self._w, self._taken = y, w, 0
        if self._is_solved(w):
            return y, w
        return (yield from Watched(semismooth_newton(self.form.A, self.form.b, y, w, sigma), self._watch))

    def _watch(self, step: DualMove) -> Steps[None]:
        A, b, before, w, d = self.form.A, self.form.b, self._w, step.w, step.d
        # If Aᵀd ≤ 0 and bᵀd > 0, then φ falls for ever along d, and by Farkas's lemma the LP is infeasible.
        if b @ d > 0 and np.all(A.T @ d <= 10 * HALF_DIGITS * (abs(d) @ self._sizes).max(initial=0)):
            self.require_feasible()
        origin, self._y, self._w, self._taken = self._y, step.y, w, self._taken + 1
        residuals = norm(self._gradient(before)), norm(self._gradient(w))
        counts = int((before > 0).sum()), int(((before > 0) != (w > 0)).sum())
        yield SemismoothStep(*residuals, *counts, step.alpha, origin, before, d)
        if self._is_solved(w):
            raise Stop((step.y, w))
        if self._taken > self._patience:
            self.require_feasible()
            raise Halt(Status.STALLED, f"Semismooth Newton has not reached Az = b in {self._taken} steps.")

    def _gradient(self, w: Vector) -> Vector:
        return self.form.A @ maximum(0, w) - self.form.b

    def _is_solved(self, w: Vector) -> bool:
        z, share = maximum(0, w), FACTOR_ERROR if self._taken < self._patience / 2 else CLEAR
        terms = self._sizes @ (z + 1e-2 * z.max()) + abs(self.form.b)
        return bool(np.all(abs(self._gradient(w)) <= share * terms + EPS**2))

    def require_feasible(self) -> Vector | None:
        if self._feasible is None:
            self._feasible = feasible_point(self.form.problem.constraints, self.form.problem.x0)
        return self._feasible
