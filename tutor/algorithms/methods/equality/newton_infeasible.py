"""`newton-infeasible`: the box of parts/newton.py, with the residual r recorded at each iterate."""

from dataclasses import KW_ONLY

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.core.settings import one_for_each
from tutor.algorithms.methods.equality.safeguards import PARAMETERS, Affine, Safeguards, needs_convex_on_equalities
from tutor.algorithms.parts.newton import DualStep, NewtonMove, NewtonPoint, newton_infeasible
from tutor.algorithms.parts.presolve import preflight
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import CLEAR
from tutor.problems import Problem
from tutor.trace import Halt, Status, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box


class Residuals(NewtonPoint):
    """r = (∇f + Aᵀv, Ax − b), and the norms of its two parts."""

    _: KW_ONLY
    r: Vector
    r_dual: float
    r_primal: float


class ResidualSafeguards(Safeguards):
    def described(self, point: NewtonPoint) -> NewtonPoint:
        eq = self.eq
        dual, primal = point.g + eq.A.T @ point.multiplier, eq.A @ point.x - eq.b
        rest = vars(super().described(point))
        return Residuals(**rest, r=np.concatenate([dual, primal]), r_dual=norm(dual), r_primal=norm(primal))

    def watch(self, step: Step) -> Steps[None]:
        if not isinstance(step, DualStep):
            return super().watch(step)
        if self.alpha == 0:
            raise Halt(Status.STALLED, "No step along the Newton direction lowers ‖r‖.")
        return super().watch(DualStep(self.eq.rows.spread(step.dv)))


@encloses_box
def presolve(eq: Affine, x: Vector, v: Vector, around: Safeguards) -> Steps[None]:
    yield from preflight(eq.problem, eq.rows)
    search = around.rule.on_residual
    box = newton_infeasible(eq.f, eq.A, eq.b, x, v, search)
    yield from Watched(box, around.watch)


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
)
