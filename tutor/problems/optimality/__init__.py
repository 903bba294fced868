"""The optimality conditions, checked on the user's own problem. Nothing else may call a run converged."""

import numpy as np

from tutor.problems.functions import FormulaFunction
from tutor.problems.optimality import ball, kkt, semidefinite, smooth
from tutor.problems.optimality.finding import Finding, Tolerance
from tutor.problems.optimality.plateau import plateau
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Vector

__all__ = ["Finding", "Tolerance", "assess"]


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    if problem.radius:
        return ball.assess(problem, point, tolerance)
    if duals := getattr(point, "duals", None):
        return semidefinite.assess(problem, point, dict(duals), tolerance)
    if problem.constraints:
        return _unless_on_plateau(kkt.assess(problem, point, tolerance), problem, point.x, tolerance)
    if own := problem.objective.assess(point.x, tolerance):
        return _unless_on_plateau(own, problem, point.x, tolerance)
    return smooth.assess(problem.objective, point, tolerance)


def _unless_on_plateau(finding: Finding, problem: Problem, x: Vector, tolerance: Tolerance) -> Finding:
    """The conditions for constraints and for kinks also hold wherever f has merely become flat."""
    f = problem.objective
    if not finding.optimal or not isinstance(f, FormulaFunction) or x.dtype == object:
        return finding
    with np.errstate(all="ignore"):
        found = plateau(f, x, problem.constraints, max(100 * tolerance.value, 1e-6) * (1 + abs(f(x))))
    if found is None:
        return finding
    why, endless = found
    return Finding(False, f"The slopes balance only because f is flat here: {why}.", dead_end=True, hopeless=endless)
