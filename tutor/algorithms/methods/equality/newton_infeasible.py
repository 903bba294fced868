"""`newton-infeasible`: the box of parts/newton.py, with the residual r recorded at each iterate."""

from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.core.settings import one_for_each
from tutor.algorithms.methods.equality import rules
from tutor.algorithms.methods.equality.safeguards import PARAMETERS, Affine, Safeguards, needs_convex_on_equalities
from tutor.algorithms.parts.newton import DualStep, NewtonMove, NewtonPoint, newton_infeasible
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import preflight
from tutor.algorithms.parts.residual_search import ResidualNorm
from tutor.algorithms.parts.tangent_ray import TangentRay
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE
from tutor.problems import Problem
from tutor.trace import Halt, Move, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

WINDOW, PATIENCE = 8, 30


class Residuals(NewtonPoint):
    """r = (∇f + Aᵀv, Ax − b), and the norms of its two parts."""

    _: KW_ONLY
    r: Vector
    r_dual: float
    r_primal: float


class SearchOnF(Step):
    """The last steps add up to the length `progress`. From here on x is feasible, and the search is on f."""

    progress: float


class ToFeasible(Move):
    """To the point that phase I found."""


class ResidualSafeguards(Safeguards):
    """‖r‖ adds slopes to violations, so in unlike units it can bar every long step. Then f takes its place."""

    def __init__(self, eq: Affine, settings: Settings) -> None:
        super().__init__(eq, settings)
        self.is_on_f = False

    def described(self, point: NewtonPoint) -> NewtonPoint:
        eq = self.eq
        dual, primal = point.g + eq.A.T @ point.multiplier, eq.A @ point.x - eq.b
        rest = vars(super().described(point))
        return Residuals(**rest, r=np.concatenate([dual, primal]), r_dual=norm(dual), r_primal=norm(primal))

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, DualStep):
            self.dv = step.dv
            return super().watch(DualStep(self.eq.rows.spread(step.dv)))
        if isinstance(step, NewtonPoint):
            self.v = step.multiplier
            if self.is_on_f and self.lengths[-1:] == [0]:
                raise Halt(Status.STALLED, "No step along the Newton direction decreases ‖r‖.")
            if not self.is_on_f and self._is_crawling():
                return self._stop_at(step)
        return super().watch(step)

    def _stop_at(self, point: NewtonPoint) -> Steps[None]:
        yield self.described(point)
        raise Stop((point.x, point.multiplier))

    @encloses_box
    def search(self, norm_r: ResidualNorm) -> Steps[float]:
        """A step that changes only v does not show in f."""
        eq, point = self.eq, self.point
        if not self.is_on_f or np.all(abs(point.d) <= NEGLIGIBLE * (abs(point.x) + eq.units)):
            return (yield from self.rule.on_residual(norm_r))
        return (yield from self.rule.on_f(TangentRay(eq.f, point.x, point.d, point.g + (self.v + self.dv) @ eq.A)))

    def _is_crawling(self) -> bool:
        least = 0.25 if len(self.lengths) < PATIENCE else WINDOW / 2
        return 0 in self.lengths[-1:] or (len(self.lengths) >= WINDOW and sum(self.lengths[-WINDOW:]) < least)


@encloses_box
def presolve(eq: Affine, x: Vector, v: Vector, around: ResidualSafeguards) -> Steps[None]:
    yield from preflight(eq.problem, eq.rows)
    while True:
        box = newton_infeasible(eq.f, eq.A, eq.b, x, v, around.search)
        before, v = yield from Watched(box, around.watch)
        yield SearchOnF(sum(around.lengths[-WINDOW:]))
        _, x = yield from phase_one(eq, _lower(eq, before, x), around.rule)
        yield ToFeasible(x - before, 1.0)
        around.is_on_f, around.lengths = True, []


def _lower(eq: Affine, last: Vector, start: Vector) -> Vector:
    """A small ‖r‖ can lie far uphill, where f is nearly linear. Then the start is the better place to go on from."""
    there = eq.project(start)
    return start if eq.is_interior(there) and not eq.f(eq.project(last)) <= eq.f(there) else last


def _launch(problem: Problem, settings: Settings) -> Launch:
    eq = Affine(problem)
    v0 = one_for_each(settings, "v0", len(problem.constraints), "equalities")[eq.rows.kept]
    around = ResidualSafeguards(eq, settings)
    return around.launch(presolve(eq, problem.x0, v0, around))


ALGORITHM = Algorithm(
    "newton-infeasible",
    launch=_launch,
    misfit=needs_convex_on_equalities,
    parameters=(*PARAMETERS, Parameter("v0", "1", "abs(v0) < 1e100", vector=True)),
    step_types=(Residuals, DualStep, NewtonMove),
    noise=CLEAR,
    steerable=(NewtonMove,),
    axioms=rules.of_newton_infeasible,
)
