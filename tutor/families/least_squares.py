from collections.abc import Iterator

from tutor.families import _pseudo_huber
from tutor.families._family import Family, Parameters, as_parameters
from tutor.problems.problem import Problem


def _extremes() -> Iterator[Parameters]:
    """A straight line through three points; then ever larger residuals at the minimum; then square systems."""
    yield as_parameters(A=[[1, 0], [1, 1], [1, 2]], C=[[0, 0]] * 3, b=[0, 2, 1], start=[0, 0])
    for miss in (0, 0.5, 3):
        yield as_parameters(A=[[1], [0]], C=[[0], [1]], b=[0, 1 - miss], start=[1])
    yield from _pseudo_huber.irregular_systems()
    yield from _pseudo_huber.regular_systems()


def _outside(problem: Problem) -> str | None:
    plain = problem.objective.least_squares and not problem.constraints
    return None if plain else "the problem is not given by equations, residuals or a fit"


FAMILY = Family(
    "least-squares",
    "f = ½‖r‖² for smooth residuals r",
    draw=lambda rng, n: _pseudo_huber.draw_residuals(rng, n + int(rng.integers(1, 4)), n),
    build=lambda parameters: _pseudo_huber.build_residuals(parameters, needs_root=False),
    outside=_outside,
    extremes=_extremes,
    series=_pseudo_huber.SYSTEM_SERIES,
    scales=_pseudo_huber.SYSTEM_SCALES,
)
