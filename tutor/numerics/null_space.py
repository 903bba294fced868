"""Ranks, null spaces and independent rows, and a Hessian restricted to the directions that keep Ax = b.

One cut-off decides every rank. It is applied to rows of length 1, so the units of a row never matter.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tutor.numerics.linalg import Matrix, Vector, or_one, unit_rows
from tutor.numerics.tolerances import CLEAR, EPS, ROOT_OF_TINY

WORST_LEADING_BLOCK = 1e5  # ZᵀPZ can be worse conditioned than P by the square of this


def cutoff(A: Matrix) -> float:
    """What rounding can leave of a singular value that is zero, when the rows of A have length 1."""
    return 50 * EPS * max(A.shape)


def equilibrated(A: Matrix) -> tuple[Matrix, Vector]:
    """Rows of length 1, and what each was divided by. Columns are scaled too, so that units cannot hide a rank."""
    first = or_one(abs(A := A.astype(float)).max(axis=1, initial=0))
    A = A / first[:, None]
    A = A / or_one(abs(A).max(axis=0, initial=0))
    return unit_rows(A), first * or_one(np.linalg.norm(A, axis=1))


def rank(A: Matrix) -> int:
    return int(np.count_nonzero(np.linalg.svd(equilibrated(A)[0], compute_uv=False) > cutoff(A)))


def null_space(A: Matrix, within: Matrix | None = None) -> Matrix:
    """Orthonormal columns that span {d : Ad = 0}. With orthonormal columns `within`, they span {u : A·within·u = 0}.

    Do not pass that product as A: a row of it that is only rounding would be scaled up and taken for a constraint.
    """
    rows = unit_rows(A / or_one(abs(A).max(axis=1, initial=0))[:, None])
    _, values, axes = np.linalg.svd(rows if within is None else rows @ within)
    return axes[np.count_nonzero(values > cutoff(A)) :].T


def inverse_and_null_space(A: Matrix) -> tuple[Matrix, Matrix]:
    """For rows that have about the length 1 already: the pseudo-inverse and the null space, from one factorisation."""
    U, values, Vt = np.linalg.svd(A)
    kept = np.count_nonzero(values > cutoff(A))
    return Vt[:kept].T / values[:kept] @ U[:, :kept].T, Vt[kept:].T


def right_inverse(A: Matrix) -> Matrix:
    """For independent rows: the matrix that takes b to the shortest x with Ax = b."""
    sizes = or_one(abs(A).max(axis=1, initial=0))
    return np.linalg.pinv(A / sizes[:, None], rtol=0) / sizes


@dataclass(frozen=True, eq=False)
class RowBasis:
    """With each row divided by its entry of `sizes`, the rows `rest` are weightsᵀ times the independent rows `basis`.

    RᵀR holds the inner products of the latter.
    """

    basis: Vector
    rest: Vector
    weights: Matrix
    sizes: Vector
    R: Matrix


def row_basis(A: Matrix) -> RowBasis:
    """QR with pivoting on the equilibrated rows. Of two rows that are equally good, the earlier is kept."""
    from scipy.linalg import qr, solve_triangular

    (scaled, sizes), handicap = equilibrated(A), 1 + 10 * CLEAR * np.arange(len(A)) / len(A)
    R, order = qr((scaled / handicap[:, None]).T, mode="r", pivoting=True)
    r = int(np.count_nonzero(abs(np.diag(R)) > cutoff(A)))
    weights = solve_triangular(R[:r, :r], R[:r, r:]) if 0 < r < len(A) else np.zeros((r, len(A) - r))
    return RowBasis(order[:r], order[r:], weights, sizes * handicap, R[:r, :r])


@dataclass(frozen=True, eq=False)
class Basis:
    """A = (B N), where B is made of the columns `basic`. `leading` is the condition number of the first p columns."""

    A: Matrix
    basic: Vector
    free: Vector
    leading: float

    @property
    def B(self) -> Matrix:
        return self.A[:, self.basic]

    @property
    def N(self) -> Matrix:
        return self.A[:, self.free]

    @property
    def reordered(self) -> bool:
        return not np.array_equal(self.basic, np.arange(len(self.basic)))

    def join(self, of_basic: Matrix, of_free: Matrix) -> Matrix:
        """Stacks the two parts of a vector or matrix, in the user's order of the variables."""
        return np.concatenate([of_basic, of_free])[np.argsort(np.concatenate([self.basic, self.free]))]

    @cached_property
    def Z(self) -> Matrix:
        return self.join(-np.linalg.solve(self.B, self.N), np.eye(len(self.free))) + 0.0


def choose_basis(A: Matrix, worst: float = WORST_LEADING_BLOCK) -> Basis:
    """The leading columns if their condition number is below `worst`, else those that QR with pivoting picks."""
    p, n = A.shape
    if p == 0:
        return Basis(A, np.arange(0), np.arange(n), 1.0)
    scaled = A / abs(A).max(axis=1, keepdims=True)
    sizes = np.linalg.svd(scaled[:, :p], compute_uv=False)
    leading = max(1, sizes[0]) / sizes[-1] if sizes[-1] > cutoff(A) else np.inf
    order = np.arange(n)
    if not leading < worst:
        from scipy.linalg import qr

        order = qr(scaled, mode="r", pivoting=True)[1]
    return Basis(A, np.sort(order[:p]), np.sort(order[p:]), float(leading))


class ReducedHessian:
    """ZᵀHZ along its principal directions, scaled so that no variable's units make a curvature look like zero."""

    def __init__(self, H: Matrix, basis: Basis) -> None:
        effect = abs(basis.Z) * abs(basis.A).max(axis=0, initial=0)[:, None]
        noise = effect < 64 * EPS * effect.max(axis=0, initial=0)
        self.Z = Z = np.where(noise, 0.0, basis.Z)
        self.matrix = Z.T @ H @ Z
        scale = np.sqrt((abs(Z) * (abs(H) @ abs(Z))).sum(axis=0))
        scale[scale < ROOT_OF_TINY] = 1
        curvatures, axes = np.linalg.eigh(self.matrix / scale / scale[:, None])
        self.is_flat = abs(curvatures) <= 8 * len(H) * EPS * abs(curvatures).max(initial=1)
        self.curvatures, self.axes = np.where(self.is_flat, 0.0, curvatures), axes / scale[:, None]

    @property
    def nullity(self) -> int:
        return int(self.is_flat.sum())

    def solve(self, right: Vector) -> Vector:
        """A u with ZᵀHZ u = right, leaving out the directions of zero curvature."""
        axes = self.axes[:, ~self.is_flat]
        return axes @ (axes.T @ right / self.curvatures[~self.is_flat])

    def negative_curvature(self) -> Vector | None:
        return self.Z @ self.axes[:, 0] if self.curvatures.min(initial=0) < 0 else None

    def flat_descent(self, g: Vector, terms: Vector) -> Vector | None:
        """A direction of no curvature that goes down the gradient g, which was summed from `terms`."""
        axes = self.axes[:, self.is_flat]
        slopes = axes.T @ (self.Z.T @ g)
        rounding = CLEAR * abs(axes.T) @ (abs(self.Z.T) @ terms)
        curved = abs(self.curvatures[~self.is_flat])
        # Rounding mixes a little of each curved axis into the flat ones.
        rounding += 8 * len(g) * EPS * (abs(self.axes[:, ~self.is_flat].T @ (self.Z.T @ g)) / curved).sum()
        return -self.Z @ (axes @ slopes) if np.any(abs(slopes) > rounding) else None
