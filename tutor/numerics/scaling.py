"""Units in which the data of a quadratic program are near 1. They are powers of 2, so scaling rounds nothing."""

from typing import NamedTuple

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.matrices import SMALL, Operator, entries, scale_rows
from tutor.numerics.tolerances import NEGLIGIBLE, SIX_DIGITS, TINY

WELL_SCALED = 256  # data that need no larger factor than this are left as they were typed


class Units(NamedTuple):
    """x = columns · scaled x. The rows are multiplied by `rows`, and the objective by `cost`."""

    columns: Vector
    rows: Vector
    cost: float


def choose_units(q: Vector, curvatures: Vector, J: Operator, rhs: Vector, is_bound: Vector) -> Units:
    """For the objective's slopes q and Hessian diagonal, and constraints that compare Jx with rhs. No row is empty.

    Rows and columns are balanced first. Then x gets the size of a typical right-hand side, and f of its slopes.
    """
    columns, rows = _rows_alone(J, is_bound) or _balance(J, np.array([abs(q), np.sqrt(abs(curvatures))]))
    sides = abs(rows * rhs)
    size = _typical(sides[~is_bound], _typical(sides, 1.0))
    columns, rows = columns * size, rows / size
    return Units(columns, rows, 1 / _typical(np.maximum(abs(q) * columns, abs(curvatures) * columns**2), 1.0))


def scaled(rows: Vector, matrix: Operator, columns: Vector) -> Operator:
    """diag(rows) · matrix · diag(columns)."""
    if isinstance(matrix, np.ndarray):
        return rows[:, None] * matrix * columns
    result = scale_rows(rows, matrix)
    result.data *= columns[result.indices]
    return result


def _rows_alone(J: Operator, is_bound: Vector) -> tuple[Vector, Vector] | None:
    """A full matrix whose columns are of like size needs no more than its rows scaled."""
    if not isinstance(J, np.ndarray) or J.size <= SMALL or is_bound.all():
        return None
    sizes = abs(J)
    largest = sizes.max(axis=1)
    means = np.where(is_bound, 0, 1 / largest) @ sizes / np.count_nonzero(~is_bound)
    return (np.ones(J.shape[1]), np.exp2(-np.round(np.log2(largest)))) if means.min() > 0.1 else None


def _balance(J: Operator, extra: Matrix) -> tuple[Vector, Vector]:
    """Geometric means undo the units that the problem was stated in; then the largest entries are brought to 1."""
    i, j, values = entries(J)
    logs, (count, n) = np.log2(abs(values)), J.shape
    general = np.bincount(i, minlength=count) > 1
    starts = np.searchsorted(i, np.arange(count))

    def row_maxima(columns: Vector) -> Vector:
        return np.maximum.reduceat(logs + columns[j], starts) if count else np.zeros(0)

    columns = _geometric_columns(i, j, logs, 1.0 * general[i], extra)
    largest = np.full(n, -np.inf)
    np.maximum.at(largest, j, logs - np.where(general, row_maxima(columns), np.inf)[i])
    columns = np.round(np.where(np.isfinite(largest), -largest, columns).clip(-200, 200))
    return np.exp2(columns), np.exp2(-np.round(row_maxima(columns)))


def _typical(sizes: Vector, otherwise: float) -> float:
    """The median, as a power of 2, of those sizes that are not zero or rounding."""
    sizes = sizes[sizes > NEGLIGIBLE * min(sizes.max(initial=0), 1)]
    return float(np.exp2(np.round(np.median(np.log2(sizes))))) if len(sizes) else otherwise


def _geometric_columns(i: Vector, j: Vector, logs: Vector, weights: Vector, extra: Matrix) -> Vector:
    """log₂ of the column factors, by least squares on the logarithms of the entries (i, j).

    The rows of `extra`, the objective's slopes and the roots of its curvatures, join in with a small weight.
    """
    count, n = i.max(initial=0) + 1, extra.shape[1]
    extra_weights, extra_logs = 0.01 * (extra > 0), np.log2(np.where(extra > 0, extra, 1))
    columns = np.zeros(n)
    for sweep in range(12):
        if sweep in (0, 4):
            row_weights = np.bincount(i, weights, count) + TINY
            column_weights = np.bincount(j, weights, n) + extra_weights.sum(axis=0) + TINY
        balanced, more = logs + columns[j] if sweep else logs, extra_logs + columns
        balanced = balanced - (np.bincount(i, weights * balanced, count) / row_weights)[i]
        more -= ((extra_weights * more).sum(axis=1) / (extra_weights.sum(axis=1) + TINY))[:, None]
        change = (np.bincount(j, weights * balanced, n) + (extra_weights * more).sum(axis=0)) / column_weights
        columns -= change
        if abs(change).max() < 1 - 0.75 * bool(sweep):
            break
        if sweep == 3:  # entries that stay faint are noise in the data, and must not set its units
            largest = np.full(count, -np.inf)
            np.maximum.at(largest, i, balanced)
            weights = np.where(balanced < largest[i] - 24, SIX_DIGITS * weights, weights)
            extra_weights = np.where(more < more.max(axis=1)[:, None] - 40, SIX_DIGITS * extra_weights, extra_weights)
    return columns
