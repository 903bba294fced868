"""The global minimiser of a small QP, convex or not, by trying every face of its polyhedron."""

from itertools import combinations
from math import comb

import numpy as np

from tutor.numerics.linalg import or_one
from tutor.numerics.null_space import null_space
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.trace import Matrix, Vector

MAX_FACES = 20_000
MAX_VARIABLES = 16


def global_minimiser(f: Quadratic, rows: Constraints) -> Vector | None:
    """None if f has no minimum, or if there are too many faces to try."""
    if (best := _best_on_faces(f, rows)) is None or not len(bounds := _far_bounds(rows)):
        return best
    # A minimum is stationary on some face. So if far-off bounds hold a lower point than these, f falls for ever.
    far = np.full(len(bounds), 1e3 * (1 + abs(best).max() + abs(_unit_rows(rows)[1]).max(initial=0)))
    beyond = _best_on_faces(f, rows + Constraints(bounds, far, far < 0, ("bound",) * len(far)), 4 * MAX_FACES)
    if beyond is None:
        return best
    rounding = CLEAR * (abs(beyond) @ abs(f.P) @ abs(beyond) + abs(f.q) @ abs(beyond) + abs(f.r))
    return None if f(beyond) < f(best) - rounding else best


def has_few_faces(rows: Constraints) -> bool:
    n, m = rows.matrix.shape[1], len(rows.inequalities)
    return n <= MAX_VARIABLES and sum(comb(m, size) for size in range(min(n, m) + 1)) <= MAX_FACES


def _far_bounds(rows: Constraints) -> Matrix:
    """Normals of a few more inequalities that make the set bounded. None are needed inside a box."""
    every, G = _unit_rows(rows)[0], _unit_rows(rows.inequalities)[0]
    if ((G == 1).any(axis=0) & (G == -1).any(axis=0)).all():
        return G[:0]
    lines = null_space(every).T
    return np.vstack([lines, -G.sum(axis=0) - lines.sum(axis=0)])


def _best_on_faces(f: Quadratic, rows: Constraints, most: int = MAX_FACES) -> Vector | None:
    """The best feasible point at which f is stationary on some face."""
    if len(f.q) > MAX_VARIABLES:
        return None
    A, b = _unit_rows(rows.equalities)
    G, h = _unit_rows(rows.inequalities)
    origin = np.linalg.lstsq(A, b)[0]
    Z = null_space(A)
    sizes = range(min(Z.shape[1], len(h)) + 1)
    if sum(comb(len(h), size) for size in sizes) > most:
        return None
    unit = abs(f.P).max() or 1.0
    reduced = (Z.T @ f.P @ Z / unit, f.gradient(origin) @ Z / unit, G @ Z, h - G @ origin)
    points = origin + np.vstack([_stationary_points(*reduced, size) for size in sizes]) @ Z.T
    rounding = 10 * NEGLIGIBLE * (abs(points).max(axis=1, keepdims=True) + 1e-3 * abs(h).max(initial=0))
    inside = (points @ G.T - h <= rounding).all(axis=1) & (abs(points @ A.T - b) <= rounding).all(axis=1)
    return points[inside][f.values(points[inside]).argmin()] + 0.0 if inside.any() else None


def _unit_rows(rows: Constraints) -> tuple[Matrix, Vector]:
    lengths = or_one(np.linalg.norm(rows.matrix, axis=1))
    return rows.matrix / lengths[:, None], rows.rhs / lengths


def _stationary_points(P: Matrix, q: Vector, G: Matrix, h: Vector, size: int) -> Matrix:
    """One for each choice of `size` active rows whose KKT matrix is nonsingular."""
    n, faces = len(q), np.array(list(combinations(range(len(h)), size)), dtype=int)
    K = np.zeros((len(faces), n + size, n + size))
    K[:, :n, :n], K[:, n:, :n], K[:, :n, n:] = P, G[faces], G[faces].transpose(0, 2, 1)
    sides = np.hstack([np.tile(-q, (len(faces), 1)), h[faces]])
    regular = np.linalg.det(K) != 0
    points = np.linalg.solve(K[regular], sides[regular, :, None])[:, :n, 0]
    # A matrix that only rounding keeps from being singular puts its point absurdly far out.
    return points[abs(points).max(axis=1, initial=0) <= 1e14 * abs(sides[regular]).max(axis=1, initial=0)]
