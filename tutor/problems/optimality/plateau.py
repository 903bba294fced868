"""Does f turn upwards on both sides of x? On a plateau its derivatives vanish in rounding, as they do at a minimum."""

from enum import Enum, auto
from functools import cached_property

import numpy as np

from tutor.language import show_value
from tutor.problems.functions import FormulaFunction
from tutor.trace import Matrix, Vector

EPS = float(np.finfo(float).eps)
# As multiples of 1 + |x|. Within NEAR f may still fall, since x is only close to the minimiser.
NEAR = 1e-2
DISTANCES = (1e-6, 1e-5, 1e-4, 1e-3, NEAR, *np.geomspace(2 * NEAR, 1e3, 16))


class Side(Enum):
    RISES = auto()
    LEVEL = auto()
    ENDS = auto()  # level up to the edge of the domain
    DIPS = auto()  # falls, and then rises or ends
    SINKS = auto()  # falls, and never rises


def plateau(f: FormulaFunction, x: Vector, directions: Matrix) -> tuple[str, bool] | None:
    """Why x is no minimiser although ∇f is nil there, if a column of `directions` shows it; and whether f never turns."""
    slopes = _Slopes(f, x)
    for v in directions.T[:20]:
        sides = [slopes.side(v), slopes.side(-v)]
        for way, side, opposite in zip((v, -v), sides, reversed(sides)):
            along = show_value(way + 0.0, 3)
            # A formula without kinks is analytic: if it were constant on half a line, it would be so on all of it.
            if side is Side.SINKS or (side is Side.LEVEL and opposite is Side.RISES and f.smooth):
                return f"it levels off along {along} and is not seen to turn back, so it may attain no optimum", True
            if side is Side.DIPS:
                return f"it still improves along {along}, and no optimum is near", False
    return None


class _Slopes:
    def __init__(self, f: FormulaFunction, x: Vector) -> None:
        self.f, self.x, self.size = f, x, 1 + float(abs(x).max())

    def side(self, v: Vector) -> Side:
        fell = False
        for distance in DISTANCES:
            sign = self._sign(self.x + distance * self.size * v, v)
            if sign is None:
                return Side.DIPS if fell else Side.ENDS
            if sign > 0:
                return Side.DIPS if fell else Side.RISES
            fell = fell or (sign < 0 and distance > NEAR)
        return Side.SINKS if fell else Side.LEVEL

    def _sign(self, point: Vector, v: Vector) -> int | None:
        """Of the slope along v: 0 if the rounding of x and v could cause it, and None outside the domain."""
        value, slope, noise = self._measure(self.f, point, v)
        if not (np.isfinite(value) and noise + 1e-9 < abs(slope) < np.inf):
            from tutor.language.precise import sharpen  # long numbers neither underflow nor overflow

            value, slope, noise = self._measure(self._twin, sharpen(point), v)
        return None if np.isnan(float(value)) else int(slope > noise) - int(slope < -noise)

    def _measure(self, f: FormulaFunction, point: Vector, v: Vector) -> tuple[float, float, float]:
        moving = v != 0
        noise = 64 * EPS * abs(v[moving]) @ abs(f.hessian(point)[moving]) @ (abs(point) + abs(self.x))
        return f(point), f.gradient(point)[moving] @ v[moving], noise

    @cached_property
    def _twin(self) -> FormulaFunction:
        return self.f.precise()
