"""Units in which the data of a program are near 1. They are powers of 2, so scaling rounds nothing."""

from dataclasses import dataclass

import numpy as np

from tutor.algorithms.support.mehrotra.program import Program, Sparse
from tutor.trace import Vector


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
    """Geometric means undo the units that the problem was stated in; then the largest entries are brought to 1."""
    n, count = qp.n, len(qp.rhs)
    i, j, logs = _rows_of(qp.J), qp.J.indices, np.log2(abs(qp.J.data))
    general = np.diff(qp.J.indptr)[i] > 1
    # The objective's gradient and the roots of its curvatures join in as two more rows.
    extra = [abs(qp.q), np.sqrt(abs(qp.P.diagonal()))]
    i = np.concatenate([i[general], *(np.full(np.count_nonzero(row), count + k) for k, row in enumerate(extra))])
    j = np.concatenate([j[general], *map(np.flatnonzero, extra)])
    logs = np.concatenate([logs[general], *(np.log2(row[row > 0]) for row in extra)])
    rows, columns = np.zeros(count + 2), np.zeros(n)
    weights = np.where(i < count, 1.0, 0.01)
    for sweep in range(12):
        rows -= _means(i, logs + rows[i] + columns[j], weights, count + 2)
        change = _means(j, scaled := logs + rows[i] + columns[j], weights, n)
        columns -= change
        if abs(change).max() < 0.25:
            break
        if sweep == 3:  # entries that stay faint are noise in the data, and must not set its units
            weights = np.where(scaled < _maxima(i, scaled, count + 2)[i] - 24, 1e-6 * weights, weights)
    i, j, logs = i[own := i < count], j[own], logs[own]
    rows = rows[:count]
    rows -= _maxima(i, logs + rows[i] + columns[j], count)
    columns -= _maxima(j, logs + rows[i] + columns[j], n)
    columns = np.exp2(np.round(columns.clip(-200, 200)))
    i, j = _rows_of(qp.J), qp.J.indices
    rows = np.exp2(-np.round(_maxima(i, np.log2(abs(qp.J.data) * columns[j]), count)))
    sides = abs(rows * qp.rhs)
    size = _typical(sides[~qp.is_bound], _typical(sides, 1.0))
    columns, rows = columns * size, rows / size
    slopes = np.maximum(abs(qp.q) * columns, abs(qp.P.diagonal()) * columns**2)
    return Units(columns, rows, 1 / _typical(slopes, 1.0))


def _typical(sizes: Vector, otherwise: float) -> float:
    """The median, as a power of 2, of those sizes that are not zero or rounding."""
    sizes = sizes[sizes > 1e-12 * min(sizes.max(initial=0), 1)]
    return float(np.exp2(np.round(np.median(np.log2(sizes))))) if len(sizes) else otherwise


def _rows_of(matrix: Sparse) -> Vector:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _scaled(matrix: Sparse, rows: Vector, columns: Vector) -> Sparse:
    result = matrix.copy()
    result.data *= rows[_rows_of(matrix)] * columns[matrix.indices]
    return result


def _means(groups: Vector, values: Vector, weights: Vector, count: int) -> Vector:
    return np.bincount(groups, weights * values, count) / np.maximum(np.bincount(groups, weights, count), 1e-300)


def _maxima(groups: Vector, values: Vector, count: int) -> Vector:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, values)
    return np.where(np.isfinite(largest), largest, 0)
