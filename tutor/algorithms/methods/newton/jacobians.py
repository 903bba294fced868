"""Solves with a Jacobian, whatever the units of its rows and columns, and whatever its rank."""

import numpy as np

from tutor.numerics.linalg import solve
from tutor.numerics.null_space import rank
from tutor.numerics.tolerances import SUM_ERROR, TINY
from tutor.trace import Halt, Matrix, Status, Vector


def _column_sizes(J: Matrix) -> Vector:
    """The largest entry of each column, or 1 for a column of zeros."""
    rough = abs(J).astype(float)
    if not np.isfinite(rough).all():
        raise Halt(Status.STALLED, "The Jacobian is undefined here, so there is no linear model.")
    return np.where(rough.max(axis=0) > TINY, rough.max(axis=0), 1)


def solve_square(J: Matrix, b: Vector) -> tuple[Vector, bool]:
    """d with J d = b, and whether J is singular; d is then the least-squares solution.

    Rows and columns are balanced first, so that the units of equations and unknowns do not make J look singular.
    """
    rows = _column_sizes(J.T)
    columns = _column_sizes(J / rows[:, None])
    balanced = J / rows[:, None] / columns
    if rank(J) < len(b):
        return least_squares(J, b)[0], True
    return solve(balanced, b / rows) / columns, False


def least_squares(J: Matrix, b: Vector) -> tuple[Vector, bool]:
    """A d that minimises ‖J d − b‖, and whether there are many; it is then the shortest."""
    columns = _column_sizes(J)
    # With no more equations than unknowns, independent rows can all be met, and their weights do not matter.
    rows = _column_sizes((J / columns).T)
    if len(b) <= len(columns) and rank(J / columns) == len(b):
        J, b = J / rows[:, None], b / rows
    A = J / columns
    d, _, r, _ = np.linalg.lstsq(A.astype(float), b.astype(float), rcond=SUM_ERROR)
    if r == len(columns):
        return (solve(A.T.dot(A), A.T.dot(b)) if b.dtype == object else d) / columns, False
    idle = np.linalg.svd(A.astype(float), full_matrices=len(b) < len(columns))[2][r:].T / columns[:, None]
    if b.dtype == object and r:  # long numbers need the step to all their digits
        Z = np.linalg.qr(idle, mode="complete")[0][:, idle.shape[1] :]
        B = J.dot(Z)
        return Z.dot(solve(B.T.dot(B), B.T.dot(b))), True
    idle = np.linalg.qr(idle)[0]
    return d / columns - idle @ (idle.T @ (d / columns)) + 0 * b[0], True
