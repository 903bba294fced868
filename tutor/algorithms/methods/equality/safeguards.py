"""What the methods for Ax = b share: which problems they take, and the stopping rule and safeguards of Newton's."""

from dataclasses import replace
from functools import cached_property

from tutor.algorithms.algorithm import Launch, Parameter, Settings
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.newton import NewtonMove, NewtonPoint
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import check_unbounded
from tutor.algorithms.parts.requirements import needs_convex, needs_qp
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.numerics.linalg import norm
from tutor.numerics.null_space import Basis, ReducedHessian, choose_basis
from tutor.numerics.tolerances import CLEAR, FACTOR_ERROR, NEGLIGIBLE
from tutor.problems import Problem
from tutor.trace import Iterate, Step, Steps, Vector
from tutor.trace.watching import has_ended

PARAMETERS = (
    Parameter("c1", "0.4", "0 < c1 < 0.5"),
    Parameter("beta", "0.5", "0 < beta < 1"),
    Parameter("epsilon", "1e-5", "epsilon > 0"),
)


class Affine(Program):
    """A problem whose only constraints are Ax = b."""

    @cached_property
    def basis(self) -> Basis:
        return choose_basis(self.A, worst=0)

    def reported(self, v: Vector) -> Vector | None:
        return self.rows.spread(v) + 0.0 if self.problem.constraints else None

    def is_solved(self, point: Iterate) -> bool:
        """A direct method's start is not looked at: it may be a saddle, and it comes with no multipliers."""
        return point.g is not None or not self.problem.constraints


class Safeguards:
    """Ends the run if f is unbounded along a Newton step, or if Ax = b misses the domain of f."""

    def __init__(self, eq: Affine, settings: Settings) -> None:
        self.eq, self.settings, self.rule = eq, settings, Backtracking(settings["c1"], settings["beta"])
        self.lengths: list[float] = []
        self.meets_domain = False

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, NewtonPoint):
            self.point = point = self.described(step)
            yield point
            if not self.eq.problem.is_qp:
                yield from self.look_ahead(point.x, point.d)
        elif isinstance(step, NewtonMove):
            self.lengths.append((yield step))
        else:
            yield step

    def described(self, point: NewtonPoint) -> NewtonPoint:
        """Where the model falls for ever along a flat direction, as x⁴ + x does at 0, d goes one unit down it too."""
        eq, g, d, H = self.eq, point.g, point.d, self.eq.f.hessian(point.x)
        reduced = ReducedHessian(H, eq.basis)
        if (downhill := reduced.flat_descent(g + H @ d, abs(g) + abs(H) @ abs(d))) is not None:
            d = d + downhill / norm(downhill / eq.units)
        y, w = eq.reported(point.multiplier), eq.rows.spread(point.multiplier)
        return replace(point, d=d, stride=norm(d), singular=reduced.nullity > 0, multipliers=y, multiplier=w)

    def look_ahead(self, x: Vector, d: Vector) -> Steps[None]:
        eq, x = self.eq, self.eq.project(x)
        is_jammed = min(self.lengths[-1:], default=1) < 0.01 and not eq.is_interior(x)
        if is_jammed and eq.domain and not self.meets_domain:
            _, x = yield from phase_one(eq, x, self.rule)
            self.meets_domain = True
        if eq.is_interior(x):
            yield from check_unbounded(eq.problem, x, d)

    def launch(self, steps: Steps[None]) -> Launch:
        def ready(point: Iterate) -> bool:
            """Feasible, with λ² < ε. The step must be short too: λ is also small where f flattens with no minimum."""
            decrement, units = vars(point)["decrement"], self.eq.units
            stride = norm(vars(point)["d"] / units) / (1 + norm(point.x / units))
            short = stride <= max(self.settings["tol"], NEGLIGIBLE) ** 0.5
            small = decrement**2 < max(self.settings["epsilon"], CLEAR**2 * abs(point.f)) or stride <= FACTOR_ERROR
            return bool(short and (has_ended(steps) or (small and self.eq.meets_equalities(point.x))))

        return Launch(steps, notes=self.eq.rows.notes, ready=ready, details=self.eq.details)


def needs_only_equalities(problem: Problem) -> str | None:
    rows = problem.constraints.inequalities
    return f"it would ignore the inequality {rows.labels[0]}" if rows else None


def needs_equality_qp(problem: Problem) -> str | None:
    """P may be indefinite: only its curvature along Ax = b matters."""
    return needs_only_equalities(problem) or needs_qp(problem)


def needs_convex_on_equalities(problem: Problem) -> str | None:
    return needs_only_equalities(problem) or (None if problem.is_qp else needs_convex(problem))
