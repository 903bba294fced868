"""Semismooth Newton on φ(y) = −bᵀy + ‖max(0, w)‖²/(2σ), with w = z + σ(Aᵀy − c): the dual LP's augmented Lagrangian."""

import numpy as np

from tutor.algorithms.parts.least_violation import feasible_point
from tutor.algorithms.parts.penalised import first_minimum
from tutor.certificates.unboundedness import require_bounded
from tutor.numerics.tolerances import EPS
from tutor.problems.standard_form import StandardForm
from tutor.trace import Halt, Matrix, Status, Step, Steps, Vector


class SemismoothStep(Step):
    """‖A max(0, w) − b‖ falls from `residual` to `remaining`. The Hessian used `columns`, of which `changed` change."""

    residual: float
    remaining: float
    columns: int
    changed: int
    length: float


def semismooth_newton(lp: "GuardedLP", y: Vector, w: Vector, sigma: float) -> Steps[tuple[Vector, Vector]]:
    A, b, taken = lp.A, lp.b, 0
    g = A @ np.maximum(w, 0) - b  # ∇φ(y)
    while not lp.solved(g, w, taken):
        D = w > 0  # the Hessian is σ A_D A_Dᵀ
        d = lp.solve_normal(A[:, D], -g) / sigma
        alpha = lp.line_minimum(g, d, w, sigma)
        y, w = y + alpha * d, w + alpha * sigma * (A.T @ d)
        old, g, taken = g, A @ np.maximum(w, 0) - b, taken + 1
        yield SemismoothStep(_norm(old), _norm(g), int(D.sum()), int((D != (w > 0)).sum()), alpha)
    return y, w


def _norm(v: Vector) -> float:
    return float(np.linalg.norm(v))


class GuardedLP:
    """A standard form with the linear algebra and the safeguards of the dual method of multipliers."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self.A, self.b = form, form.A, form.b
        self._sizes = abs(form.A)
        self._squares = np.where(form.A.any(axis=1), (form.A**2).sum(axis=1), 1.0)
        self._patience = 100 + 3 * sum(form.A.shape)
        self._feasible: Vector | None = None
        self._bounded, self._speed = False, np.inf

    def solved(self, g: Vector, w: Vector, taken: int) -> bool:
        """Whether Az = b to rounding. If that takes long, the rows may be contradictory, which halts the run."""
        z = np.maximum(w, 0)
        terms = self._sizes @ (z + 1e-2 * z.max()) + abs(self.b)
        if np.all(abs(g) <= (1e-13 if taken < self._patience / 2 else 1e-10) * terms + 1e-30):
            return True
        if taken > self._patience:
            self._require_feasible()
            raise Halt(Status.STALLED, f"Semismooth Newton has not reached Az = b in {taken} steps.")
        return False

    def solve_normal(self, columns: Matrix, rhs: Vector) -> Vector:
        """With few columns the matrix is singular. A tiny shift then points the step along its null space."""
        H = columns @ columns.T
        scale = np.sqrt(np.where(np.diag(H) > 0, np.diag(H), self._squares))
        from scipy.linalg import lu_factor, lu_solve

        shift = (50 + 4 * len(H)) * EPS
        factors = lu_factor(H / scale / scale[:, None] + shift * np.eye(len(H)))
        d = lu_solve(factors, rhs / scale)
        return (d + lu_solve(factors, shift * d)) / scale  # where H is regular, this undoes the shift

    def line_minimum(self, g: Vector, d: Vector, w: Vector, sigma: float) -> float:
        """If Aᵀd ≤ 0 and bᵀd > 0, then φ falls for ever along d, and by Farkas's lemma the LP is infeasible."""
        r = self.A.T @ d
        if self.b @ d > 0 and np.all(r <= 1e-7 * (abs(d) @ self._sizes).max(initial=0)):
            self._require_feasible()
        alpha = first_minimum(sigma * (g @ d), 0.0, w, sigma * r, np.zeros(len(w), dtype=bool))
        return alpha if np.isfinite(alpha) else 1.0

    def require_bounded(self, z: Vector, new: Vector, sigma: float) -> None:
        """On an unbounded LP the speed ‖z₊ − z‖/σ never dies away, and z runs off along a ray."""
        last, self._speed = self._speed, _norm(new - z) / sigma
        if not self._bounded and self._speed > 0.9 * last:
            self._require_feasible()
            x = self.form.point(z) if self._feasible is None else self._feasible
            require_bounded(self.form.problem, x, self.form.direction(new - z))
            self._bounded = True

    def _require_feasible(self) -> None:
        if self._feasible is None:
            self._feasible = feasible_point(self.form.problem.constraints, self.form.problem.x0)
