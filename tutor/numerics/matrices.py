"""Matrices that are dense or sparse. scipy is loaded only once a sparse one is needed."""

from collections.abc import Sequence
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A dense array, or scipy's csr_array where the matrix is large and mostly zeros.
Operator: TypeAlias = Any
# Up to this many entries, a dense product is the faster one whatever the zeros.
SMALL = 20_000


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "toarray")


def dense(matrix: Operator) -> NDArray[Any]:
    return matrix.toarray() if is_sparse(matrix) else matrix


def sparse(matrix: Operator) -> Any:
    from scipy.sparse import csr_array

    return csr_array(matrix)


def nonzeros(matrix: Operator) -> int:
    return int(matrix.count_nonzero() if is_sparse(matrix) else np.count_nonzero(matrix != 0))


def stored(matrix: Operator) -> Operator:
    """The matrix in the form in which it multiplies faster."""
    size = prod(matrix.shape)
    if matrix.dtype == object or matrix.ndim != 2 or size <= SMALL or 8 * nonzeros(matrix) > size:
        return dense(matrix)
    return sparse(matrix)


def entries(matrix: Operator) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The rows, columns and values of the nonzero entries, row by row."""
    if not is_sparse(matrix):
        at = np.flatnonzero(matrix != 0)
        rows = at // matrix.shape[1]
        return rows, at - rows * matrix.shape[1], matrix.ravel()[at]
    matrix = matrix.tocsr()
    rows, kept = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.data != 0
    return rows[kept], matrix.indices[kept], matrix.data[kept]


def from_entries(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Operator:
    """The matrix with these entries. Those at one place are added up."""
    if prod(shape) <= SMALL:
        matrix = np.zeros(shape)
        np.add.at(matrix, (np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)), values)
        return matrix
    from scipy.sparse import csr_array

    return stored(csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=shape, dtype=float))


def zeros(rows: int, columns: int) -> Operator:
    return from_entries([], [], [], (rows, columns))


def diagonal(values: NDArray[Any]) -> Operator:
    places = np.arange(len(values))
    return from_entries(places, places, values, (len(values), len(values)))


def identity(n: int) -> Operator:
    return diagonal(np.ones(n))


def scale_rows(factors: NDArray[Any], matrix: Operator) -> Operator:
    """diag(factors) times the matrix."""
    if not is_sparse(matrix):
        return factors[:, None] * matrix
    matrix = matrix.tocsr()
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return type(matrix)((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def column_squares(matrix: Operator) -> NDArray[Any]:
    """The squared length of each column."""
    return np.asarray((matrix * matrix).sum(axis=0))


def stack_rows(blocks: Sequence[Operator]) -> Operator:
    if not any(map(is_sparse, blocks)):
        return np.vstack(blocks)
    from scipy.sparse import vstack

    return vstack([sparse(block) for block in blocks], format="csr")


def stack_columns(blocks: Sequence[Operator]) -> Operator:
    return sparse(stack_rows([b.T for b in blocks]).T) if any(map(is_sparse, blocks)) else np.hstack(blocks)


def stored_values(matrix: Operator) -> NDArray[Any]:
    """The numbers that the matrix holds, for tests such as "all are finite". Zeros may be left out."""
    return matrix.data if is_sparse(matrix) else np.asarray(matrix)
