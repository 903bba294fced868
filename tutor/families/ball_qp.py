from collections.abc import Iterator

import numpy as np

from tutor.families._family import SIZE_OF_F, SIZE_OF_X, SMALL, Family, Parameters, Series, as_parameters, is_in_range
from tutor.problems.ball import ball_of
from tutor.problems.functions import Quadratic
from tutor.problems.io.matrices import ball
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    P, q = rng.standard_normal((n, n)), rng.standard_normal(n)
    kind = rng.integers(4)
    if kind == 0:
        P = P.T @ P
    elif kind == 1:  # the hard case, if the radius is large enough
        P, q = np.diag(np.sort(np.diag(P))), q * (np.arange(n) > 0)
    return as_parameters(P=P, q=q, radius=[10 ** rng.uniform(-1, 1)])


def _build(parameters: Parameters) -> Problem | None:
    radius, n = float(parameters["radius"][0]), len(parameters["q"])
    if not is_in_range(radius):
        return None
    return Problem.of(Quadratic(parameters["P"], parameters["q"]), n, ball(n, radius), radius=radius)


def _extremes() -> Iterator[Parameters]:
    """Definite, indefinite, singular and zero H; each with g general, nearly and exactly without its first entry."""
    for curvature in (1, 0, -1):
        yield as_parameters(P=[[curvature]], q=[2], radius=[1])
    for curvatures in ([-1, 1], [1, 3], [0, 1], [-1, -1], [0, 0], [1e-3, 1e3]):
        for q in ([1, 1], [0, 1], [SMALL, 1], [0, 0]):
            for radius in (1, 0.1, 10):
                yield as_parameters(P=np.diag(curvatures), q=q, radius=[radius])


FAMILY = Family(
    "ball-qp",
    "trust-region subproblems: any quadratic over a ball",
    draw=_draw,
    build=_build,
    outside=lambda problem: None if ball_of(problem) else "the problem is not a quadratic over a ball",
    extremes=_extremes,
    series=(Series("size", "n", lambda n: as_parameters(P=np.diag(np.linspace(-1, 1, n)), q=np.ones(n), radius=[1])),),
    scales={SIZE_OF_X: {"P": -2, "q": -1, "radius": 1}, SIZE_OF_F: {"P": 1, "q": 1}, "the radius": {"radius": 1}},
)
