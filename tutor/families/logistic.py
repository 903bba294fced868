from collections.abc import Iterator

import numpy as np

from tutor.families import _axioms
from tutor.families._family import SIZE_OF_F, Family, Parameters, Series
from tutor.families._units import UNITS, units_of
from tutor.problems.logistic import Logistic
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    return {
        "disputed": rng.standard_normal((n, n)),
        "plain": rng.standard_normal((int(rng.integers(1, 2 * n + 2)), n)),
        "start": rng.standard_normal(n) * rng.integers(2),
    }


def _build(parameters: Parameters) -> Problem | None:
    """Each `disputed` case is seen with both labels. They span the space, so no plane separates the classes."""
    disputed, plain = parameters["disputed"], parameters["plain"]
    features = np.vstack([disputed, disputed, plain])
    if np.linalg.svd(disputed, compute_uv=False).min() < 0.05 or abs(features).max() > 20:
        return None
    labels = np.repeat([-1.0, 1.0], [len(disputed), len(disputed) + len(plain)])
    x = units_of(parameters)[0]
    return Problem.of(Logistic(features / x, labels), len(disputed), start=parameters["start"] * x)


def _extremes() -> Iterator[Parameters]:
    for plain in ([[1.0]], [[0.0]], [[5.0], [5.0]]):
        for start in (0.0, 3.0):
            yield {"disputed": np.eye(1), "plain": np.array(plain), "start": np.array([start])}


def _outside(problem: Problem) -> str | None:
    f = problem.objective
    if not isinstance(f, Logistic) or f.ridge or problem.constraints:
        return "the problem is not a logistic regression with no penalty"
    return None if f.separating_direction is None else "the classes are separable, so there is no minimiser"


FAMILY = Family(
    "logistic",
    "logistic regressions whose classes no plane separates",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_extremes,
    series=(Series("size", "n", lambda n: {"disputed": np.eye(n), "plain": np.eye(n), "start": np.zeros(n)}),),
    scales={name: powers for name, powers in UNITS.items() if name != SIZE_OF_F},
    axioms=_axioms.NONSMOOTH,
    convex=("f",),
    within=("nonsmooth",),
    is_stationary=True,
)
