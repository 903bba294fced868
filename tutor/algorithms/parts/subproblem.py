"""Newton's method on a penalised function: the inner loop of the penalty method and the method of multipliers."""

import math
from typing import NamedTuple

import numpy as np

from tutor.algorithms.parts.penalised import Heading, Penalised
from tutor.trace import Step, Steps, Vector

FAR = 1e14


class InnerStep(Step):
    """The penalised function falls from `value` at `origin`, where ‖∇‖ is `slope`, to `lower` at `point`."""

    origin: Vector
    point: Vector
    value: float
    slope: float
    length: float
    lower: float
    sigma: float


class FlatStep(InnerStep):
    """The Hessian is singular, and the step follows a direction of no curvature."""


class MirroredStep(InnerStep):
    """The Hessian is not positive semidefinite, or the point is a saddle."""


KINDS = {"newton": InnerStep, "flat": FlatStep, "mirrored": MirroredStep}


class Solved(NamedTuple):
    """Where the search ended, and why: `minimum`, `runaway`, `edge` (of the domain) or `tired`. d led there."""

    x: Vector
    c: Vector
    ending: str
    d: Vector


def newton(P: Penalised, x: Vector) -> Steps[Solved]:
    watch = Watch(P, x)
    while True:
        g, H = P.gradient(x), P.hessian(x)
        heading = P.heading(x, g, H)  # H d = −g, if H ≻ 0
        if solved := watch.arrived(x, g, H, heading):
            return solved
        d, alpha = heading.d, P.stride(x, g, heading)
        if solved := watch.stopped(x, d, alpha):
            return solved
        old, x = x, x + alpha * d
        yield report(P, old, g, heading, alpha, x)


def report(P: Penalised, old: Vector, g: Vector, heading: Heading, alpha: float, x: Vector) -> InnerStep:
    kind = KINDS[heading.kind]
    return kind(old, x, P(old), float(np.linalg.norm(g)), alpha, P(x), float(np.max(P.sigma, initial=0)))


def silently(steps: Steps[Solved]) -> Solved:
    """The answer of an inner loop whose steps are not part of the lesson."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


class Watch:
    """Tells Newton's method when to stop. It goes on to the limit of rounding, since the theorems want minimisers."""

    def __init__(self, P: Penalised, start: Vector) -> None:
        self.P, self.start = P, start
        self.steps_left = 400 + 4 * (len(start) + len(P.rows))
        self.lowest, self.flattest, self.idle = math.inf, math.inf, 0

    def arrived(self, x: Vector, g: Vector, H: Vector, heading: Heading) -> Solved | None:
        d, value, slope = heading.d, self.P(x), float(abs(g).max())
        if not (np.isfinite(d).all() and math.isfinite(value + slope)):
            return self._at(x, "runaway" if value < -1e100 else "edge")
        self.idle = 0 if value < self.lowest or slope < self.flattest else self.idle + 1
        self.lowest, self.flattest = min(self.lowest, value), min(self.flattest, slope)
        size = float((abs(d) / (1 + abs(x))).max())
        settled = size <= 1e-15 or (size <= 1e-8 and slope <= 1e-20) or np.all(abs(g) <= self.P.rounding(x, H))
        if self.idle >= 3 or (settled and heading.kind == "newton" and size <= 1e-3):
            return self._finish(x, d)
        return None

    def stopped(self, x: Vector, d: Vector, alpha: float) -> Solved | None:
        self.steps_left -= 1
        if not abs(alpha) * abs(d).max() + abs(x).max() <= FAR * (1 + abs(self.start).max()):
            return Solved(x, self.P.violation(x), "runaway", np.sign(alpha) * d)
        if np.array_equal(x + alpha * d, x):
            return self._finish(x, d)
        return self._at(x, "tired") if self.steps_left < 0 else None

    def _finish(self, x: Vector, d: Vector) -> Solved:
        if not math.isfinite(self.P(x + 1e-6 * d)):
            return self._at(x, "edge")
        if np.all(abs(d) <= 1e-6 * (1 + abs(x))) and math.isfinite(self.P(x + d)):
            return Solved(*self.P.polished(x, d), "minimum", d)
        return self._at(x, "minimum")

    def _at(self, x: Vector, ending: str) -> Solved:
        return Solved(x, self.P.violation(x), ending, x - self.start)
