"""What is settled about Ax = b, and about a quadratic on it, before a method takes its first step."""

import numpy as np

from tutor.certificates.equalities import Independent
from tutor.certificates.unboundedness import unbounded_ray
from tutor.numerics.null_space import ReducedHessian, choose_basis, right_inverse
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Problem
from tutor.trace import Step, Steps, Vector


class Redundant(Step):
    """The constraints `dropped` follow from the `kept` other equalities."""

    dropped: Vector
    kept: int


class Contradiction(Step):
    """The equalities `culprits`, added up with these weights, read 0 = mismatch."""

    culprits: Vector
    weights: Vector
    mismatch: float


class UnboundedRay(Step):
    """From a feasible point the whole ray is feasible, and f falls along it without bound."""

    ray: Vector
    slope: float
    curvature: float


def equality_findings(problem: Problem, rows: Independent) -> list[Step]:
    """That the equalities contradict each other, or else that some are redundant, or nothing."""
    places = np.flatnonzero(problem.constraints.is_equality)
    if (y := rows.contradiction) is not None:
        return [Contradiction(places[y != 0], y[y != 0], rows.mismatch)]
    return [Redundant(places[rows.dropped], len(rows.kept))] if len(rows.dropped) else []


def preflight(problem: Problem, rows: Independent) -> Steps[None]:
    yield from equality_findings(problem, rows)
    rows.require_consistent()
    f = problem.objective.quadratic
    if f and not problem.constraints.inequalities:
        x = project(np.zeros(problem.n), rows)
        reduced = ReducedHessian(f.P, choose_basis(rows.A, worst=0))
        ray = reduced.negative_curvature()
        if ray is None:
            ray = reduced.flat_descent(f.gradient(x), abs(f.q) + 1e-3 * abs(f.P) @ abs(x))
        if ray is not None:
            yield from check_unbounded(problem, x, ray if f.gradient(x) @ ray <= 0 else -ray)


def check_unbounded(problem: Problem, x: Vector, rough: Vector) -> Steps[None]:
    """Halts the run if f falls without bound on a feasible ray from the feasible x, in about the direction `rough`."""
    f = problem.objective
    if found := unbounded_ray(f, problem.constraints, x, rough):
        H, ray = f.hessian(x), found.d
        curvature = ray @ H @ ray
        is_curved = abs(curvature) > NEGLIGIBLE * abs(ray) @ abs(H) @ abs(ray)
        yield UnboundedRay(ray + 0.0, float(f.gradient(x) @ ray), curvature if is_curved else 0)
        raise found.verdict()


def project(x: Vector, rows: Independent) -> Vector:
    """The point of Ax = b that is nearest to x. The second pass removes the rounding error of the first."""
    if len(rows.A):
        inverse = right_inverse(rows.A)
        for _ in range(2):
            x = x - inverse @ (rows.A @ x - rows.b)
    return x
