"""The point that violates the constraints least, and the proof of infeasibility that its violations give."""

import numpy as np

from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import minimise
from tutor.algorithms.parts.units import row_lengths, units_at
from tutor.certificates.equalities import independent_equalities
from tutor.certificates.infeasibility import farkas, satisfies
from tutor.numerics.tolerances import FACTOR_ERROR
from tutor.problems import Constraints, Quadratic
from tutor.trace import Vector
from tutor.trace.watching import unrecorded


def linear_rows(rows: Constraints) -> Constraints:
    return rows.select([i for i in range(len(rows)) if i not in rows.curved])


def squared_violation(rows: Constraints, x: Vector) -> Penalised:
    """½ Σ (violation / length)²."""
    level = Quadratic.linear(np.zeros(len(x)))
    return Penalised.of(level, rows, row_lengths(rows, x, units_at(level, rows, x)) ** -2)


def feasible_point(rows: Constraints, x: Vector) -> Vector | None:
    """One found by descent from x, or None. Halts the run as infeasible if the search ends in a proof."""
    independent_equalities(linear_rows(rows)).require_consistent()
    if satisfies(rows, x):
        return x
    if rows.curved and (linear := linear_rows(rows)):
        feasible_point(linear, x)  # these may clash by themselves, whatever shape the others have
    for _ in range(2):  # the weights of a far start may not suit the end
        V = squared_violation(rows, x)
        x, c, _, _ = unrecorded(minimise(V, x))
        if satisfies(rows, x):
            return x
        y = V.sigma * c
        y[abs(c) * np.sqrt(V.sigma) <= FACTOR_ERROR * abs(c * np.sqrt(V.sigma)).max()] = 0
        if (proof := farkas(rows, x, y)) and proof.least > proof.noise:
            raise proof.verdict()
    return None
