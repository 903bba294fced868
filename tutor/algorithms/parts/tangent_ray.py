"""The change of a function along a step, with the digits that a difference of two values would lose."""

import math

import numpy as np

from tutor.algorithms.parts.ray import Ray
from tutor.numerics.tolerances import AGREEMENT, EPS
from tutor.problems import Function
from tutor.trace import Halt, Status, Vector

SHORT = EPS ** (1 / 3)  # over such a step, the error of the trapezoid rule is below the rounding of f


class TangentRay(Ray):
    """f along a direction that keeps Ax = b, where g is the gradient of the Lagrangian.

    The change in f is summed from its linear part and the rest. In a late barrier stage f is 1e12 and changes by 1e-8.
    """

    def rise(self, alpha: float) -> float:
        if alpha < 1 and (self.x + alpha * self.d == self.x).all():
            raise Halt(Status.STALLED, "No step along the Newton direction decreases f, however short.")
        if not math.isfinite(self(alpha)):
            return math.nan
        return alpha * self.slope + remainder(self.f, self.x, alpha * self.d)


def remainder(f: Function, x: Vector, d: Vector) -> float:
    """f(x + d) − f(x) − ∇f(x)ᵀd, without the cancellation that this formula suffers for a short d."""
    if f.quadratic:
        return d @ f.quadratic.hessian_product(x, d) / 2
    if own := getattr(f, "remainder", None):
        return own(x, d)
    g, start = f.gradient(x), f(x)
    rest = f(x + d) - start - g @ d
    if abs(rest) <= AGREEMENT * (abs(start) + abs(g) @ abs(x)) or np.all(abs(d) <= SHORT * (1e-3 + abs(x))):
        return (f.gradient(x + d) - g) @ d / 2
    return rest
