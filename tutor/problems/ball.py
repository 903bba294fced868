"""Recognises a trust-region subproblem, whether it was given a `radius` or typed as x² + y² ≤ Δ²."""

from typing import NamedTuple

import numpy as np

from tutor.problems.problem import Problem


class Ball(NamedTuple):
    """`weight` turns the multiplier of ½(‖x‖² − Δ²) ≤ 0 into that of the constraint as it was written."""

    radius: float
    weight: float


def ball_of(problem: Problem) -> Ball | None:
    rows = problem.constraints
    if not problem.objective.quadratic or len(rows) != 1 or rows.is_equality[0]:
        return None
    if problem.radius:
        return Ball(problem.radius, problem.radius)
    c = rows.curved[0].quadratic if rows.curved else None
    if c is None or c.q.any() or not np.array_equal(c.P, c.P[0, 0] * np.eye(problem.n)):
        return None
    return Ball((-2 * c.r / c.P[0, 0]) ** 0.5, 1 / c.P[0, 0]) if c.P[0, 0] > 0 > c.r else None
