from collections.abc import Iterator

import numpy as np

from tutor.families import _smooth
from tutor.families._family import SMALLEST, Family, Parameters, Series
from tutor.families._units import UNITS, with_units
from tutor.families.quadratic import FAMILY as QUADRATIC
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    size, count = n + int(rng.integers(1, 4)), int(rng.integers(1, min(n, 4) + 1))
    return {
        "eigenvalues": 10 ** rng.uniform(-0.5, 1.5, count),
        "which": rng.integers(count, size=size),
        "start": rng.standard_normal(size),
        "q": rng.standard_normal(size),
    }


def _build(parameters: Parameters) -> Problem | None:
    """P is diagonal, since a rotation in floating point would split the repeated eigenvalues."""
    diagonal = parameters["eigenvalues"][parameters["which"]]
    if diagonal.min() < SMALLEST or diagonal.max() > _smooth.MAX_KAPPA * diagonal.min():
        return None
    return Problem.of(Quadratic(np.diag(diagonal), parameters["q"]), len(diagonal), start=parameters["start"])


def _extremes() -> Iterator[Parameters]:
    for count, copies in ((1, 2), (2, 1), (2, 2), (3, 2), (4, 3)):
        which = np.repeat(np.arange(count), copies)
        yield {"eigenvalues": np.arange(1.0, count + 1), "which": which, "start": 0.0 * which, "q": 1.0 + 0 * which}


def _spread(n: int, count: int) -> Parameters:
    which = np.arange(n) % count
    return {"eigenvalues": np.arange(1.0, count + 1) ** 2, "which": which, "start": np.zeros(n), "q": np.ones(n)}


FAMILY = Family(
    "few-eigenvalues",
    "positive definite quadratics, most of them with repeated eigenvalues",
    draw=_draw,
    build=with_units(_build),
    outside=QUADRATIC.outside,
    extremes=_extremes,
    series=(Series("size", "n", lambda n: _spread(n, 3)), Series("size", "n", lambda n: _spread(n, n // 2))),
    scales=UNITS,
    axioms=QUADRATIC.axioms,
    facts=QUADRATIC.facts,
    within=(QUADRATIC.name, *QUADRATIC.within),
    convex=("f",),
    is_endless=True,
    is_stationary=True,
)
