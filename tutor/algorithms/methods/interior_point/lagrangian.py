"""The parts of the Lagrangian at an iterate, for claims: they are worked out from the problem, not by the method."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tutor.numerics.tolerances import CLEAR, HALF_DIGITS
from tutor.problems import Problem
from tutor.trace import Matrix

Row = Mapping[str, Any]


def _hessian(row: Row, problem: Problem) -> Matrix | None:
    x, y = row["x"], row["multipliers"]
    return None if y is None else problem.objective.hessian(x) + problem.constraints.hessian(x, y)


def _dual_value(row: Row, problem: Problem) -> float | None:
    """The least value of the Lagrangian's quadratic model at x. None if it is plainly unbounded below."""
    if (H := _hessian(row, problem)) is None:
        return None
    x, y, f, rows = row["x"], row["multipliers"], problem.objective, problem.constraints
    slope, terms = f.gradient(x) + rows.jacobian(x).T @ y, abs(f.gradient(x)) + abs(y) @ abs(rows.jacobian(x))
    d = np.linalg.lstsq(H, -slope, rcond=CLEAR)[0]
    if abs(H @ d + slope).max() > 10 * HALF_DIGITS * terms.max():
        return None
    return f(x) + y @ rows.values(x) + slope @ d / 2


LAGRANGIAN: dict[str, Callable[[Row, Problem], Any]] = {
    "c": lambda row, problem: problem.constraints.inequalities.values(row["x"]),
    "J": lambda row, problem: problem.constraints.inequalities.jacobian(row["x"]),
    "H": _hessian,
    "dual": _dual_value,
}
