"""LPs and QPs whose rows curve inwards, in ways that leave their values and gradients at x* as they were."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tutor.families import _axioms, _polyhedral, _polyhedral_series
from tutor.families._family import Family, Parameters
from tutor.families._units import UNITS, with_units
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function, MatrixInequality, Quadratic
from tutor.problems.problem import Problem
from tutor.trace import Vector

LINEAR, BALL, MATRIX = range(3)


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    parameters = _polyhedral.draw(rng, n, rank=n if rng.random() < 0.3 else 0)
    kinds = rng.choice(3, len(parameters["G"]), p=[0.6, 0.25, 0.15]) * (rng.random() < 0.7)
    return parameters | {"kinds": kinds, "axes": rng.standard_normal(parameters["G"].shape)}


def _curved_row(kind: int, normal: Vector, bound: float, w: Vector, xstar: Vector) -> Function:
    """With s = bound − normal·x: s ≥ ‖w‖²‖x − x*‖²/2, or s ≥ (w·(x − x*))² as a 2 × 2 matrix inequality."""
    if kind == MATRIX:
        slopes = np.array([[[-a, b], [b, 0]] for a, b in zip(normal, w)])
        return MatrixInequality(np.array([[bound, -w @ xstar], [-w @ xstar, 1]]), slopes)
    curvature = w @ w * (kind == BALL)
    return Quadratic(curvature * np.eye(len(xstar)), normal - curvature * xstar, curvature * xstar @ xstar / 2 - bound)


def _build(parameters: Parameters) -> Problem | None:
    problem = _polyhedral.build(parameters)
    if problem is None or not parameters["kinds"].any():
        return problem
    flat = problem.constraints.inequalities
    axes, xstar = parameters["axes"], parameters["xstar"]
    rows = [
        (_curved_row(kind, flat.matrix[i], flat.rhs[i], axes[i], xstar), False, f"constraint {i + 1}")
        for i, kind in enumerate(parameters["kinds"])
    ]
    return replace(problem, constraints=problem.constraints.equalities + Constraints.of(problem.n, rows))


def _extremes() -> Iterator[Parameters]:
    half_line = _polyhedral.parameters([0], [1], [[-1]], [1])  # the barrier −ln x, for which every bound is tight
    half_plane = _polyhedral.parameters([0, 0], [0.5, 1], [[0, -1]], [1])
    simple = [(half_line, LINEAR), (half_plane, BALL), (half_plane, MATRIX), (half_line | {"B": np.eye(1)}, LINEAR)]
    for parameters, kind in [*simple, *((linear, LINEAR) for linear in _polyhedral.extremes())]:
        G = parameters["G"]
        yield parameters | {"kinds": np.full(len(G), kind), "axes": np.tile(np.eye(G.shape[1])[0], (len(G), 1))}


def _outside(problem: Problem) -> str | None:
    for f in (problem.objective, *problem.constraints.curved.values()):
        if not (f.matrix_inequality or (f.quadratic and f.is_convex)):
            return "some function is not linear, a convex quadratic or a matrix inequality"
    return None


def _with_linear_rows(parameters: Parameters) -> Parameters:
    return parameters | {"kinds": np.full(len(parameters["G"]), LINEAR), "axes": np.zeros_like(parameters["G"])}


FAMILY = Family(
    "conic",
    "linear and convex quadratic costs under linear, convex quadratic and semidefinite constraints",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    extremes=_extremes,
    series=_polyhedral_series.series(_with_linear_rows),
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
