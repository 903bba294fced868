"""Convex QPs, quadratics under equalities, and quadratics on a sphere or outside a ball, which are not convex."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from tutor.families._family import LARGEST, SMALL, Family, Parameters, as_parameters
from tutor.families._units import UNITS, with_units
from tutor.families.equality_qp import FAMILY as EQUALITY_QP
from tutor.families.qp import FAMILY as QP
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Quadratic
from tutor.problems.problem import Problem


def _on_sphere(xstar: object, start: object, B: object, weight: float, outside: bool = False) -> Parameters:
    return as_parameters(xstar=xstar, start=start, B=B, weight=[weight]) | {"outside": np.array([int(outside)])}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    kind = rng.integers(3)
    if kind < 2:
        return (QP, EQUALITY_QP)[kind].draw(rng, n)
    xstar, start, B = rng.standard_normal(n), 2 * rng.standard_normal(n), rng.standard_normal((n, n))
    return _on_sphere(xstar, start, B, 2 * rng.standard_normal(), rng.random() < 0.3)


def _build(parameters: Parameters) -> Problem | None:
    """On the sphere, the Lagrangian's Hessian is BᵀB ⪰ 0, so the planted x* is a global minimiser."""
    if "weight" not in parameters:
        return (QP if "G" in parameters else EQUALITY_QP).build(parameters)
    xstar, H, outside = parameters["xstar"], parameters["B"].T @ parameters["B"], bool(parameters["outside"][0])
    n, sign, weight = len(xstar), -1 if outside else 1, parameters["weight"][0]
    if (outside and weight < 0) or not SMALL < xstar @ xstar < LARGEST or max(abs(H).max(), abs(weight)) > LARGEST:
        return None
    f = Quadratic(H - 2 * sign * weight * np.eye(n), -H @ xstar + 0.0)
    sphere = Quadratic(2 * sign * np.eye(n), np.zeros(n), -sign * xstar @ xstar)
    rows = Constraints.of(n, [(sphere, not outside, f"‖x‖² {'≥' if outside else '='} {xstar @ xstar:.6g}")])
    return Problem.of(f, n, rows, start=parameters["start"], stated={"xstar": xstar, "pstar": float(f(xstar))})


def _extremes() -> Iterator[Parameters]:
    circles = [_on_sphere([1, 0], [0, 1], B, weight) for B in (np.eye(2), [[1, 2], [0, 1]]) for weight in (0.5, 2, -1)]
    hole = _on_sphere([1, 0], [-2, 1], np.eye(2), 1, outside=True)
    return chain(islice(EQUALITY_QP.extremes(), 2), circles, [hole], QP.extremes(), EQUALITY_QP.extremes())


FAMILY = Family(
    "constrained",
    "smooth problems with constraints, convex or not",
    draw=_draw,
    build=with_units(_build),
    outside=lambda problem: None if problem.constraints else "there are no constraints",
    extremes=_extremes,
    series=(*QP.series, *EQUALITY_QP.series),
    scales=UNITS,
)
