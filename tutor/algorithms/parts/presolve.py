"""What is settled about Ax = b, and about a quadratic on it, before a method takes its first step."""

from typing import NoReturn

import numpy as np

from tutor.certificates.equalities import Independent
from tutor.language import show_value
from tutor.numerics.null_space import ReducedHessian, choose_basis
from tutor.problems import Function, Problem
from tutor.trace import Halt, Status, Step, Steps, Vector


class Redundant(Step):
    """The constraints `dropped` follow from the `kept` other equalities."""

    dropped: Vector
    kept: int


class Contradiction(Step):
    """The equalities `culprits`, added up with these weights, read 0 = mismatch."""

    culprits: Vector
    weights: Vector
    mismatch: float


class Endless(Step):
    """From a feasible point the whole ray is feasible, and f falls along it without bound."""

    ray: Vector
    slope: float
    curvature: float


def preflight(problem: Problem, rows: Independent) -> Steps[None]:
    places = np.flatnonzero(problem.constraints.is_equality)
    if (y := rows.contradiction) is not None:
        yield Contradiction(places[y != 0], y[y != 0], rows.mismatch)
        rows.require_consistent()
    if len(rows.dropped):
        yield Redundant(places[rows.dropped], len(rows.kept))
    f = problem.objective.quadratic
    if f and not problem.constraints.inequalities:
        x = project(np.zeros(problem.n), rows)
        reduced = ReducedHessian(f.P, choose_basis(rows.A, worst=0))
        ray = reduced.negative_curvature()
        if ray is None:
            ray = reduced.flat_descent(f.gradient(x), abs(f.q) + 1e-3 * abs(f.P) @ abs(x))
        if ray is not None:
            yield from endless(f, x, ray if f.gradient(x) @ ray <= 0 else -ray)


def endless(f: Function, x: Vector, ray: Vector) -> Steps[NoReturn]:
    ray = ray / abs(ray).max() + 0.0
    H = f.hessian(x)
    curvature = ray @ H @ ray
    yield Endless(ray, f.gradient(x) @ ray, curvature if abs(curvature) > 1e-12 * abs(ray) @ abs(H) @ abs(ray) else 0)
    reason = f"From a feasible point, every step along {show_value(ray, 3)} is feasible and improves f without bound."
    raise Halt(Status.UNBOUNDED, reason)


def project(x: Vector, rows: Independent) -> Vector:
    """The point of Ax = b that is nearest to x. The second pass removes the rounding error of the first."""
    if len(rows.A):
        sizes = abs(rows.A).max(axis=1)
        inverse = np.linalg.pinv(rows.A / sizes[:, None], rtol=0)
        for _ in range(2):
            x = x - inverse @ ((rows.A @ x - rows.b) / sizes)
    return x
