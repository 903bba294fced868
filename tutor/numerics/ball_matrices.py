"""Linear algebra on arrays of balls. It is exact wherever the entries and the answer are fractions."""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq_mat
from numpy.typing import NDArray

from tutor.numerics.ball import NAN, ZERO, Ball, Undecided

Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]

# The eigenvalues are the roots of the characteristic polynomial, which is too costly beyond this order.
MOST_SPECTRAL = 40


def as_balls(values: Any) -> Any:
    return np.frompyfunc(Ball.of, 1, 1)(values)


def midpoints(values: Any) -> Any:
    return np.frompyfunc(lambda value: Ball.of(value).midpoint, 1, 1)(values)


def is_exact(values: Any) -> bool:
    return all(ball.is_exact for ball in values.flat)


def _to_flint(matrix: Matrix) -> Any:
    entries = [ball.value for ball in matrix.flat]
    return fmpq_mat(*matrix.shape, entries) if is_exact(matrix) else arb_mat(*matrix.shape, [*map(arb, entries)])


def _from_flint(matrix: Any) -> Matrix:
    return np.array([*map(Ball, matrix.entries())], dtype=object).reshape(matrix.nrows(), matrix.ncols())


def determinant(matrix: Matrix) -> Ball:
    return Ball(_to_flint(matrix).det())


def inverse(matrix: Matrix) -> Matrix:
    """NaN if the matrix is singular."""
    try:
        return _from_flint(_to_flint(matrix).inv())
    except ZeroDivisionError:
        if not is_exact(matrix):
            raise Undecided from None
        return np.full(matrix.shape, NAN)


def solve(A: Matrix, b: Vector) -> Vector:
    inverted = inverse(as_balls(A))
    if inverted.size and inverted[0, 0].is_nan:
        raise ZeroDivisionError("the matrix is singular")
    return inverted @ b


def cholesky(A: Matrix) -> Matrix:
    """The upper triangular R with A = RᵀR."""
    R, rest = np.full(A.shape, ZERO), as_balls(A)
    for i in range(len(A)):
        if not rest[i, i] > 0:
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        R[i, i:] = rest[i, i:] / rest[i, i] ** 0.5
        rest = rest - np.outer(rest[i], rest[i]) / rest[i, i]
    return R


def pivot_columns(matrix: Matrix) -> list[int]:
    """Of an exact matrix, the first columns that span all the others."""
    echelon, count = _to_flint(matrix).rref()
    return [next(j for j, entry in enumerate(row) if entry) for row in echelon.tolist()[:count]]


def rank(matrix: Matrix) -> int:
    if is_exact(matrix):
        return int(_to_flint(matrix).rank())
    count = 0
    while places := [place for place, ball in np.ndenumerate(matrix) if ball.value > 0 or ball.value < 0]:
        (i, j), count = places[0], count + 1
        matrix = np.delete(np.delete(matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j], i, 0), j, 1)
    if not _is_zero(matrix):
        raise Undecided
    return count


def _gram(matrix: Matrix) -> Matrix:
    """The smaller of AᵀA and AAᵀ."""
    tall = matrix if len(matrix) >= len(matrix.T) else matrix.T
    return tall.T @ tall


def may_be_symmetric(matrix: Matrix) -> bool:
    return not any(ball.value > 0 for ball in (matrix - matrix.T).flat)


def _is_zero(values: Any) -> bool:
    return all(ball.value == 0 for ball in values.flat)


def _ascending(values: list[Ball]) -> list[Ball]:
    """Where balls overlap, the i-th number lies between the i-th of their lower ends and the i-th of their upper."""
    ordered = sorted(values, key=lambda ball: ball.midpoint)
    if all((high - low).value >= 0 for low, high in pairwise(ordered)):
        return ordered
    lows, highs = (sorted(Ball(end(arb(ball.value))) for ball in values) for end in (arb.lower, arb.upper))
    return [*map(Ball.between, lows, highs)]


def eigenvalues(matrix: Matrix) -> list[Ball]:
    """Ascending, and NaN if one is complex. A multiple one of an exact matrix is the same object each time."""
    n, off = len(matrix), matrix[~np.eye(len(matrix), dtype=bool)]
    if _is_zero(off):
        return _ascending(list(matrix.diagonal()))
    if n > MOST_SPECTRAL:
        raise Undecided
    if is_exact(matrix):
        return _roots(_to_flint(matrix).charpoly())
    if not may_be_symmetric(matrix):
        found = _to_flint(matrix).eig(nonstop=True)
        if any(value.imag > 0 for value in found):
            return [NAN] * n
        # Each is isolated, so one that is near its own conjugate is real.
        if any(a.overlaps(b.conjugate()) for i, a in enumerate(found) for b in found[:i]):
            raise Undecided
        return _ascending([Ball(value.real) for value in found])
    if not is_exact(centre := midpoints((matrix + matrix.T) / 2)):
        raise Undecided
    error = n * max(ball.magnitude for ball in (matrix - centre).flat)  # Weyl's inequality
    return [value.widened(error) for value in eigenvalues(centre)]


def _roots(polynomial: Any) -> list[Ball]:
    found = []
    for factor, times in polynomial.factor()[1]:
        low, middle, top = factor[0], factor[1], factor[2]
        if factor.degree() == 1:
            roots = [Ball(-low / middle)]
        elif factor.degree() == 2:
            half = Ball((middle * middle - 4 * low * top) / (4 * top * top)) ** 0.5
            roots = [Ball(-middle / (2 * top)) + side for side in (-half, half)]
        else:
            roots = [Ball(root.real) if root.imag == 0 else NAN for root, _ in factor.complex_roots()]
        found += roots * times
    return [NAN] * len(found) if any(root.is_nan for root in found) else _ascending(found)


def singular_values(matrix: Matrix) -> list[Ball]:
    """The largest first."""
    return [value.root_of_square() for value in reversed(eigenvalues(_gram(matrix)))]


def eigh(matrix: Matrix) -> tuple[Vector, Matrix]:
    """Of a symmetric matrix. Each eigenspace is the range of the product of A − λI over the other eigenvalues."""
    if not may_be_symmetric(matrix):
        raise Undecided
    values, identity = eigenvalues(matrix), as_balls(np.eye(len(matrix), dtype=int))
    distinct = [value for i, value in enumerate(values) if not i or value != values[i - 1]]
    vectors = []
    for value in distinct:
        projector = identity
        for other in (other for other in distinct if other is not value):
            projector = projector @ (matrix - identity * other) / (value - other)
        for _ in range(sum(other == value for other in values)):
            j = int(np.argmax(projector.diagonal().astype(float)))
            column, squared = projector[:, j], projector[j, j]
            vectors.append(column / squared**0.5)
            projector = projector - np.outer(column, column) / squared
    return np.array(values, dtype=object), np.array(vectors, dtype=object).T


def svd(matrix: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """Thin. A singular value of 0 gets zeros for one of its two vectors."""
    if len(matrix) < len(matrix.T):
        V, sizes, Ut = svd(matrix.T)
        return Ut.T, sizes, V.T
    squares, V = eigh(_gram(matrix))
    sizes, V = np.array([*map(Ball.root_of_square, squares[::-1])], dtype=object), V[:, ::-1]
    return matrix @ V * np.array([1 / size if size else ZERO for size in sizes], dtype=object), sizes, V.T
