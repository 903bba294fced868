"""A problem again in 100-digit numbers, with m, M, x* and p* that are true to as many."""

from dataclasses import replace
from typing import Any

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.language.precise import to_precise
from tutor.numerics.linalg import solve
from tutor.numerics.tolerances import HALF_DIGITS, PRECISE_HALF_DIGITS, PRECISE_NEGLIGIBLE, SIX_DIGITS
from tutor.problems import Constraints, Function, Problem
from tutor.trace import Vector


def precise_problem(problem: Problem, needs_solution: bool) -> Problem | None:
    """None if some function has no such version. If x* cannot be refined, it is left to the reference solver."""
    f, rows = problem.objective.precise(), problem.constraints
    curved: dict[int, Any] = {i: c.precise() for i, c in rows.curved.items()}
    if f is None or None in curved.values():
        return None
    rows = (
        replace(rows, coefficients=to_precise(rows.matrix), rhs=to_precise(rows.rhs), curved=curved) if rows else rows
    )
    stated = {name: to_precise(value) for name, value in problem.stated.items() if name in ("m", "M")}
    if f.quadratic and stated:  # rounding in P may have moved an eigenvalue past them
        low, high = f.quadratic.curvature_bounds()
        stated = {name: min(value, low) if name == "m" else max(value, high) for name, value in stated.items()}
    if needs_solution and solution_of(problem).xstar is not None:
        xstar = _refined(f, rows, problem)
        if xstar is not None:
            stated |= {"xstar": xstar, "pstar": f(xstar)}
    sharp = replace(problem, objective=f, constraints=rows, start=to_precise(problem.x0), stated=stated)
    sharp = replace(sharp, radius=to_precise(problem.radius))
    if needs_solution and "xstar" not in stated:
        vars(solution_of(sharp)).update(
            xstar=to_precise(solution_of(problem).xstar), pstar=to_precise(solution_of(problem).pstar)
        )
    return sharp


def _refined(f: Function, rows: Constraints, problem: Problem) -> Vector | None:
    """Newton's method on the optimality conditions, with the active constraints as equations."""
    rough: Any = solution_of(problem).xstar
    normals, values = problem.constraints.jacobian(rough), problem.constraints.values(rough)
    on = np.flatnonzero(problem.constraints.is_equality | (values > -HALF_DIGITS * abs(normals).max(axis=1)))
    active, x, n = rows.select(on), to_precise(rough), len(rough)
    y = np.linalg.lstsq(normals[on].T, -problem.objective.gradient(rough))[0]
    y, tiny = to_precise(y), to_precise(PRECISE_HALF_DIGITS)
    try:
        for _ in range(12):
            J = active.jacobian(x)
            residual = np.concatenate([f.gradient(x) + J.T @ y, active.values(x)]) if len(on) else f.gradient(x)
            if abs(residual).max() <= PRECISE_NEGLIGIBLE * (1 + abs(x).max()):
                return x if abs(x - rough).max() <= SIX_DIGITS * (1 + abs(rough).max()) else None
            H = f.hessian(x) + active.hessian(x, y) + np.eye(n) * tiny
            step = solve(np.block([[H, J.T], [J, -np.eye(len(on)) * tiny]]), -residual)
            x, y = x + step[:n], y + step[n:]
    except (ZeroDivisionError, TypeError, ValueError):
        return None
    return None
