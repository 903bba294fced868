"""The directions that keep Ax = b, and a Hessian restricted to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.tolerances import EPS

WORST_LEADING_BLOCK = 1e5  # ZᵀPZ can be worse conditioned than P by the square of this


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
    leading = max(1, sizes[0]) / sizes[-1] if sizes[-1] > p * EPS * sizes[0] else np.inf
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
        scale[scale < 1e-140] = 1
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
        rounding = 1e-10 * abs(axes.T) @ (abs(self.Z.T) @ terms)
        curved = abs(self.curvatures[~self.is_flat])
        # Rounding mixes a little of each curved axis into the flat ones.
        rounding += 8 * len(g) * EPS * (abs(self.axes[:, ~self.is_flat].T @ (self.Z.T @ g)) / curved).sum()
        return -self.Z @ (axes @ slopes) if np.any(abs(slopes) > rounding) else None
