"""The extreme eigenvalues of a symmetric matrix that may be too large to be made dense."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tutor.numerics.matrices import Operator, dense, entries, identity, sparse

# Up to this order all the eigenvalues are found, in a few seconds at most.
MOST_DENSE = 3000
EPS = float(np.finfo(float).eps)


def eigenvalues(matrix: Operator) -> NDArray[Any]:
    """Ascending. One that is zero but for rounding is exactly zero. Of a large matrix, only the first and the last."""
    rows, columns, _ = entries(matrix)
    if np.array_equal(rows, columns):
        return np.sort(matrix.diagonal())
    n = matrix.shape[0]
    values = np.linalg.eigvalsh(dense(matrix).astype(float)) if n <= MOST_DENSE else _extremes(sparse(matrix))
    return np.where(abs(values) <= 4 * min(n, MOST_DENSE) * EPS * abs(values).max(), 0.0, values)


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
        has_ended = size <= 1e-13 * max(map(abs, diagonal))
        if has_ended or step % 10 == 0:
            [value], vector = eigh_tridiagonal(diagonal, beside[1:], select="i", select_range=(step - 1, step - 1))
            error = size * abs(vector[-1, 0])
            if has_ended or error <= 1e-12 * abs(value):
                break
        before, v = v, w / size
        beside.append(size)
    return float(value + error)


def _extremes(matrix: Any) -> NDArray[Any]:
    from scipy.sparse.linalg import splu

    n = matrix.shape[0]
    high, shift = largest_eigenvalue(matrix.dot, n), MOST_DENSE * EPS * abs(matrix).max()
    try:  # with pivots from the diagonal only, the signs of the pivots are those of the eigenvalues
        factors = splu(
            (matrix + shift * sparse(identity(n))).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        if factors.U.diagonal().min() > 0 and np.array_equal(factors.perm_r, factors.perm_c):
            return np.array([1 / largest_eigenvalue(factors.solve, n) - shift, high])
    except RuntimeError:
        pass
    return np.array([-largest_eigenvalue((-matrix).dot, n), high])
