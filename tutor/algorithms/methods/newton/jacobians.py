"""Solves with a Jacobian, whatever the units of its rows and columns, and whatever its rank."""

import numpy as np

from tutor.numerics.balancing import balancing
from tutor.numerics.linalg import solve
from tutor.numerics.null_space import rank
from tutor.numerics.tolerances import SUM_ERROR, TINY
from tutor.trace import Halt, Matrix, Status, Vector


def _require_defined(J: Matrix) -> None:
    if not np.isfinite(J.astype(float)).all():
        raise Halt(Status.STALLED, "The Jacobian is undefined here, so there is no linear model.")


def solve_square(J: Matrix, b: Vector) -> tuple[Vector, bool]:
    """d with J d = b, and whether J is singular; d is then the least-squares solution.

    Rows and columns are balanced first, so that the units of equations and unknowns do not make J look singular.
    """
    _require_defined(J)
    rows, columns = balancing(J)
    balanced = J / rows[:, None] / columns
    if rank(balanced) < len(b):
        return least_squares(J, b)[0], True
    return solve(balanced, b / rows) / columns, False


def least_squares(J: Matrix, b: Vector) -> tuple[Vector, bool]:
    """A d that minimises ‖J d − b‖, and whether there are many; it is then the shortest."""
    _require_defined(J)
    # With no more equations than unknowns, independent rows can all be met, and their weights do not matter.
    if len(b) <= J.shape[1]:
        rows, columns = balancing(J)
        if rank(J / rows[:, None] / columns) == len(b):
            J, b = J / rows[:, None], b / rows
    columns = abs(J).astype(float).max(axis=0)
    columns = np.where(columns > TINY, columns, 1)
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
