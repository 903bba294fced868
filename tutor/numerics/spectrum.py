"""The eigenvalues of a symmetric matrix. Of one that is too large to be made dense, the extreme ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.matrices import Operator, dense, entries, identity, is_sparse, sparse
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, NEGLIGIBLE, ROOT_OF_TINY

# Up to this order all the eigenvalues are found, in a few seconds at most.
MOST_DENSE = 3000
MOST_FILL = 40_000_000


def eigenvalues(matrix: Operator) -> NDArray[Any]:
    """Ascending. One that is zero but for rounding is exactly zero. Of a large matrix, only the first and the last."""
    rows, columns, _ = entries(matrix)
    if np.array_equal(rows, columns):
        return np.sort(matrix.diagonal())
    n = matrix.shape[0]
    values = np.linalg.eigvalsh(dense(matrix).astype(float)) if n <= MOST_DENSE else _extremes(sparse(matrix))
    return np.where(abs(values) <= 4 * min(n, MOST_DENSE) * EPS * abs(values).max(), 0.0, values)


def scaled_eigh(matrix: Matrix) -> tuple[Vector, Matrix, Vector]:
    """The eigenvalues and vectors of D⁻¹·matrix·D⁻¹, whose diagonal is ±1, and D. So units cannot hide a small one."""
    scale = np.sqrt(abs(np.diag(matrix)))
    scale[scale < ROOT_OF_TINY] = 1
    values, vectors = np.linalg.eigh(np.clip(matrix / scale / scale[:, None], -1e150, 1e150))
    return values, vectors, scale


def squared_norm(A: Operator) -> float:
    """‖A‖², the largest eigenvalue of AᵀA."""
    if is_sparse(A) or min(A.shape) > 500:
        return largest_eigenvalue(lambda v: A.T @ (A @ v), A.shape[1])
    return float(np.linalg.norm(A, 2)) ** 2


def largest_eigenvalue(product: Callable[[NDArray[Any]], NDArray[Any]], n: int) -> float:
    """By the Lanczos method, from products with vectors. It errs upwards, so that it can serve as a bound."""
    from scipy.linalg import eigh_tridiagonal

    v, before = np.random.default_rng(0).standard_normal(n), np.zeros(n)
    v, diagonal, beside = v / np.linalg.norm(v), list[float](), [0.0]
    for step in range(1, 601):
        w = product(v) - beside[-1] * before
        diagonal.append(float(w @ v))
        w -= diagonal[-1] * v
        size = float(np.linalg.norm(w))
        has_ended = size <= FACTOR_ERROR * max(map(abs, diagonal))
        if has_ended or step % 10 == 0:
            [value], vector = eigh_tridiagonal(diagonal, beside[1:], select="i", select_range=(step - 1, step - 1))
            error = size * abs(vector[-1, 0])
            if has_ended or error <= NEGLIGIBLE * abs(value):
                break
        before, v = v, w / size
        beside.append(size)
    return float(value + error)


def _extremes(matrix: Any) -> NDArray[Any]:
    """Where the least eigenvalue cannot be found from a factorisation, it is bounded from below."""
    diagonal = matrix.diagonal()
    gershgorin = (diagonal + abs(diagonal) - abs(matrix).sum(axis=1)).min()
    least = _least_by_factors(matrix)
    low = max(gershgorin, -largest_eigenvalue((-matrix).dot, len(diagonal))) if least is None else least
    return np.array([low, largest_eigenvalue(matrix.dot, len(diagonal))])


def _least_by_factors(matrix: Any) -> float | None:
    """None if the matrix is not positive semidefinite, or if no order of its rows keeps the factors small."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    n, order = matrix.shape[0], reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rows, columns, _ = entries(matrix[order][:, order])
    if n * int(abs(rows - columns).max()) > MOST_FILL:
        return None
    shift = MOST_DENSE * EPS * abs(matrix).max()
    shifted = (matrix + shift * sparse(identity(n))).tocsc()
    try:  # with pivots from the diagonal only, the signs of the pivots are those of the eigenvalues
        factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    is_definite = factors.U.diagonal().min() > 0 and np.array_equal(factors.perm_r, factors.perm_c)
    return 1 / largest_eigenvalue(factors.solve, n) - shift if is_definite else None
