from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families import _axioms
from tutor.families._family import LARGEST, SMALL, SMALLEST, Family, Parameters, Series
from tutor.families._units import UNITS, units_of
from tutor.problems.lasso import Lasso, as_lasso
from tutor.problems.problem import Problem


def _parameters(A: Any, b: Any, tau: float, start: Any) -> Parameters:
    return {name: np.array(value, dtype=float) for name, value in {"A": A, "b": b, "tau": tau, "start": start}.items()}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    cases = int(rng.integers(1, 2 * n + 2))
    A, b = rng.standard_normal((cases, n)) * 10 ** rng.uniform(-1, 1), rng.standard_normal(cases) * 3
    return _parameters(
        A, b, abs(A.T @ b).max() * 10 ** rng.uniform(-2, 0.2), rng.standard_normal(n) * rng.choice([0, 1, 5])
    )


def _build(parameters: Parameters) -> Problem | None:
    if not (SMALLEST < parameters["tau"] < LARGEST and SMALL < abs(parameters["A"]).max() < 1 / SMALL):
        return None
    x, size = units_of(parameters)
    f = Lasso(parameters["A"] * size**0.5 / x, parameters["b"] * size**0.5, float(parameters["tau"]) * size / x)
    return Problem.of(f, len(parameters["start"]), start=parameters["start"] * x, stated={"xstar": f.minimiser()})


def _extremes() -> Iterator[Parameters]:
    """One variable, equal columns, a zero column, and a slide down |x| alone, which is the worst case."""
    for tau in (1, 2, 3, 0.1):
        yield _parameters([[1]], [2], tau, [0])
        yield _parameters([[1, 1], [0, 1], [1, 0]], [3, 1, 3], tau, [0, 0])
        yield _parameters([[1, 1]], [3], tau, [1, -2])
    for distance in (2, 4, 10, 40):
        yield _parameters([[1, 0]], [0], 1, [0, distance])
    yield _parameters([[1, 0], [0, 0.1]], [1, 1], 0.01, [0, 0])
    yield _parameters([[1]], [0], 1, [0])


def _outside(problem: Problem) -> str | None:
    return None if as_lasso(problem.objective) and not problem.constraints else "the problem is not a lasso"


FAMILY = Family(
    "lasso",
    "½‖Ax − b‖² + τ‖x‖₁ for any A, b and τ > 0",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_extremes,
    series=(
        Series("horizon", "k", lambda k: _parameters([[1, 0]], [0], 1, [0, 2 * k])),
        Series("horizon", "k", lambda k: _parameters([[1, 0]], [0], 1, [0, (k + 2) * (k + 3) / 4])),
        Series("size", "n", lambda n: _parameters(np.eye(n), np.full(n, 2), 1, np.zeros(n))),
        Series("size", "n", lambda n: _parameters(np.eye(n) - np.eye(n, k=-1), np.eye(n)[0] * n**2, 1, np.zeros(n))),
    ),
    scales=UNITS,
    axioms=_axioms.LASSO,
    facts=("m = 0", "0 < M"),
    convex=("f", "smooth", "nonsmooth"),
    within=("composite", "nonsmooth"),
    is_endless=True,
)
