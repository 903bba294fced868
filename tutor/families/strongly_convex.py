from collections.abc import Iterator
from itertools import islice

from tutor.families import _axioms, _smooth, _smooth_series
from tutor.families._family import Family, Parameters
from tutor.families.convex import FAMILY as CONVEX
from tutor.problems.problem import Problem


def _extremes() -> Iterator[Parameters]:
    """A few of each shape come first, so that even the shortest search meets a function that is not quadratic."""
    quadratics = _smooth.quadratic_extremes()
    yield from islice(quadratics, 12)
    yield _smooth.parameters(_smooth.PIECEWISE, 1, 25, [3.3], levels=[[1, 0, 1, 1, 1, 1]], widths=[[1, 1, 1, 1]])
    yield from islice(_smooth.piecewise_extremes(1, 100), 5)
    yield from quadratics
    for kappa in (10, 25, 100, 1e4):
        yield from _smooth.piecewise_extremes(1, kappa)


def _outside(problem: Problem) -> str | None:
    facts = problem.facts
    if why := _smooth.not_convex(problem):
        return why
    if facts.m is None or facts.M is None:
        return _smooth.unknown_constant("m" if facts.m is None else "M")
    return None if facts.m > 0 else "f is not strongly convex: m = 0"


FAMILY = Family(
    "strongly-convex",
    "every M-smooth, m-strongly convex function",
    draw=lambda rng, n: _smooth.draw(rng, n, int(rng.choice([0, 1, 1, 2]))),
    build=_smooth.build,
    outside=_outside,
    extremes=_extremes,
    interpolable=True,
    series=_smooth_series.STRONGLY_CONVEX,
    scales=_smooth_series.SCALES,
    axioms=_axioms.SMOOTH_CONVEX,
    facts=("0 < m", "m <= M", "kappa = M/m"),
    within=(CONVEX.name, *CONVEX.within),
    convex=("f",),
    is_endless=True,
    is_stationary=True,
)
