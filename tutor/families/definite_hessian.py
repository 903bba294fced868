from tutor.families import _axioms, _pseudo_huber
from tutor.families._family import Family
from tutor.problems.problem import Problem
from tutor.problems.pseudo_huber import PseudoHuberFunction


def _outside(problem: Problem) -> str | None:
    f = problem.objective
    if problem.constraints:
        return "the problem has constraints"
    known = (isinstance(f, PseudoHuberFunction) and f.c.min() > 0) or (f.quadratic and f.quadratic.eigenvalues[0] > 0)
    return None if known else "the Hessian is not known to be positive definite and Lipschitz everywhere"


FAMILY = Family(
    "definite-hessian",
    "strictly convex functions with a minimiser, whose Hessian is positive definite and L-Lipschitz",
    draw=lambda rng, n: _pseudo_huber.draw_function(rng, n, convex=True),
    build=lambda parameters: _pseudo_huber.build_function(parameters) if parameters["c"].min() > 0 else None,
    outside=_outside,
    extremes=_pseudo_huber.convex_functions,
    constants=("L",),
    series=_pseudo_huber.FUNCTION_SERIES,
    scales=_pseudo_huber.FUNCTION_SCALES,
    axioms=_axioms.NONSMOOTH,
    convex=("f",),
    within=("nonsmooth",),
    is_stationary=True,
)
