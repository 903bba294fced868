"""What stands around Mehrotra's box: presolve before it, and a watcher that may take a step in its place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.no_solution import Diagnosis, search_for_certificate
from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved
from tutor.algorithms.methods.interior_point.mehrotra.program import Program, factor, mean
from tutor.algorithms.methods.interior_point.mehrotra.steps import (
    Advance,
    Corrector,
    Interior,
    Lift,
    Recentre,
    Shortened,
)
from tutor.algorithms.methods.interior_point.points import Point, first_at_boundary, to_boundary
from tutor.numerics.tolerances import EPS, ROUGH, SIX_DIGITS, SUM_ERROR
from tutor.trace import Halt, Status, Step, Steps
from tutor.trace.watching import Stop, Watched, encloses_box

Box = Callable[[Program, Point, float], Steps[None]]

BLOCKED = 0.1  # a corrector that can go less than this share of its way is solved again
GROWTH = 100.0  # the most by which one step may multiply μ
NEIGHBOURHOOD = ROUGH  # the least share of μ that a product sᵢλᵢ may fall to
PATIENCE = 12  # iterations in which a residual or μ should halve
LIFTS = 3


@encloses_box
def safeguarded(box: Box, form: Presolved, eta: float, diagnose: bool = True) -> Steps[None]:
    yield from presolve(form)
    run = _restarting(box, form, eta, diagnose)
    yield from Watched(run, form.postsolve)


def presolve(form: Presolved) -> Steps[None]:
    yield from form.findings()
    form.require_consistent()


@encloses_box
def _restarting(box: Box, form: Presolved, eta: float, diagnose: bool) -> Steps[None]:
    """The box remembers nothing but z. So a safeguard that has moved z only has to start it again."""
    diagnosis = Diagnosis(form, lambda other: safeguarded(box, other, 0.99, False)) if diagnose else None
    z, safeguards = form.start(), Safeguards(form.qp, eta, diagnosis)
    while True:
        z = yield from Watched(box(form.qp, z, eta), safeguards.watch)


class Safeguards:
    def __init__(self, qp: Program, eta: float, diagnosis: Diagnosis | None) -> None:
        self.qp, self.eta, self.diagnosis = qp, eta, diagnosis
        self.errors: list[tuple[float, float, float]] = []  # dual residual, primal residual, μ
        self.lengths: list[float] = []
        self.lifts, self.first = 0, 0.0

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Corrector):
            self.d, self.target = Point(step.dx, step.ds, step.dlambda, step.dv), step.target
        if isinstance(step, Interior):
            return self._at_iterate(step)
        return self._at_advance(step) if isinstance(step, Advance) else _unchanged(step)

    def _at_iterate(self, step: Interior) -> Steps[None]:
        yield replace(step, lifts=self.lifts) if self.lifts else step
        assert step.multipliers is not None
        v, lam = step.multipliers[: self.qp.p], step.multipliers[self.qp.p :]
        self.here, self.z = step, Point(step.x, step.s, lam, v)
        self.errors.append(errors := (step.r_dual, step.r_primal, step.mu))
        self.first = self.first or max(errors[:2])
        broken = not (sum(errors) < np.inf and (step.mu > EPS**4 or not self.qp.m))
        in_trouble = broken or self.lifts > 1 or self._is_jammed(PATIENCE) or abs(step.x).max() > 1e18
        if self.diagnosis and self.diagnosis.wants_search(step, broken, in_trouble):
            yield from search_for_certificate(self.diagnosis)
        if broken or self._is_jammed(3 * PATIENCE):
            raise Halt(Status.STALLED, "Neither the residuals nor the gap decrease any more.")

    def _at_advance(self, step: Advance) -> Steps[None]:
        z, d, alpha = self.z, self.d, _within_neighbourhood(self.z, self.d, step.alpha)
        if alpha < BLOCKED:
            here, target = self.here, max(self.target, 0.1 * self.here.mu)
            plain = factor(self.qp, z)(here.r_d, here.r_s, here.r_e, z.lam * z.s - target)
            if (longer := _within_neighbourhood(z, plain, self._longest(plain))) > alpha:
                yield Recentre(plain.x, plain.s, plain.lam, target, 0.0, plain.v, blocked=alpha)
                d, alpha = plain, longer
        yield self._advance(d, alpha)
        self.lengths.append(alpha)
        if self._is_crawling():
            self.lifts, self.lengths, self.errors, z = self.lifts + 1, [], [], _lifted(z + alpha * d)
            yield Lift(mean(z.lam * z.s))
            raise Stop(z)
        if alpha != step.alpha or d is not self.d:
            raise Stop(z + alpha * d)

    def _longest(self, d: Point) -> float:
        return min(1, self.eta * to_boundary(self.z, d))

    def _advance(self, d: Point, alpha: float) -> Advance:
        boundary = to_boundary(self.z, d)
        i, is_slack = (None, True) if boundary == np.inf else first_at_boundary(self.z, d)
        return (Shortened if alpha < min(1, self.eta * boundary) else Advance)(d.x, alpha, boundary, i, is_slack)

    def _is_jammed(self, patience: int) -> bool:
        if len(self.errors) <= patience:
            return False
        old, recent = np.min(self.errors[:-patience], axis=0), np.min(self.errors[-patience:], axis=0)
        return not np.any((recent < old / 2) & (old > SUM_ERROR))

    def _is_crawling(self) -> bool:
        """Whether six short steps in a row have left the residuals large."""
        is_slow = len(self.lengths) >= 6 and sum(self.lengths[-6:]) < 0.35
        return is_slow and max(self.errors[-1][:2]) > SIX_DIGITS * self.first and self.lifts < LIFTS


def _unchanged(step: Step) -> Steps[None]:
    yield step


def _within_neighbourhood(z: Point, d: Point, alpha: float) -> float:
    """α, or less if μ would soar, or a product sᵢλᵢ fall far below μ."""
    if not len(products := z.s * z.lam):
        return alpha
    allowed, slope, curvature = GROWTH * products.sum(), z.s @ d.lam + z.lam @ d.s, d.s @ d.lam
    alpha = min(alpha, allowed / slope if slope > 0 else 1, np.sqrt(allowed / curvature) if curvature > 0 else 1)
    floor = min(NEIGHBOURHOOD, products.min() / mean(products) / 2)
    for _ in range(20):
        products = (z.s + alpha * d.s) * (z.lam + alpha * d.lam)
        if products.min() >= floor * mean(products):
            break
        alpha *= 0.9
    return alpha


def _lifted(z: Point) -> Point:
    """The same x with far more room. Steps jam when s and λ are much smaller than they must become."""
    s = z.s + 10 * max(1, float(np.quantile(z.s, 0.9, method="lower").clip(max=abs(z.x).max())), abs(z.x).max() / 100)
    lam = z.lam + 10 * max(1, z.lam.max())
    return Point(z.x, s, np.minimum(lam, 10 * s.min() * lam.min() / s), z.v)
