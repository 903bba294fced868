"""Why a problem cannot be given to a method that relies on convexity. Each test returns None if it can."""

from tutor.problems import Problem
from tutor.problems.convexity import nonconvexity


def needs_qp(problem: Problem) -> str | None:
    """A linear or quadratic objective, convex or not, under linear constraints."""
    if not problem.objective.quadratic:
        return "the objective is neither linear nor quadratic"
    rows = problem.constraints
    return f"the constraint {rows.labels[min(rows.curved)]} is not linear" if rows.curved else None


def needs_convex_qp(problem: Problem) -> str | None:
    return needs_qp(problem) or _needs_convex_objective(problem)


def needs_convex(problem: Problem) -> str | None:
    """A smooth convex objective and inequalities, with linear equalities. Beyond quadratics, convexity is sampled."""
    if not problem.objective.smooth:
        return "the objective has kinks"
    rows = problem.constraints
    for i, c in rows.curved.items():
        if rows.is_equality[i]:
            return f"the equality {rows.labels[i]} is not linear"
        if not c.smooth:
            return f"the constraint {rows.labels[i]} has kinks"
        if why := nonconvexity(c, problem.x0):
            return f"the constraint {rows.labels[i]} is not convex: written as c(x) ≤ 0, {why}"
    return _needs_convex_objective(problem)


def _needs_convex_objective(problem: Problem) -> str | None:
    why = problem.facts.nonconvexity
    if why is None:
        return None
    fault = (
        "the objective is not concave: with its sign changed," if problem.maximize else "the objective is not convex:"
    )
    pointer = ". For a nonconvex QP, sca finds a KKT point and branch-and-bound the global optimum"
    return f"{fault} {why}{pointer * problem.is_qp}"
