"""The Krylov spaces and the eigenvalues that the theorems on conjugate gradients speak of."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import epsilon_of
from tutor.problems import Quadratic
from tutor.trace import Matrix, Vector


def orthogonalised(v: Vector, others: Sequence[Vector]) -> Vector:
    """v without its components along some mutually orthogonal vectors. The second pass mends the first."""
    for other in (*others, *others):
        v = v - other * (other.dot(v) / other.dot(other))
    return v


class KrylovSpaces:
    """span{r, Ar, …, Aᵏr}, built by Arnoldi's process and not from the method's own vectors."""

    def __init__(self, A: Matrix, r: Vector) -> None:
        self._A, self._basis, self._next = A, list[Vector](), r

    def project(self, v: Vector, k: float) -> Vector:
        while len(self._basis) < min(int(k) + 1, len(v)):
            new = orthogonalised(self._next, self._basis)
            if not norm(new) > epsilon_of(new) * norm(self._next):
                break
            self._basis.append(new / norm(new))
            self._next = self._A.dot(self._basis[-1])
        return v - orthogonalised(v, self._basis[: max(int(k) + 1, 0)])


@lru_cache(maxsize=8)
def distinct_eigenvalues(f: Quadratic) -> int:
    values = f.eigenvalues
    if f.P.dtype == object:
        from tutor.numerics.precision import mp

        values = np.array(sorted(mp.eigsy(mp.matrix(f.P.tolist()), eigvals_only=True)))
    return 1 + int(np.sum(np.diff(values) > 8 * len(values) * epsilon_of(f.P) * abs(values[1:])))
