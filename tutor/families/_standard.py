"""Shared by the families in standard form: Ax = b and x ≥ 0."""

import numpy as np

from tutor.families._polyhedral import LARGEST, not_solvable_qp
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables
from tutor.trace import Matrix, Vector

WORST_CONDITION = 30


def in_standard_form(f: Quadratic, A: Matrix, inside: Vector, start: Vector) -> Problem | None:
    """The equalities pass through the positive point `inside`."""
    n, sizes = len(inside), np.linalg.svd(A, compute_uv=False)
    largest = max(abs(part).max() for part in (f.P, f.q, A, inside))
    if inside.min() < 1e-2 or largest > LARGEST or sizes[-1] * WORST_CONDITION <= max(sizes[0], 1):
        return None
    names, b = numbered_variables(n), A @ inside
    rows = [between(b, A, b, names, "A"), between(np.zeros(n), np.eye(n), None, names, "x")]
    return Problem.of(f, n, Constraints.stack(n, rows), start=start)


def not_standard(problem: Problem) -> str | None:
    if why := not_solvable_qp(problem):
        return why
    bounds = problem.constraints.inequalities
    if sorted(bounds.matrix.tolist()) != sorted((-np.eye(problem.n)).tolist()) or bounds.rhs.any():
        return "the inequalities are not x ≥ 0"
    return None
