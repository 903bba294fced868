"""`newton-feasible`: the box of parts/newton.py, from a start that is first made feasible."""

from tutor.algorithms.algorithm import Algorithm, Launch, Settings
from tutor.algorithms.methods.equality import rules
from tutor.algorithms.methods.equality.safeguards import PARAMETERS, Affine, Safeguards, needs_convex_on_equalities
from tutor.algorithms.parts.newton import NewtonMove, NewtonPoint, newton_feasible
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import preflight
from tutor.numerics.tolerances import CLEAR
from tutor.problems import Problem
from tutor.trace import Steps, Vector
from tutor.trace.watching import Watched, encloses_box


@encloses_box
def make_feasible(eq: Affine, x: Vector, around: Safeguards) -> Steps[None]:
    yield from preflight(eq.problem, eq.rows)
    _, x = yield from phase_one(eq, x, around.rule)
    search = around.rule.on_f
    box = newton_feasible(eq.f, eq.A, eq.b, x, search)
    yield from Watched(box, around.watch)


def _launch(problem: Problem, settings: Settings) -> Launch:
    eq = Affine(problem)
    around = Safeguards(eq, settings)
    return around.launch(make_feasible(eq, problem.x0, around))


ALGORITHM = Algorithm(
    "newton-feasible",
    launch=_launch,
    misfit=needs_convex_on_equalities,
    parameters=PARAMETERS,
    step_types=(NewtonPoint, NewtonMove),
    noise=CLEAR,
    steerable=(NewtonMove,),
    axioms=rules.of_newton_feasible,
)
