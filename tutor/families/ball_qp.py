from collections.abc import Iterator

import numpy as np

from tutor.families._bent import knobs as _knobs
from tutor.families._family import Family, Knobs
from tutor.problems.ball import ball_of
from tutor.problems.functions import Quadratic
from tutor.problems.io.matrices import ball
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Knobs:
    P, q = rng.standard_normal((n, n)), rng.standard_normal(n)
    kind = rng.integers(4)
    if kind == 0:
        P = P.T @ P
    elif kind == 1:  # the hard case, if the radius is large enough
        P, q = np.diag(np.sort(np.diag(P))), q * (np.arange(n) > 0)
    return _knobs(P=P, q=q, radius=[10 ** rng.uniform(-1, 1)])


def _build(knobs: Knobs) -> Problem | None:
    radius, n = float(knobs["radius"][0]), len(knobs["q"])
    if not 1e-6 < radius < 1e6:
        return None
    return Problem.of(Quadratic(knobs["P"], knobs["q"]), n, ball(n, radius), radius=radius)


def _extremes() -> Iterator[Knobs]:
    """Definite, indefinite, singular and zero H; each with g general, nearly and exactly without its first entry."""
    for curvature in (1, 0, -1):
        yield _knobs(P=[[curvature]], q=[2], radius=[1])
    for curvatures in ([-1, 1], [1, 3], [0, 1], [-1, -1], [0, 0], [1e-3, 1e3]):
        for q in ([1, 1], [0, 1], [1e-4, 1], [0, 0]):
            for radius in (1, 0.1, 10):
                yield _knobs(P=np.diag(curvatures), q=q, radius=[radius])


FAMILY = Family(
    "ball-qp",
    "trust-region subproblems: any quadratic over a ball",
    draw=_draw,
    build=_build,
    outside=lambda problem: None if ball_of(problem) else "the problem is not a quadratic over a ball",
    extremes=_extremes,
)
