"""Convex QPs, some of whose inequalities are balls. The quadratic term vanishes at x*, so x* stays optimal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.families import _axioms, _polyhedral
from tutor.families._family import Family, Parameters
from tutor.families._units import UNITS, with_units
from tutor.families.qp import FAMILY as QP
from tutor.problems.constraints import Constraints
from tutor.problems.convexity import nonconvexity
from tutor.problems.functions import Function, Quadratic
from tutor.problems.problem import Problem


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    parameters = QP.draw(rng, n)
    m = len(parameters["G"])
    return parameters | {"curvatures": rng.uniform(0, 1, m) * (rng.random(m) < 0.5)}


def _extremes() -> Iterator[Parameters]:
    yield _polyhedral.parameters([0], [1], [[-1]], [1])  # min x over x ≥ 0, where the error is the whole gap
    yield from QP.extremes()
    for start in ([1, 0], [1, 0.5], [3, 3]):
        yield _polyhedral.parameters([0, 0], start, [[-1, 0]], [1], curvatures=[1])
        yield _polyhedral.parameters([0, 0], start, [[-1, 0], [0, -1]], [1, 2], curvatures=[0.5, 0.25])


def _build(parameters: Parameters) -> Problem | None:
    problem, curvatures, xstar = (
        _polyhedral.build(parameters),
        parameters.get("curvatures", np.zeros(0)),
        parameters["xstar"],
    )
    if problem is None or np.any(curvatures < 0):
        return None
    if not curvatures.any():
        return problem
    flat, n = problem.constraints.inequalities, problem.n
    rows: list[tuple[Function, bool, str]] = []
    for a, h, curvature, label in zip(flat.matrix, flat.rhs, curvatures, flat.labels):
        c = Quadratic(curvature * np.eye(n), a - curvature * xstar, curvature * (xstar @ xstar) / 2 - h)
        rows.append((c, False, f"{c.describe(problem.variables)} ≤ 0" if curvature else label))
    return replace(problem, constraints=problem.constraints.equalities + Constraints.of(n, rows))


def _outside(problem: Problem) -> str | None:
    rows = problem.constraints
    if not rows.inequalities:
        return "there is no inequality"
    for i, c in rows.curved.items():
        if rows.is_equality[i] or not c.smooth or nonconvexity(c, problem.x0):
            return f"{rows.labels[i]} is not a smooth convex constraint"
    if why := problem.facts.nonconvexity:
        return f"f is not convex: {why}"
    return "the problem has no known solution" if solution_of(problem).xstar is None else None


FAMILY = Family(
    "convex-program",
    "smooth convex problems with inequalities, which have a solution",
    draw=_draw,
    build=with_units(_build),
    outside=_outside,
    extremes=_extremes,
    series=QP.series,
    scales=UNITS,
    axioms=_axioms.CONVEX_OBJECTIVE,
    convex=("f",),
)
