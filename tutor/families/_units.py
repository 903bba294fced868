"""A member in other units of x and of f. It is as well conditioned as before, so any size is safe."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tutor.families._family import SIZE_OF_F, SIZE_OF_X, Parameters, Scales, is_in_range
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function, MatrixInequality, Quadratic
from tutor.problems.linear_rows import INFINITE, between
from tutor.problems.problem import Problem

Build = Callable[[Parameters], Problem | None]
UNITS: Scales = {SIZE_OF_X: {"x unit": 1}, SIZE_OF_F: {"f unit": 1}, "the distance of the start": {"start": 1}}


def units_of(parameters: Parameters) -> tuple[float, float]:
    """The factors on x and on f. Both are 1 unless the parameters have others, within range."""
    x, f = (float(parameters.get(name, 1)) for name in ("x unit", "f unit"))
    return (x, f) if is_in_range(x, f) else (1.0, 1.0)


def with_units(build: Build) -> Build:
    """For a family whose functions are quadratics or matrix inequalities."""

    def in_units(parameters: Parameters) -> Problem | None:
        problem = build({name: value for name, value in parameters.items() if not name.endswith(" unit")})
        x, f = units_of(parameters)
        return problem if problem is None or x == f == 1 else _rescaled(problem, x, f)

    return in_units


def _rescaled(problem: Problem, x: float, f: float) -> Problem | None:
    rows, factors = problem.constraints, {"xstar": x, "pstar": f}
    if abs(rows.rhs * x).max(initial=0) >= INFINITE:
        return None
    curved = {i: _stretched(c, x, x) for i, c in rows.curved.items()}
    rhs = rows.rhs * x
    labels = list(between(np.where(rows.is_equality, rhs, -np.inf), rows.matrix, rhs, problem.variables, "G").labels)
    for i, c in curved.items():
        labels[i] = f"{c.describe(problem.variables)} {'=' if rows.is_equality[i] else '≤'} 0"
    return replace(
        problem,
        objective=_stretched(problem.objective, x, f),
        constraints=Constraints(rows.coefficients, rhs, rows.is_equality, tuple(labels), curved),
        start=None if problem.start is None else problem.start * x,
        stated={name: value * factors[name] for name, value in problem.stated.items()},
    )


def _stretched(function: Function, width: float, height: float) -> Function:
    """height · function(x/width)."""
    if lmi := function.matrix_inequality:
        return MatrixInequality(lmi.constant * height, lmi.slopes * (height / width))
    q = function.quadratic
    assert q is not None
    return Quadratic(q.P * (height / width**2), q.q * (height / width), q.r * height)
