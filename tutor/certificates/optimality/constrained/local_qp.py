"""One step of sequential quadratic programming: the solution of a model, by an active-set walk from its point.

It is made for a point that is nearly optimal already. What rounding could explain counts as zero, so a model that is
solved gives the step 0, and a set of many solutions is not wandered over.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tutor.certificates.optimality.constrained.model import Model
from tutor.numerics.linalg import or_one
from tutor.numerics.null_space import inverse_and_null_space
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, ROUNDING, SUM_ERROR
from tutor.trace import Matrix, Vector

# It limits the changes of the working set, times n².
MOST_WORK = 1_000_000


class Failure(Enum):
    INCONSISTENT = auto()  # the linearised constraints cannot all be met
    ENDLESS = auto()  # the model falls without bound, or the corrections do not shrink
    UNKNOWN = auto()  # the walk went round in circles, or left the domain


class Correction(NamedTuple):
    dx: Vector
    y: Vector
    working: Vector


def solve_model(model: Model, units: Vector, working: Vector) -> Correction | Failure:
    """`units` balances the unknowns, and `working` marks the constraints to begin with."""
    norms = or_one((model.sizes * units).max(axis=1))
    J, c = model.J * units / norms[:, None], model.c / norms
    g, H, sizes = model.g * units, model.H * units * units[:, None], model.hessian_sizes * units * units[:, None]
    row_noise, slope_noise = 2 * EPS * model.row_terms / norms, ROUNDING * model.column_terms * units
    free, d = ~model.is_equality, np.zeros(len(g))
    working = working | ~free | (c > row_noise)
    for _ in range(min(4 * len(g) + 20, MOST_WORK // len(g) ** 2)):
        rows, values = np.flatnonzero(working), c + J @ d
        noise = row_noise + ROUNDING * (abs(J) @ abs(d))
        inverse, Z = inverse_and_null_space(J[rows])
        normal = -inverse @ values[rows] if np.any(abs(values) > noise, where=working) else 0 * d
        left = values[rows] + J[rows] @ normal
        allowed = 4 * abs(np.eye(len(rows)) - J[rows] @ inverse) @ noise[rows] + noise[rows]
        if np.any(is_off := abs(left) > allowed + FACTOR_ERROR * abs(normal).max()):
            if not (slack := is_off & free[rows] & (left < 0)).any():
                return Failure.INCONSISTENT
            working[rows[slack][left[slack].argmin()]] = False
            continue
        slope = g + H @ (d + normal)
        slope -= slope @ inverse @ J[rows]  # what the constraints balance would leak into Z by rounding
        tangent, is_ray = _tangent_step(Z, H, sizes, slope, slope_noise + ROUNDING * sizes @ abs(d))
        waits, is_ray = is_ray and normal.any(), is_ray and not normal.any()  # a ray sets out from a feasible point
        step = normal if waits else normal + tangent
        rates = J @ step
        blocking = np.flatnonzero(~working & (rates > FACTOR_ERROR * (abs(J) @ abs(step))))
        lengths = np.maximum(-values[blocking], 0) / rates[blocking]
        if lengths.min(initial=np.inf) < (np.inf if is_ray else 1):
            d, working[blocking[lengths.argmin()]] = d + lengths.min() * step, True
            continue
        if is_ray:
            return Failure.ENDLESS
        d = d + step
        if waits:
            continue
        y, slope = np.zeros(len(c)), g + H @ d
        y[rows] = -slope @ inverse
        y[rows] *= abs(y[rows]) > (slope_noise + ROUNDING * abs(slope).max()) @ abs(inverse)
        if not np.any(y[free] < 0):
            return Correction(np.where(abs(d) > SUM_ERROR * abs(d).max(), units * d, 0), y / norms, working)
        working[np.where(free, y, 0).argmin()] = False
    return Failure.UNKNOWN


def _tangent_step(Z: Matrix, H: Matrix, sizes: Matrix, slope: Vector, noise: Vector) -> tuple[Vector, bool]:
    """Newton's step in the span of Z, turned downhill where the curvature is negative; or a ray that has none."""
    curvatures, axes = np.linalg.eigh(Z.T @ H @ Z)
    axes = Z @ axes
    slopes = slope @ axes
    slopes *= abs(slopes) > noise @ abs(axes) + ROUNDING * abs(slope).max()
    terms = np.einsum("ij,ij->j", abs(axes), sizes @ abs(axes))
    is_flat = abs(curvatures) <= SUM_ERROR * (terms + abs(curvatures).max(initial=0)) + SUM_ERROR**2 * sizes.max()
    if np.any(slopes[is_flat]):
        return -axes[:, is_flat] @ slopes[is_flat], True
    return -axes[:, ~is_flat] @ (slopes[~is_flat] / abs(curvatures[~is_flat])), False
