"""The KKT point that lies next to an iterate, found by Newton's corrections. They move no iterate.

Newton's method does not depend on units or on the origin. Its corrections close in on a solution that is near, and
keep their length where the infimum is not attained, however small the residuals are there.
"""

from typing import NamedTuple

import numpy as np

from tutor.certificates.optimality.constrained.local_qp import Failure, solve_model
from tutor.certificates.optimality.constrained.model import Model, balanced_units, cost_of
from tutor.certificates.optimality.constrained.precise_corrections import is_headed_for_a_wall
from tutor.certificates.optimality.constrained.second_order import rough_cone
from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR, HALF_DIGITS, ROUNDING, SUM_ERROR
from tutor.problems.conic import SecondOrderCone
from tutor.problems.problem import Problem
from tutor.trace import Vector

# Each change of the working set takes a dense factorisation, so a larger problem begins with a guess. A large QP is
# left out: its infimum is attained, and its model is exact.
FEW_VARIABLES, MOST_VARIABLES, MOST_CONSTRAINTS = 60, 400, 1200
CORRECTIONS, PATIENCE = 60, 8


class KktPoint(NamedTuple):
    """The model at the point, whose entries may each still be off by `error`. `way` leads to it from the start."""

    model: Model
    error: Vector
    way: Vector

    @property
    def is_active(self) -> Vector:
        model = self.model
        return model.is_equality | (model.y != 0) | (-model.c <= 8 * EPS * model.row_terms + model.sizes @ self.error)


def nearest_kkt_point(problem: Problem, model: Model, start: Vector) -> KktPoint | Failure:
    is_small = problem.n <= FEW_VARIABLES
    if not (is_small or (problem.n <= MOST_VARIABLES and not problem.is_qp)):
        return Failure.UNKNOWN
    if len(model.c) > MOST_CONSTRAINTS or not problem.smooth:
        return Failure.UNKNOWN
    value = cost_of(problem, model, start)
    working = model.is_equality if is_small else rough_cone(model, value, HALF_DIGITS).held
    found = _corrected(problem, model, start, value, working)
    return Failure.UNKNOWN if isinstance(found, Failure) and _may_be_at_an_apex(problem, model, value) else found


def _may_be_at_an_apex(problem: Problem, model: Model, value: float) -> bool:
    """An apex has no tangent plane. It is far if its distance is worth much more than the `value` of the way come."""
    cones = {i: c for i, c in problem.constraints.curved.items() if isinstance(c, SecondOrderCone) and c.has_apex}
    heights = {i: abs(cone.c @ model.x + cone.d) - AGREEMENT * model.row_terms[i] for i, cone in cones.items()}
    return any(not model.y[i] * height > 10 * value for i, height in heights.items())


def _corrected(problem: Problem, model: Model, start: Vector, value: float, working: Vector) -> KktPoint | Failure:
    iterate = model.x
    strides: list[Vector] = []
    for count in range(1, CORRECTIONS + 1):
        try:
            found = solve_model(model, balanced_units(model, value), working)
        except np.linalg.LinAlgError:
            return Failure.UNKNOWN
        if isinstance(found, Failure):
            return found
        dx, y, working = found
        for share in 0.5 ** np.arange(60):  # the solution may lie at the edge of the domain, as with x ln x
            if moved := Model.at(problem, model.x + share * dx, y):
                break
        else:
            return Failure.UNKNOWN
        model, strides = moved, [*strides, abs(dx)]
        reach = np.maximum(abs(model.x - iterate), strides[-2] if count > 1 else 0)
        rounding = 2 * EPS * abs(model.x) + SUM_ERROR * reach
        # At a degenerate point the corrections shrink by a constant factor. At any point, rounding makes them jitter.
        last = np.max(strides[-3:], axis=0)
        has_shrunk = last <= 1e-3 * reach + rounding + FACTOR_ERROR * abs(model.x - start)
        # After a wild correction any step looks short, so the constraints must also be met where it ends.
        is_met = model.violations(model.c) <= model.sizes @ (1e-3 * reach + rounding) + SUM_ERROR * model.row_terms
        is_settled = np.all(abs(dx) <= AGREEMENT * reach + rounding) and (share < 1 or is_met.all())
        if is_settled or (count == CORRECTIONS and has_shrunk.all()):
            if share < 1 and np.any(model.violations(model.c) > ROUNDING * model.row_terms, where=~model.is_equality):
                return Failure.INCONSISTENT  # the constraint would be met only at a pole
            error = rounding + 20 * (abs(dx) * (abs(dx) > rounding) if is_settled else last)
            return KktPoint(model, error, model.x - start)
        keeps_going = count > PATIENCE and np.any(~has_shrunk & (strides[-1] > 0.9 * strides[-PATIENCE // 2]))
        if keeps_going and not is_headed_for_a_wall(problem, model, dx, working):
            return Failure.ENDLESS
    is_barred = is_headed_for_a_wall(problem, model, dx, working)
    return Failure.UNKNOWN if is_barred else Failure.ENDLESS
