"""The eigenvalues of a symmetric matrix. Of one that is too large to be made dense, the extreme ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tutor.numerics.decimals import decimals, is_typed
from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.matrices import Operator, dense, entries, identity, is_sparse, sparse
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, HALF_DIGITS, NEGLIGIBLE, ROOT_OF_TINY, TINY

# Up to this order all the eigenvalues are found, in a few seconds at most.
MOST_DENSE = 3000
# Up to these orders a singular matrix is looked at again: in fractions, and with a unit diagonal.
MOST_EXACT, MOST_SCALED = 20, 300
MOST_FILL = 40_000_000


def eigenvalues(matrix: Operator) -> NDArray[Any]:
    """Ascending. One that is zero but for rounding is exactly zero. Of a large matrix, only the first and the last."""
    rows, columns, _ = entries(matrix)
    if np.array_equal(rows, columns):
        return np.sort(matrix.diagonal())
    n = matrix.shape[0]
    values = np.linalg.eigvalsh(dense(matrix).astype(float)) if n <= MOST_DENSE else _extremes(sparse(matrix))
    return np.where(abs(values) <= 4 * min(n, MOST_DENSE) * EPS * abs(values).max(), 0.0, values)


def curvatures(P: Operator, exact: Callable[[], Any] | None = None) -> NDArray[Any]:
    """The eigenvalues, but with a first or a last one that is not 0 if only its smallness beside the others made it so.

    A small P is judged exactly if it was typed: `exact` then gives it in fractions, and None if it was computed.
    """
    values = eigenvalues(P)
    if P.dtype == object or values[0] * values[-1] != 0 or not values.any() or P.shape[0] > MOST_SCALED:
        return values
    used = np.flatnonzero(dense(P).any(axis=0))
    block, sign, end = np.ix_(used, used), *((1, 0) if values[0] == 0 else (-1, -1))
    P, fractions = sign * dense(P)[block], None
    if len(used) <= MOST_EXACT:
        whole = exact() if exact else None
        fractions = sign * whole[block] if whole is not None else decimals(P) if not exact and is_typed(P) else None
    if fractions is not None and not is_semidefinite(fractions):
        values[end] = sign * _least_exactly(fractions)
    elif fractions is None and scaled_eigh(P)[0][0] < -HALF_DIGITS and np.diag(P).min() > 0:
        values[end] = sign * _least_by_bisection(P)
    return values


def is_semidefinite(fractions: Any) -> bool:
    """By elimination, in exact arithmetic."""
    rest = fractions
    while len(rest):
        pivot, row = rest[0, 0], rest[0, 1:]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        rest = rest[1:, 1:] - np.outer(row / pivot, row) if any(row) else rest[1:, 1:]
    return True


def _least_exactly(fractions: Any) -> float:
    from flint import fmpq, fmpq_mat

    matrix = fmpq_mat([[fmpq(entry.numerator, entry.denominator) for entry in row] for row in fractions])
    return min(-TINY, *(float(root.real) for root, _ in matrix.charpoly().complex_roots()))


def _least_by_bisection(P: Matrix) -> float:
    """Of an indefinite matrix whose rows differ widely in size. Whether P + σI is definite is free of their units."""
    low, high = np.log(TINY), np.log(abs(P).sum(axis=0).max())
    for _ in range(30):
        middle = (low + high) / 2
        is_enough = scaled_eigh(P + np.exp(middle) * np.eye(len(P)))[0][0] > 0
        low, high = (low, middle) if is_enough else (middle, high)
    return -float(np.exp(high))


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
