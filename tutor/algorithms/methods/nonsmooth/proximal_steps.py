"""What the proximal gradient method yields, and the watcher that adds the support and a lasso's certificate."""

from collections.abc import Callable
from dataclasses import KW_ONLY

import numpy as np

from tutor.language import show_value
from tutor.numerics.tolerances import ROOT_OF_TINY
from tutor.problems.lasso import Lasso
from tutor.trace import Halt, Iterate, Status, Step, Steps, Vector


class Proximal(Iterate):
    """`support` counts the nonzero entries of x from 1."""

    _: KW_ONLY
    support: tuple[int, ...]


class Certified(Proximal):
    """An iterate of a lasso, with a dual feasible point u and its value."""

    _: KW_ONLY
    u: Vector
    dual: float


class Halve(Step):
    """The smooth part rose above its quadratic model, so the step `too_long` is halved."""

    too_long: float


class Forward(Step):
    """The gradient step on the smooth part, from y to z. y is x, carried on by the momentum `beta`."""

    y: Vector
    z: Vector
    beta: float


class ShortenedForward(Forward):
    """The same, after backtracking has rejected steps down to `too_long`."""

    too_long: float


class Shrink(Step):
    """The proximal step from z, with the entries that it brings into the support and those that it drops."""

    shrunk: Vector
    entering: tuple[int, ...] = ()
    leaving: tuple[int, ...] = ()


def support(x: Vector, without: Vector | float = 0) -> tuple[int, ...]:
    return tuple((np.flatnonzero((x != 0) & (without == 0)) + 1).tolist())


class Report:
    """It changes no iterate, but halts a backtracking that does not end."""

    def __init__(self, lasso: Lasso | None = None, gradient: Callable[[Vector], Vector] | None = None) -> None:
        self.lasso, self.gradient = lasso, gradient

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Iterate):
            self._x, self._too_long = step.x, None
            step = self._described(step.x, step.f)
        elif isinstance(step, Halve):
            self._too_long = step.too_long
            if step.too_long < ROOT_OF_TINY:
                place = show_value(self._x, 3)
                raise Halt(Status.STALLED, f"No step from {place} keeps the smooth part below its quadratic model.")
        elif isinstance(step, Forward) and self._too_long:
            step = ShortenedForward(step.y, step.z, step.beta, self._too_long)
        elif isinstance(step, Shrink):
            step = Shrink(step.shrunk, support(step.shrunk, self._x), support(self._x, step.shrunk))
        yield step

    def _described(self, x: Vector, value: float) -> Proximal:
        if (f := self.lasso) is None:
            return Proximal(x, value, self.gradient(x) if self.gradient else None, support=support(x))
        u = f.dual_point(x)  # Ax − b, shortened until ‖Aᵀu‖∞ ≤ τ
        return Certified(x, value, f.gradient(x), gap=f.duality_gap(x), u=u, dual=f.dual_value(u), support=support(x))
