"""The point of a bounded feasible set at which a linear function is least."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tutor.numerics.polyhedral import Hull, Simplex
from tutor.numerics.proximal import Ball, Box, GroupNorms, Kinks, Largest, NuclearNorm, Part, Penalty
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.constraints import Constraints
from tutor.trace import Vector

Oracle = Callable[[Vector], Vector]


def of_simple_set(simple: Penalty, n: int) -> Oracle | None:
    """Of a simplex, or of boxes, balls, simplices and hulls that share out the entries. None for any other set."""
    if simple.row and simple.name == "a simplex" and np.all(simple.parts[0].upper == np.inf):  # type: ignore[attr-defined]
        size = simple.row[1] / simple.row[0][0]
        return lambda d: size * (np.arange(n) == np.argmin(d))
    oracles = [_of_part(part) for part in simple.parts]
    places = [place for part in simple.parts for place in part.places]
    if simple.row or None in oracles or sorted(places) != list(range(n)):
        return None

    def vertex(d: Vector) -> Vector:
        x = 0.0 * d
        for part, oracle in zip(simple.parts, oracles):
            x[part.places] = oracle(d[part.places])  # type: ignore[misc]
        return x

    return vertex


def _of_part(part: Part) -> Oracle | None:
    if isinstance(part, Box):
        is_bounded = np.all(abs(part.upper - part.lower) < np.inf)
        return (lambda d: np.where(d < 0, part.upper, part.lower)) if is_bounded else None
    if isinstance(part, Hull):
        return lambda d: part.corners[np.argmin(part.corners.dot(d))].copy()
    if isinstance(part, Simplex):
        return lambda d: part.total * (np.arange(len(d)) == np.argmin(d))
    if not isinstance(part, Ball):
        return None
    norm: Any = part.norm
    if isinstance(norm, Kinks) and np.all(norm.left > 0) and np.all(norm.right > 0):
        steepest = partial(_along_one_axis, norm)
    elif isinstance(norm, GroupNorms) and np.all(norm.weights > 0):
        steepest = partial(_within_one_group, norm)
    elif isinstance(norm, NuclearNorm):
        steepest = partial(_of_rank_one, norm)
    elif isinstance(norm, Largest) and norm.absolute:
        return lambda d: norm.centre + np.where(d < 0, 1, -1) * (part.radius / norm.weight)
    else:
        return None
    return lambda d: norm.centre + part.radius * steepest(d)


def _along_one_axis(norm: Kinks, d: Vector) -> Vector:
    ends = np.where(d < 0, 1 / norm.right, -1 / norm.left)
    return ends * (np.arange(len(d)) == np.argmin(ends * d))


def _within_one_group(norm: GroupNorms, d: Vector) -> Vector:
    lengths = np.add.reduceat(d * d, np.cumsum(norm.sizes) - norm.sizes) ** 0.5
    best = np.argmax(lengths / norm.weights)
    return -d * np.repeat(np.arange(len(lengths)) == best, norm.sizes) / (lengths[best] * norm.weights[best] or 1)


def _of_rank_one(norm: NuclearNorm, d: Vector) -> Vector:
    U, _, Vt = norm.svd(d.reshape(norm.shape))
    return -np.outer(U[:, 0], Vt[0]).ravel() / norm.weight


def of_polytope(rows: Constraints) -> Oracle | None:
    """By the simplex method. None if the constraints are not linear, or their set is empty or unbounded."""
    if not rows or rows.curved:
        return None
    from scipy.optimize import linprog

    G, A, n = rows.inequalities, rows.equalities, rows.coefficients.shape[1]
    options = {"dual_feasibility_tolerance": 100 * NEGLIGIBLE}

    def vertex(d: Vector) -> Vector:
        cost = d / (abs(d).max() or 1)
        return linprog(cost, G.matrix, G.rhs, A.matrix, A.rhs, (None, None), "highs-ds", options=options).x

    # These directions span every other with positive weights.
    return vertex if all(vertex(d) is not None for d in (-np.ones(n), *np.eye(n))) else None
