"""The function that a stage of the barrier method minimises."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tutor.algorithms.parts.convex_program import condensed
from tutor.algorithms.parts.tangent_ray import remainder
from tutor.algorithms.parts.units import reach
from tutor.numerics.kkt import Condensed, solve_condensed
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Constraints, Function
from tutor.problems.functions import Scaled
from tutor.trace import Halt, Matrix, Status, Vector


@dataclass(frozen=True)
class LogBarrier:
    """φ(x) = −Σ ln(−gᵢ(x)). A stage's function is written `t * f + phi`."""

    g: Constraints

    def __radd__(self, term: Scaled) -> "Barrier":
        return Barrier(term.factor, term.f, self.g, np.ones(self.g.coefficients.shape[1]))


@dataclass(frozen=True, eq=False)
class Barrier(Function):
    """t f(x) + φ(x).

    Along a feasible ray on which f is level, φ falls for ever and there is no centre. A finite `radius` for each
    unknown adds the proximal term ½‖(x − anchor)/radius‖², which gives it one, and which fades beside t f as t grows.
    The `units` of the unknowns do not change the function: the safeguards measure in them.
    """

    t: float
    f: Function
    g: Constraints
    units: Vector
    anchor: Any = 0.0
    radius: Any = math.inf

    @property
    def is_proximal(self) -> bool:
        return self.largest_radius < math.inf

    @property
    def largest_radius(self) -> float:
        return float(np.max(self.radius))

    def holds_back(self, x: Vector) -> bool:
        """At a centre x, the logarithms alone can make ‖(x − anchor)/radius‖² no more than m. The rest is f's pull."""
        return bool(self._pull(x) @ (x - self.anchor) > 2 * len(self.g) + 2)

    def widened(self, x: Vector) -> "Barrier":
        """Anchored at x, with far more room for the unknowns that were held back most."""
        strain = abs(x - self.anchor) / self.radius
        factors = np.where(strain > strain.max() / 3, 32, 1)
        return replace(self, units=factors * self.units, anchor=x, radius=factors * self.radius)

    def is_at_rounding(self, x: Vector) -> bool:
        """Whether a slack has only a few digits left."""
        return bool(np.any(-self.g(x) <= NEGLIGIBLE / 10 * abs(self.g.jacobian(x)) @ abs(x)))

    def next_stage(self, mu: float, x: Vector) -> "Barrier":
        return replace(self, t=mu * self.t, anchor=x)

    def gap(self, x: Vector) -> float:
        """m/t. With a proximal term that is no bound, and an estimate of the term's effect is added."""
        return (len(self.g) + abs(self._pull(x)) @ reach(x, self.units)) / self.t

    def _pull(self, x: Vector) -> Vector:
        return (x - self.anchor) / self.radius**2

    def __call__(self, x: Vector) -> float:
        s = -self.g(x)
        if not np.all(s > 0) or self._overflows_at(x):
            return math.nan
        return self.t * self.f(x) - np.log(s).sum() + self._pull(x) @ (x - self.anchor) / 2

    def _overflows_at(self, x: Vector) -> bool:
        """A second derivative can overflow long before the value does, and no Newton step leads on from there."""
        return not all(f.quadratic or np.isfinite(f.hessian(x)).all() for f in (self.f, *self.g.curved.values()))

    def gradient(self, x: Vector) -> Vector:
        return self.t * self.f.gradient(x) - self.g.jacobian(x).T @ (1 / self.g(x)) + self._pull(x)

    def hessian(self, x: Vector) -> Condensed:  # type: ignore[override]
        """t times that of the Lagrangian for λ = 1/(t s), plus Jᵀ diag(λ/s) J."""
        f, g, t, s = self.f, self.g, self.t, -self.g(x)
        if not np.all(s > 0):
            raise Halt(Status.STALLED, "This step has crossed a constraint, and the barrier is undefined there.")
        H = f.hessian(x) + g.hessian(x, 1 / (t * s)) + np.eye(len(x)) / (t * self.radius**2)
        return condensed(f, g, H, x, s, 1 / (t * s), self.units, t)

    def multipliers(self, A: Matrix, b: Vector, x: Vector) -> Vector:
        """−1/(t gᵢ) at the end of the Newton step from x. The slacks there may have too few digits to give it."""
        top = -self.gradient(x) / self.t
        change = solve_condensed(self.hessian(x), A, top, np.zeros(len(self.g)), b - A @ x)[1]
        return change - 1 / (self.t * self.g(x))

    def remainder(self, x: Vector, d: Vector) -> float:
        g = self.g
        s, straight, bend = -g(x), g.jacobian(x) @ d, np.zeros(len(g))
        for i, c in g.curved.items():
            bend[i] = remainder(c, x, d)
        of_logs = -(np.log1p(-(straight + bend) / s) + straight / s).sum()
        return self.t * remainder(self.f, x, d) + of_logs + (d / self.radius) @ (d / self.radius) / 2
