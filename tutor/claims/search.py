"""The hunt for a counterexample: corner cases, random cases, then climbing towards a violation."""

import time
from collections import Counter
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from tutor.claims.examining import Finding, confirm, examine, suspicion
from tutor.claims.noise import size_of
from tutor.claims.subject import LONGEST, Subject
from tutor.claims.truth import Reading, Truth
from tutor.families import Parameters
from tutor.numerics.tolerances import AGREEMENT

SIZES = (2, 1, 2, 3, 2, 2, 5, 1, 3, 2, 4, 8)
MOST_RANDOM, MOST_CLIMBING = 4000, 4000
LONG_RUN = 400
MOST_FALSE_ALARMS = 25
Confirmed = tuple[Finding, str]
# A climb whose stride has shrunk to this begins again with a long one.
LEAST_STRIDE = 1e-5


class Search:
    """`effort` is in seconds of this thread's own work, so a busy machine searches no less."""

    def __init__(self, subject: Subject, seed: int, effort: float) -> None:
        self.subject, self.rng, self.effort = subject, np.random.default_rng(seed), effort
        self.cases: Counter[str] = Counter()
        self.instances = self.longest = self.false_alarms = 0
        self.obstacles: Counter[str] = Counter()
        self.undefined: Finding | None = None
        self.unconfirmed: Finding | None = None
        self.tightest: Reading | None = None
        self.kappas: list[float] = []
        self._leaders: dict[tuple[object, ...], Finding] = {}
        self._ties: list[Finding] = []
        self._strict_ties = 0
        self.doubt = self.evidence = ""

    def corner_cases(self) -> Confirmed | None:
        if self.subject.has_one_case:
            most = self.subject.algorithm.max_iter if self.subject.algorithm else 0
            return self._try({}, "corner", max(min(most, LONGEST), self.subject.horizon))
        for _, parameters in zip(self._while(0.6, 20, 10_000), self.subject.extremes(self.rng)):
            if found := self._try(parameters, "corner"):
                return found
        return None

    def further(self) -> Confirmed | None:
        if self.subject.has_one_case:
            return self._look_closer()
        return self._random_cases() or self._climb() or self._long_runs() or self._look_closer()

    def _while(self, share: float, least: int, most: int) -> Iterator[int]:
        end = time.thread_time() + share * self.effort
        least = round(least * min(0.1 + 3 * self.effort, 1))
        for count in range(most):
            if count >= least and time.thread_time() > end:
                return
            yield count

    def _random_cases(self) -> Confirmed | None:
        for _, n in zip(self._while(0.35, 24, MOST_RANDOM), cycle(SIZES)):
            parameters = self.subject.draw(self.rng, n)
            if parameters is not None and (found := self._try(parameters, "random")):
                return found
        return None

    def _long_runs(self) -> Confirmed | None:
        if len(self.subject.statement.indices) != 1 or self.longest < self.subject.horizon:
            return None
        leaders = sorted(self._leaders.values(), key=lambda finding: (-finding.tested, -finding.score))
        for _, finding in zip(self._while(0.15, 1, 6), leaders):
            if found := self._try(finding.parameters, "long", max(LONG_RUN, self.subject.horizon)):
                return found
        return None

    def _climb(self) -> Confirmed | None:
        """From the best case of each kind, keep any random change that brings the claim nearer to failing."""
        leaders = sorted(self._leaders.values(), key=lambda finding: -finding.score)
        starts = [finding for finding in leaders if finding.closest or not finding.tested][:6]
        for best in starts:
            stride = 0.3
            for _ in self._while(0.45 / len(starts), 4, MOST_CLIMBING // len(starts)):
                parameters = nudged(best.parameters, stride, self.rng)
                finding = examine(self.subject, parameters)
                if finding and (found := self._record(finding, "climbing")):
                    return found
                better = finding is not None and not finding.broken and finding.score > best.score
                best = finding if finding and better else best
                stride = min(stride * 1.6, 1.0) if better else stride * 0.92 if stride > LEAST_STRIDE else 0.3
        return None

    def _look_closer(self) -> Confirmed | None:
        """Floating point cannot see a violation in the 17th digit, or one far below the run's first values."""
        if self.subject.algorithm and not self.subject.algorithm.precise:
            return None
        ties = sorted(self._ties, key=lambda finding: -suspicion(finding.tied.reading))  # type: ignore[union-attr]
        for _, finding in zip(self._while(0.15, 3, 60), [one for pair in zip(ties, self._ties) for one in pair]):
            if found := confirm(self.subject, finding):
                return found
        return None

    def _try(self, parameters: Parameters, phase: str, horizon: int | None = None) -> Confirmed | None:
        finding = examine(self.subject, parameters, horizon)
        return self._record(finding, phase) if finding else None

    def _record(self, finding: Finding, phase: str) -> Confirmed | None:
        self.instances += finding.tested
        self.doubt, self.evidence = self.doubt or finding.doubt, finding.evidence
        if finding.obstacle:
            self.obstacles[finding.obstacle] += 1
        if finding.undefined and self.undefined is None:
            self.undefined = finding
        if finding.tested:
            self.cases[phase] += 1
            self._note_reach(finding)
        if finding.broken:
            return self._confirm(finding)
        if finding.tied and finding.tied.reading.truth is Truth.TIED and self._strict_ties < MOST_FALSE_ALARMS:
            self._strict_ties += 1
            if found := confirm(self.subject, finding):
                return found
        finding.names = None
        if finding.tied and len(self._ties) < 500:
            self._ties.append(finding)
        discrete = ((value.shape, value.tobytes() * (value.dtype.kind != "f")) for value in finding.parameters.values())
        kind = (*discrete, self.cases.total() % 3)
        if kind not in self._leaders or finding.score > self._leaders[kind].score:
            self._leaders[kind] = finding
        return None

    def _confirm(self, finding: Finding) -> Confirmed | None:
        assert finding.broken is not None
        # After many false alarms, only a violation that is plainer than all of them is worth the cost.
        plainest = self.unconfirmed.broken.reading.margin if self.unconfirmed and self.unconfirmed.broken else 0
        if self.false_alarms < MOST_FALSE_ALARMS or finding.broken.reading.margin >= plainest:
            if found := confirm(self.subject, finding):
                return found
            self.false_alarms, self.doubt = self.false_alarms + 1, self.doubt or finding.doubt
            self.unconfirmed = finding if finding.broken.reading.margin >= plainest else self.unconfirmed
        return None

    def _note_reach(self, finding: Finding) -> None:
        if self.subject.algorithm:
            self.longest = max(self.longest, len(finding.names.trace.rows) - 1)
        if finding.problem and "M" in finding.parameters and (kappa := finding.problem.facts.kappa):
            self.kappas.append(float(kappa))
        for instance in (finding.closest, finding.tied):
            reading = instance and instance.reading
            telling = reading and reading.left is not None and size_of(reading.right) > AGREEMENT
            if (
                reading
                and telling
                and reading.excess < AGREEMENT
                and (not self.tightest or reading.excess > self.tightest.excess)
            ):
                self.tightest = reading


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
