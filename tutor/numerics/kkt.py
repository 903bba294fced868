"""Solves the saddle-point systems that Newton's method meets under constraints."""

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.null_space import Basis, ReducedHessian, choose_basis
from tutor.numerics.tolerances import EPS

SPREAD = 1e6  # how many times heavier than the lightest a row may be, and still be added into the Hessian


def solve_kkt(H: Matrix, A: Matrix, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
    """d and w with H d + Aᵀw = top and A d = bottom. If H is flat along some A d = 0, d does not move that way."""
    if not np.isfinite(H).all():
        raise ArithmeticError("the Hessian is undefined or overflows here")
    basis = choose_basis(A, worst=0)
    reduced = ReducedHessian(H, basis)
    if not reduced.nullity:
        K = np.block([[H, A.T], [A, np.zeros((len(A), len(A)))]])
        solution = _refined_solve(K, np.concatenate([top, bottom]), np.zeros(len(K)))
        d = solution[: len(H)]
        # K has the square of A's condition number, so nearly dependent rows are safer in the null-space solve below.
        if (abs(A @ d - bottom) <= 1e-12 * (abs(A) @ abs(d))).all() or np.linalg.cond(basis.B) < 1e7:
            return d, solution[len(H) :]
    d = basis.join(np.linalg.solve(basis.B, bottom), np.zeros(len(basis.free)))
    for _ in range(2):
        d = d + reduced.Z @ reduced.solve(reduced.Z.T @ (top - H @ d))
    return d, np.linalg.solve(basis.B.T, (top - H @ d)[basis.basic])


def newton_step(H: Matrix, basis: Basis, g: Vector, violation: Vector) -> tuple[Vector, Vector]:
    """The d that minimises gᵀd + ½dᵀHd with A d = −violation, and its multipliers.

    Where that model falls for ever along a flat direction, as x⁴ + x does at 0, d goes one unit down it as well.
    """
    d, w = solve_kkt(H, basis.A, -g, -violation)
    downhill = ReducedHessian(H, basis).flat_descent(g + H @ d, abs(g) + abs(H) @ abs(d))
    return (d if downhill is None else d + downhill / np.linalg.norm(downhill)), w


def solve_condensed(
    H: Matrix, J: Matrix, weights: Vector, A: Matrix, right: tuple[Vector, Vector, Vector], damping: Vector
) -> tuple[Vector, Vector, Vector]:
    """d, u and w with H d + Jᵀu + Aᵀw = top, u = W(J d + shift) and A d = bottom, where W = diag(weights).

    Putting u into the first equation gives the matrix H + JᵀWJ. Near a solution some weights are 1e20 times others,
    and the sum would round the light rows away, so the heavy rows keep their own equations. A bound touches one
    diagonal entry and is always safe to add. `damping` is a diagonal that matters only where the matrix is singular.
    """
    top, shift, bottom = right
    n, kept = len(H), _heavy_rows(H, J, weights)
    light, heavy = J[~kept], J[kept]
    M = H + light.T @ (weights[~kept, None] * light)
    border = np.vstack([heavy, A])
    K = np.block([[M, border.T], [border, -np.diag(np.concatenate([1 / weights[kept], np.zeros(len(A))]))]])
    sides = np.concatenate([top - light.T @ (weights * shift)[~kept], -shift[kept], bottom])
    solution = _refined_solve(K, sides, np.concatenate([damping + 4 * EPS * np.diag(M), np.zeros(len(border))]))
    d = solution[:n]
    u = weights * (J @ d + shift)
    u[kept] = solution[n : n + len(heavy)]
    return d, u, solution[n + len(heavy) :]


def _heavy_rows(H: Matrix, J: Matrix, weights: Vector) -> Vector:
    loads = weights * (J * J).sum(axis=1)
    present = np.concatenate([loads, np.diag(H)])
    lightest = present[present > 0].min(initial=np.inf)
    loads = np.where(np.count_nonzero(J, axis=1) > 1, loads, 0)
    most = 2 * len(H) + 200
    return loads > max(SPREAD * lightest, np.sort(loads)[-most] if len(loads) > most else 0)


def _refined_solve(K: Matrix, right: Vector, damping: Vector) -> Vector:
    """LU of the equilibrated K + diag(damping), then iterative refinement against K itself."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    if not (np.isfinite(K).all() and np.isfinite(right).all()):
        raise ArithmeticError("the Newton system is undefined or overflows here")
    scaled, scale = K + np.diag(damping), np.ones(len(K))
    for _ in range(4):
        sizes = np.sqrt(abs(scaled).max(axis=1))
        factors = 2.0 ** -np.round(np.log2(np.where(sizes > 0, sizes, 1)))
        scaled, scale = scaled * factors * factors[:, None], scale * factors
    lu, pivots, singular = dgetrf(scaled)
    if singular:
        lu[np.diag_indices(len(K))] += np.where(np.diag(lu) == 0, EPS, 0)
    solution, left, error = np.zeros(len(K)), right, np.inf
    for _ in range(6):
        better = solution + scale * dgetrs(lu, pivots, scale * left)[0]
        left = right - K @ better
        previous, error = error, float(np.linalg.norm(scale * left))
        if error < previous:
            solution = better
        if not 0 < error < previous / 2:
            break
    return solution
