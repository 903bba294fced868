"""The stand-in for a Newton step where the Hessian is not positive definite."""

import numpy as np

from tutor.algorithms.parts.newton import Direction
from tutor.numerics.definite import principal_axes, solve
from tutor.numerics.tolerances import HALF_DIGITS, ROUNDING
from tutor.problems import Function
from tutor.trace import Matrix, Vector


def descent_direction(H: Matrix, g: Vector, x: Vector) -> Direction:
    """Newton's step, or else a modified one."""
    d = solve(H, -g)
    return Direction.along(d, g) if is_solved(d) else modified_direction(H, g, x)


def is_solved(d: Vector) -> bool:
    return d.dtype == object or not np.isnan(d).any()


def modified_direction(H: Matrix, g: Vector, x: Vector, f: Function | None = None) -> Direction:
    """A way down, or at a saddle one of negative curvature. x sets the stride where f has no curvature.

    Given f, a stride that would leap far beyond the nearest valley is shortened, as the units of x may be small.
    `lowest` is 0 if H is singular, and NaN if it is undefined.
    """
    rough, reach = H.astype(float), 1 + float(abs(x).max())
    if not np.isfinite(rough).all():
        return Direction.along(-g * (reach / (abs(g).max() or 1)), g, True, np.nan)
    curvatures, axes = principal_axes(rough)
    slopes, lengths, flat = axes.T @ g.astype(float), np.linalg.norm(axes, axis=0), curvatures == 0
    # A negative curvature is mirrored, so that the step goes down the hill instead of to its top.
    strides = -slopes / np.where(flat, 1, abs(curvatures))
    rounding = ROUNDING * abs(axes.T) @ (abs(g) + abs(rough) @ abs(x)).astype(float)
    downhill = np.where(flat & (abs(slopes) > rounding), -slopes / lengths, 0)
    # With no curvature the true step is infinite. A long one keeps that character, and a line search can shorten it.
    slide = 4 * reach * downhill / (np.linalg.norm(downhill) or 1) / lengths
    strides[flat] = slide[flat] * _share_to_valley(f, x, axes @ slide)
    if curvatures[0] < 0 and abs(axes @ strides).max() <= HALF_DIGITS * reach:
        leap = (-1 if slopes[0] > 0 else 1) * reach / lengths[0]
        strides[0] = max(leap * _share_to_valley(f, x, leap * axes[:, 0]), strides[0], key=abs)
    lowest = 0.0 if curvatures[0] >= 0 else min(np.linalg.eigvalsh(rough)[0], curvatures[0] / lengths[0] ** 2)
    return Direction.along(axes @ strides + 0 * g, g, True, float(lowest))


def _share_to_valley(f: Function | None, x: Vector, d: Vector) -> float:
    """The share of d at which f first turns upwards, if that is less than a hundredth. Otherwise 1."""
    if f is None or not d.any():
        return 1.0
    falls = 0
    for share in 4.0 ** np.arange(-50, -3):
        slope = f.gradient(x + share * d) @ d
        if falls >= 2 and not slope <= 0:
            return float(share / 2)
        falls = falls + 1 if slope < 0 else 0
    return 1.0
