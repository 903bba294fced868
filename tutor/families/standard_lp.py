"""In its own units, each member starts strictly inside, with a Newton decrement of at most 1/10 for t = 1."""

import numpy as np

from tutor.families import _axioms
from tutor.families._family import Family, Parameters, Series, as_parameters
from tutor.families._standard import in_standard_form, not_standard
from tutor.families._units import UNITS, with_units
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    n = max(n, 2)
    A, y = rng.standard_normal((n // 2, n)), rng.standard_normal(n // 2)
    return as_parameters(A=A, y=y, start=rng.uniform(0.5, 5, n), miss=rng.uniform(-0.1, 0.1, n) / np.sqrt(n))


def _build(parameters: Parameters) -> Problem | None:
    A, start, miss = parameters["A"], parameters["start"], parameters["miss"]
    if start.min() <= 0 or np.linalg.norm(miss) > 0.1:
        return None
    cost = A.T @ parameters["y"] + (1 + miss) / start
    return in_standard_form(Quadratic.linear(cost), A, start, start)


def _outside(problem: Problem) -> str | None:
    linear = problem.objective.is_linear
    return not_standard(problem) if linear else "the problem is not a linear program"


def _on_simplex(n: int) -> Parameters:
    return as_parameters(A=np.ones((1, n)), y=[0], start=np.ones(n), miss=np.linspace(-0.1, 0.1, n) / np.sqrt(n))


FAMILY = Family(
    "standard-lp",
    "linear programs min cᵀx, Ax = b, x ≥ 0 that have a solution",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    series=(Series("size", "n", _on_simplex),),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
