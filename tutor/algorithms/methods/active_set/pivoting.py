"""Which constraint joins the working set, and which leaves it."""

import math

import numpy as np

from tutor.algorithms.methods.active_set.steps import Drop, RatioTest, Release
from tutor.algorithms.methods.active_set.working_set import Solution, WorkingSet
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.errors import InputError
from tutor.language import listed
from tutor.trace import Halt, Status, Vector

RULES = ("safeguarded", "most-negative", "bland")
PARALLEL = 1e-11  # a row that d approaches at a smaller angle depends on the working set
SHOWN = 16


class Pivoting:
    """The most negative multiplier leaves. Once a working set recurs at one x, Bland's rule holds until x moves."""

    def __init__(self, W: WorkingSet, rule: str) -> None:
        self.W, self.rule = W, rule
        self._seen: set[int] = set()
        self._cycled = False

    @property
    def bland(self) -> bool:
        return self.rule == "bland" or (self._cycled and self.rule == "safeguarded")

    def propose(self, solution: Solution) -> Drop:
        key = hash(self.W.rows)
        self._cycled |= key in self._seen
        self._seen.add(key)
        least = solution.y[list(solution.negative)].min()
        row = next(i for i in solution.negative if self.bland or solution.y[i] <= least * (1 - 1e-12))
        self._proposed = row
        names = self.W.region.names
        return Drop(row, names([row]), float(solution.y[row]), solution.negative, self.bland, self._cycled)

    def release(self, row: int, solution: Solution) -> Release:
        """Drops the row, which a learner may have chosen: any inequality of the working set will do."""
        rows = self.W.region.rows
        allowed = [i for i in self.W.rows if not rows.is_equality[i]]
        if np.ndim(row) or row not in allowed:
            choices = listed([f"{i} ({rows.labels[i]})" for i in allowed], most=8)
            raise InputError(
                f"only an inequality of the working set can be dropped, and {row} is none. They are {choices}."
            )
        chosen = int(row)
        if chosen != self._proposed:
            self._seen.clear()  # a learner's detour is no cycle of the rule
        self.W.remove(chosen)
        return Release(chosen, rows.labels[chosen], float(solution.y[chosen]), self.W.region.names(self.W.rows))

    def ratio_test(self, x: Vector, solution: Solution) -> RatioTest:
        region, d = self.W.region, solution.d / self.W.region.scale
        outside = ~region.rows.is_equality
        outside[self.W.members] = False
        slacks, rounding = region.slacks(x)
        slacks, rates = np.where(slacks > rounding, slacks, 0.0), region.C @ d
        noise = PARALLEL * (region.magnitudes @ abs(d) + 1e-2 * abs(d).max())
        rates = np.where(abs(rates) > noise, rates, 0.0)
        closing = np.flatnonzero(outside & (rates > 0))
        ratios = np.full(len(rates), math.inf)
        ratios[closing] = slacks[closing] / rates[closing]
        # Harris: rows that are reached within rounding of the first count as tied, so that a safe one can be chosen.
        within = ((slacks + rounding)[closing] / rates[closing]).min(initial=math.inf)
        full = math.inf if solution.ray else 1.0
        tied = closing[ratios[closing] <= within] if within < full else closing[:0]
        blocking = self._break_tie(tied, rates) if len(tied) else -1
        alpha = float(ratios[blocking]) if len(tied) else full
        if alpha:
            self._seen.clear()
            self._cycled = False
        order = np.lexsort((np.arange(len(ratios)) != blocking, ratios))
        shown = np.sort(order[outside[order]][:SHOWN])
        slacks, rates = (values[shown] * region.lengths[shown] for values in (slacks, rates))
        blocker, reach = region.names([blocking] if len(tied) else []), float(ratios.min(initial=math.inf))
        return RatioTest(tuple(shown.tolist()), slacks, rates, blocking, blocker, reach, len(tied), alpha)

    def _break_tie(self, tied: Vector, rates: Vector) -> int:
        """The first row, passing over any that d meets at so slight an angle that it is nearly dependent."""
        sound = tied[rates[tied] >= (1e-5 if self.bland else 1e-2 if len(tied) <= 3 else 0.5) * rates[tied].max()]
        return int(sound[-1] if sound[-1] == self.W.region.goal else sound[0])

    def unblocked(self, x: Vector, d: Vector) -> Halt:
        """The end of a run whose ray meets no constraint."""
        doubt = "No constraint blocks the direction, but rounding hides whether f falls for ever along it."
        return unbounded_verdict(self.W.f, self.W.region.rows, x, d) or Halt(Status.STALLED, doubt)
