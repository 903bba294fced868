from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families import _axioms
from tutor.families._family import Family, Parameters, Series
from tutor.families._units import UNITS, with_units
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.linear_rows import between
from tutor.problems.problem import Problem, numbered_variables


def _parameters(c: Any, a: Any, lower: Any, widths: Any, shares: Any) -> Parameters:
    """The equality passes through the point that lies these `shares` of the way across the box."""
    values = {"c": c, "a": a, "lower": lower, "widths": widths, "shares": shares}
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    c, a, lower = rng.standard_normal((3, n)) * 2
    return _parameters(c, a, lower, rng.uniform(0.5, 3, n), rng.random(n))


def _build(parameters: Parameters) -> Problem | None:
    c, a, lower, widths, shares = (parameters[name] for name in ("c", "a", "lower", "widths", "shares"))
    if widths.min() < 1e-3 or abs(a).max() < 1e-3 or not np.all((shares >= 0.01) & (shares <= 0.99)):
        return None
    n, b = len(c), np.array([a @ (lower + shares * widths)])
    names = numbered_variables(n)
    rows = [between(b, a[None], b, names, "A"), between(lower, np.eye(n), lower + widths, names, "x")]
    return Problem(Quadratic.linear(c), names, Constraints.stack(n, rows))


def _extremes() -> Iterator[Parameters]:
    for c in ([1, 2], [1, 1], [0, 0], [-1, 2]):
        for lower in ([0, 0], [1, -2]):
            yield _parameters(c, [1, 1], lower, [2, 2], [0.5, 0.5])


def _outside(problem: Problem) -> str | None:
    f, rows = problem.objective, problem.constraints
    if f.is_linear and not rows.curved and len(rows.equalities) == 1:
        bounds = np.vstack([np.eye(problem.n), -np.eye(problem.n)])
        if sorted(rows.inequalities.matrix.tolist()) == sorted(bounds.tolist()):
            return None
    return "the problem is not a linear program with one equality and two bounds on each variable"


def _knapsack(n: int) -> Parameters:
    return _parameters(np.arange(1, n + 1) / n, np.ones(n), np.zeros(n), np.ones(n), np.full(n, 0.5))


FAMILY = Family(
    "box-lp",
    "feasible linear programs with one equality and l ≤ x ≤ u",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    extremes=_extremes,
    series=(Series("size", "n", _knapsack),),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
