"""What kind of problem this is, in words: the structure that was recognised in it."""

from tutor.problems.functions import Function
from tutor.problems.limits import too_large_for_dense
from tutor.problems.problem import Problem


def structure_of(problem: Problem) -> str:
    """A phrase such as "a convex quadratic program"."""
    f, rows = problem.objective, problem.constraints
    if f.stated_residuals and f.stated_residuals.needs_root:
        return f"a system of {'linear' if f.quadratic else 'nonlinear'} equations"
    if problem.is_qp and rows:
        kind = "linear" if f.is_linear else "convex quadratic" if f.is_convex else "nonconvex quadratic"
        kind = "quadratic" if too_large_for_dense(problem.n) and kind.startswith("non") else kind
        return f"{'an integer' if problem.integer else 'a'} {kind} program{_feasible_set(problem)}"
    if not rows:
        return _function(f)
    is_convex = f.is_convex and all(c.is_convex and not rows.is_equality[i] for i, c in rows.curved.items())
    if is_convex and f.quadratic and all(c.quadratic or c.matrix_inequality for c in rows.curved.values()):
        is_semidefinite = not all(c.smooth for c in rows.curved.values())
        is_conic = any(not c.quadratic for c in rows.curved.values())
        kind = (
            "semidefinite"
            if is_semidefinite
            else "second-order cone"
            if is_conic
            else "convex quadratically constrained"
        )
        return f"a {kind} program{_feasible_set(problem)}"
    limits = _feasible_set(problem) or f" under {'convex ' * is_convex}constraints"
    return f"{_function(f)},{limits}"


def _feasible_set(problem: Problem) -> str:
    found = problem.constraints.simple_set
    return f" over {found.name}" if found and found.name else ""


def _function(f: Function) -> str:
    convex = "convex " * f.is_convex
    if f.smooth:
        if f.least_squares:
            return f"a {'linear' if f.quadratic else 'nonlinear'} least-squares problem"
        kind = "linear" if f.is_linear else f"{convex}quadratic" if f.quadratic else f"smooth {convex}".strip()
        rows = (
            f", with a term for each of {f.finite_sum.count} rows of data"
            if f.finite_sum and f.finite_sum.count > f.finite_sum.n
            else ""
        )
        return f"a {kind} function{rows}"
    if f.composite and not f.composite.smooth.smooth:
        return f"a {convex}function with kinks, over {f.composite.penalty.name}"
    if f.composite:
        return f"a {convex}composite function: a smooth part plus {f.composite.penalty.name or 'nothing'}"
    return f"a {convex}function with kinks"
