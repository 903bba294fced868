"""The function that a barrier stage minimises, and its Newton step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.residual_search import above_rounding, remainder
from tutor.numerics.kkt import solve_condensed
from tutor.problems import Function
from tutor.trace import Halt, Matrix, Status, Vector

FAR = 1e4


class NewtonStep(NamedTuple):
    """`g` is the gradient plus Aᵀw. `lam` is −1/(t gᵢ) at x + d, from the linear model that the step was made with."""

    d: Vector
    w: Vector
    g: Vector
    lam: Vector

    @property
    def decrement(self) -> float:
        return math.sqrt(abs(self.g @ self.d))


@dataclass(frozen=True, eq=False)
class Barrier(Function):
    """t f(x) + φ(x), with φ(x) = −Σ ln(−gᵢ(x)).

    Along a feasible ray on which f is level, φ falls for ever and there is no centre. A finite `tether` adds
    ½‖x − anchor‖²/tether², which gives it one, and which fades beside t f as t grows.
    """

    program: Program
    t: float
    anchor: Vector
    tether: float = math.inf

    def next_stage(self, mu: float, x: Vector) -> "Barrier":
        return replace(self, t=mu * self.t, anchor=x)

    def tethered(self) -> "Barrier":
        return replace(self, tether=10 * (1 + abs(self.anchor).max()))

    @property
    def is_tethered(self) -> bool:
        return self.tether < math.inf

    def has_run_off(self, x: Vector) -> bool:
        return not self.is_tethered and bool(abs(x).max() > FAR * self._size)

    @cached_property
    def _size(self) -> float:
        """How far from the origin the start and the constraints are."""
        rows = self.program.problem.constraints
        norms = abs(rows.jacobian(self.anchor)).max(axis=1, initial=0)
        distances = abs(rows.values(self.anchor))[norms > 0] / norms[norms > 0]
        return 1 + abs(self.anchor).max() + (float(np.median(distances)) if len(distances) else 0)

    def gap(self, x: Vector) -> float:
        """m/t. Under a tether that is no bound, and an estimate of the tether's effect is added."""
        return (self.program.m + abs(self._pull(x)) @ (1 + abs(x))) / self.t

    def _pull(self, x: Vector) -> Vector:
        return (x - self.anchor) / self.tether**2

    def __call__(self, x: Vector) -> float:
        s = -self.program.g.values(x)
        if not np.all(s > 0) or self.program.overflows_at(x):
            return math.nan
        return self.t * self.program.f(x) - np.log(s).sum() + self._pull(x) @ (x - self.anchor) / 2

    def gradient(self, x: Vector) -> Vector:
        f, g = self.program.f, self.program.g
        return self.t * f.gradient(x) - g.jacobian(x).T @ (1 / g.values(x)) + self._pull(x)

    def hessian(self, x: Vector) -> Matrix:
        s, J = -self.program.g.values(x), self.program.g.jacobian(x)
        return self.t * self._gentle_curvature(x, 1 / (self.t * s)) + J.T @ (J / s[:, None] ** 2)

    def _gentle_curvature(self, x: Vector, lam: Vector) -> Matrix:
        return self.program.hessian(x, lam) + np.eye(len(x)) / (self.t * self.tether**2)

    def remainder(self, x: Vector, d: Vector) -> float:
        f, g = self.program.f, self.program.g
        s, straight, bend = -g.values(x), g.jacobian(x) @ d, np.zeros(len(g))
        for i, c in g.curved.items():
            bend[i] = remainder(c, x, d)
        of_logs = -(np.log1p(-(straight + bend) / s) + straight / s).sum()
        return self.t * remainder(f, x, d) + of_logs + d @ d / (2 * self.tether**2)

    def residual(self, x: Vector, w: Vector) -> float:
        """‖r‖ for r = (∇(t f + φ) + Aᵀw, Ax − b). NaN outside the domain."""
        if not math.isfinite(self(x)):
            return math.nan
        A, b, g = self.program.A, self.program.b, self.gradient(x)
        dual = above_rounding(g + A.T @ w, abs(g) + abs(A.T) @ abs(w))
        return float(np.linalg.norm([*dual, *above_rounding(A @ x - b, abs(A) @ abs(x))]))

    def newton_step(self, x: Vector) -> NewtonStep:
        """Solves ∇²(t f + φ) d + Aᵀw = −∇(t f + φ) with A d = b − Ax. Both sides are divided by t first."""
        program, t = self.program, self.t
        s, g = -program.g.values(x), self.gradient(x)
        if not np.all(s > 0):
            raise Halt(Status.STALLED, "This step has crossed a constraint, and the barrier is undefined there.")
        lam = 1 / (t * s)
        right = (-g / t, np.zeros(len(s)), program.b - program.A @ x)
        H, J = self._gentle_curvature(x, lam), program.g.jacobian(x)
        d, change, v = solve_condensed(H, J, lam / s, program.A, right, program.damping(x, 1 / t))
        return NewtonStep(d, t * v, g + program.A.T @ (t * v), lam + change)
