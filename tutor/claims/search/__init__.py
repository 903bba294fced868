"""The hunt for a counterexample: corner cases, thin sets, random cases, local search, and then the ladders.

Each phase has a share of the work. At an `effort` of 1 the shares add up to about two seconds of a laptop.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count, cycle, islice
from typing import TypeVar

import numpy as np

from tutor.claims.finding import Confirmed, Finding, suspicion
from tutor.claims.search import ladders, thin_sets
from tutor.claims.search.climbing import Climb, Trend
from tutor.claims.search.tester import CASE, Tester
from tutor.claims.subject import Subject
from tutor.families import Parameters
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.work_meter import SECOND, OverBudget

T = TypeVar("T")
SIZES = (2, 1, 2, 3, 2, 2, 5, 1, 3, 2, 4, 8)
MOST_CASES = 4000
# The score of a case in which one side is two thirds of the other.
CLOSE = -0.2
LONGEST_SINGLE_RUN = 5000
# A local search whose stride has shrunk to this begins again with a long one.
LEAST_STRIDE = 1e-5


class Search(Tester):
    """`trend` is a ratio that grows towards a violation which is out of reach."""

    def __init__(self, subject: Subject, seed: int, effort: float) -> None:
        super().__init__(subject, seed)
        self.effort = effort
        self.trend: Trend | None = None
        self.meter.limit = (25 + 5 * effort) * SECOND

    @property
    def is_exhausted(self) -> bool:
        return self.meter.spent >= self.meter.limit

    def corner_cases(self) -> Confirmed | None:
        subject = self.subject
        if subject.has_one_case:
            most = subject.algorithm.max_iter if subject.algorithm else 0
            return self.attempt({}, "corner", max(min(most, LONGEST_SINGLE_RUN), subject.horizon))
        return self._try_each(subject.extremes(self.rng), "corner", 0.2, 20)

    def further(self, follows_trends: bool = True) -> Confirmed | None:
        if self.subject.has_one_case:
            return self._look_closer()
        drawn = (self.subject.draw(self.rng, n) for n in islice(cycle(SIZES), MOST_CASES))
        return (
            self._try_each(drawn, "random", 0.1, 24)
            or self._try_each(thin_sets.cases(self.subject, self.leaders, self.rng), "thin", 0.15, 12)
            or self._search_locally()
            or self._climb_ladders(follows_trends)
            or self._try_each(ladders.scattered(self.subject, self.rng), "scale", 0.04, 0)
            or self._improve_farthest()
            or self._look_closer()
        )

    def _within(self, items: Iterable[T], share: float, least: int) -> Iterator[T]:
        """Items until the share is spent. The share is stretched to reach the `least` number, most with constraints."""
        start, least = self.meter.spent, round(least * np.clip(3.3 * self.effort, 0.1, 1))
        pending = iter(items)
        for taken in count():
            stretch = 4 if self.coverage.most("constraints") else 1.5
            allowed = self.effort if taken >= least else stretch * max(self.effort, 1)
            if self.meter.spent - start >= share * allowed * SECOND or self.is_exhausted:
                return
            try:
                with self.meter.allowing(CASE):
                    item = next(pending)
            except (StopIteration, OverBudget):
                return
            yield item

    def _try_each(self, cases: Iterable[Parameters | None], phase: str, share: float, least: int) -> Confirmed | None:
        for parameters in self._within(cases, share, least):
            if parameters is not None and (found := self.attempt(parameters, phase)):
                return found
        return None

    def _search_locally(self) -> Confirmed | None:
        """From the best case of each kind, keep any random change that brings the claim nearer to failing."""
        starts = [finding for finding in self.leaders if finding.closest or not finding.tested][:6]
        return next(filter(None, (self._improve(best, "climbing", None, len(starts)) for best in starts)), None)

    def _improve_farthest(self) -> Confirmed | None:
        """A ladder's case is the worst for some method, and may be only near the worst for this one."""
        to_beat = max([CLOSE, *(finding.score + SIX_DIGITS for finding in self.leaders[:1])])
        return self._improve(*self.farthest, 1) if self.farthest and self.farthest[0].score > to_beat else None

    def _improve(self, best: Finding, phase: str, horizon: int | None, rivals: int) -> Confirmed | None:
        stride, least = 0.3, 4 if phase == "climbing" else 0
        for _ in self._within(range(MOST_CASES // rivals), 0.12 / rivals, least):
            finding = self.examine_ordinary(nudged(best.parameters, stride, self.rng), horizon)
            if finding and (found := self.record(finding, phase)):
                return found
            better = finding is not None and not finding.broken and finding.score > best.score
            best = finding if finding and better else best
            stride = min(stride * 1.6, 1.0) if better else stride * 0.92 if stride > LEAST_STRIDE else 0.3
        return None

    def _climb_ladders(self, follows_trends: bool) -> Confirmed | None:
        if not self.effort or self.too_large > self.coverage.cases.total():
            return None
        groups: list[tuple[float, list[ladders.Ladder]]] = []
        with suppress(OverBudget), self.meter.allowing(CASE):
            groups += ladders.groups(self.subject, self.leaders, self.coverage, self.rng)
        # A step under constraints is costly, and such a method has no long runs to pay for.
        unit = self.effort * SECOND * (1 + min(self.effort, 1) * bool(self.coverage.most("constraints")) * 0.6)
        climbs = [Climb(self, group, share * unit) for share, group in groups]
        if found := next(filter(None, map(Climb.climb, climbs)), None):
            return found
        for climb in climbs if follows_trends else ():
            if found := climb.follow_trends():
                return found
            self.trend = self.trend or climb.trend
        return None

    def _look_closer(self) -> Confirmed | None:
        """Floating point cannot see a violation in the 17th digit, or one far below the run's first values."""
        algorithm = self.subject.algorithm
        if algorithm and not algorithm.precise:
            return None
        ties = sorted(self.ties, key=lambda finding: -suspicion(finding.tied.reading))  # type: ignore[union-attr]
        suspects = [one for pair in zip(ties, self.ties) for one in pair][:60]
        suspects += [] if algorithm else [finding for finding in self.leaders if finding.closest][:3]
        unseen = {id(finding): finding for finding in suspects if not finding.is_enclosed}
        return next(filter(None, map(self.confirm, self._within(unseen.values(), 0.08, 1 if algorithm else 2))), None)


def nudged(parameters: Parameters, stride: float, rng: np.random.Generator) -> Parameters:
    """The parameters with one entry, one array or everything moved a little."""
    movable = [name for name, value in parameters.items() if value.dtype.kind == "f" and value.size]
    style = rng.random()
    moved = dict(parameters)
    for name in movable if style < 0.3 or not movable else [movable[rng.integers(len(movable))]]:
        value = parameters[name]
        change = stride * rng.standard_normal(value.shape)
        if style > 0.6:
            change = change * (np.arange(value.size) == rng.integers(value.size)).reshape(value.shape)
        additive = rng.random() < 0.4
        moved[name] = np.asarray(value + change * (abs(value).max() or 1) if additive else value * np.exp(change))
    return moved
