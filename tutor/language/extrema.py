"""The supremum of a function of one variable, by a grid and golden sections."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, is_array
from tutor.numerics.tolerances import SIX_DIGITS

_GOLDEN = (3 - math.sqrt(5)) / 2
_FAR = (1e4, 1e5, 1e6, 1e8, 1e10)


def supremum(function: Callable[[Any], Any], arithmetic: Arithmetic, low: Any = -math.inf, high: Any = math.inf) -> Any:
    """Over the points of [low, high] at which the function is defined. Long arithmetic also gets a finer grid."""
    zero, fine = arithmetic.number(Fraction(0)), arithmetic is not FLOATS

    def value(t: Any) -> Any:
        result = function(t)
        if is_array(result):
            raise InputError("sup and inf need a formula that is one number.")
        return result if result == result else zero - math.inf

    points = [zero + t for t in _grid(float(low), float(high), 600 if fine else 16) if low < t < high]
    points = [*[low] * math.isfinite(low), *points, *[high] * math.isfinite(high)]
    values = [value(t) for t in points]
    best = max(values, default=-math.inf)
    if best == -math.inf or low > high:
        return zero + math.nan
    for end, outer in ((low, values[:3]), (high, values[:-4:-1])):
        if (
            not math.isfinite(end)
            and len(outer) == 3
            and outer[0] - outer[1] > 0.9 * (outer[1] - outer[2]) > SIX_DIGITS
        ):
            return zero + math.inf
    peaks = [i for i, v in enumerate(values) if v > -math.inf and v >= max(values[max(i - 1, 0) : i + 2])]
    for i in sorted(peaks, key=values.__getitem__)[-6 if fine else -2 :]:
        best = max(best, _climb(value, points[max(i - 1, 0)], points[i], points[min(i + 1, len(points) - 1)]))
    return best


def _grid(low: float, high: float, count: int) -> list[float]:
    if math.isfinite(high - low):
        return np.linspace(low, high, 2 * count + 1).tolist()
    reach = np.concatenate([np.geomspace(1e-3, 1e3, count), np.linspace(0, 8, count + 1), _FAR])
    centre = low if math.isfinite(low) else high if math.isfinite(high) else 0
    return np.unique(np.concatenate([centre - reach, centre + reach])).tolist()


def _climb(value: Callable[[Any], Any], left: Any, middle: Any, right: Any) -> Any:
    """Narrow the bracket around its best point, which may lie at the edge of the domain."""
    best = value(middle)
    for _ in range(70):
        rightwards = right - middle > middle - left
        probe = middle + _GOLDEN * ((right if rightwards else left) - middle)
        if (height := value(probe)) > best:
            left, right = (middle, right) if rightwards else (left, middle)
            middle, best = probe, height
        else:
            left, right = (left, probe) if rightwards else (probe, right)
    return best
