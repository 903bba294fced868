"""Units in which the data of a program are near 1. They are powers of 2, so scaling rounds nothing."""

from dataclasses import dataclass

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Program
from tutor.numerics.matrices import SMALL, Operator, entries
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Units:
    """x = columns · scaled x. The rows are multiplied by `rows`, and the objective by `cost`."""

    columns: Vector
    rows: Vector
    cost: float

    def apply(self, qp: Program) -> Program:
        P, J = _scaled(qp.P, self.cost * self.columns, self.columns), _scaled(qp.J, self.rows, self.columns)
        return Program(P, self.cost * self.columns * qp.q, J, self.rows * qp.rhs, qp.p)


def choose_units(qp: Program) -> Units:
    """Rows and columns are balanced first. Then x gets the size of a typical right-hand side, and f of its slopes."""
    columns, rows = _rows_alone(qp) or _balance(qp)
    sides = abs(rows * qp.rhs)
    size = _typical(sides[~qp.is_bound], _typical(sides, 1.0))
    columns, rows = columns * size, rows / size
    slopes = np.maximum(abs(qp.q) * columns, abs(qp.P.diagonal()) * columns**2)
    return Units(columns, rows, 1 / _typical(slopes, 1.0))


def _rows_alone(qp: Program) -> tuple[Vector, Vector] | None:
    """A full matrix whose columns are of like size needs no more than its rows scaled."""
    if not isinstance(qp.J, np.ndarray) or qp.J.size <= SMALL or qp.is_bound.all():
        return None
    largest = qp.sizes.max(axis=1)
    means = np.where(qp.is_bound, 0, 1 / largest) @ qp.sizes / np.count_nonzero(~qp.is_bound)
    return (np.ones(qp.n), np.exp2(-np.round(np.log2(largest)))) if means.min() > 0.1 else None


def _balance(qp: Program) -> tuple[Vector, Vector]:
    """Geometric means undo the units that the problem was stated in; then the largest entries are brought to 1."""
    i, j, values = entries(qp.J)
    logs, count = np.log2(abs(values)), len(qp.rhs)
    general = np.bincount(i, minlength=count) > 1
    starts = np.searchsorted(i, np.arange(count))

    def row_maxima(columns: Vector) -> Vector:
        return np.maximum.reduceat(logs + columns[j], starts) if count else np.zeros(0)

    extra = np.array([abs(qp.q), np.sqrt(abs(qp.P.diagonal()))])
    columns = _geometric_columns(i, j, logs, 1.0 * general[i], extra)
    largest = np.full(qp.n, -np.inf)
    np.maximum.at(largest, j, logs - np.where(general, row_maxima(columns), np.inf)[i])
    columns = np.round(np.where(np.isfinite(largest), -largest, columns).clip(-200, 200))
    return np.exp2(columns), np.exp2(-np.round(row_maxima(columns)))


def _typical(sizes: Vector, otherwise: float) -> float:
    """The median, as a power of 2, of those sizes that are not zero or rounding."""
    sizes = sizes[sizes > 1e-12 * min(sizes.max(initial=0), 1)]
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
            row_weights = np.bincount(i, weights, count) + 1e-300
            column_weights = np.bincount(j, weights, n) + extra_weights.sum(axis=0) + 1e-300
        scaled, more = logs + columns[j] if sweep else logs, extra_logs + columns
        scaled = scaled - (np.bincount(i, weights * scaled, count) / row_weights)[i]
        more -= ((extra_weights * more).sum(axis=1) / (extra_weights.sum(axis=1) + 1e-300))[:, None]
        change = (np.bincount(j, weights * scaled, n) + (extra_weights * more).sum(axis=0)) / column_weights
        columns -= change
        if abs(change).max() < 1 - 0.75 * bool(sweep):
            break
        if sweep == 3:  # entries that stay faint are noise in the data, and must not set its units
            largest = np.full(count, -np.inf)
            np.maximum.at(largest, i, scaled)
            weights = np.where(scaled < largest[i] - 24, 1e-6 * weights, weights)
            extra_weights = np.where(more < more.max(axis=1)[:, None] - 40, 1e-6 * extra_weights, extra_weights)
    return columns


def _scaled(matrix: Operator, rows: Vector, columns: Vector) -> Operator:
    result = matrix.copy()
    if isinstance(matrix, np.ndarray):
        result *= columns
        result *= rows[:, None]
    else:
        i, j, _ = entries(matrix)
        result.data *= rows[i] * columns[j]
    return result
