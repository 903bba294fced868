"""Sparse linear equations in exact rational arithmetic, to turn a vector that nearly solves them into one that does."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from tutor.numerics.decimals import decimal
from tutor.numerics.linalg import Vector
from tutor.numerics.matrices import Operator, entries

Row = dict[int, Any]
_SIDE = -1  # the key of an equation's right side
# Elimination goes entry by entry while a pivot changes fewer entries than this. FLINT takes the dense rest.
_MOST_FILL, _MOST_DENSE = 400, 100_000


class TooLarge(Exception):
    """Exact arithmetic would take too long."""


def rational(value: Any) -> fmpq:
    """A float as the number that it stands for."""
    return fmpq(*decimal(value).as_integer_ratio())


def rational_rows(matrix: Operator) -> list[Row]:
    i, j, values = entries(matrix)
    if len(values) > 4 * _MOST_DENSE:
        raise TooLarge
    distinct, places = np.unique(values, return_inverse=True)
    numbers, rows = [*map(rational, distinct)], [dict[int, Any]() for _ in range(matrix.shape[0])]
    for row, column, place in zip(i.tolist(), j.tolist(), places.tolist()):
        rows[row][column] = numbers[place]
    return rows


def dot(row: Row, w: Any) -> fmpq:
    return sum((a * w[j] for j, a in row.items()), fmpq(0))


def repaired(rows: Sequence[Row], sides: Iterable[Any], w: Sequence[Any], sizes: Vector) -> list[Any]:
    """w, with as few entries changed as it takes to make rows·w = sides. Those with a large `size` change first.

    An equation that contradicts the others is passed over, so the result must still be checked.
    """
    equations = [{**row, _SIDE: side - dot(row, w)} for row, side in zip(rows, sides)]
    if not any(equation[_SIDE] for equation in equations):
        return list(w)
    pivots, rest = _eliminate(equations, sizes)
    change: Row = defaultdict(fmpq, _solve_dense(rest, sizes))
    for j, equation in reversed(pivots):
        known = dot({k: a for k, a in equation.items() if k not in (j, _SIDE)}, change)
        change[j] = (equation[_SIDE] - known) / equation[j]
    return [value + change[j] for j, value in enumerate(w)]


def _eliminate(equations: list[Row], sizes: Vector) -> tuple[list[tuple[int, Row]], list[Row]]:
    """Markowitz's rule with a threshold: a short equation, and in it a large entry whose column is short."""
    holders: dict[int, set[int]] = defaultdict(set)
    for i, equation in enumerate(equations):
        for j in equation:
            holders[j].add(i)
    queue, live, pivots = [(len(row), i) for i, row in enumerate(equations)], set(range(len(equations))), []
    heapify(queue)
    while queue:
        length, i = heappop(queue)
        if i not in live or length != len(equation := equations[i]) or length == 1:
            continue
        effects = {j: abs(float(a)) * sizes[j] for j, a in equation.items() if j != _SIDE}
        enough = max(effects.values()) / 100
        j = min((j for j in effects if effects[j] >= enough), key=lambda j: (len(holders[j]), -effects[j]))
        if (length - 2) * (len(holders[j]) - 1) > _MOST_FILL:
            continue
        live.remove(i)
        pivots.append((j, equation))
        for k in equation:
            holders[k].discard(i)
        for other in list(holders[j]):
            row, factor = equations[other], equations[other][j] / equation[j]
            for k, a in equation.items():
                row[k] = row.get(k, 0) - factor * a
                holders[k].add(other)
                if k != _SIDE and not row[k]:
                    del row[k]
                    holders[k].discard(other)
            heappush(queue, (len(row), other))
    return pivots, [equations[i] for i in sorted(live) if len(equations[i]) > 1]


def _solve_dense(equations: list[Row], sizes: Vector) -> Row:
    columns = sorted({j for equation in equations for j in equation} - {_SIDE})
    if not columns:
        return {}
    if len(columns) * len(equations) > _MOST_DENSE:
        raise TooLarge
    from scipy.linalg import qr

    rough = np.array([[float(equation.get(j, 0)) * sizes[j] for j in columns] for equation in equations])
    order = qr(rough / abs(rough).max(axis=1, keepdims=True), mode="r", pivoting=True)[1]
    columns = [columns[k] for k in order]
    echelon, rank = fmpq_mat([[equation.get(j, 0) for j in (*columns, _SIDE)] for equation in equations]).rref()
    return {columns[k]: echelon[i, len(columns)] for i, k in enumerate(_leading(echelon, rank)) if k < len(columns)}


def independent_columns(matrix: Sequence[Sequence[Any]]) -> list[int]:
    """A combination of the rows that is 0 in these columns is 0 in all."""
    return _leading(*fmpq_mat([list(row) for row in matrix]).rref())


def _leading(echelon: Any, rank: int) -> list[int]:
    found = [-1]
    for i in range(rank):
        found.append(next(k for k in range(found[-1] + 1, echelon.ncols()) if echelon[i, k]))
    return found[1:]
