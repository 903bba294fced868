"""Line searches for Newton's method under constraints: on f along Ax = b, and on the norm of a residual."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tutor.algorithms.parts.ray import Ray
from tutor.numerics.tolerances import EPS
from tutor.problems import Function
from tutor.trace import Halt, Status, Step, Steps, Vector

SHORTEST = 1e-13


@dataclass(frozen=True)
class Armijo:
    c1: float
    beta: float


class ResidualTrial(Step):
    """At this alpha ‖r‖ is `reached`, down from `start`; at most `limit` is asked for. NaN is outside the domain."""

    alpha: float
    reached: float
    limit: float
    start: float


class ResidualReject(ResidualTrial):
    pass


class ResidualAccept(ResidualTrial):
    pass


def backtrack_on_residual(norm_r: Callable[[float], float], rule: Armijo, alpha: float = 1.0) -> Steps[float]:
    start = norm_r(0)
    while alpha > SHORTEST:
        reached, limit = norm_r(alpha), (1 - rule.c1 * alpha) * start
        if reached <= limit:  # false for NaN, outside the domain
            yield ResidualAccept(alpha, reached, limit, start)
            return alpha
        yield ResidualReject(alpha, reached, limit, start)
        alpha *= rule.beta
    return 0.0


def above_rounding(r: Vector, terms: Vector) -> Vector:
    """r without its rounding error, which no step can lower and which would hide the progress of small entries."""
    return np.sign(r) * np.maximum(abs(r) - 8 * EPS * terms, 0)


class TangentRay(Ray):
    """f along a direction that keeps Ax = b, where g is the gradient of the Lagrangian.

    The change in f is summed from its linear part and the rest. In a late barrier stage f is 1e12 and changes by 1e-8.
    """

    def rise(self, alpha: float) -> float:
        if alpha < 1 and (self.x + alpha * self.d == self.x).all():
            raise Halt(Status.STALLED, "No step along the Newton direction lowers f, however short.")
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
    if abs(rest) <= 1e-9 * (abs(start) + abs(g) @ abs(x)) or np.all(abs(d) <= 1e-5 * (1e-3 + abs(x))):
        return (f.gradient(x + d) - g) @ d / 2
    return rest
