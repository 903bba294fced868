"""Backtracking on the norm of a residual, for a Newton method that starts where f is no guide."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from tutor.algorithms.algorithm import Parameter
from tutor.algorithms.parts.line_search import backtrack
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.tolerances import FACTOR_ERROR, ROUNDING
from tutor.problems import Function
from tutor.trace import Matrix, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched

# ‖r‖ as a function of the step length. It is NaN outside the domain.
ResidualNorm = Callable[[float], float]
ResidualSearch = Callable[..., Steps[float]]
# The constants of chapter 10.
BACKTRACKING = (Parameter("c1", "0.1", "0 < c1 < 0.5"), Parameter("beta", "0.5", "0 < beta < 1"))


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


def backtrack_on_residual(norm_r: ResidualNorm, alpha: float, c1: float, beta: float) -> Steps[float]:
    start = norm_r(0)
    while True:
        reached = norm_r(alpha)
        limit = (1 - c1 * alpha) * start
        if reached <= limit:  # never outside the domain
            yield ResidualAccept(alpha, reached, limit, start)
            return alpha
        yield ResidualReject(alpha, reached, limit, start)
        alpha = beta * alpha


class Backtracking(NamedTuple):
    """One pair of constants for both kinds of search."""

    c1: float
    beta: float

    def on_f(self, ray: Ray) -> Steps[float]:
        return backtrack(ray, self.c1, self.beta)

    def on_residual(self, norm_r: ResidualNorm, alpha: float = 1.0) -> Steps[float]:
        return Watched(backtrack_on_residual(norm_r, alpha, self.c1, self.beta), _give_up_when_short)


def _give_up_when_short(trial: ResidualTrial) -> Steps[None]:
    """The fall that a shorter step must show is lost in rounding."""
    if not trial.alpha > FACTOR_ERROR:
        raise Stop(0.0)
    yield trial


def kkt_residual(f: Function, A: Matrix, b: Vector, x: Vector, v: Vector, d: Vector, dv: Vector) -> ResidualNorm:
    """‖r(x + α d, v + α dv)‖ for r = (∇f + Aᵀv, Ax − b)."""
    sizes = abs(f.hessian(x))  # how far the rounding of x moves ∇f

    @cache
    def norm_r(alpha: float) -> float:
        y, w = x + alpha * d, v + alpha * dv
        if not math.isfinite(f(y)):
            return math.nan
        g = f.gradient(y)
        terms = abs(g) + abs(A.T) @ abs(w) + np.nan_to_num(sizes @ np.minimum(abs(x), abs(y)), posinf=0)
        r = [*above_rounding(g + A.T @ w, terms), *above_rounding(A @ y - b, abs(A) @ abs(y))]
        return float(np.linalg.norm(r))

    return norm_r


def above_rounding(r: Vector, terms: Vector) -> Vector:
    """r without its rounding error, which no step can lower and which would hide the progress of small entries."""
    return np.sign(r) * np.maximum(abs(r) - ROUNDING * terms, 0)
