"""Indefinite and concave quadratics on a box, cut by further rows that leave its centre feasible."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.certificates.faces import global_minimiser
from tutor.families._family import Family, Parameters
from tutor.families._polyhedral import LARGEST, polyhedron
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem

MAX_VARIABLES = 4  # p* comes from trying every face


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
    if (xstar := global_minimiser(f, rows)) is None:
        return None
    return Problem.of(f, n, rows, start=parameters["start"], stated={"xstar": xstar, "pstar": float(f(xstar))})


def _extremes() -> Iterator[Parameters]:
    for x in (-0.5, 0.5, 0, 3):
        yield _parameters([[-2]], [0], [-1], [2], [x])
    for H in ([[2, 0], [0, -2]], [[0, 1], [1, 0]], [[-2, 0], [0, -2]], [[-1, -1], [-1, -1]], [[100, 0], [0, -1]]):
        for start in ([0.5, -0.5], [1, 0]):
            yield _parameters(H, [0, 0], [-1, -1], [2, 2], start)
        yield _parameters(
            H, [1, -1], [-1, -1], [1, 1], [0, 0], G=[[1, 1]], room=[0]
        )  # the cut passes through two corners


FAMILY = Family(
    "nonconvex-qp",
    "quadratic programs whose Hessian may have negative eigenvalues",
    draw=_draw,
    build=_build,
    outside=lambda problem: None if problem.is_qp else "the problem is not a quadratic program",
    extremes=_extremes,
)
