"""What stands around the active-set box: Bland's rule, a ratio test that allows for rounding, and a refined x."""

import math
from dataclasses import replace

import numpy as np

from tutor.algorithms.methods.active_set.steps import Add, Drop, MoveTo, RatioTest, Release, Subproblem, WorkingPoint
from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness import unbounded_verdict
from tutor.errors import InputError
from tutor.language import listed
from tutor.numerics.linalg import advance, norm
from tutor.numerics.tolerances import NEGLIGIBLE, ROUGH
from tutor.numerics.updated_kkt import UpdatedKKT
from tutor.problems import Quadratic
from tutor.trace import Halt, Status, Step, Steps, Vector

RULES = ("safeguarded", "most-negative", "bland")
PARALLEL = 10 * NEGLIGIBLE  # a row that d approaches at a smaller angle depends on the working set
SHOWN = 16  # rows of a ratio test


class Safeguards:
    """The box's watcher. It also gives each step the names of its rows. The `preferred` row wins a tied ratio test."""

    def __init__(self, f: Quadratic, X: Polyhedron, kkt: UpdatedKKT, rule: str, preferred: int) -> None:
        self.f, self.X, self.kkt, self.rule, self.preferred = f, X, kkt, rule, preferred
        self._seen: set[int] = set()  # the working sets that a row was dropped from since x last moved
        self._cycled = False
        self._equalities = tuple(X.fixed.tolist())

    def __call__(self, step: Step) -> Steps[None]:
        X = self.X
        match step:
            case WorkingPoint(x=x, active=tuple(W), multipliers=np.ndarray() as lam):
                self.x, self.W, self.lam = x, W, lam
                self.negative = tuple(np.flatnonzero((lam < 0) & ~X.rows.is_equality).tolist())
                point = replace(step, working=X.names(W), equalities=self._equalities, singular=self.kkt.is_singular)
                yield replace(point, optimal=True) if step.solved and not self.negative else point
            case Subproblem():
                self.d, self.ray = step.d, step.ray
                yield replace(step, rescaled=True, scale=X.scale) if step.ray and X.is_rescaled else step
            case RatioTest():
                yield (test := self._allowing_for_rounding(step))
                if test.alpha == math.inf:
                    doubt = (
                        "No constraint blocks the direction, but rounding hides whether the objective is bounded on it."
                    )
                    raise unbounded_verdict(self.f, X.rows, self.x, self.d) or Halt(Status.STALLED, doubt)
                self.blocking = test.blocking
            case MoveTo(alpha=0):
                yield step
            case MoveTo():
                self._seen, self._cycled = set(), False
                target = self._refined(advance(self.x, step.alpha * step.d))
                yield replace(step, target=target, drift=norm(target - step.target))
            case Add():
                yield replace(step, constraint=X.rows.labels[step.added], members=len(step.held))
            case Drop():
                drop = self._against_cycling(step.row)
                if not np.array_equal(row := (yield drop), drop.row):
                    self._require_droppable(row)
                    self._seen.clear()  # a learner's detour is no cycle of the rule
            case Release():
                j = int(step.dropped)
                yield Release(j, step.held, X.rows.labels[j], float(self.lam[j]), X.names(step.held))

    @property
    def _is_bland(self) -> bool:
        return self.rule == "bland" or (self._cycled and self.rule == "safeguarded")

    def _against_cycling(self, row: int) -> Drop:
        """Once a working set recurs at one x, Bland's rule holds until x moves. A tie always goes to the first row."""
        self._cycled |= (key := hash(self.W)) in self._seen
        self._seen.add(key)
        most = self.lam[row] * (1 - NEGLIGIBLE)
        row = next(i for i in self.negative if self._is_bland or self.lam[i] <= most)
        return Drop(row, self.X.rows.labels[row], float(self.lam[row]), self.negative, self._is_bland, self._cycled)

    def _require_droppable(self, row: int) -> None:
        rows = self.X.rows
        allowed = [i for i in self.W if not rows.is_equality[i]]
        if np.ndim(row) or row not in allowed:
            choices = listed([f"{i} ({rows.labels[i]})" for i in allowed], most=8)
            raise InputError(
                f"only an inequality of the working set can be dropped, and {row} is none. They are {choices}."
            )

    def _allowing_for_rounding(self, test: RatioTest) -> RatioTest:
        """Harris's test: slacks and rates made of rounding are 0, and rows reached within rounding of the first tie."""
        X, outside = self.X, ~self.X.rows.is_equality
        outside[list(self.W)] = False
        rounding, d = X.rounding(self.x) * X.lengths, abs(self.d / X.scale)
        slacks = np.where(test.slacks > rounding, test.slacks, 0.0)
        rates = np.where(abs(test.rates) > PARALLEL * (X.magnitudes @ d + 1e-2 * d.max()) * X.lengths, test.rates, 0.0)
        closing = outside & (rates > 0)
        ratios = np.where(closing, slacks / rates, math.inf)
        within, full = ((slacks + rounding) / rates)[closing].min(initial=math.inf), math.inf if self.ray else 1.0
        tied = np.flatnonzero((ratios <= within) & (within < full))
        j = self._break_tie(tied, rates / X.lengths) if len(tied) else -1
        order = np.lexsort((np.arange(len(ratios)) != j, ratios))
        shown = np.sort(order[outside[order]][:SHOWN])
        alpha, blocker = (float(ratios[j]), X.rows.labels[j]) if len(tied) else (full, "none")
        reach, skipped = float(ratios.min(initial=math.inf)), int(np.count_nonzero(tied < j))
        return RatioTest(slacks[shown], rates[shown], j, alpha, shown.tolist(), blocker, reach, len(tied), skipped)

    def _break_tie(self, tied: Vector, rates: Vector) -> int:
        """The first row, passing over any that d meets at a much slighter angle than another."""
        share = ROUGH / 10 if self._is_bland else 1e-2 if len(tied) <= 3 else 0.5
        sound = tied[rates[tied] >= share * rates[tied].max()]
        return self.preferred if self.preferred in sound else int(sound[0])

    def _refined(self, x: Vector) -> Vector:
        """x back on the rows that rounding has taken it off, and after a full step, back at the minimiser on them."""
        x = self.kkt.project(x, self.blocking)
        if self.blocking < 0:
            d, _, ray = self.kkt.solve(set(self.W), self.f.gradient(x), x)
            if not ray and d.any() and self.X.contains(x + d):
                x = advance(x, d)
            self.kkt.is_minimised = True
        return x
