"""QPs on which the active-set method needs no phase I and no ray, but has rows to drop from its first iteration."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families import _axioms, _polyhedral
from tutor.families._family import Family, Parameters, Series, as_parameters
from tutor.families._units import UNITS, with_units
from tutor.numerics.null_space import rank
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.problem import Problem

WORST_CONDITION = 100
LEAST_SLACK = 1e-3


def _parameters(B: Any, xstar: Any, start: Any, corner: Any, others: Any, weights: Any) -> Parameters:
    """The rows `corner` meet at the start. Each of the `others` has a weight, as in `_polyhedral.parameters`."""
    return as_parameters(B=B, xstar=xstar, start=start, corner=corner, others=others, weights=weights)


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    B, corner = rng.standard_normal((2, n, n))
    corner = np.linalg.qr(corner)[0] @ (np.eye(n) + np.triu(rng.uniform(-0.6, 0.6, (n, n)), 1))
    weights = rng.uniform(0.1, 2, 2 * n) * np.where(np.arange(2 * n) < rng.integers(1, n + 1), 5, -0.5)
    xstar, start = 2 * rng.standard_normal((2, n))
    return _parameters(B, xstar, start, corner, rng.standard_normal((2 * n, n)), rng.permutation(weights))


def _extremes() -> Iterator[Parameters]:
    for weight in (1, 0, -1):
        yield _parameters([[0]], [1], [0], [[1]], [[1]], [weight])
        yield _parameters([[1, 2], [0, 1]], [1, 1], [0, 0], np.eye(2), [[1, 1]], [weight])


def _build(parameters: Parameters) -> Problem | None:
    way, n = parameters["xstar"] - parameters["start"], len(parameters["start"])
    # Every row is turned so that both the start and x* satisfy it.
    corner = -parameters["corner"] * np.sign(parameters["corner"] @ way)[:, None]
    G = np.vstack([corner, parameters["others"] * np.sign(parameters["others"] @ way)[:, None]])
    if not (np.all(abs(G @ way) > LEAST_SLACK) and np.linalg.cond(corner) < WORST_CONDITION):
        return None
    weights, B = np.concatenate([corner @ way, parameters["weights"]]), np.vstack([parameters["B"], np.eye(n)])
    return _polyhedral.build(_polyhedral.parameters(parameters["xstar"], parameters["start"], G, weights, B=B))


def _outside(problem: Problem) -> str | None:
    if why := _polyhedral.not_solvable_qp(problem):
        return why
    rows = problem.constraints
    if not rows or rows.equalities:
        return "the constraints are not inequalities alone"
    if np.linalg.eigvalsh(problem.objective.hessian(problem.x0))[0] <= 0:
        return "P is not positive definite"
    slacks = rows.rhs - rows.matrix @ problem.x0
    rounding = NEGLIGIBLE * (1 + abs(rows.rhs) + abs(rows.matrix) @ abs(problem.x0))
    active = rows.matrix[abs(slacks) <= rounding]
    is_vertex = np.all(slacks >= -rounding) and len(active) == problem.n == rank(active)
    return None if is_vertex else "the start is not a vertex at which exactly n rows are active"


def _from_corner(n: int) -> Parameters:
    """Every row that is active at the start has to be dropped."""
    return _parameters(np.zeros((1, n)), 1 + np.arange(n) / n, np.zeros(n), np.eye(n), np.ones((1, n)), [-1])


FAMILY = Family(
    "vertex-qp",
    "strongly convex quadratics under inequalities alone, started at a vertex that is not degenerate",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    extremes=_extremes,
    series=(Series("size", "n", _from_corner),),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
