"""Why a problem cannot be given to a method that relies on convexity. Each test returns None if it can."""

from tutor.problems import Problem
from tutor.problems.convexity import box_of, constraint_fault, nonconvexity, nonconvexity_within, objective_fault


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
            within = nonconvexity_within(c, box_of(rows, [c]), problem.x0)
            fault = constraint_fault(rows.labels[i], within or f"{why}, though it may be convex within the bounds")
            return f"{fault}. If the set itself is convex, write it with a convex c"
    return _needs_convex_objective(problem)


def _needs_convex_objective(problem: Problem) -> str | None:
    why = problem.facts.nonconvexity
    if why is None:
        return None
    pointer = ". For a nonconvex QP, sca finds a KKT point and branch-and-bound the global optimum"
    return f"{objective_fault(why, problem.maximize)}{pointer * problem.is_qp}"
