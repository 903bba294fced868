"""Indefinite and concave quadratics on a box, cut by further rows that leave its centre feasible."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.certificates.faces import global_minimiser
from tutor.families._family import Family, Parameters, Series
from tutor.families._polyhedral import LARGEST, polyhedron
from tutor.families._units import UNITS, with_units
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem
from tutor.trace import Vector

MAX_VARIABLES = 4  # p* comes from trying every face, unless f is a sum over the variables


def _parameters(H: Any, q: Any, lower: Any, upper: Any, start: Any, **cuts: Any) -> Parameters:
    values = {"H": H, "q": q, "lower": lower, "upper": upper, "start": start, **cuts}
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    n, count = min(n, MAX_VARIABLES), int(rng.integers(3))
    lower, upper = -rng.uniform(0.2, 3, n), rng.uniform(0.2, 3, n)
    cuts = {"G": rng.standard_normal((count, n)), "room": rng.uniform(0.1, 2, count)} if count else {}
    H = 2 * rng.standard_normal((n, n))
    return _parameters(H, rng.standard_normal(n), lower, upper, rng.uniform(lower, upper), **cuts)


def _build(parameters: Parameters) -> Problem | None:
    lower, upper, n = parameters["lower"], parameters["upper"], len(parameters["q"])
    G, room = parameters.get("G", np.zeros((0, n))), parameters.get("room", np.zeros(0))
    if not all(abs(value).max(initial=0) <= LARGEST for value in parameters.values()):
        return None
    f = Quadratic(parameters["H"], parameters["q"])
    if f.eigenvalues[0] >= 0 or np.any(lower >= upper) or np.any(room < 0) or not G.any(axis=1).all():
        return None
    h = np.concatenate([-lower, upper, G @ (lower + upper) / 2 + room])
    rows = polyhedron(np.vstack([-np.eye(n), np.eye(n), G]), h)
    is_separable = n > MAX_VARIABLES and not len(G) and np.array_equal(f.P, np.diag(f.P.diagonal()))
    if (xstar := _entry_by_entry(f, lower, upper) if is_separable else global_minimiser(f, rows)) is None:
        return None
    return Problem.of(f, n, rows, start=parameters["start"], stated={"xstar": xstar, "pstar": float(f(xstar))})


def _entry_by_entry(f: Quadratic, lower: Vector, upper: Vector) -> Vector:
    curvatures = f.P.diagonal()
    bottom = np.clip(-f.q / np.where(curvatures > 0, curvatures, np.inf), lower, upper)
    choices = np.array([lower, upper, bottom])
    return np.choose(np.argmin(curvatures * choices**2 / 2 + f.q * choices, axis=0), choices)


def _extremes() -> Iterator[Parameters]:
    for x in (-0.5, 0.5, 0, 3):
        yield _parameters([[-2]], [0], [-1], [2], [x])
    for H in ([[2, 0], [0, -2]], [[0, 1], [1, 0]], [[-2, 0], [0, -2]], [[-1, -1], [-1, -1]], [[100, 0], [0, -1]]):
        for start in ([0.5, -0.5], [1, 0]):
            yield _parameters(H, [0, 0], [-1, -1], [2, 2], start)
        yield _parameters(
            H, [1, -1], [-1, -1], [1, 1], [0, 0], G=[[1, 1]], room=[0]
        )  # the cut passes through two corners


def _one_concave(n: int) -> Parameters:
    return _parameters(np.diag([-1, *np.ones(n - 1)]), np.full(n, -2), -np.ones(n), np.ones(n), np.arange(n) / n)


def _all_concave(n: int) -> Parameters:
    """Every vertex is a local minimum."""
    return _parameters(-np.eye(n), np.full(n, 0.25), -np.ones(n), np.ones(n), 0.5 + np.arange(n) / (2 * n))


FAMILY = Family(
    "nonconvex-qp",
    "quadratic programs whose Hessian may have negative eigenvalues",
    draw=_draw,
    build=with_units(_build),
    outside=lambda problem: None if problem.is_qp else "the problem is not a quadratic program",
    extremes=_extremes,
    series=(Series("size", "n", _one_concave), Series("size", "n", _all_concave)),
    scales=UNITS,
)
