"""Feasible directions along which an indefinite quadratic curves downwards."""

from itertools import chain, combinations, islice

import numpy as np

from tutor.certificates.polyhedron import Polyhedron
from tutor.numerics.null_space import null_space
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR, NEGLIGIBLE, ROUNDING, SUM_ERROR
from tutor.problems import Quadratic
from tutor.trace import Matrix, Vector

MAX_FACES = 1024


def is_convex_on_equalities(H: Matrix, X: Polyhedron) -> bool:
    return _negative_curvature(H, X, X.rows.is_equality, np.zeros(len(X.rows), dtype=bool)) is None


def way_down(f: Quadratic, X: Polyhedron, x: Vector, y: Vector, doubt: float) -> Vector | None:
    """At a KKT point with multipliers y: a feasible direction with no slope along which f curves downwards.

    For a QP there is one exactly if x is no local minimiser. x is known to within `doubt`, in scaled variables, so
    slacks and multipliers that an error of this size explains count as zero.
    """
    weights = abs(y) * X.lengths
    origin = 0 * x if X.origin is None else X.origin
    size = AGREEMENT * (abs(f.P) @ abs(x - origin) + abs(f.gradient(origin))) + ROUNDING * abs(f.P) @ abs(origin)
    held = X.rows.is_equality | (weights > (size * X.scale).max() + doubt * abs(_scaled(f.P, X)).max())
    near = X.active(x) | (X.slacks(x)[0] <= doubt)
    return _negative_curvature(f.P, X, held, near & ~held)


def ray_down(H: Matrix, X: Polyhedron) -> Vector | None:
    """A direction in which the set goes on for ever and f curves downwards."""
    return _negative_curvature(H, X, X.rows.is_equality, ~X.rows.is_equality)


def _negative_curvature(hessian: Matrix, X: Polyhedron, held: Vector, sides: Vector) -> Vector | None:
    """Searches the cone aᵀd = 0 on `held`, aᵀd ≤ 0 on `sides`.

    The least curvature on a cone is an eigenvalue on one of its faces. Deciding its sign is NP-hard, so beyond ten
    sides only the largest and the smallest faces are tried.
    """
    Z, whole = null_space(X.C[held]), _scaled(hessian, X)
    H, G, rounding = Z.T @ whole @ Z, X.C[sides] @ Z, FACTOR_ERROR * abs(whole).max()
    if not H.size or np.linalg.eigvalsh(H)[0] >= -rounding:
        return None
    sizes = sorted(range(min(len(G), len(H) - 1) + 1), key=lambda size: min(size, len(G) - size))
    for face in islice(chain.from_iterable(combinations(range(len(G)), size) for size in sizes), MAX_FACES):
        basis = null_space(X.C[sides][list(face)], within=Z)
        curvatures, vectors = np.linalg.eigh(basis.T @ H @ basis)
        for d in (basis @ vectors[:, curvatures < -rounding]).T:
            for way in (d, -d):
                if np.all(G @ way <= NEGLIGIBLE):
                    way = Z @ way
                    way = np.where(abs(way) > SUM_ERROR, way, 0.0) * X.scale
                    return way / abs(way).max()
    return None


def _scaled(H: Matrix, X: Polyhedron) -> Matrix:
    return H * X.scale * X.scale[:, None]
