"""The global minimiser of a small QP, convex or not, by trying every face of its polyhedron."""

from itertools import combinations
from math import comb

import numpy as np

from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.trace import Matrix, Vector

MAX_FACES = 20_000
MAX_VARIABLES = 16


def global_minimiser(f: Quadratic, rows: Constraints) -> Vector | None:
    """The best feasible point at which f is stationary on some face. If f has a minimum, this attains it.

    None if there is no such point, or if there are too many faces to try.
    """
    if len(f.q) > MAX_VARIABLES:
        return None
    A, b = _unit_rows(rows.equalities)
    G, h = _unit_rows(rows.inequalities)
    origin = np.linalg.lstsq(A, b)[0]
    Z = np.linalg.svd(A)[2][np.linalg.matrix_rank(A) :].T if len(A) else np.eye(len(origin))
    sizes = range(min(Z.shape[1], len(h)) + 1)
    if sum(comb(len(h), size) for size in sizes) > MAX_FACES:
        return None
    unit = abs(f.P).max() or 1.0
    reduced = (Z.T @ f.P @ Z / unit, f.gradient(origin) @ Z / unit, G @ Z, h - G @ origin)
    points = origin + np.vstack([_stationary_points(*reduced, size) for size in sizes]) @ Z.T
    rounding = 1e-11 * (abs(points).max(axis=1, keepdims=True) + 1e-3 * abs(h).max(initial=0))
    inside = (points @ G.T - h <= rounding).all(axis=1) & (abs(points @ A.T - b) <= rounding).all(axis=1)
    return points[inside][f.values(points[inside]).argmin()] + 0.0 if inside.any() else None


def _unit_rows(rows: Constraints) -> tuple[Matrix, Vector]:
    lengths = np.linalg.norm(rows.matrix, axis=1)
    lengths[lengths == 0] = 1
    return rows.matrix / lengths[:, None], rows.rhs / lengths


def _stationary_points(P: Matrix, q: Vector, G: Matrix, h: Vector, size: int) -> Matrix:
    """One for each choice of `size` active rows whose KKT matrix is nonsingular."""
    n, faces = len(q), np.array(list(combinations(range(len(h)), size)), dtype=int)
    K = np.zeros((len(faces), n + size, n + size))
    K[:, :n, :n], K[:, n:, :n], K[:, :n, n:] = P, G[faces], G[faces].transpose(0, 2, 1)
    sides = np.hstack([np.tile(-q, (len(faces), 1)), h[faces]])
    regular = np.linalg.det(K) != 0
    return np.linalg.solve(K[regular], sides[regular, :, None])[:, :n, 0]
