"""Indefinite Hessians: the split into a convex and a concave part, and the ways down that negative curvature opens."""

from itertools import chain, combinations, islice

import numpy as np

from tutor.certificates.polyhedron import Polyhedron
from tutor.numerics.null_space import null_space
from tutor.problems import Quadratic
from tutor.trace import Matrix, Vector

MAX_FACES = 1024


def concave_part(f: Quadratic, scale: Vector | float = 1.0) -> tuple[Vector, Matrix]:
    """μ > 0 and unit rows V such that adding Vᵀdiag(μ)V lifts the Hessian's negative eigenvalues to zero.

    They are the eigenvalues in the variables x / scale.
    """
    scaled = Quadratic(f.P * np.outer(scale, scale), f.q)
    count = np.count_nonzero(scaled.eigenvalues < 0)
    values, vectors = np.linalg.eigh(scaled.P)
    V = vectors[:, :count].T / scale
    lengths = np.linalg.norm(V, axis=1) * np.sign(V[np.arange(count), abs(V).argmax(axis=1)])
    return -values[:count] * lengths**2, V / lengths[:, None] + 0.0


def split(f: Quadratic, how: str, scale: Vector | float = 1.0) -> tuple[Matrix, Matrix]:
    """Positive semidefinite P and N whose difference is f's Hessian."""
    mu, V = concave_part(f, scale)
    N = V.T @ (mu[:, None] * V) if how == "eigenvalues" else mu.max(initial=0) * np.eye(len(f.q))
    P = f.P + N
    return np.where(abs(P) > 1e-14 * abs(N), P, 0.0), N


def is_convex_on_equalities(f: Quadratic, region: Polyhedron) -> bool:
    return _negative_curvature(f, region, region.rows.is_equality, np.zeros(len(region.rows), dtype=bool)) is None


def way_down(f: Quadratic, region: Polyhedron, x: Vector, y: Vector, doubt: float) -> Vector | None:
    """At a KKT point with multipliers y: a feasible direction with no slope along which f curves downwards.

    For a QP there is one exactly if x is no local minimiser. x is known to within `doubt`, in scaled variables, so
    slacks and multipliers that an error of this size explains count as zero.
    """
    weights = abs(y) * region.lengths
    size = ((abs(f.P) @ abs(x) + abs(f.q)) * region.scale).max()
    held = region.rows.is_equality | (weights > 1e-9 * size + doubt * abs(_scaled_hessian(f, region)).max())
    near = region.active(x) | (region.slacks(x)[0] <= doubt)
    return _negative_curvature(f, region, held, near & ~held)


def ray_down(f: Quadratic, region: Polyhedron) -> Vector | None:
    """A direction in which the set goes on for ever and f curves downwards."""
    return _negative_curvature(f, region, region.rows.is_equality, ~region.rows.is_equality)


def _negative_curvature(f: Quadratic, region: Polyhedron, held: Vector, sides: Vector) -> Vector | None:
    """Searches the cone aᵀd = 0 on `held`, aᵀd ≤ 0 on `sides`.

    The least curvature on a cone is an eigenvalue on one of its faces. Deciding its sign is NP-hard, so beyond ten
    sides only the largest and the smallest faces are tried.
    """
    Z, whole = null_space(region.C[held]), _scaled_hessian(f, region)
    H, G, rounding = Z.T @ whole @ Z, region.C[sides] @ Z, 1e-13 * abs(whole).max()
    if not H.size or np.linalg.eigvalsh(H)[0] >= -rounding:
        return None
    sizes = sorted(range(min(len(G), len(H) - 1) + 1), key=lambda size: min(size, len(G) - size))
    for face in islice(chain.from_iterable(combinations(range(len(G)), size) for size in sizes), MAX_FACES):
        basis = null_space(region.C[sides][list(face)], within=Z)
        curvatures, vectors = np.linalg.eigh(basis.T @ H @ basis)
        for d in (basis @ vectors[:, curvatures < -rounding]).T:
            for way in (d, -d):
                if np.all(G @ way <= 1e-12):
                    way = Z @ way
                    way = np.where(abs(way) > 1e-14, way, 0.0) * region.scale
                    return way / abs(way).max()
    return None


def _scaled_hessian(f: Quadratic, region: Polyhedron) -> Matrix:
    return f.P * region.scale * region.scale[:, None]
