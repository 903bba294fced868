"""The model gᵀd + ½dᵀHd of the trust-region subproblem, and what its eigenvalues say about the solution."""

from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.linalg import cholesky, norm, or_one, solve_lower, solve_upper
from tutor.numerics.tolerances import TINY, epsilon_of
from tutor.trace import Matrix, Vector


class Model:
    """`offset` is the model's value at d = 0. `weight` times λ is the multiplier of the ball as the user wrote it."""

    def __init__(self, H: Matrix, g: Vector, offset: float = 0.0, weight: float = 1.0) -> None:
        self.H, self.g, self.offset, self.weight = H, g, offset, weight
        self.eps = len(g) * epsilon_of(g)

    def __call__(self, d: Vector) -> float:
        return self.offset + d.dot(self.g + self.H.dot(d) / 2)

    def report(self, d: Vector, lam: float) -> dict[str, Any]:
        """The fields of an iterate that shows the candidate d."""
        active, multipliers = (0,) if lam > 0 else (), np.array([self.weight * lam])
        return {"f": self(d), "g": self.g + self.H.dot(d), "active": active, "multipliers": multipliers}

    def _factor(self, lam: float) -> Matrix | None:
        """R with H + λI = RᵀR. None unless that matrix is positive definite by more than rounding."""
        shifted = self.H + lam * np.eye(len(self.g))
        try:
            R = cholesky(shifted)
        except np.linalg.LinAlgError:
            return None
        return R if np.all(np.diag(R) > (8 * self.eps) ** 0.5 * np.diag(shifted) ** 0.5) else None

    @cached_property
    def _unshifted_factor(self) -> Matrix | None:
        return self._factor(0)

    @property
    def is_definite(self) -> bool:
        return self._unshifted_factor is not None

    @cached_property
    def spectrum(self) -> tuple[Vector, Matrix]:
        return eigenpairs(self.H)

    @property
    def pole(self) -> float:
        """The least λ ≥ 0 with H + λI ⪰ 0."""
        return 0.0 if self.is_definite else max(0.0, -self.spectrum[0][0])

    def is_hard_case(self, Delta: float) -> bool:
        """Whether (H + λI)d = −g is singular at the pole, and yet has a solution inside the ball."""
        if self.is_definite:
            return False
        values, Z = self.spectrum
        gaps, slopes = values + self.pole, Z.T @ self.g
        if np.any(abs(slopes[gaps == 0]) > 8 * self.eps * (norm(self.g) + self.pole * Delta)):
            return False
        return norm(-Z @ quotients(slopes, gaps)) <= Delta

    def floor(self, Delta: float) -> float:
        """A λ with H + λI ≻ 0 that is not beyond the solution's: ‖d(λ)‖ ≥ |zᵢᵀg| / (λᵢ + λ) for every eigenpair."""
        if (R := self._unshifted_factor) is not None:
            w = solve_lower(R.T, solve_upper(R, solve_lower(R.T, self.g)))
            if abs(w).max() < 1e100:  # or else ‖w‖² would overflow
                return 0.0
        values, Z = self.spectrum
        lam = max((abs(Z.T @ self.g) / Delta - values).max(), self.pole)
        margin = self.eps * (lam or abs(values).max()) or TINY
        while self._factor(lam) is None and margin < np.inf:
            lam, margin = lam + margin, 2 * margin
        return lam

    def to_boundary(self, d: Vector, lam: float, Delta: float) -> Vector:
        """d moved to ‖d‖ = Δ so as to disturb (H + λI)d least: near the hard case, along the lowest eigenvector."""
        values, Z = self.spectrum
        ways = [Z[:, 0], d]
        if values[0] + lam > 0:  # the way d would move if floats could change λ by so little
            ways.append(Z.dot(Z.T.dot(d) * ((values[0] + lam) / (values + lam))))
        room, options = (Delta - norm(d)) * (Delta + norm(d)), []
        for way in (way / norm(way) for way in ways if norm(way)):
            along = d.dot(way)
            if along * along + room > 0:
                tau = room / (abs(along) + (along * along + room) ** 0.5)
                options.append(d + (tau if along >= 0 else -tau) * way)
        return min(options, key=lambda e: norm(self.H.dot(e - d) + lam * (e - d)))


def quotients(a: Vector, b: Vector) -> Vector:
    """a/b, entry by entry, with 0 where b is 0."""
    return np.where(b > 0, a, 0 * a) / or_one(b)


def eigenpairs(H: Matrix) -> tuple[Vector, Matrix]:
    """Ascending eigenvalues, and eigenvectors. One that is zero, or the lowest, but for rounding is exactly that."""
    eps = len(H) * epsilon_of(H)
    if np.count_nonzero(H) == np.count_nonzero(np.diag(H)):
        values, Z = np.diag(H), np.eye(len(H))
    else:
        # With the large diagonal entries first, the small eigenvalues of a badly scaled H keep their digits.
        order = np.argsort(-abs(np.diag(H)))
        values, Z = _eigh(H[np.ix_(order, order)])
        Z = Z[np.argsort(order)]
        Z = Z * np.where(Z[abs(Z).argmax(axis=0), range(len(Z))] > 0, 1, -1)
        blur = 4 * eps * (abs(Z) * abs(H).dot(abs(Z))).sum(axis=0)
        values = np.where(abs(values) <= blur, 0 * values, values)
    values, Z = np.sort(values), Z[:, np.argsort(values)]
    return np.where(values - values[0] <= -4 * eps * values[0], values[0], values), Z


def _eigh(A: Matrix) -> tuple[Vector, Matrix]:
    if A.dtype != object:
        values, vectors = np.linalg.eigh(A)
        return values, vectors
    from tutor.numerics.precision import mp

    values, vectors = mp.eigsy(mp.matrix(A.tolist()))
    return np.array(list(values), dtype=object), np.array(vectors.tolist(), dtype=object)
