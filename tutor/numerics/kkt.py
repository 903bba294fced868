"""Solves H d + Aᵀw = top with A d = bottom, the KKT system that Newton's method meets under constraints."""

from dataclasses import dataclass, replace

import numpy as np

from tutor.numerics.linalg import Matrix, Vector, or_one
from tutor.numerics.matrices import stored
from tutor.numerics.null_space import ReducedHessian, choose_basis
from tutor.numerics.tolerances import CLEAR, EPS, FACTOR_ERROR, NEGLIGIBLE

SPREAD = 1e6  # how many times heavier than the lightest a row may be, and still be added into the Hessian
WORST_BASIS = 1e7  # the KKT matrix has the square of this condition number


@dataclass(frozen=True, eq=False)
class Condensed:
    """The matrix factor · (H + JᵀWJ), with W = diag(weights), kept in its parts.

    Near a solution some weights are 1e20 times others, and the sum would round the light rows away. `damping` is a
    diagonal that matters only where the matrix is singular. The `units` of the unknowns, powers of 2, tell which rows
    are heavy, and `size` is how much the objective changes over them.
    """

    H: Matrix
    J: Matrix
    weights: Vector
    damping: Vector
    units: Vector
    size: float
    factor: float = 1.0

    def __matmul__(self, d: Vector) -> Vector:
        return self.factor * (self.H @ d + (self.weights * (self.J @ d)) @ self.J)

    def __abs__(self) -> "Condensed":
        return replace(self, H=abs(self.H), J=abs(self.J))


def solve_kkt(H: Matrix | Condensed, A: Matrix, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
    """d and w, for independent rows of A. If H is flat along some A d = 0, d does not move that way."""
    if isinstance(H, Condensed):
        d, _, w = solve_condensed(H, A, top / H.factor, np.zeros(len(H.J)), bottom)
        return d, H.factor * w
    d, w, reciprocal_condition = _solve_by_lu(H, A, top, bottom)
    if reciprocal_condition > CLEAR:
        return d, w
    basis = choose_basis(A, worst=0)
    reduced = ReducedHessian(H, basis)
    is_accurate = (abs(A @ d - bottom) <= NEGLIGIBLE * (abs(A) @ abs(d))).all()
    if not reduced.nullity and (is_accurate or np.linalg.cond(basis.B) < WORST_BASIS):
        return d, w
    d = basis.join(np.linalg.solve(basis.B, bottom), np.zeros(len(basis.free)))
    for _ in range(2):
        d = d + reduced.Z @ reduced.solve(reduced.Z.T @ (top - H @ d))
    return d, np.linalg.solve(basis.B.T, (top - H @ d)[basis.basic])


def solve_regular(H: Matrix, A: Matrix, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
    """d and w by one factorisation. They are NaN if the system is singular to working precision."""
    if np.isfinite(H).all() and np.isfinite(top).all():
        d, w, reciprocal_condition = _solve_by_lu(H, A, top, bottom)
        if reciprocal_condition > FACTOR_ERROR:
            return d, w
    return np.full(len(top), np.nan), np.full(len(bottom), np.nan)


def solve_condensed(M: Condensed, A: Matrix, top: Vector, shift: Vector, bottom: Vector) -> tuple[Vector, ...]:
    """d, u and w with H d + Jᵀu + Aᵀw = top, u = W(J d + shift) and A d = bottom.

    Putting u into the first equation gives H + JᵀWJ, but the heavy rows of J keep their own equations. A bound touches
    one diagonal entry, and is always safe to add.
    """
    units, weights, H, J = M.units, M.weights, M.H, M.J
    if np.any(units != 1):
        H, J, A, top = units[:, None] * H * units, J * units, A * units, top * units
    n, kept = len(H), _heavy_rows(H, J, weights)
    light, heavy = stored(J[~kept]), J[kept]
    corner, border = H + light.T * weights[~kept] @ light, np.vstack([heavy, A])
    K = np.block([[corner, border.T], [border, -np.diag(np.concatenate([1 / weights[kept], np.zeros(len(A))]))]])
    sides = np.concatenate([top - light.T @ (weights * shift)[~kept], -shift[kept], bottom])
    damping = np.pad(M.damping * units**2 + 4 * EPS * np.diag(corner), (0, len(border)))
    solution, _ = _refined_solve(K, sides, damping, np.concatenate([np.ones(n), _row_factors(border, M.size)]))
    d = solution[:n]
    u = weights * (J @ d + shift)
    u[kept] = solution[n : n + len(heavy)]
    return units * d, u, solution[n + len(heavy) :]


def _row_factors(rows: Matrix, size: float) -> Vector:
    """Powers of 2 that bring rows in far other units to the objective's. Else the damping could become a pivot."""
    powers = np.round(np.log2((size or 1) / or_one(abs(rows).max(axis=1, initial=0))))
    return np.exp2(np.where(abs(powers) > np.log2(SPREAD), powers, 0))


def _heavy_rows(H: Matrix, J: Matrix, weights: Vector) -> Vector:
    loads = weights * (J * J).sum(axis=1)
    present = np.concatenate([loads, np.diag(H)])
    lightest = present[present > 0].min(initial=np.inf)
    loads = np.where(np.count_nonzero(J, axis=1) > 1, loads, 0)
    most = 2 * len(H) + 200
    return loads > max(SPREAD * lightest, np.sort(loads)[-most] if len(loads) > most else 0)


def _solve_by_lu(H: Matrix, A: Matrix, top: Vector, bottom: Vector) -> tuple[Vector, Vector, float]:
    K = np.block([[H, A.T], [A, np.zeros((len(A), len(A)))]])
    solution, reciprocal_condition = _refined_solve(K, np.concatenate([top, bottom]), np.zeros(len(K)), np.ones(len(K)))
    return solution[: len(H)], solution[len(H) :], reciprocal_condition


def _refined_solve(K: Matrix, right: Vector, damping: Vector, scale: Vector) -> tuple[Vector, float]:
    """LU of the equilibrated K + diag(damping), refined against K itself; and 1 over that matrix's condition number.

    The equilibration starts from `scale`.
    """
    from scipy.linalg.lapack import dgecon, dgetrf, dgetrs, dlange

    if not (np.isfinite(K).all() and np.isfinite(right).all()):
        raise ArithmeticError("the Newton system is undefined or overflows here")
    scaled = K * scale * scale[:, None] if np.any(scale != 1) else K.copy()
    scaled[np.diag_indices(len(K))] += damping * scale**2
    for _ in range(4):
        sizes = np.maximum(scaled.max(axis=1), -scaled.min(axis=1))
        factors = 2.0 ** -np.round(np.log2(or_one(np.sqrt(sizes))))
        if np.all(factors == 1):
            break
        scaled *= factors
        scaled *= factors[:, None]
        scale *= factors
    size = dlange("1", scaled.T)
    lu, pivots, singular = dgetrf(scaled.T, overwrite_a=True)  # K is symmetric, and LAPACK needs no copy of this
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
    return solution, 0.0 if singular else dgecon(lu, size)[0]
