"""A problem again in 100-digit numbers, with m, M, x* and p* that are true to as many."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.claims.scanning import words_of
from tutor.claims.subject import Subject
from tutor.language.arithmetic import is_array
from tutor.language.precise import PRECISE, to_precise
from tutor.numerics.linalg import solve
from tutor.numerics.tolerances import HALF_DIGITS, PRECISE_CLEAR, PRECISE_HALF_DIGITS, SIX_DIGITS
from tutor.problems import Constraints, Function, Problem
from tutor.problems.planted import Planted
from tutor.trace import Trace, Vector


def precise_problem(problem: Problem, needs_solution: bool) -> Problem | None:
    """None if some function has no such version. If x* cannot be refined, it is left to the reference solver."""
    f, rows = problem.objective.converted(PRECISE) or problem.objective.precise(), problem.constraints
    curved: dict[int, Any] = {i: c.precise() for i, c in rows.curved.items()}
    if f is None or None in curved.values():
        return None
    rows = (
        replace(rows, coefficients=to_precise(rows.matrix), rhs=to_precise(rows.rhs), curved=curved) if rows else rows
    )
    stated = {name: to_precise(value) for name, value in problem.stated.items()}
    if not f.quadratic:  # without them, a method would choose other settings than it did in floats
        stated = {name: value for name in "mM" if (value := getattr(problem.facts, name)) is not None} | stated
    elif stated.keys() & {"m", "M"}:  # rounding in P may have moved an eigenvalue past them
        low, high = f.quadratic.curvature_bounds()
        stated |= {
            name: pick(stated[name], end) for name, pick, end in (("m", min, low), ("M", max, high)) if name in stated
        }
    solution: dict[str, Any] = {}
    start = to_precise(problem.x0)
    if isinstance(f, Planted):
        solution, start = {"xstar": f.xstar, "pstar": f.pstar, "is_refined": True}, f.into_domain(start)
    elif needs_solution:
        rough = solution_of(problem)
        xstar = None if rough.xstar is None else _refined(f, rows, problem)
        solution = {"xstar": to_precise(rough.xstar), "pstar": to_precise(rough.pstar), "is_refined": False}
        solution = solution if xstar is None else {"xstar": xstar, "pstar": f(xstar), "is_refined": True}
    stated |= {name: value for name, value in solution.items() if name in stated}  # a method may ask what is stated
    sharp = replace(problem, objective=f, constraints=rows, start=start, stated=stated)
    sharp = replace(sharp, radius=to_precise(problem.radius))
    vars(solution_of(sharp)).update(solution)
    return sharp


def needs_solution(subject: Subject) -> bool:
    """A method may use p* without the claim naming it, as Polyak's step does."""
    return subject.algorithm is not None or any(word.endswith("star") for word in words_of(subject.statement))


def has_floats(trace: Trace) -> bool:
    """Whether a run in long numbers has recorded a rounded float, so that some part of it was computed in them."""
    values = (value for row in trace.rows for value in row.values())
    floats = (value for value in values if isinstance(value, float) or (is_array(value) and value.dtype.kind == "f"))
    return any(np.any(value * 1024 % 1 > 0) for value in floats)


def active_rows(problem: Problem) -> tuple[Vector, Vector]:
    """The constraints that hold with equality at the reference solver's x*, and their multipliers."""
    rough: Any = solution_of(problem).xstar
    normals, values = problem.constraints.jacobian(rough), problem.constraints.values(rough)
    reach = HALF_DIGITS * (abs(rough).max() + abs(problem.x0).max() or 1)
    on = np.flatnonzero(problem.constraints.is_equality | (values > -reach * abs(normals).max(axis=1)))
    return on, np.linalg.lstsq(normals[on].T, -problem.objective.gradient(rough))[0]


def _refined(f: Function, rows: Constraints, problem: Problem) -> Vector | None:
    """Newton's method on the optimality conditions, with the active constraints as equations."""
    rough: Any = solution_of(problem).xstar
    on, y = active_rows(problem)
    active, x, n = rows.select(on), to_precise(rough), len(rough)
    y, tiny = to_precise(y), to_precise(PRECISE_HALF_DIGITS)
    size = to_precise(abs(rough).max() + abs(problem.x0).max())
    try:
        for _ in range(12):
            J = active.jacobian(x)
            residual = np.concatenate([f.gradient(x) + J.T @ y, active.values(x)]) if len(on) else f.gradient(x)
            if not residual.any():
                return x
            H = f.hessian(x) + active.hessian(x, y)
            curvature = abs(H).max() or 1
            H, slack = H + np.eye(n) * (tiny * curvature), np.eye(len(on)) * (tiny / curvature)
            step = solve(np.block([[H, J.T], [J, -slack]]), -residual)
            x, y = x + step[:n], y + step[n:]
            if abs(step[:n]).max() <= PRECISE_CLEAR * size:  # the next would be lost in rounding
                return x if abs(x - rough).max() <= SIX_DIGITS * size else None
    except (ZeroDivisionError, TypeError, ValueError):
        return None
    return None
