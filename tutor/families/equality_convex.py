from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tutor.families import _axioms
from tutor.families._family import Family, Parameters, Series, as_parameters
from tutor.families._planted import on_equalities
from tutor.families._units import UNITS, units_of
from tutor.language import Node, nodes
from tutor.problems.functions import Function, combination
from tutor.problems.problem import Problem
from tutor.trace import Matrix, Vector

RANGE = 1e3


class LogUtility(Function):
    """qᵀx − Σ wᵢ ln xᵢ. A full Newton step often leaves its domain, so the steps are damped."""

    def __init__(self, q: Vector, w: Vector) -> None:
        self.q, self.w = q, w

    def __call__(self, x: Vector) -> float:
        return self.q @ x - self.w @ np.log(x) if np.all(x > 0) else np.nan

    def gradient(self, x: Vector) -> Vector:
        return self.q - self.w / x

    def hessian(self, x: Vector) -> Matrix:
        return np.diag(self.w / x**2)

    def curvature_bounds(self) -> tuple[float, None]:
        return 0.0, None

    def formula(self, variables: Sequence[str]) -> Node:
        x = [nodes.name(name) for name in variables]
        return combination([*zip(self.q, x), *zip(-self.w, (nodes.call("ln", name) for name in x))])


def _parameters(w: Any, A: Any, xstar: Any, v: Any, start: Any) -> Parameters:
    return as_parameters(w=w, A=A, xstar=xstar, v=v, start=start)


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    n = max(n, 2)
    p = int(rng.integers(1, n))
    w, xstar, start = 10 ** rng.uniform(-0.7, 0.7, (3, n))
    return _parameters(w, rng.standard_normal((p, n)), xstar, rng.standard_normal(p), start)


def _extremes() -> Iterator[Parameters]:
    for start in ([2, 2], [10, 1], [0.1, 0.1], [1.5, 0.5], [1, 1]):
        yield _parameters([1, 1], [[1, 1]], [1, 1], [1], start)
    yield _parameters([1, 2, 3], [[1, 1, 1], [1, -1, 0]], [1, 1, 0.1], [1, 0], [5, 1, 5])


def _build(parameters: Parameters) -> Problem | None:
    w, A, xstar, start = parameters["w"], parameters["A"], parameters["xstar"], parameters["start"]
    sizes = np.concatenate([w, xstar, start, np.linalg.svd(A, compute_uv=False)])
    if not (np.all((1 / RANGE <= sizes) & (sizes <= RANGE)) and abs(parameters["v"]).max() <= RANGE):
        return None
    x, f = units_of(parameters)
    utility = LogUtility((w / xstar - A.T @ parameters["v"]) * f / x, w * f)
    return on_equalities(utility, {"A": A, "xstar": xstar * x, "start": start * x})


def _outside(problem: Problem) -> str | None:
    rows = problem.constraints
    if not rows or rows.curved or rows.inequalities:
        return "the constraints are not linear equalities alone"
    if not problem.objective.smooth:
        return "f has kinks"
    return f"f is not convex: {why}" if (why := problem.facts.nonconvexity) else None


def _one_budget(n: int) -> Parameters:
    return _parameters(np.ones(n), np.ones((1, n)), np.ones(n), [1], np.linspace(0.1, 1.9, n))


FAMILY = Family(
    "equality-convex",
    "smooth convex functions under equalities Ax = b",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_extremes,
    series=(Series("size", "n", _one_budget),),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
