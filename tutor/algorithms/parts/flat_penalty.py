"""The way down a penalised function where it is flat or concave, so that Newton's equation gives none."""

import math

import numpy as np

from tutor.algorithms.parts.hessians import descent_direction, modified_direction
from tutor.algorithms.parts.newton import Direction
from tutor.algorithms.parts.penalised import Penalised
from tutor.numerics.definite import principal_axes
from tutor.numerics.tolerances import FACTOR_ERROR, HALF_DIGITS, ROUNDING
from tutor.trace import Matrix, Vector


class FlatDirection(Direction):
    """The penalised function slopes along it, and does not curve."""


def way_down(P: Penalised, x: Vector, g: Vector, H: Matrix, reach: Vector) -> Direction:
    """A singular Hessian is the rule for an LP. Its flat directions are followed first, each to a constraint.

    It is worked out for the unknowns x / reach, so that their units do not matter.
    """
    scaled = H * reach * reach[:, None]
    found = modified_direction(scaled, g * reach, 0 * x)
    # On a curve of minimisers the curvature is nil, and the rounding of σc gives it either sign.
    if found.lowest and -found.lowest <= (blur := _curvature_rounding(P, x, reach)):
        found = descent_direction(scaled + 2 * blur * np.eye(len(x)), g * reach, 0 * x)
    if not found.modified:
        return Direction.along(reach * found.d, g)
    if found.lowest != 0:
        # A longer step could leap over a local minimum, to where the penalised function has none.
        return _open_way(P, x, Direction.along(reach * found.d / max(1, abs(found.d).max()), g, True, found.lowest))
    curvatures, axes = principal_axes(scaled)
    axes = reach[:, None] * axes
    flat, slopes = curvatures <= 0, g @ axes
    if np.any(flat & (abs(slopes) > 10 * P.rounding(x) @ abs(axes) + HALF_DIGITS * abs(slopes).max())):
        d = -axes[:, flat] @ slopes[flat]
        return FlatDirection.along(d / abs(d / reach).max(), g, True, 0.0)
    is_level = flat.any() and not P.minimise_along and np.all(abs(g) <= P.rounding(x, H))
    if is_level and (off := _off_plateau(P, x, axes[:, flat] / reach[:, None], reach)) is not None:
        return Direction(off, 0.0, True, math.nan)
    d = -axes[:, ~flat] @ (slopes[~flat] / curvatures[~flat])
    return Direction.along(d, g, True, 0.0)


def _open_way(P: Penalised, x: Vector, found: Direction) -> Direction:
    """Off a saddle, a constraint may bar one of the two ways, or both."""
    value = P(x)
    for d in (found.d, -found.d):
        if P.minimise_along(x, d) > 0 if P.minimise_along else any(P(x + d / 2**i) < value for i in range(30)):
            return Direction(d, found.decrement, True, found.lowest)
    return found if found.decrement else Direction(0 * x, 0.0)


def _curvature_rounding(P: Penalised, x: Vector, reach: Vector) -> float:
    rows, areas = P.c.rows, np.outer(reach, reach)
    errors = ROUNDING * P.sigma * (abs(rows.jacobian(x)) @ abs(x)) * (rows(x) > P.c.floor)
    return float(sum(errors[i] * abs(c.hessian(x) * areas).max() for i, c in rows.curved.items() if errors[i]))


def _off_plateau(P: Penalised, x: Vector, flat: Matrix, reach: Vector) -> Vector | None:
    """With neither slope nor curvature, as for −xyz at 0, only the values can tell a saddle from a minimum."""
    mixtures, value = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], 8)), P(x)
    for v in (flat @ flat.sum(axis=0), *mixtures.T):
        d = 0.01 * reach * v / (abs(v).max() or 1)
        for way in (d, -d):
            if P(x + way) < P(x + way / 2) < value - FACTOR_ERROR * abs(value):
                return way
    return None
