"""The supremum of sᵀx − f(x), by search."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tutor.certificates.descent import settle
from tutor.certificates.optimality.nonsmooth import balance
from tutor.convex.perturbation import FAR, LinearPerturbation
from tutor.errors import InputError
from tutor.numerics.tolerances import EPS, HALF_DIGITS, NEGLIGIBLE, PRECISE_CLEAR, SIX_DIGITS
from tutor.trace import Vector

_NO_POINT = "no point was found at which f is defined. Say where it is with --domain."
# Of the way to a distant point, at evenly spaced scales.
_SHARES = (1e-4, 1e-2, 1)


class Supremum(NamedTuple):
    """`x` attains or approaches the value. If the search has not `settled`, the value is only a lower bound."""

    value: float
    x: Vector
    settled: bool = True


def supremum(perturbed: LinearPerturbation) -> Supremum:
    with np.errstate(all="ignore"):
        return _on_line(perturbed) if len(perturbed.s) == 1 else _in_space(perturbed)


def _keeps_growing(first: Any, second: Any, third: Any) -> bool:
    """Three values at evenly spaced scales. Under a finite limit the gains would die away."""
    return bool(math.isfinite(first) and third - second >= 0.95 * (second - first) > PRECISE_CLEAR)


def _on_line(perturbed: LinearPerturbation) -> Supremum:
    s, low, high = float(perturbed.s[0]), float(perturbed.lower[0]), float(perturbed.upper[0])
    doubt = 2 * EPS * abs(s) if len(repr(s)) > 15 else 0  # 2/3 in floating point is a little more than 2/3

    @cache
    def gain(x: float) -> Any:
        return -perturbed.exactly(np.array([x])) - doubt * abs(x)

    for end in (low, high):
        if abs(end) == perturbed.far and _keeps_growing(gain(end / 1e4), gain(end / 100), gain(end)):
            return _peak_beyond(perturbed) or Supremum(math.inf, np.array([end]))
    sizes = np.concatenate([10 ** np.arange(-12, math.log10(perturbed.far), 0.25), np.arange(0.125, 10, 0.125)])
    grid = np.unique(np.clip([*sizes, *-sizes, *np.linspace(low, high, 41), 0], low, high)).tolist()
    gains = [-math.inf, *map(gain, grid), -math.inf]
    peaks = [i for i in range(len(grid)) if -math.inf < gains[i + 1] >= max(gains[i], gains[i + 2])]
    if not peaks:
        raise InputError(_NO_POINT)
    peaks.sort(key=lambda i: (-gains[i + 1], abs(grid[i])))
    x = max((_climb(gain, grid[max(i - 1, 0)], grid[i], grid[min(i + 1, len(grid) - 1)]) for i in peaks[:6]), key=gain)
    scale = abs(x) if abs(x) > NEGLIGIBLE**2 else 1
    if any(_keeps_growing(*(gain(x + side * scale * 10.0**-e) for e in (5, 9, 13))) for side in (1, -1)):
        return Supremum(math.inf, np.array([x]))
    settled = abs(x) < perturbed.far / 2 or gain(x) - gain(x / 10) <= 10 * HALF_DIGITS * (1 + abs(gain(x)))
    return Supremum(float(gain(x)), np.array([x]), settled)


def _peak_beyond(perturbed: LinearPerturbation) -> Supremum | None:
    """2x − x^1.01 grows until x is 5e29, and only then turns down. Where f merely overflows, there is no peak."""
    if perturbed.far != FAR:
        return None
    wide = perturbed.widened()
    found = _on_line(wide)
    overflows = wide.contains(2 * found.x) and wide.exactly(2 * found.x) == math.inf
    return None if overflows else found


def _climb(gain: Callable[[float], Any], left: float, best: float, right: float) -> float:
    """Halve a bracket around its highest point, which also works beside a kink or the end of the domain."""
    for _ in range(64):
        points = [left, (left + best) / 2, best, (best + right) / 2, right]
        i = max((2, 1, 3), key=lambda i: gain(points[i]))
        left, best, right = points[i - 1 : i + 2]
    return best


def _in_space(perturbed: LinearPerturbation) -> Supremum:
    n, rng = len(perturbed.s), np.random.default_rng(0)
    scatter = np.vstack([rng.standard_normal((30, n)) * scale for scale in (0.1, 1, 10)])
    points = np.clip(np.vstack([scatter, abs(scatter), abs(scatter) / n]), perturbed.lower, perturbed.upper)
    starts = sorted((x for x in points if math.isfinite(perturbed.f(x))), key=perturbed)
    if not starts:
        raise InputError(_NO_POINT)

    # Clipping lets the search slide along a bound. The excess is charged for, so that it does not wander outside.
    def inside(y: Vector) -> Vector:
        return np.clip(y, perturbed.lower, perturbed.upper)

    def value(y: Vector) -> float:
        return perturbed(inside(y)) + abs(y - inside(y)).sum() if abs(y).max() <= FAR else math.inf

    def gradient(y: Vector) -> Vector:
        return np.where(y == inside(y), perturbed.gradient(inside(y)), np.sign(y - inside(y)))

    found = []
    for start in (starts[0], starts[len(starts) // 2]):
        found.append(x := inside(settle(value, gradient, start)))
        gains = (-perturbed.exactly(start + t * (x - start)) for t in _SHARES)
        if abs(x).max() > 1e9 and _keeps_growing(*gains):
            return Supremum(math.inf, x)
    x = min(found, key=perturbed.exactly)
    level = np.linalg.norm(np.clip(x - perturbed.gradient(x), perturbed.lower, perturbed.upper) - x) <= SIX_DIGITS
    reach = 10 * HALF_DIGITS * (1 + abs(x))
    settled = abs(x).max() < 1e9 and (level or balance(perturbed, x, reach).epsilon <= SIX_DIGITS)
    return Supremum(-float(perturbed.exactly(x)), x, bool(settled))
