"""How far f(x) can be from p*, for a point whose KKT residuals are small.

A small residual proves nothing by itself: a slope of 1e-9 is worth 1 if the variable can move by 1e9. So the residuals
are removed. Multipliers that make the Lagrangian stationary bound p* from below, and a feasible point bounds it from
above. Each number is changed in proportion to its own size, so the choice of units plays no part.
"""

import numpy as np

from tutor.certificates.optimality.constrained.model import Model
from tutor.numerics.least_change import SMALL, least_change
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, ROUGH, TINY
from tutor.problems.constraints import Constraints
from tutor.trace import Vector

_ROUNDS = 8


def excess(model: Model, budget: float, tol: float) -> tuple[float, Vector]:
    """A bound on f(x) − p* for the model, and the step to the point at which the mended Lagrangian is stationary."""
    terms, y = or_one(model.column_terms), model.y
    r, dx, fall = model.residual.copy(), np.zeros(len(model.x)), 0.0

    def worth(r: Vector) -> float:
        return float(np.maximum(abs(r) - 4 * EPS * terms, 0) @ abs(model.x))

    if np.any(abs(r) > FACTOR_ERROR * terms) or worth(r) > budget / 10:
        R = model.curvature[0] * np.sqrt(budget)
        w = np.zeros(R.shape[1])
        for _ in range(_ROUNDS):
            used = np.flatnonzero(y)
            u, z = least_change(np.hstack([R, model.J[used].T * abs(y[used])]) / terms[:, None], -r / terms)
            w, dx, y = w + u[: len(w)], dx + budget * z / terms, y.copy()
            y[used] += abs(y[used]) * u[len(w) :]
            clipped = (y < 0) & ~model.is_equality
            y[clipped] = 0
            before, r = abs(r / terms).max(), model.g + R @ w + y @ model.J
            after = abs(r / terms).max()
            if after <= FACTOR_ERROR or (after > before / 2 and not clipped.any()):
                break
        fall = budget * (w @ w) / 2
        if after > max(tol, FACTOR_ERROR):
            return np.inf, dx
        fall += worth(r)
        r[abs(r) <= FACTOR_ERROR * terms] = 0
        fall += _fall_along(model, r, -r / terms**2) if after > 10 * FACTOR_ERROR else 0
    return float(fall - y @ model.c), dx


def shortfall(model: Model, tol: float, uncut: Constraints | None = None) -> tuple[float, Vector]:
    """A bound on p* − f(x) for the model, which is what it costs to make x feasible; and the violations that stay.

    Where the model has planes in the place of the `uncut` constraints, a move that is free on a plane may leave a cone.
    """
    noise = FACTOR_ERROR * (model.row_terms + model.row_norms)
    dx, c = _restore(model, abs(model.x), noise)
    if np.any(model.violations(c) > tol * model.row_terms + noise):
        return np.inf, c
    if np.any(model.violations(c) > 10 * noise) and model.J.size <= SMALL:
        # Nearly parallel rows may meet far from x, where entries that are zero here are not.
        far, there = _restore(model, 1 + abs(model.x), noise)
        if np.all(model.violations(there) <= noise + FACTOR_ERROR * (model.sizes @ abs(far))):
            dx, c = far, there
    left = np.where(model.is_equality, c, np.maximum(c, 0))
    stay = np.where(abs(left) > noise, left / or_one(model.row_norms) ** 2, 0)
    opened = np.maximum(uncut.violations(model.x + dx) - uncut.violations(model.x), 0) if uncut else 0 * left
    return float(model.g @ dx + abs(dx @ model.H @ dx) / 2 + abs(model.y @ left) + abs(model.y) @ opened), stay


def _restore(model: Model, units: Vector, noise: Vector) -> tuple[Vector, Vector]:
    """A step towards feasibility that is short in these units, and the constraints' values after it."""
    c, dx, moving = model.c, np.zeros(len(units)), np.flatnonzero(units)
    held, before = model.is_equality.copy(), np.inf
    scale = np.maximum(model.sizes @ units + model.row_terms + 1e-3 * noise, TINY)
    for _ in range(_ROUNDS):
        violations = model.violations(c)
        worst = (violations / np.maximum(noise, TINY)).max()
        added = (violations > noise) & ~held
        if worst <= 1 or (worst > before / 2 and not added.any()):
            break
        held, before = held | added, worst
        wanted = np.where(model.is_equality, -c, -violations)[held] / scale[held]
        u, _ = least_change(model.J[np.ix_(np.flatnonzero(held), moving)] * units[moving] / scale[held, None], wanted)
        dx[moving] += units[moving] * u
        c = model.c + model.J @ dx
    return dx, c


def _fall_along(model: Model, r: Vector, d: Vector) -> float:
    """How far a function with gradient r falls along d before a constraint or the curvature stops it."""
    d = d / abs(d).max()
    slope, curvature, rates = -(r @ d), d @ model.H @ d, model.J @ d
    blocking = np.where(model.is_equality, abs(rates), rates) > ROUGH * (model.sizes @ abs(d))
    length = (np.maximum(-model.c[blocking], 0) / abs(rates[blocking])).min(initial=np.inf)
    return float(slope * min(length, slope / curvature if curvature > 0 else np.inf))
