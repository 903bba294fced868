"""Dense linear algebra that also works on object arrays of 100-digit numbers or of balls."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tutor.numerics.tolerances import NEGLIGIBLE, PRECISE_NEGLIGIBLE, SUM_ERROR

Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]


def norm(v: Vector) -> float:
    square = v.dot(v)
    return square.root_of_square() if hasattr(square, "midpoint") else square**0.5


def has_balls(values: Any) -> bool:
    """Asked without loading the library of balls."""
    return any(hasattr(entry, "midpoint") for entry in np.ravel(values))


def solve(A: Matrix, b: Vector) -> Vector:
    if object not in (A.dtype, b.dtype):
        return np.linalg.solve(A, b)
    if has_balls(A) or has_balls(b):
        from tutor.numerics import ball_matrices

        return ball_matrices.solve(A, b)
    from tutor.numerics.precision import mp

    return np.array(list(mp.lu_solve(mp.matrix(A.tolist()), mp.matrix(b.tolist()))), dtype=object)


def basic_solution(A: Matrix, b: Vector) -> Vector:
    """For a square matrix of 100-digit numbers that may be singular: a solution of its independent equations.

    An entry counts as 0 beside the terms that it was made from, so no scaling of rows or columns changes the rank.
    """
    rest, terms, x = A.copy(), abs(A), 0 * b
    right, rows, pivots = b.copy(), [*range(len(b))], []
    for j in range(len(b)):
        if not (clear := [i for i in rows if abs(rest[i, j]) > PRECISE_NEGLIGIBLE * terms[i, j]]):
            continue
        rows.remove(pivot := max(clear, key=lambda i: abs(rest[i, j]) / terms[i, j:].max()))
        pivots.append((pivot, j))
        for i in (i for i in clear if i != pivot):
            factor = rest[i, j] / rest[pivot, j]
            rest[i, j:], right[i] = rest[i, j:] - rest[pivot, j:] * factor, right[i] - right[pivot] * factor
            terms[i, j:] += terms[pivot, j:] * abs(factor)
    for i, j in reversed(pivots):
        x[j] = (right[i] - rest[i, j:] @ x[j:]) / rest[i, j]
    return x


def or_one(sizes: Vector) -> Vector:
    """The sizes with 1 in the place of each 0, so that one can divide by them."""
    return np.where(sizes > 0, sizes, 1.0)


def unit_rows(matrix: Matrix) -> Matrix:
    """Each row scaled to the length 1. A row of zeros stays as it is."""
    return matrix / or_one(np.linalg.norm(matrix, axis=1))[:, None]


def is_symmetric(matrix: Matrix) -> bool:
    """But for rounding, which is judged by the largest entry."""
    return bool(abs(matrix - matrix.T).max() <= NEGLIGIBLE * abs(matrix).max())


def cholesky(A: Matrix) -> Matrix:
    """The upper triangular R with A = RᵀR. Raises LinAlgError unless A is positive definite."""
    if A.dtype != object:
        return np.linalg.cholesky(A).T
    if has_balls(A):
        from tutor.numerics import ball_matrices

        return ball_matrices.cholesky(A)
    from tutor.numerics.precision import mp

    try:  # with no tolerance, which mpmath would apply whatever the size of the entries
        return np.array(mp.cholesky(mp.matrix(A.tolist()), tol=0).T.tolist(), dtype=object)
    except (ValueError, ZeroDivisionError):
        raise np.linalg.LinAlgError("Matrix is not positive definite") from None


def solve_upper(R: Matrix, b: Vector) -> Vector:
    """Back substitution."""
    x = b.astype(np.result_type(R, b))
    for i in reversed(range(len(x))):
        x[i] = (x[i] - R[i, i + 1 :].dot(x[i + 1 :])) / R[i, i]
    return x


def solve_lower(L: Matrix, b: Vector) -> Vector:
    return solve_upper(L[::-1, ::-1], b[::-1])[::-1]


def advance(x: Vector, step: Vector) -> Vector:
    """x + step, in which an entry that cancels to rounding is exactly zero."""
    moved = x + step
    return np.where(abs(moved) > SUM_ERROR * abs(step), moved, 0.0)
