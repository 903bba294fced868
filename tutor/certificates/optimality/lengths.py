"""Lengths in the units of each unknown that f itself supplies, for the tests that have no Hessian to go by."""

import numpy as np

from tutor.numerics.tolerances import EPS, NEGLIGIBLE, SIX_DIGITS
from tutor.problems.functions import Function
from tutor.trace import Vector

# Where the problem has no length to offer, a search runs over these, which hold the units from 1e-12 to 1e12.
SHORTEST, LONGEST = NEGLIGIBLE * SIX_DIGITS, 1e15
LADDER = np.geomspace(SHORTEST, LONGEST, 67)
MOST_VARIABLES = 200


def lengths_to_change(f: Function, x: Vector, change: float) -> Vector:
    """For each unknown, about how far it must move, to one side or the other, for f to change by so much."""
    rises = abs(_rises(f, x))
    is_short = np.logical_and.accumulate(np.all(rises <= change, axis=0), axis=1)
    return LADDER[np.maximum(is_short.sum(axis=1) - 1, 0)]


def neighbourhood(f: Function, x: Vector, start: Vector) -> Vector:
    """The half-widths of a box in which to look for lower points: wide enough to show them, and within x's valley."""
    way = abs(x - start)
    if len(x) > MOST_VARIABLES:
        return np.where(way > 0, way, 1 + abs(x)) / 100
    value, fall = f(x), np.nan_to_num(f(start) - f(x))
    noise = 1e3 * EPS * (abs(value) + np.nansum(abs(f.gradient(x) * x)))
    rises = abs(_rises(f, x))
    is_low = np.all(rises <= (fall if fall > 1e4 * noise else abs(value) or 1) / 100, axis=0)
    # Past the top of a hill, f no longer changes more as the length grows.
    grows = np.all(np.diff(rises, append=np.inf) >= -noise, axis=0)
    is_inside = np.logical_and.accumulate(is_low & np.roll(grows, -1, axis=1), axis=1)
    lengths = LADDER[np.maximum(is_inside.sum(axis=1) - 1, 0)]
    is_level = is_inside[:, -1]
    return np.maximum(np.where(is_level, np.maximum(way, 1 + abs(x)) / 100, lengths), 1e3 * EPS * abs(x))


def _rises(f: Function, x: Vector) -> Vector:
    """f(x ± h eⱼ) − f(x), by side, unknown and rung of the ladder. It is NaN where neither side is in the domain."""
    steps = np.array([1, -1])[:, None, None, None] * np.eye(len(x))[:, None, :] * LADDER[:, None]
    with np.errstate(all="ignore"):
        rises = f.values(np.vstack([x, (x + steps).reshape(-1, len(x))]))
        rises = (rises[1:] - rises[0]).reshape(steps.shape[:3])
    return np.where(np.isnan(rises), rises[::-1], rises)
