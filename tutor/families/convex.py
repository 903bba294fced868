from collections.abc import Iterator

from tutor.families import _axioms, _smooth, _smooth_series
from tutor.families._family import SMALL, Family, Parameters
from tutor.problems.problem import Problem


def _extremes() -> Iterator[Parameters]:
    for M in (1, 10, 0.1):
        for level in (0.5, 1, 0.1, 0.01, SMALL, 0):
            yield _smooth.parameters(_smooth.QUADRATIC, 0, M, [1, 1], levels=[1, level])
            yield _smooth.parameters(_smooth.QUADRATIC, 0, M, [1], levels=[level])
        yield from _smooth.piecewise_extremes(0, M)
    for pstar in (3, -3):
        yield _smooth.parameters(_smooth.QUADRATIC, 0, 1, [1, 2], levels=[1, 0.1], xstar=[1, -2], pstar=pstar)


def _outside(problem: Problem) -> str | None:
    return _smooth.not_convex(problem) or (_smooth.unknown_constant("M") if problem.facts.M is None else None)


FAMILY = Family(
    "convex",
    "every M-smooth convex function that has a minimiser",
    draw=lambda rng, n: _smooth.draw(rng, n, int(rng.choice([0, 1, 1, 2])), strongly=False),
    build=_smooth.build,
    outside=_outside,
    extremes=_extremes,
    interpolable=True,
    series=_smooth_series.CONVEX,
    scales=_smooth_series.SCALES,
    axioms=_axioms.SMOOTH_CONVEX,
    facts=("0 <= m", "m <= M", "0 < M"),
    within=("smooth-nonconvex", "composite", "nonsmooth"),
    convex=("f",),
    is_endless=True,
    is_stationary=True,
)
