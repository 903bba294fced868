from collections.abc import Iterator

from tutor.families import _pseudo_huber
from tutor.families._family import Family, Parameters, as_parameters
from tutor.problems.problem import Problem


def _extremes() -> Iterator[Parameters]:
    """Two wells, from their slopes, from the ridge between them and from the saddle itself."""
    for start in (0.5, 0, 5):
        yield as_parameters(root=[[1]], q=[0], c=[-3], start=[start])
    for x, y in ((0.5, 2), (0, 2), (0, 0)):
        yield as_parameters(root=[[1, 0], [0, 1]], q=[0, 0], c=[-3, 1], start=[x, y])
    yield from _pseudo_huber.convex_functions()


def _outside(problem: Problem) -> str | None:
    if problem.constraints:
        return "the problem has constraints"
    return None if problem.objective.smooth else "f has kinks"


FAMILY = Family(
    "smooth",
    "twice differentiable functions, convex or not",
    draw=lambda rng, n: _pseudo_huber.draw_function(rng, n, convex=False),
    build=_pseudo_huber.build_function,
    outside=_outside,
    extremes=_extremes,
    series=_pseudo_huber.FUNCTION_SERIES,
    scales=_pseudo_huber.FUNCTION_SCALES,
)
