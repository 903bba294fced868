from collections.abc import Iterator

import numpy as np

from tutor.families import _axioms, _polyhedral, _polyhedral_series
from tutor.families._family import Family, Parameters
from tutor.families._units import UNITS, with_units


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    return _polyhedral.draw(rng, n, n if rng.random() < 0.7 else int(rng.integers(n)))


def _extremes() -> Iterator[Parameters]:
    for weight in (1, -1, 0):  # the one constraint binds, is slack, or is active for nothing
        for start in (2, -3):
            yield _polyhedral.parameters([0], [start], [[-1]], [weight], B=[[1]])
    yield _polyhedral.parameters([0, 4], [0, 0], -np.eye(2), [6, -4], B=[[3, 1], [1, 1]])  # strongly coupled variables
    for linear in _polyhedral.extremes():
        yield linear | {"B": np.eye(len(linear["xstar"]))}
    for B in ([[1, 0]], [[1, -1]], [[30, 0], [0, 1]], [[1, 1], [0, 0.1]]):
        for weights in ([1, 2, -4], [1, -1, -3], [-1, -1, -2]):
            yield _polyhedral.parameters([0, 0], [0.5, 1], [[-1, 0], [0, -1], [1, 1]], weights, B=B)


FAMILY = Family(
    "qp",
    "convex quadratic programs that have a solution",
    draw=_draw,
    build=with_units(_polyhedral.build),
    outside=_polyhedral.not_solvable_qp,
    extremes=_extremes,
    series=(*_polyhedral_series.series(_polyhedral_series.curved), *_polyhedral_series.series()),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
