from tutor.families import _axioms, _polyhedral, _polyhedral_series
from tutor.families._family import Family
from tutor.families._units import UNITS, with_units
from tutor.problems.problem import Problem


def _outside(problem: Problem) -> str | None:
    linear = problem.is_qp and problem.objective.is_linear
    return _polyhedral.not_solvable_qp(problem) if linear else "the problem is not a linear program"


FAMILY = Family(
    "lp",
    "linear programs that have a solution",
    draw=lambda rng, n: _polyhedral.draw(rng, n, rank=0),
    build=with_units(_polyhedral.build),
    outside=_outside,
    extremes=_polyhedral.extremes,
    series=_polyhedral_series.series(),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
