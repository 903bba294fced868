"""Climbs ladders within an allowance: all of them at first, the most promising to the top, and a trend beyond it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from tutor.claims.finding import Confirmed, Finding
from tutor.claims.run_names import NoSuchIndex
from tutor.claims.scanning import scope_of
from tutor.claims.search.ladders import Ladder
from tutor.claims.search.tester import Tester
from tutor.claims.search.trend import POINTS, Point, crossing, is_rising, nearness
from tutor.claims.truth.rounded import Reading, Uncertainty, Undefined, judge_statement
from tutor.errors import InputError
from tutor.work_meter import SECOND, OverBudget

# What following a trend may cost at any effort: to its crossing, and only to see that it goes on.
FOLLOWING, CHECKING = 5 * SECOND, SECOND // 2
MOST_FOLLOWED, MOST_BISECTIONS = 3, 10
# A crossing is only an estimate, so the test is made this much beyond it.
OVERSHOOT = 1.2
# A rung that costs this many times its estimate is given up, to leave work for the other ladders.
SURPRISE = 6


@dataclass(frozen=True)
class Trend:
    """The `points` of a ladder, which would reach a violation at about t = `crossing`."""

    ladder: Ladder
    points: Sequence[Point]
    crossing: float


@dataclass
class Progress:
    """`passed` has the rungs with no violation. At the last one tried, a hypothesis failed if it `is_outside`."""

    ladder: Ladder
    points: list[Point] = field(default_factory=list)
    costs: dict[float, float] = field(default_factory=dict)
    passed: list[float] = field(default_factory=list)
    is_over: bool = False
    is_outside: bool = False

    def cost_at(self, t: float) -> float:
        """By the power of t with which the cost has grown so far, and some more."""
        if not self.costs:
            return 0.0
        if self.ladder.axis == "scale":
            return max(self.costs.values())
        (before, first), (last, second) = (sorted(self.costs.items()) * 2)[-2:]
        power = math.log(second / first) / math.log(last / before) if before < last else 1
        return second * min(t / last, 1e9) ** (max(power, 1) + 0.2 if self.ladder.axis == "size" else 1)

    @property
    def is_young(self) -> bool:
        """Whether a trend may show with more rungs. Most ladders of scale get only their far rung at first."""
        may_rise = is_rising(self.points) or (len(self.points) == 1 and self.ladder.axis == "scale")
        return may_rise and len(self.points) < POINTS and not self.is_over

    @property
    def promise(self) -> float:
        """The ratio that the next rung would have. A random case may have been lucky, so it counts for half."""
        ratios = [point.ratio or 0.0 for point in self.points[-2:]] or [0.0]
        growth = ratios[-1] / ratios[0] if ratios[0] else 1
        return round(ratios[-1] * growth / (1 if self.ladder.is_regular else 2), 6)


class Climb:
    def __init__(self, tester: Tester, ladders: Sequence[Ladder], allowance: float) -> None:
        self.tester, self.meter, self.allowance = tester, tester.meter, allowance
        self.all = [Progress(ladder) for ladder in ladders]
        self.trend: Trend | None = None

    def climb(self) -> Confirmed | None:
        start, going = self.meter.spent, set(map(id, self.all))
        for level in range(max((len(one.ladder.rungs) for one in self.all), default=0)):
            climbed: list[Progress] = []
            # Those that were left behind step in, rungs higher, if none of the others can go on.
            usable = [one for one in self.all if level < len(one.ladder.rungs) and not one.is_over]
            for one in sorted(usable, key=lambda one: (id(one) not in going, -one.promise)):
                if climbed and id(one) not in going:
                    break
                t = one.ladder.rungs[level]
                # Most of the allowance is kept for the leader. Along a scale, the first rung is already extreme.
                share = 0.2 if climbed and one.ladder.axis != "scale" and len(one.ladder.rungs) > 1 else 1
                if one.cost_at(t) < (left := start + share * self.allowance - self.meter.spent):
                    if found := self._step(
                        one, t, min(left, SURPRISE * one.cost_at(t) + SECOND / 50) if level else left
                    ):
                        return found
                    climbed += [] if one.is_over else [one]
            going = set(map(id, climbed))
        return None

    def follow_trends(self) -> Confirmed | None:
        regular = [one for one in self.all if one.ladder.is_regular and not one.is_outside]
        predicted = sorted((one for one in regular if self._crossing(one)), key=lambda one: self._crossing(one) or 0)
        young = [one for one in regular if one.is_young]
        young.sort(key=lambda one: -one.promise)
        start = self.meter.spent
        for one in (predicted + young)[:MOST_FOLLOWED]:
            if self.trend:
                break
            while one.is_young:
                t = next((t for t in one.ladder.rungs if t not in one.costs), None)
                if t is None or one.cost_at(t) > (left := start + self.allowance / 2 - self.meter.spent):
                    break
                if found := self._step(one, t, left):
                    return found
            if found := self._follow(one, start):
                return found
        return None

    def _follow(self, one: Progress, start: float) -> Confirmed | None:
        """Rung by rung while the trend lasts, and then straight to the crossing if no further rung can be had."""
        ladder = one.ladder
        while not one.is_outside and (target := self._crossing(one)):
            if target < max(one.passed):
                return None  # the claim has been seen to hold beyond it
            rung, beyond = one.points[-1].t * ladder.base, math.ceil(min(OVERSHOOT * target, ladder.top))
            left = start + FOLLOWING - self.meter.spent
            is_in_reach = target <= beyond and one.cost_at(beyond) < left
            left -= 0 if is_in_reach else FOLLOWING - CHECKING
            choices = [beyond, rung] if is_in_reach else [rung]
            t = next((t for t in choices if t not in one.costs and t <= ladder.top and one.cost_at(t) < left), None)
            if t is None or one.is_over:
                self.trend = self.trend or Trend(ladder, one.points[-POINTS:], target)
                return None
            if found := self._step(one, t, left):
                return found
            if t != rung and t in one.passed and not one.is_outside:
                return self._after_a_miss(one, t, start)
        return None

    def _after_a_miss(self, one: Progress, t: float, start: float) -> Confirmed | None:
        """The crossing was not where it was expected. Go on for as long as the ratio rises without slowing."""
        while is_rising(one.points) and t in one.passed and (t := t * 2) <= one.ladder.top:
            before, last = nearness(one.points[-2:])
            left = start + FOLLOWING - self.meter.spent
            if 2 * last - before < 1 or one.cost_at(t) > left:
                break
            if found := self._step(one, t, left):
                return found
        return None

    def _crossing(self, one: Progress) -> float | None:
        return crossing(one.points, one.ladder.axis != "scale" and self.tester.subject.has_exponential)

    def _step(self, one: Progress, t: float, allowance: float) -> Confirmed | None:
        ladder, start = one.ladder, self.meter.spent
        try:
            finding = self._examine(ladder, t, allowance)
        except OverBudget:
            finding, one.is_over = None, True
        one.costs[t] = max(self.meter.spent - start, 1.0)
        if finding is None:
            return None
        if finding.broken:
            # Rounding has taken over if this is dismissed, and larger cases would cost ever more to dismiss.
            one.is_over = ladder.axis != "scale" or self.tester.subject.algorithm is not None
            least = self._least_failing(one, t, finding)
            found = self.tester.record(least, ladder.axis)
            if not found and least is not finding and not one.is_over:
                found = self.tester.record(finding, ladder.axis)
            one.passed += [t] * (not one.is_over and not finding.doubt)
            return found
        if not (finding.tested or finding.undefined or finding.unresolved or finding.obstacle):
            one.is_outside = t > max(one.passed, default=math.inf)
        if finding.tested:
            one.passed.append(t)
            one.is_outside = one.is_outside and t < max(one.costs)
            if point := Point.of(t, self._telling(ladder, finding, t)):
                one.points = sorted([*one.points, point], key=lambda point: point.t)
        return self.tester.record(finding, ladder.axis)

    def _examine(self, ladder: Ladder, t: float, allowance: float) -> Finding | None:
        with self.meter.allowing(allowance):
            try:
                parameters = ladder.case(t)
                return None if parameters is None else self.tester.examine(parameters, ladder.horizon(t), allowance)
            except (InputError, OverflowError):
                return None  # such as a matrix of more entries than the language allows

    def _least_failing(self, one: Progress, t: float, finding: Finding) -> Finding:
        """By bisection, since a smaller case is easier to confirm and to read."""
        low, high = int(max((rung for rung in one.passed if rung < t), default=0)), math.ceil(t)
        end = self.meter.spent + 2 * CHECKING
        for _ in range(MOST_BISECTIONS if one.ladder.axis != "horizon" else 0):
            if (middle := (low + high) // 2) == low:
                break
            try:
                smaller = self._examine(one.ladder, middle, end - self.meter.spent)
            except OverBudget:
                break
            low, high, finding = (low, middle, smaller) if smaller and smaller.broken else (middle, high, finding)
        return finding

    def _telling(self, ladder: Ladder, finding: Finding, t: float) -> Reading | None:
        """Along a horizon, the last instance, if the run lasts. Otherwise the one that is nearest to failing."""
        statement = self.tester.subject.statement
        if ladder.axis != "horizon" or len(statement.indices) != 1:
            return next((instance.reading for instance in (finding.closest, finding.tied) if instance), None)
        scope, last = scope_of(statement, finding.names) | finding.values, len(finding.names.trace.rows) - 1
        for k in (last, last - 1, last - 2, last // 2 - 1) if last >= t else ():
            with suppress(NoSuchIndex, Undefined, ZeroDivisionError):
                reading = judge_statement(statement, scope | {statement.indices[0]: k}, Uncertainty())
                return None if reading.assumed else reading
        return None
