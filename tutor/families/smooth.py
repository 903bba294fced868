from collections.abc import Iterator

from tutor.families import _bent
from tutor.families._family import Family, Knobs
from tutor.problems.problem import Problem


def _extremes() -> Iterator[Knobs]:
    """Two wells, from their slopes, from the ridge between them and from the saddle itself."""
    for start in (0.5, 0, 5):
        yield _bent.knobs(root=[[1]], q=[0], c=[-3], start=[start])
    for x, y in ((0.5, 2), (0, 2), (0, 0)):
        yield _bent.knobs(root=[[1, 0], [0, 1]], q=[0, 0], c=[-3, 1], start=[x, y])
    yield from _bent.convex_functions()


def _outside(problem: Problem) -> str | None:
    if problem.constraints:
        return "the problem has constraints"
    return None if problem.objective.smooth else "f has kinks"


FAMILY = Family(
    "smooth",
    "twice differentiable functions, convex or not",
    draw=lambda rng, n: _bent.draw_function(rng, n, convex=False),
    build=_bent.build_function,
    outside=_outside,
    extremes=_extremes,
)
