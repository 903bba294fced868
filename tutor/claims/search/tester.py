"""Tests cases within a budget of work, has each violation confirmed, and keeps the record."""

from collections import Counter

import numpy as np

from tutor.claims import costs
from tutor.claims.examining import confirm, examine
from tutor.claims.finding import Confirmed, Finding
from tutor.claims.search.coverage import Coverage
from tutor.claims.subject import Subject
from tutor.claims.truth.rounded import Truth
from tutor.families import Parameters
from tutor.numerics.tolerances import ROUGH
from tutor.work_meter import SECOND, Meter, OverBudget, spend

# The most that may go into one ordinary case, and into one on which the verdict depends.
CASE, DECISIVE = 3 * SECOND, 15 * SECOND
MOST_TIES, MOST_STRICT_TIES = 500, 25
# The phases whose cases are small and moderate enough to start from, and to show to a reader.
ORDINARY = ("corner", "random", "thin", "climbing")


class Tester:
    """`doubt` describes a suspected violation that was neither confirmed nor dismissed.

    `exact_evidence` says how the last case was judged, which is all there is to say of a claim with one case.
    `farthest` is the best case of the ladders, with its phase and its horizon.
    """

    def __init__(self, subject: Subject, seed: int) -> None:
        self.subject, self.rng, self.meter = subject, np.random.default_rng(seed), Meter()
        self.coverage = Coverage(subject)
        self.obstacles: Counter[str] = Counter()
        self.too_large = 0
        self.undefined: Finding | None = None
        self.doubt = self.exact_evidence = ""
        self.ties: list[Finding] = []
        self.farthest: tuple[Finding, str, int | None] | None = None
        self._leaders: dict[tuple[object, ...], Finding] = {}
        self._strict_ties = 0

    @property
    def leaders(self) -> list[Finding]:
        """The best case of each kind, those nearest to failing first."""
        return sorted(self._leaders.values(), key=lambda finding: -finding.score)

    def attempt(self, parameters: Parameters, phase: str = "corner", horizon: int | None = None) -> Confirmed | None:
        finding = self.examine_ordinary(parameters, horizon)
        return self.record(finding, phase) if finding else None

    def examine_ordinary(self, parameters: Parameters, horizon: int | None = None) -> Finding | None:
        try:
            return self.examine(parameters, horizon, DECISIVE if self.subject.has_one_case else CASE)
        except OverBudget:
            self.too_large += 1
            return None

    def examine(self, parameters: Parameters, horizon: int | None, allowance: float) -> Finding | None:
        """Raises OverBudget if the case needs more than the allowance."""
        self._set_prices(parameters)
        with self.meter.allowing(allowance):
            spend(costs.of_case(parameters, self.subject.claim.on is not None))
            return examine(self.subject, parameters, horizon)

    def record(self, finding: Finding, phase: str) -> Confirmed | None:
        if finding.tested:
            self.coverage.add(finding, phase)
            self.exact_evidence = finding.evidence
        if phase in ORDINARY:
            self.obstacles.update(filter(None, [finding.obstacle]))
            self.undefined = self.undefined or (finding if finding.undefined else None)
        is_strict_tie = finding.tied and finding.tied.reading.truth is Truth.TIED and phase != "scale"
        if (
            finding.broken
            or self._fails_late(finding, phase)
            or (is_strict_tie and self._strict_ties < MOST_STRICT_TIES)
        ):
            self._strict_ties += not finding.broken
            if found := self.confirm(finding):
                return found
        self.doubt = self.doubt or finding.doubt
        if phase in ORDINARY and not finding.broken:
            self._keep(finding)
        elif (
            finding.closest and not finding.broken and finding.score > (self.farthest[0].score if self.farthest else -1)
        ):
            horizon = max(len(finding.names.trace.rows), self.subject.horizon) if self.subject.algorithm else None
            self.farthest = finding, phase, horizon
        return None

    def confirm(self, suspect: Finding) -> Confirmed | None:
        self._set_prices(suspect.parameters)
        try:
            with self.meter.allowing(DECISIVE if suspect.broken else CASE):
                found = confirm(self.subject, suspect)
        except OverBudget:
            found = None
            if suspect.broken:
                suspect.doubt = "The claim fails in floating point in one case, which is too large to confirm."
        self.doubt = self.doubt or suspect.doubt
        return found

    def _fails_late(self, finding: Finding, phase: str) -> bool:
        """Far below a run's first values, even a plain violation is within the rounding that is allowed for."""
        is_precise = self.subject.algorithm is not None and self.subject.algorithm.precise
        return bool(phase == "horizon" and is_precise and finding.tied and finding.tied.reading.excess > ROUGH)

    def _set_prices(self, parameters: Parameters) -> None:
        self.meter.node_prices = costs.of_nodes(parameters, self.subject.has_matrices)

    def _keep(self, finding: Finding) -> None:
        finding.names = None
        if finding.tied and len(self.ties) < MOST_TIES:
            self.ties.append(finding)
        discrete = ((value.shape, value.tobytes() * (value.dtype.kind != "f")) for value in finding.parameters.values())
        kind = (*discrete, self.coverage.cases.total() % 3)
        if kind not in self._leaders or finding.score > self._leaders[kind].score:
            self._leaders[kind] = finding
