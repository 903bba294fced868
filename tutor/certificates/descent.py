"""A reference search for the minimum of a function that may have kinks. It is never part of a lesson's method."""

import math
from collections.abc import Callable

import numpy as np

from tutor.numerics.tolerances import SIX_DIGITS
from tutor.trace import Vector

Value = Callable[[Vector], float]
Gradient = Callable[[Vector], Vector]


def descend(value: Value, gradient: Gradient, x: Vector, steps: int | None = None, first: float = 1.0) -> Vector:
    """BFGS with a weak Wolfe search, which closes in on kinks where the strong Wolfe search of libraries gives up.

    `first` is the length of the first trial step. A value that is not finite counts as too high.
    """
    with np.errstate(all="ignore"):
        fx, g = value(x), gradient(x)
        inverse = np.eye(len(x)) * first / np.linalg.norm(g)
        for _ in range(150 + 100 * len(x) if steps is None else steps):
            d = -inverse @ g
            if not -math.inf < g @ d < 0:
                break
            y, fy, gy = _weak_wolfe(value, gradient, x, fx, g, d)
            s, change = y - x, gy - g
            x, fx, g = y, fy, gy
            if not s @ change > 0:
                break
            mapped = inverse @ change / (s @ change)
            inverse += np.outer(s, s) * (1 + change @ mapped) / (s @ change) - np.outer(s, mapped) - np.outer(mapped, s)
    return x


def _weak_wolfe(
    value: Value, gradient: Gradient, x: Vector, fx: float, g: Vector, d: Vector
) -> tuple[Vector, float, Vector]:
    """A point that is lower and where the slope has halved; failing that, the last one that was lower."""
    low, high, t, found = 0.0, math.inf, 1.0, (x, fx, g)
    for _ in range(100):
        y = x + t * d
        if -math.inf < (fy := value(y)) < fx + SIX_DIGITS * t * (g @ d) and np.isfinite(gy := gradient(y)).all():
            low, found = t, (y, fy, gy)
            if gy @ d >= g @ d / 2:
                break
        else:
            high = t
        t = (low + high) / 2 if high < math.inf else 4 * t
        if np.array_equal(x + t * d, y) and high < math.inf:
            break
    return found


def settle(value: Value, gradient: Gradient, x: Vector) -> Vector:
    """The lowest point of several descents. Each starts a little off the last, which may have jammed on a kink."""
    rng, best = np.random.default_rng(0), x
    with np.errstate(all="ignore"):
        for spread in (0.0, 1e-2, SIX_DIGITS):
            start = best + spread * (1 + abs(best)) * rng.standard_normal(len(x))
            if math.isfinite(value(start)) and value(found := descend(value, gradient, start)) < value(best):
                best = found
    return best
