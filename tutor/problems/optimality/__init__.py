"""The optimality conditions, checked on the user's own problem. Nothing else may call a run converged."""

from tutor.problems.optimality import ball, kkt, smooth
from tutor.problems.optimality.finding import Finding, Tolerance
from tutor.problems.problem import Problem
from tutor.trace import Iterate

__all__ = ["Finding", "Tolerance", "assess"]


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    if problem.radius:
        return ball.assess(problem, point, tolerance)
    if problem.constraints:
        return kkt.assess(problem, point, tolerance)
    return problem.objective.assess(point.x, tolerance) or smooth.assess(problem.objective, point, tolerance)
