"""The watcher that keeps rounding out of the trust-region method's ratio."""

import math
from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.newton.residuals import Merit
from tutor.algorithms.methods.trust_regions.local_model import LocalModel
from tutor.algorithms.methods.trust_regions.steps import Centre, Ratio, RefinedRatio
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.tolerances import ROUGH, epsilon_of
from tutor.problems import Function
from tutor.trace import Halt, Status, Step, Steps, Vector


class RatioCheck:
    """Measures each fall of f again, as a line search would. It halts the run once d is too short to move x."""

    def __init__(self, f: Function) -> None:
        self.f = f

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Centre):
            self._centre = step
        elif isinstance(step, Ratio):
            fall = self._fall(step.d, step.predicted)
            if math.isnan(fall):
                step = replace(step, actual=fall, rho=fall)
            elif not abs(fall - step.actual) <= ROUGH * max(abs(fall), step.predicted):
                step = RefinedRatio(step.d, step.length, step.lam, step.predicted, fall, fall / step.predicted)
        yield step

    def _fall(self, d: Vector, predicted: float) -> float:
        """f(x) − f(x + d), or NaN outside the domain."""
        f, x = self.f, self._centre.x
        if (x + d == x).all():
            raise Halt(Status.STALLED, "The model finds no step that changes x.")
        ray = Merit(f.stated_residuals, x, d) if f.stated_residuals else Ray(f, x, d, f.gradient(x))
        fall = -ray.rise(1)
        if not f.stated_residuals and fall < predicted / 4:
            fall = self._despite_cancellation(ray, fall, predicted)
        # A point with no gradient has no model, so it counts as outside the domain.
        return math.nan if fall > 0 and not np.isfinite(f.gradient(x + d).astype(float)).all() else fall

    def _despite_cancellation(self, ray: Ray, fall: float, predicted: float) -> float:
        """Where large terms cancel in f, its values can deny a small fall that the slopes at both ends confirm."""
        x, D = self._centre.x, self._centre.D
        m, size = LocalModel(self.f, x, D), abs(x * D)
        rounding = 8 * epsilon_of(x) * abs(m.H).dot(size)
        if predicted - fall > rounding.dot(size):
            return fall
        by_slopes = -(ray.slope + ray.slope_at(1)) / 2
        if abs(by_slopes - predicted) <= predicted / 10:
            return by_slopes
        if m.is_definite and np.all(abs(m.g) <= rounding):
            raise Halt(Status.STALLED, "The gradient is no larger than its own rounding error.")
        return fall
