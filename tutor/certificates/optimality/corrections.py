"""Newton corrections that no trace records. They close in on a minimiser, and not on an infimum that is not attained.

They are made in 100 digits where that can be afforded, and steer by slopes, which a large constant in f does not hide.
"""

from collections.abc import Iterator

import numpy as np

from tutor.certificates.optimality.newton_model import NewtonModel
from tutor.certificates.optimality.rounding import exactly, gradient_rounding, precise_if_small, value_rounding
from tutor.problems.functions import Function
from tutor.trace import Vector
from tutor.work_meter import spend

MOST_PRECISE_VARIABLES, MOST_PRECISE_WORK = 30, 3000
MOST_DOUBLINGS = 100
MOST_HALVINGS = 40


class Corrections:
    """`f`, `x` and `start` are in the arithmetic that is used."""

    def __init__(self, f: Function, x: Vector, start: Vector) -> None:
        self.given, self.way = f, abs(x - start).astype(float)
        self.f, self.x, self.start = f, x, start
        may_be_precise = x.dtype != object and len(x) <= MOST_PRECISE_VARIABLES
        precise = precise_if_small(f, len(x), MOST_PRECISE_WORK) if may_be_precise else None
        if precise and abs(precise(exactly(x))) < np.inf:
            self.f, self.x, self.start = precise, exactly(x), exactly(start)

    def rounding(self, y: Vector) -> float:
        return value_rounding(self.given, y)

    def models(self, y: Vector, held: int | None = None) -> Iterator[NewtonModel]:
        """At y and after each correction, until none is found. The unknown `held` stays as it is."""
        across = np.inf
        while True:
            spend(1500 + len(y) ** 3 / 1000)
            g, H = self.f.gradient(y), self.f.hessian(y)
            if not np.all(abs(g) < np.inf):
                return
            rounding = gradient_rounding(self.given, y, H)
            if held is not None:
                is_free = np.arange(len(y)) != held
                g, H = g * is_free, np.where(is_free & is_free[:, None], H, 0)
            yield (model := NewtonModel.by_elimination(y, g, H, rounding, self.way))
            # Beside a line of minimisers, the slope along it means nothing until the floor has been reached.
            steep = model.steep(self.way)
            before, across = across, model.gain(steep)
            is_settling = 0 < across < before / 1000 and not model.is_on_floor(self.way)
            if not is_settling:
                across = np.inf
            d = model.step(steep if is_settling else True)
            if not d.any() or np.array_equal(moved := y + d * self._length(y, d, g.dot(d)), y):
                return
            y = moved

    def _length(self, y: Vector, d: Vector, first: float) -> float:
        """Near the lowest point of the line. Towards a degenerate minimum, Newton's own step is too short."""
        ceiling = self.f(y) + self.rounding(y)

        def slope(alpha: float) -> float:
            return self.f.gradient(y + alpha * d).dot(d) if self.f(y + alpha * d) <= ceiling else np.inf

        alpha, there = 1.0, slope(1.0)
        if there < first / 10:
            while alpha < 2.0**MOST_DOUBLINGS and slope(2 * alpha) < 0:
                alpha *= 2
            # The minimum of xᵖ lies p − 1 steps away, so whole numbers are tried.
            low, high = alpha, 2 * alpha
            while alpha <= 64 and high - low > 1:
                middle = (low + high) / 2
                low, high = (middle, high) if slope(middle) < 0 else (low, middle)
            return min(low, high, key=lambda end: abs(slope(end)))
        for _ in range(MOST_HALVINGS):
            if there < -first / 2:
                return alpha
            alpha /= 2
            there = slope(alpha)
        return 0.0
