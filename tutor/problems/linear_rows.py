"""Linear constraints from arrays, with a label for each row."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tutor.errors import InputError
from tutor.language import nodes, show, show_number
from tutor.numerics.matrices import (
    Operator,
    entries,
    is_sparse,
    scale_rows,
)
from tutor.problems.constraints import Constraints
from tutor.problems.functions import combination
from tutor.problems.limits import MAX_STATEMENTS
from tutor.trace import Vector

# A bound of this size stands for no bound, as it does in MPS files.
INFINITE = 1e20
_SHORT_ROW = 4


def between(
    lower: Vector | None, rows: Operator, upper: Vector | None, variables: Sequence[str], names: str | Sequence[str]
) -> Constraints:
    """lower ≤ rows·x ≤ upper: an equality where the two meet, otherwise one row for each finite side.

    `names` is a name for each row, or the name of the matrix; then a short row is labelled by its own formula.
    """
    low = np.broadcast_to(-np.inf if lower is None else lower, rows.shape[0])
    high = np.broadcast_to(np.inf if upper is None else upper, rows.shape[0])
    row_names = _row_texts(rows, variables, names) if isinstance(names, str) else names
    if (wrong := np.flatnonzero((low >= INFINITE) | (high <= -INFINITE))).size:
        raise InputError(f"{row_names[wrong[0]]} has an infinite bound on the wrong side.")
    picked, is_upper = np.nonzero(np.column_stack([(low > -INFINITE) & (low != high), high < INFINITE]))
    bounds, signs = np.where(is_upper, high[picked], low[picked]).astype(float), 2.0 * is_upper - 1
    is_equality, shown = (low == high)[picked], cache(show_number)
    relations = np.where(is_equality, "=", np.where(is_upper, "≤", "≥")).tolist()
    labels = tuple(
        f"{row_names[i]} {relation} {shown(bound)}"
        for i, relation, bound in zip(picked.tolist(), relations, bounds.tolist())
    )
    matrix = scale_rows(signs, rows[picked])
    return Constraints(matrix if is_sparse(matrix) else matrix + 0.0, signs * bounds + 0.0, is_equality, labels)


def _row_texts(matrix: Operator, variables: Sequence[str], name: str) -> list[str]:
    """Setting a formula takes time, so among very many rows only a bound gets its own."""
    (rows, columns, values), count = entries(matrix), matrix.shape[0]
    starts = np.searchsorted(rows, np.arange(count + 1)).tolist()

    def text(i: int, start: int, end: int) -> str:
        if count <= MAX_STATEMENTS and end - start <= _SHORT_ROW:
            terms = sorted(zip(columns[start:end].tolist(), values[start:end]))
            return show(combination([(float(f"{value:.6g}"), nodes.name(variables[j])) for j, value in terms]))
        return variables[columns[start]] if end - start == 1 and values[start] == 1 else f"{name}[{i + 1}]·x"

    return list(map(text, range(count), starts, starts[1:]))
