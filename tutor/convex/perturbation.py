"""f(x) − sᵀx. The subgradients and the conjugate of f are both questions about its minimum."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language.precise import to_precise
from tutor.numerics.tolerances import EPS
from tutor.problems import Function
from tutor.trace import Matrix, Vector

FAR = 1e14


class LinearPerturbation(Function):
    """It is +∞ where f is undefined, outside the box from `lower` to `upper`, and beyond FAR."""

    def __init__(self, f: Function, s: Vector, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        self.f, self.s = f, s
        self.lower, self.upper = np.maximum(lower, -FAR + 0 * s), np.minimum(upper, FAR + 0 * s)

    @cached_property
    def _precise(self) -> Function:
        return self.f.precise() or self.f

    def contains(self, x: Vector) -> bool:
        return bool(np.all((self.lower <= x) & (x <= self.upper)))

    def __call__(self, x: Vector) -> float:
        """In floating point, rounded upwards so that cancellation far out never passes for a low value."""
        fx = self.f(x) if self.contains(x) else math.inf
        if not math.isfinite(fx):
            return float(self.exactly(x))
        return fx - self.s @ x + 4 * EPS * (abs(fx) + abs(self.s) @ abs(x))

    def exactly(self, x: Vector) -> Any:
        """With 100 digits, which do not overflow as ln(1 + eˣ) does at x = 710."""
        if not self.contains(x):
            return math.inf
        fx = self._precise(to_precise(x))
        fx = fx if fx == fx else to_precise(float(self.f(x)))
        return fx - to_precise(self.s) @ to_precise(x) if fx == fx else math.inf

    def gradient(self, x: Vector) -> Vector:
        g = self.f.gradient(x)
        if not np.isfinite(g).all() and self.contains(x):
            g = self._precise.gradient(to_precise(x)).astype(float)
        return g - self.s

    def hessian(self, x: Vector) -> Matrix:
        return self.f.hessian(x)
