"""The linear algebra of the trust-region subproblem: minimise gᵀd + ½dᵀHd over ‖d‖ ≤ Δ."""

from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.linalg import norm, solve
from tutor.numerics.tolerances import epsilon_of
from tutor.trace import Matrix, Vector


class Model:
    """`offset` is the model's value at d = 0. `weight` times λ is the multiplier of the ball as the user wrote it."""

    def __init__(self, H: Matrix, g: Vector, offset: float = 0.0, weight: float = 1.0) -> None:
        self.H, self.g, self.offset, self.weight = H, g, offset, weight
        self.eps = len(g) * epsilon_of(g)
        self._diagonal = np.count_nonzero(H) == np.count_nonzero(np.diag(H))

    def __call__(self, d: Vector) -> float:
        return self.offset - self.decrease(d)

    def decrease(self, d: Vector) -> float:
        return -d.dot(self.g + self.H.dot(d) / 2)

    def report(self, d: Vector, lam: float) -> dict[str, Any]:
        """The fields of a step that shows the candidate d."""
        active = (0,) if lam > 0 else ()
        known = {"x": d, "f": self(d), "g": self.g + self.H.dot(d), "lam": lam, "reach": norm(d)}
        return known | {"active": active, "multipliers": np.array([self.weight * lam])}

    def factor(self, lam: float) -> Matrix | None:
        """The upper triangular R with H + λI = RᵀR. None unless that matrix is safely positive definite."""
        shifted = self.H + lam * np.eye(len(self.g))
        if not np.all(np.diag(shifted) > 0):
            return None
        scale = np.diag(shifted) ** 0.5
        R = _cholesky(shifted / scale / scale[:, None])
        return None if R is None or np.diag(R).min() ** 2 <= 8 * self.eps else R * scale

    def solve(self, lam: float) -> tuple[Vector, Vector]:
        """d = −(H + λI)⁻¹g and w = R⁻ᵀd."""
        R = self.factor(lam)
        if R is None:
            raise ArithmeticError("H + λI is not positive definite")
        scale = np.diag(R)
        unit = R / scale
        d = -solve(unit, solve(unit.T, self.g / scale)) / scale
        return d, solve(unit.T, d / scale)

    @cached_property
    def is_definite(self) -> bool:
        return self.factor(0) is not None

    @cached_property
    def spectrum(self) -> tuple[Vector, Matrix]:
        """Ascending eigenvalues, and eigenvectors. An eigenvalue that is zero but for rounding is exactly zero."""
        if self._diagonal:
            order = np.argsort(np.diag(self.H))
            return np.diag(self.H)[order], np.eye(len(order))[:, order]
        # With the large diagonal entries first, the small eigenvalues of a badly scaled H keep their digits.
        order = np.argsort(-abs(np.diag(self.H)))
        values, vectors = _eigh(self.H[np.ix_(order, order)])
        vectors = vectors[np.argsort(order)]
        blur = 4 * self.eps * (abs(vectors) * abs(self.H).dot(abs(vectors))).sum(axis=0)
        values = np.where(abs(values) <= blur, 0 * values, values)
        return np.sort(values), vectors[:, np.argsort(values)]

    @property
    def pole(self) -> float:
        """The least λ ≥ 0 with H + λI ⪰ 0."""
        return 0 * self.g[0] if self.is_definite else max(-self.spectrum[0][0], 0 * self.g[0]) + 0.0

    def step_at_pole(self, Delta: float) -> Vector | None:
        """The shortest solution of (H + λI)d = −g at a singular pole, if there is one and it lies inside."""
        if self.is_definite:
            return None
        values, vectors = self.spectrum
        gaps, slopes = values + self.pole, vectors.T.dot(self.g)
        flat = gaps <= 4 * self.eps * self.pole
        if np.any(abs(slopes[flat]) > 8 * self.eps * (norm(self.g) + self.pole * Delta)):
            return None
        d = -vectors.dot(np.where(flat, 0, slopes) / np.where(flat, 1, gaps)) + 0.0
        return d if norm(d) <= Delta else None

    def floor(self, Delta: float) -> float:
        """A λ with H + λI ≻ 0 that is not beyond the solution's: ‖d(λ)‖ ≥ |zᵢᵀg| / (λᵢ + λ) for every eigenpair."""
        if self.is_definite and abs(self.solve(0)[1]).max() < 1e100:  # or else ‖w‖² would overflow
            return self.pole
        values, vectors = self.spectrum
        lam = max((abs(vectors.T.dot(self.g)) / Delta - values).max(), self.pole)
        margin = self.eps * (lam or abs(values).max()) or 1e-300
        while self.factor(lam) is None and margin < np.inf:
            lam, margin = lam + margin, 2 * margin
        return lam

    def to_boundary(self, d: Vector, lam: float, Delta: float) -> Vector:
        """d moved to ‖d‖ = Δ so as to disturb (H + λI)d least: in the hard case, along the lowest eigenvector z."""
        values, vectors = self.spectrum
        z = vectors[:, 0] if vectors[np.argmax(abs(vectors[:, 0])), 0] > 0 else -vectors[:, 0]
        ways = [z, d]
        if values[0] + lam > 0:  # the way d would move if floats could change λ by so little
            ways.append(vectors.dot(vectors.T.dot(d) * ((values[0] + lam) / (values + lam))))
        room, options = (Delta - norm(d)) * (Delta + norm(d)), []
        for way in (way / norm(way) for way in ways if norm(way)):
            along = d.dot(way)
            if along * along + room > 0:
                tau = room / (abs(along) + (along * along + room) ** 0.5)
                options.append(d + (tau if along >= 0 else -tau) * way)
        return min(options, key=lambda e: norm(self.H.dot(e - d) + lam * (e - d)))


def _cholesky(A: Matrix) -> Matrix | None:
    try:
        if A.dtype != object:
            return np.linalg.cholesky(A).T
        from tutor.numerics.precision import mp

        return np.array(mp.cholesky(mp.matrix(A.tolist())).T.tolist(), dtype=object)
    except (np.linalg.LinAlgError, ValueError, ZeroDivisionError):
        return None


def _eigh(A: Matrix) -> tuple[Vector, Matrix]:
    if A.dtype != object:
        values, vectors = np.linalg.eigh(A)
        return values, vectors
    from tutor.numerics.precision import mp

    values, vectors = mp.eigsy(mp.matrix(A.tolist()))
    return np.array(list(values), dtype=object), np.array(vectors.tolist(), dtype=object)
