"""Turns the rough evidence of a run into a proof, to rounding, that a convex problem is infeasible or unbounded."""

from dataclasses import dataclass

import numpy as np

from tutor.problems import Constraints, Function, Problem
from tutor.trace import Matrix, Vector

ROUNDING = 3e-13
PASSES = 12
FEASIBLE = 1e-11  # a violation this small, beside the terms of its constraint, is none


@dataclass(frozen=True, eq=False)
class Farkas:
    """Σ yᵢcᵢ(x) is at most 0 at a feasible x, and at least `least` at every x. `noise` is the error of `least`."""

    y: Vector
    least: float
    noise: float


def satisfies(rows: Constraints, x: Vector) -> bool:
    sizes = abs(rows.jacobian(x))
    return bool(np.all(rows.violations(x) <= FEASIBLE * (sizes @ (1e-2 + abs(x)) + abs(rows.rhs))))


def farkas(rows: Constraints, x: Vector, y: Vector) -> Farkas | None:
    """Adjusts x and the multipliers y until Σ yᵢ∇cᵢ(x) = 0, so that x minimises the convex function Σ yᵢcᵢ."""
    for _ in range(PASSES * (4 if rows.curved else 1)):
        J, H = rows.jacobian(x), rows.hessian(x, y)
        if not (np.isfinite(J).all() and np.isfinite(H).all() and y[~rows.is_equality].any()):
            return None
        y = y / abs(y).max()
        reach, slope, H = 1 + abs(x), J.T @ y, rows.hessian(x, y)
        c, terms = rows.values(x), abs(J.T) @ abs(y) + abs(H) @ reach
        # exp(x) + 1 ≤ 0 has no minimiser, and its slope dies away instead.
        faded = (np.diag(H) > 0) & (terms * reach <= 1e-15 * (y @ c))
        if np.all((abs(slope) <= ROUNDING * terms) | faded):
            size = abs(y) @ (abs(c) + abs(J) @ abs(x)) + abs(x) @ abs(H) @ abs(x)
            noise = 1e-9 * abs(y) @ abs(rows.rhs) + 4 * ROUNDING * size + 1e-14 * terms.max()
            return Farkas(y, float(y @ c), float(noise))
        moving, used = H.any(axis=0), y != 0
        columns = np.hstack([J.T[:, used] * y[used], 1e3 * H[:, moving] * reach[moving]])
        change = _least_change(columns, slope, terms)
        x, y = x.copy(), y.copy()
        x[moving] += 1e3 * reach[moving] * change[used.sum() :]
        y[used] *= _snap(1 + change[: used.sum()])
        y[~rows.is_equality & (y < 0)] = 0
    return None


def improving_ray(problem: Problem, x: Vector, rough: Vector) -> Vector | None:
    """A direction near `rough` along which the feasible x stays feasible for ever while f falls without bound."""
    f, rows = problem.objective, problem.constraints
    if not (np.isfinite(rough).all() and f.gradient(x) @ rough < 0):
        return None
    quadratics = {i: c.quadratic for i, c in rows.curved.items() if c.quadratic}
    normals = np.array([quadratics[i].q if i in quadratics else rows.matrix[i] for i in range(len(rows))])
    normals = normals.reshape(len(rows), problem.n)
    flat = [c.P for c in (f.quadratic, *quadratics.values()) if c]
    level = np.vstack([normals[rows.is_equality], *flat])
    others = [c for i, c in rows.curved.items() if i not in quadratics]
    for negligible in (1e-3, 1e-10):
        trimmed = np.where(abs(rough) > negligible * abs(rough).max(), rough, 0)
        d = _recession_direction(level[level.any(axis=1)], normals[~rows.is_equality], trimmed)
        if d is not None and _falls_for_ever(f, x, d) and all(_never_rises(c, x, d) for c in others):
            return d
    return None


def _recession_direction(level: Matrix, normals: Matrix, d: Vector) -> Vector | None:
    """Adjusts d until level·d = 0 and normals·d ≤ 0."""
    held = np.zeros(len(normals), dtype=bool)
    for _ in range(PASSES):
        if not d.any():
            return None
        d = d / abs(d).max()
        held |= normals @ d > ROUNDING * (abs(normals) @ abs(d))
        M, used = np.vstack([level, normals[held]]), d != 0
        if np.all(abs(M @ d) <= ROUNDING * (abs(M) @ abs(d))):
            return d
        d[used] *= _snap(1 + _least_change(M[:, used] * d[used], M @ d, abs(M) @ abs(d)))
    return None


def _least_change(columns: Matrix, residual: Vector, terms: Vector) -> Vector:
    """The shortest combination of the columns that cancels the residual, each of whose entries has its own scale."""
    live = terms > 0
    return np.linalg.lstsq(columns[live] / terms[live, None], -residual[live] / terms[live], rcond=1e-13)[0]


def _snap(factors: Vector) -> Vector:
    return np.where(abs(factors) > 1e-7, factors, 0)


def _strides(f: Function, x: Vector, d: Vector) -> Vector:
    return f.values(x + np.outer((1 + abs(x).max()) * 2.0 ** np.arange(-4, 250), d))


def _falls_for_ever(f: Function, x: Vector, d: Vector) -> bool:
    """Beyond quadratics the ray is followed to 1e75, and the falls must not die away as they do above an asymptote."""
    if f.quadratic:
        return bool(f.quadratic.q @ d < -1e-9 * (abs(f.quadratic.q) @ abs(d)))
    if not f(x + 1e30 * d) < f(x + 1e15 * d):
        return False
    falls = -np.diff(_strides(f, x, d))
    return bool(np.isfinite(falls).all() and np.all(falls > 0) and falls[-1] >= 0.9 * falls[-50])


def _never_rises(c: Function, x: Vector, d: Vector) -> bool:
    return bool(np.all(_strides(c, x, d) <= max(c(x), 0)))
