from tutor.families import _axioms, _smooth, _smooth_series
from tutor.families._family import Family
from tutor.families.strongly_convex import FAMILY as STRONGLY_CONVEX
from tutor.problems.problem import Problem


def _outside(problem: Problem) -> str | None:
    return STRONGLY_CONVEX.outside(problem) if problem.objective.quadratic else "f is not quadratic"


FAMILY = Family(
    "quadratic",
    "quadratics whose extreme eigenvalues are 0 < m ≤ M",
    draw=lambda rng, n: _smooth.draw(rng, n, _smooth.QUADRATIC),
    build=lambda parameters: _smooth.build(parameters, tight=True),
    outside=_outside,
    extremes=_smooth.quadratic_extremes,
    series=_smooth_series.QUADRATICS,
    scales=_smooth_series.SCALES,
    axioms=_axioms.QUADRATIC,
    facts=STRONGLY_CONVEX.facts,
    within=(STRONGLY_CONVEX.name, *STRONGLY_CONVEX.within),
    convex=("f",),
    is_endless=True,
    is_stationary=True,
)
