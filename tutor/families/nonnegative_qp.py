"""Small relatives of `lab-nonnegative-qp`. Like it, they start from all ones, and some x > 0 is feasible."""

import numpy as np

from tutor.families import _axioms
from tutor.families._family import Family, Parameters, Series, as_parameters
from tutor.families._standard import in_standard_form, not_standard
from tutor.families._units import UNITS, with_units
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    n = max(n, 2)
    F, q, A = rng.standard_normal((n, n)), 3 * rng.standard_normal(n), rng.standard_normal((n // 2, n))
    return as_parameters(F=F, q=q, A=A, inside=rng.uniform(0.1, 1, n))


def _build(parameters: Parameters) -> Problem | None:
    F, n = parameters["F"], len(parameters["q"])
    f = Quadratic(F.T @ F / n + 0.1 * np.eye(n), parameters["q"])
    return in_standard_form(f, parameters["A"], parameters["inside"], np.ones(n))


def _on_simplex(n: int) -> Parameters:
    return as_parameters(F=np.zeros((1, n)), q=np.arange(n), A=np.ones((1, n)), inside=np.ones(n))


FAMILY = Family(
    "nonnegative-qp",
    "convex quadratics under Ax = b and x ≥ 0 that have a solution",
    draw=_draw,
    build=with_units(_build),
    outside=not_standard,
    series=(Series("size", "n", _on_simplex),),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
