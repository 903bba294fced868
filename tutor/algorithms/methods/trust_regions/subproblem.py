"""Chooses the box that solves a trust-region subproblem, and ends it where rounding would let it run on."""

from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.algorithms.methods.trust_regions.secular import (
    Answer,
    Candidate,
    Completed,
    Shifted,
    Tangent,
    hard_case,
    secular_newton,
)
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.trace import Step, Steps
from tutor.trace.watching import Stop, Watched


def solve_subproblem(m: Model, Delta: float, lam: float = 0.0, tol: float = NEGLIGIBLE) -> Steps[Answer]:
    """The search starts at `lam`, and ends once ‖d‖ is within the share `tol` of Δ."""
    if m.is_hard_case(Delta):
        box = hard_case(m.g, m.H, Delta + 0 * m.g[0])  # with as many digits as g, since it is squared
    else:
        floor = m.floor(Delta)
        box = secular_newton(m.g, m.H, Delta, max(lam, floor) if m.g.any() else floor, floor)
    return Watched(box, _Watcher(m, Delta, tol))


class _Watcher:
    def __init__(self, m: Model, Delta: float, tol: float) -> None:
        self.m, self.Delta, self.tol = m, Delta, tol
        self._tried: list[Shifted] = []

    def __call__(self, step: Step) -> Steps[None]:
        if isinstance(step, Tangent) and self._is_lost_in_rounding(step):
            last = self._tried[-1]
            d = self.m.to_boundary(last.x, last.lam, self.Delta)
            yield self._reported(Completed.of(d, last.lam))
            raise Stop((d, last.lam))
        yield self._reported(step) if isinstance(step, Candidate) else step
        if isinstance(step, Shifted):
            self._tried.append(step)
            if abs(step.reach - self.Delta) <= self.tol * self.Delta:
                raise Stop((step.x, step.lam))

    def _reported(self, step: Candidate) -> Candidate:
        return replace(step, **self.m.report(step.x, step.lam))

    def _is_lost_in_rounding(self, step: Tangent) -> bool:
        """λ no longer changes, or the last step led from outside the ball to inside, as no exact one does."""
        *earlier, last = self._tried
        has_crossed = bool(earlier) and earlier[-1].reach > self.Delta > last.reach
        return has_crossed or step.lam_next in (last.lam, np.inf)
