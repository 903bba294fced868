"""The optimality conditions, checked on the user's own problem. Nothing else may call a run converged."""

import numpy as np

from tutor.certificates.optimality import (
    composite,
    least_squares,
    nonsmooth,
    planted,
    regression,
    smooth,
)
from tutor.certificates.optimality.constrained import ball, kkt, semidefinite
from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.plateau import can_be_probed, plateau
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.problems.functions import Function, LeastSquares
from tutor.problems.graph_functions import GraphFunction
from tutor.problems.lasso import Lasso, as_lasso
from tutor.problems.limits import too_large_for_dense, too_large_for_jacobian
from tutor.problems.logistic import Logistic
from tutor.problems.planted import Planted
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Vector

__all__ = ["Finding", "Tolerance", "assess"]

# Beyond this many variables, a kink is too slow to be judged from the gradients around it.
FEW_VARIABLES = 30


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    if problem.radius:
        return ball.assess(problem, point, tolerance).in_sense(problem.maximize)
    if isinstance(problem.objective, Planted):
        return planted.assess(problem.objective, point.x, tolerance)
    if duals := getattr(point, "duals", None):
        return semidefinite.assess(problem, point, dict(duals), tolerance)
    if (found := _as_composite(problem, point, tolerance)) is not None:
        return found
    if problem.constraints:
        return _unless_on_plateau(kkt.assess(problem, point, tolerance), problem, point.x, tolerance)
    if own := _by_kind(problem.objective, point.x, tolerance):
        return _unless_on_plateau(own.in_sense(problem.maximize), problem, point.x, tolerance)
    return smooth.assess(problem.objective, point, tolerance).in_sense(problem.maximize)


def _by_kind(f: Function, x: Vector, tolerance: Tolerance) -> Finding | None:
    """None where the test for smooth functions applies."""
    match f:
        case LeastSquares():
            return least_squares.assess(f, x, tolerance)
        case Lasso():
            return regression.assess_lasso(f, x, tolerance)
        case Logistic():
            return regression.assess_logistic(f, x, tolerance)
        case GraphFunction(may_have_kinks=True):
            return nonsmooth.assess(f, x, tolerance)
    return None


def _as_composite(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding | None:
    """For a point that a proximal step led to, and for a problem that the other tests cannot take."""
    f, rows = problem.objective, problem.constraints
    system = f.stated_residuals
    is_large = (
        too_large_for_dense(problem.n, len(rows))
        or (not f.smooth and problem.n > FEW_VARIABLES)
        or (system is not None and too_large_for_jacobian(system.size, problem.n))
    )
    has_kinks = not problem.smooth
    is_needed = is_large or (rows and has_kinks) or getattr(point, "support", None) is not None
    if not is_needed or point.x.dtype == object or (form := problem.composite) is None:
        return None
    if not rows and not f.smooth and (lasso := as_lasso(f)):
        return regression.assess_lasso(lasso, point.x, tolerance).in_sense(problem.maximize)
    if not (rows or is_large or has_kinks):
        return None
    with np.errstate(all="ignore"):
        found = composite.assess(form, point.x, tolerance).in_sense(problem.maximize)
        found = _unless_on_plateau(found, problem, point.x, tolerance)
    if found.optimal and rows and not (has_kinks or is_large) and problem.n <= FEW_VARIABLES:
        return kkt.objection(problem, point.x, tolerance) or found
    if found.optimal and system and system.needs_root and not least_squares.have_vanished(system, point.x, tolerance):
        return Finding(False, "The sum of squares is least here, but the equations do not hold to the tolerance.")
    return found


def _unless_on_plateau(finding: Finding, problem: Problem, x: Vector, tolerance: Tolerance) -> Finding:
    """The conditions for constraints and for kinks also hold wherever f has merely become flat."""
    f = problem.objective
    if not finding.optimal or not can_be_probed(f, x):
        return finding
    if tolerance.is_brief:
        return NOT_YET
    with np.errstate(all="ignore"):
        margin = max(100 * tolerance.value, SIX_DIGITS) * (1 + abs(f(x)))
        found = plateau(f, x, problem.constraints, margin, None if problem.constraints else tolerance.start)
    if found is None:
        return finding
    why, no_minimiser = found
    reason = f"The first-order conditions hold only because f is flat here: {why}."
    flat = Finding(False, reason, stationary=True, no_minimiser=no_minimiser, was_costly=not problem.constraints)
    return flat.in_sense(problem.maximize)
