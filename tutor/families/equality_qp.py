from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families._family import Family, Parameters, Series, as_parameters
from tutor.families._planted import on_equalities
from tutor.families._polyhedral import LARGEST
from tutor.families._units import UNITS, with_units
from tutor.numerics.linalg import unit_rows
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem
from tutor.trace import Matrix

WORST_CONDITION = 1e5


def _parameters(P: Any, A: Any, xstar: Any, v: Any, start: Any) -> Parameters:
    return as_parameters(P=P, A=A, xstar=xstar, v=v, start=start)


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    n = max(n, 2)
    p = int(rng.integers(1, n))
    A, F = rng.standard_normal((p, n)), rng.standard_normal((int(rng.integers(n - p, n + 2)), n))
    A[:, 0] *= rng.random() < 0.8  # sometimes the leading block is singular
    P = F.T @ F - (rng.random() < 0.2) * A.T @ A  # or P is indefinite
    return _parameters(P, A, 2 * rng.standard_normal(n), rng.standard_normal(p), 3 * rng.standard_normal(n))


def _extremes() -> Iterator[Parameters]:
    for start in ([0, 0], [2, 0], [3, 3], [1, 1]):
        yield _parameters(2 * np.eye(2), [[1, 1]], [1, 1], [-2], start)
    yield _parameters(np.eye(2), [[0, 1]], [1, 2], [1], [0, 0])
    for curvatures in ([1, 0], [2, -1], [1e4, 1]):
        yield _parameters(np.diag(curvatures), [[1, 2]], [1, -1], [1], [2, 2])
    yield _parameters(np.eye(3), [[1, 2, 0], [2, 4, 1]], [1, 1, 1], [1, -1], [0, 0, 0])
    yield _parameters(np.eye(3), [[1e3, 1e3, 0], [0, 1, 1]], [1, 2, 3], [0, 1], [1, 1, 1])


def _fault(P: Matrix, A: Matrix, worst: float) -> str | None:
    _, sizes, directions = np.linalg.svd(unit_rows(A))
    if len(sizes) < len(A) or sizes[-1] * worst <= 1:
        return "the equalities are not independent"
    Z = directions[len(A) :].T
    if np.linalg.eigvalsh(Z.T @ P @ Z).min(initial=np.inf) * worst <= abs(P).max():
        return "ZᵀPZ is not positive definite"
    return None


def _build(parameters: Parameters) -> Problem | None:
    P, A, xstar = (parameters["P"] + parameters["P"].T) / 2, parameters["A"], parameters["xstar"]
    if not all(abs(value).max() <= LARGEST for value in parameters.values()) or _fault(P, A, WORST_CONDITION):
        return None
    return on_equalities(Quadratic(P, -P @ xstar - A.T @ parameters["v"] + 0.0), parameters)


def _outside(problem: Problem) -> str | None:
    f, rows = problem.objective.quadratic, problem.constraints
    if f is None or not rows or rows.curved or rows.inequalities:
        return "the problem is not a quadratic under linear equalities alone"
    return _fault(f.P, rows.matrix, 1e12)


def _one_sum(n: int) -> Parameters:
    return _parameters(np.eye(n), np.ones((1, n)), np.ones(n), [-1], np.zeros(n))


def _pairs(n: int) -> Parameters:
    """Each equality ties a variable to the next."""
    A = (np.eye(n) + np.eye(n, k=1))[: n - 1 : 2]
    return _parameters(np.diag(np.linspace(1, 10, n)), A, np.ones(n), np.ones(len(A)), np.zeros(n))


FAMILY = Family(
    "equality-qp",
    "quadratics under independent equalities Ax = b, with ZᵀPZ ≻ 0",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    extremes=_extremes,
    series=(Series("size", "n", _one_sum), Series("size", "n", _pairs)),
    scales=UNITS,
)
