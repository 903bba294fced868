"""Scales for the rows and columns of a Jacobian, so that the units of equations and unknowns cannot hide its rank."""

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.tolerances import HALF_DIGITS, TINY

SWEEPS = 50


def balancing(J: Matrix) -> tuple[Vector, Vector]:
    """What to divide each row and each column by, so that its largest entry is 1.

    Where J has zeros, one pass over rows and columns may leave it all but singular. Then the geometric means of the
    entries are evened out first, after Curtis and Reid, which gives the same matrix in any units.
    """
    J = J.astype(float)
    plain = _by_largest(J, np.ones(J.shape[1]))
    if J.all() or (spread := _spread(J, *plain)) > HALF_DIGITS:
        return plain
    even = _by_largest(J, _by_means(J))
    return even if _spread(J, *even) > max(1000 * spread, HALF_DIGITS) else plain


def _by_largest(J: Matrix, columns: Vector) -> tuple[Vector, Vector]:
    rows = abs(J / columns).max(axis=1)
    rows = np.where(rows > TINY, rows, 1)
    columns = abs(J / rows[:, None]).max(axis=0)
    return rows, np.where(columns > TINY, columns, 1)


def _by_means(J: Matrix) -> Vector:
    used = abs(J) > TINY
    logs, columns = np.log(np.where(used, abs(J), 1)), np.zeros(J.shape[1])
    for _ in range(SWEEPS):
        rows = (logs.sum(axis=1) - used @ columns) / np.maximum(used.sum(axis=1), 1)
        columns = (logs.sum(axis=0) - rows @ used) / np.maximum(used.sum(axis=0), 1)
    return np.exp(np.clip(columns, -200, 200))


def _spread(J: Matrix, rows: Vector, columns: Vector) -> float:
    """The least singular value as a share of the largest."""
    values = np.linalg.svd(J / rows[:, None] / columns, compute_uv=False)
    return values[-1] / (values[0] or 1)
