"""What is settled about Ax = b, and about a quadratic on it, before a method takes its first step."""

from dataclasses import replace

import numpy as np

from tutor.certificates.equalities import Independent
from tutor.certificates.unboundedness import unbounded_ray
from tutor.numerics.matrices import stored
from tutor.numerics.null_space import ReducedHessian, choose_basis, right_inverse
from tutor.numerics.tolerances import NEGLIGIBLE, SIX_DIGITS
from tutor.problems import Constraints, Problem
from tutor.trace import Matrix, Step, Steps, Vector


class Redundant(Step):
    """The constraints `dropped` follow from the `kept` other equalities."""

    dropped: Vector
    kept: int


class Contradiction(Step):
    """The equalities `culprits`, added up with these weights, read 0 = mismatch."""

    culprits: Vector
    weights: Vector
    mismatch: float


class NearlyParallel(Step):
    """The inequalities `changed` are nearly combinations of the equalities. That part of them is subtracted."""

    changed: Vector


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


def without_equalities(g: Constraints, rows: Independent, inverse: Matrix, units: Vector) -> tuple[Constraints, Matrix]:
    """g − C(Ax − b) and C, which is 0 but for the linear rows that this nearly cancels.

    On Ax = b such a row is the same constraint as before. As stated, its slack would be the difference of far larger
    terms, and would run out of digits long before the gap is closed.
    """
    C, general = np.zeros((len(g), len(rows.A))), np.flatnonzero(np.count_nonzero(g.matrix, axis=1) > 1)
    if not (len(rows.A) and len(general)):
        return g, C
    G = g.matrix[general]
    weights = G @ inverse
    weights += (G - weights @ rows.A) @ inverse  # the second pass removes the rounding of the first
    parts = (G - weights @ rows.A, G, abs(weights) @ abs(rows.A))
    left, before, terms = ((abs(part) * units).max(axis=1) for part in parts)
    if not (chosen := (NEGLIGIBLE * terms < left) & (left < SIX_DIGITS * before)).any():
        return g, C
    C[general[chosen]] = weights[chosen]
    return replace(g, coefficients=stored(g.matrix - C @ rows.A), rhs=g.rhs - C @ rows.b), C


def project(x: Vector, rows: Independent, inverse: Matrix | None = None) -> Vector:
    """The point of Ax = b that is nearest to x, or that this right `inverse` of A leads to.

    The later passes remove the rounding error of the first, which from a far x can be larger than the point itself.
    """
    if len(rows.A):
        inverse = right_inverse(rows.A) if inverse is None else inverse
        for _ in range(3):
            x = x - inverse @ (rows.A @ x - rows.b)
    return x
