from tutor.families import _bent
from tutor.families._family import Family
from tutor.problems.bent import BentFunction
from tutor.problems.problem import Problem


def _outside(problem: Problem) -> str | None:
    f = problem.objective
    if problem.constraints:
        return "the problem has constraints"
    known = (isinstance(f, BentFunction) and f.c.min() > 0) or (f.quadratic and f.quadratic.eigenvalues[0] > 0)
    return None if known else "the Hessian is not known to be positive definite and Lipschitz everywhere"


FAMILY = Family(
    "definite-hessian",
    "strictly convex functions with a minimiser, whose Hessian is positive definite and L-Lipschitz",
    draw=lambda rng, n: _bent.draw_function(rng, n, convex=True),
    build=lambda knobs: _bent.build_function(knobs) if knobs["c"].min() > 0 else None,
    outside=_outside,
    extremes=_bent.convex_functions,
)
