"""The newest point of a run that has multipliers, for the pictures of the KKT conditions."""

import numpy as np

from tutor.certificates.optimality.constrained.multipliers import estimate_multipliers
from tutor.debugger.moment import Moment
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.trace import Vector

MOST_TO_ESTIMATE = 400
# An iterate this near to a constraint is drawn as lying on it.
NEAR = 10 * HALF_DIGITS


def point_and_multipliers(moment: Moment) -> tuple[Vector, Vector, bool] | None:
    """x, y, and whether y is the method's own. If it has none, they are those that best fit stationarity."""
    problem, point = moment.problem, moment.iterate
    if point is None or not problem.constraints or not problem.defined_at(point.x):
        return None
    x = point.x.astype(float)
    if point.multipliers is not None:
        return x, point.multipliers.astype(float), True
    if len(problem.constraints) > MOST_TO_ESTIMATE:
        return x, np.zeros(len(problem.constraints)), False
    return x, estimate_multipliers(problem, x, NEAR), False


def active_rows(moment: Moment, x: Vector) -> Vector:
    """A mask: the equalities, with the method's own active set or else the inequalities that x is on."""
    rows, point = moment.problem.constraints, moment.iterate
    if point is not None and point.active is not None:
        return rows.is_equality | np.isin(np.arange(len(rows)), point.active)
    return rows.is_equality | (abs(rows.values(x)) <= NEAR * (1 + abs(rows.rhs)))
