"""What the methods for Ax = b share: which problems fit, the residual, the stopping rule and the lookout."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Parameter, Settings
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import check_unbounded, project
from tutor.algorithms.parts.requirements import needs_convex, needs_qp
from tutor.algorithms.parts.residual_search import Armijo, above_rounding
from tutor.numerics.kkt import newton_step
from tutor.numerics.null_space import ReducedHessian, choose_basis
from tutor.problems import Problem
from tutor.trace import Halt, Iterate, Move, Status, Steps, Vector

PARAMETERS = (
    Parameter("c1", "0.4", "0 < c1 < 0.5"),
    Parameter("beta", "0.5", "0 < beta < 1"),
    Parameter("epsilon", "1e-5", "epsilon > 0"),
)


class NewtonPoint(Iterate):
    """`decrement` is λ = √(dᵀ∇²f d), and `stride` is ‖d‖, for the Newton step d from here.

    If the Hessian is `singular` along Ax = b, the model may have no minimum, and d is then only a way down.
    """

    _: KW_ONLY
    decrement: float
    stride: float
    singular: bool


class NewtonMove(Move):
    """Along the Newton step of f itself, and not that of a phase I."""


class Affine(Program):
    """A problem whose only constraints are Ax = b."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.basis = choose_basis(self.A, worst=0)
        self.has_room = False  # whether phase I has shown that Ax = b meets the domain of f

    def report(self, v: Vector) -> dict[str, Any]:
        return {"multipliers": self.rows.spread(v) + 0.0} if self.problem.constraints else {}

    def is_solved(self, point: Iterate) -> bool:
        """A direct method's start is not looked at: it may be a saddle, and it comes with no multipliers."""
        return point.g is not None or not self.problem.constraints

    def newton_step(self, x: Vector) -> tuple[Vector, Vector, float]:
        """d, w and λ, where ∇²f d + Aᵀw = −∇f and A d = b − Ax."""
        H = self.f.hessian(x)
        d, w = newton_step(H, self.basis, self.f.gradient(x), self.A @ x - self.b)
        return d, w, math.sqrt(max(d @ H @ d, 0))

    def describe_step(self, x: Vector, d: Vector, lam: float) -> dict[str, Any]:
        singular = ReducedHessian(self.f.hessian(x), self.basis).nullity > 0
        return {"decrement": lam, "stride": float(np.linalg.norm(d)), "singular": singular}

    def residual_along(self, x: Vector, v: Vector, d: Vector, dv: Vector) -> Callable[[float], float]:
        """‖r(x + α d, v + α dv)‖ as a function of α. NaN outside the domain."""

        def norm_r(alpha: float) -> float:
            y, w, A = x + alpha * d, v + alpha * dv, self.A
            if not self.problem.defined_at(y):
                return math.nan
            g = self.f.gradient(y)
            terms = abs(g) + abs(A.T) @ abs(w) + np.nan_to_num(abs(self.f.hessian(y)) @ abs(y), posinf=0)
            r = [*above_rounding(g + A.T @ w, terms), *above_rounding(A @ y - self.b, abs(A) @ abs(y))]
            return float(np.linalg.norm(r))

        return norm_r


def look_ahead(problem: Affine, x: Vector, d: Vector, rule: Armijo, last_alpha: float = 1.0) -> Steps[None]:
    """Ends the run if f is unbounded along d, or if the steps have jammed because Ax = b misses the domain of f."""
    if not problem.problem.is_qp:
        feasible = project(x, problem.rows)
        if last_alpha < 1e-2 and not (problem.has_room or problem.is_interior(feasible)) and problem.domain:
            _, feasible = yield from phase_one(problem, x, rule)
            problem.has_room = True
        if problem.is_interior(feasible):
            yield from check_unbounded(problem.problem, feasible, d)
    if last_alpha == 0:
        raise Halt(Status.STALLED, "No step along the Newton direction lowers ‖r‖.")


def stops_on_decrement(steps: Steps[Any], problem: Affine, settings: Settings) -> Callable[[Iterate], bool]:
    """Feasible, with λ² < ε. The step must be short too, since λ is also small where f flattens out with no minimum."""

    def ready(point: Iterate) -> bool:
        assert isinstance(point, NewtonPoint)
        short = point.stride <= max(settings["tol"], 1e-12) ** 0.5 * (1 + np.linalg.norm(point.x))
        has_ended = getattr(steps, "gi_frame", None) is None
        small = point.decrement**2 < max(settings["epsilon"], 1e-20 * abs(point.f))
        return bool(short and (has_ended or (small and problem.meets_equalities(point.x))))

    return ready


def needs_only_equalities(problem: Problem) -> str | None:
    rows = problem.constraints.inequalities
    return f"it would ignore the inequality {rows.labels[0]}" if rows else None


def needs_equality_qp(problem: Problem) -> str | None:
    """P may be indefinite: only its curvature along Ax = b matters."""
    return needs_only_equalities(problem) or needs_qp(problem)


def needs_convex_on_equalities(problem: Problem) -> str | None:
    return needs_only_equalities(problem) or (None if problem.is_qp else needs_convex(problem))
