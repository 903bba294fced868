"""Feasible points to begin again from: Gauss–Newton on the constraints, by steps that are short in their own scales."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tutor.algorithms.parts.scales import Scales, scales_at
from tutor.numerics.linalg import norm, or_one
from tutor.numerics.tolerances import AGREEMENT, CLEAR, FACTOR_ERROR, ROUNDING, SUM_ERROR
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Matrix, Vector

STEPS = 150  # each takes a third off x in x³ = 1e-60
ROUGH_STEPS = 60
TRUSTED = 0.5  # of a length; a longer step must show that the violation falls on the way


def restored(problem: Problem, start: Vector) -> Vector | None:
    """A feasible point that descent on the violation reaches from the start, if there is one."""
    f, rows, x = Quadratic.linear(0 * start), problem.constraints, start
    for _ in range(STEPS if problem.defined_at(x) else 0):
        # The steps only halve the way to a double root, as of xy = 0.
        for z in (x, np.where(abs(x) > 1e-3 * abs(start), x, 0.0)):
            if not rows.violations(z).any() and problem.defined_at(z):
                return z
        scales, J = scales_at(f, rows, x), rows.jacobian(x)
        noise = ROUNDING * abs(J) @ abs(x)
        if np.all(rows.violations(x) <= noise + FACTOR_ERROR * scales.constraints):
            return x
        # An unknown that the constraints hardly feel is not free to move far, if f does feel it.
        lengths = np.minimum(scales.lengths, 100 * scales_at(problem.objective, rows, x).lengths)
        d = _shortest_step(J * lengths, rows(x), rows.is_equality)
        first = min(1.0, TRUSTED * min(1, _straight_share(rows, x, lengths)) / (abs(d).max() or 1))
        first = first if rows.curved else 1.0
        if (better := _search(problem, x, lengths * d, first, scales.constraints, noise)) is None:
            return None
        x = better
    return None


def _shortest_step(J: Matrix, c: Vector, is_equality: Vector) -> Vector:
    """With c + Jd ≤ 0, or = 0: Lawson and Hanson's least distance problem. If there is none, least squares."""
    off, norms = is_equality | (c > 0), or_one(np.linalg.norm(J, axis=1))
    J, c = J / norms[:, None], c / norms
    if not (c[off].any() and np.isfinite(J).all() and np.isfinite(c).all()):
        return np.zeros(J.shape[1])
    d, size = np.linalg.lstsq(J[off], -c[off])[0], abs(c[off]).max()
    if np.all(np.where(is_equality, abs(c + J @ d), c + J @ d) <= FACTOR_ERROR * size):
        return d
    from scipy.optimize import nnls

    system = np.column_stack([np.vstack([-J, J[is_equality]]), np.append(c, -c[is_equality]) / size])
    system, last = (system / or_one(abs(system).max(axis=1))[:, None]).T, np.eye(J.shape[1] + 1)[-1]
    try:
        residual = system @ nnls(system, last, maxiter=30 * system.shape[1])[0] - last
    except (RuntimeError, ValueError):
        return d
    return -size * residual[:-1] / residual[-1] if residual[-1] < -CLEAR else d


def _search(problem: Problem, x: Vector, d: Vector, alpha: float, sizes: Vector, noise: Vector) -> Vector | None:
    """A point along d with clearly less violation. α is halved until there is less, or doubled for as long."""
    rows = problem.constraints

    def point(alpha: float) -> Vector:
        z = x + alpha * d
        return np.where(abs(z) > SUM_ERROR * abs(x), z, 0.0)  # an entry that cancels has reached a bound at 0

    def violation(alpha: float) -> float:
        left = np.maximum(rows.violations(z := point(alpha)) - noise, 0)
        return norm(left / sizes) if problem.defined_at(z) else np.inf

    first, shortest = violation(0), alpha / 1000
    while not (least := violation(alpha)) <= first:
        if (alpha := alpha / 2) < shortest:
            return None
    while alpha < 1 and (further := violation(longer := min(2 * alpha, 1))) <= least:
        if np.any(rows(x) * rows(point(longer)) < 0, where=rows.is_equality):  # past a root, there may be another sheet
            break
        alpha, least = longer, further
    return point(alpha) if least < 0.9999 * first else None


def lowered(problem: Problem, start: Vector) -> Vector:
    """A few rough steps of gradient projection from a feasible start. If they show no sign of ending, the start.

    A penalty holds x only near the point whose scales it suits, and that should be near the solution.
    """
    f, rows, x, share = problem.objective, problem.constraints, start, TRUSTED
    for _ in range(ROUGH_STEPS):
        lengths = scales_at(f, rows, x).lengths
        share = min(share, TRUSTED * (straight := _straight_share(rows, x, lengths)))
        g = f.gradient(x) * lengths
        d, B = -share * g / (abs(g).max() or 1), rows.jacobian(x) * lengths
        d = d + _shortest_step(B, rows(x) + B @ d, rows.is_equality)
        # A constraint that blocks the step is kept tight, or else its tiny slack would pass for a length.
        tight = rows.is_equality | (rows(x) + B @ d >= -AGREEMENT * abs(B).sum(axis=1))
        z = restored(replace(problem, constraints=replace(rows, is_equality=tight)), x + lengths * d)
        least = min(share, 1) * norm(g) / 100
        if z is not None and np.all(abs(z - x) <= 2 * share * lengths) and f(z) < f(x) - least:
            x, share = z, min(2 * share, 4.0)
        elif (share := share / 4) < 0.1 * min(1, straight):
            return x
    return start


def _straight_share(rows: Constraints, x: Vector, lengths: Vector) -> float:
    """Of the lengths, over which the constraints near x stay close to their tangents. Beyond may lie another sheet."""
    share = np.inf
    for c in rows.curved.values():
        slope, bend = norm(c.gradient(x) * lengths), abs(c.hessian(x) * lengths * lengths[:, None]).max()
        if bend and abs(c(x)) < 4 * slope:
            share = min(share, slope / bend)
    return share


def neighbours(x: Vector, lengths: Vector) -> Iterator[Vector]:
    """Points one length away: along the diagonal, and then in directions that break any symmetry."""
    rng = np.random.default_rng(0)
    for v in (np.ones(len(x)), rng.uniform(0.3, 1, len(x)), *rng.uniform(-1, 1, (2, len(x)))):
        yield from (x + lengths * v, x - lengths * v)


def lower_point(problem: Problem, x: Vector, scales: Scales) -> Vector | None:
    """A feasible point near x at which f is clearly lower. The far ones come first, as they leave x well behind."""
    f = problem.objective
    level = f(x) - ROUNDING * abs(f(x)) - AGREEMENT * scales.objective
    for share in (0.5, 0.05):
        found = (restored(problem, z) for z in neighbours(x, share * scales.lengths))
        if lower := [z for z in found if z is not None and f(z) < level]:
            return min(lower, key=f)
    return None
