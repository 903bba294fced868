"""How a penalty method goes on when its box cannot: with a larger σ, or from a feasible point with a σ to suit it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain, islice, tee

import numpy as np

from tutor.algorithms.methods.penalties.restoration import lower_point, lowered, neighbours, restored
from tutor.algorithms.parts.least_violation import feasible_point
from tutor.algorithms.parts.scales import Scales, scales_at
from tutor.certificates.unboundedness import require_bounded
from tutor.numerics.tolerances import HALF_DIGITS, SIX_DIGITS
from tutor.problems import Problem
from tutor.problems.convexity import convexity
from tutor.trace import Halt, Status, Step, Vector

MOST_RESTARTS = 6
# Weights that differ by less than this factor serve about equally well.
ALIKE = 1e3
# The default ceiling on σ.
CEILING = 1e16


class TooSoft(Step):
    """With this weight, the penalised function has no minimum that Newton's method can reach."""

    sigma: float


class Restart(Step):
    """`why` the box begins again, from `point` with `sigma`. The constraints are multiplied by the `factors`.

    The point is `feasible`, or else it is where the box was.
    """

    why: str
    point: Vector
    sigma: float
    factors: Vector
    feasible: bool


class Cause(Enum):
    NO_MINIMUM = auto()  # the penalised function falls outside the constraints, or its domain ends
    NO_BOTTOM = auto()  # f falls along feasible points, which no σ can stop
    CREEP = auto()
    VIOLATION = auto()  # it has stopped falling
    WEIGHT = auto()  # σ is far too large or too small
    CEILING = auto()  # the multipliers grow without bound, and σ may not
    SADDLE = auto()


@dataclass(eq=False)
class Trouble(Exception):
    """The box cannot go on from x. `reason` says why, as the run's last word if nothing helps.

    If the subproblem has no minimum in sight, the search was going along d.
    """

    cause: Cause
    x: Vector
    reason: str
    d: Vector | None = None
    is_feasible: bool = False


@dataclass(frozen=True)
class Attempt:
    """Where the box begins, and the scales there. The limits on σ are multiples of `unit`."""

    x: Vector
    sigma: float
    factors: Vector
    scales: Scales
    unit: float = 1.0


class Restarts:
    """`unbounded` holds a verdict that is kept back, as a problem that is not convex may have a local minimum too."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.count = problem, 0
        self.unbounded: Halt | None = None
        self.has_lifted_ceiling = False
        self._first_point, self._feasible_points = tee(islice(self._search(), MOST_RESTARTS))
        # What the restarts have tried, and what is to be tried next.
        self._starts: list[Vector] = []
        self._weights: list[Vector] = []
        self._stiffer: Attempt | None = None

    def first(self, sigma: float) -> Attempt:
        x, rows = self.problem.x0, self.problem.constraints
        return Attempt(x, sigma, np.ones(len(rows)), scales_at(self.problem.objective, rows, x))

    def suited_to(self, x: Vector, stiffness: float = 10.0) -> Attempt:
        """In powers of ten. The constraint that needs the largest σ keeps its size, and all do if they are alike."""
        scales = scales_at(self.problem.objective, self.problem.constraints, x)
        weights = scales.weights.clip(10.0**-150, 10.0**150)
        sigma, factors = _power_of_ten(stiffness * weights.max()), _power_of_ten(np.sqrt(weights / weights.max()))
        factors = np.ones(len(weights)) if weights.max() <= ALIKE * weights.min() else factors
        return Attempt(x, float(sigma), factors, scales, float(sigma))

    @cached_property
    def anchor(self) -> Attempt | None:
        """At the first feasible point that is found. Halts the run if the search proves that there is none."""
        x = next(self._first_point, None)
        return None if x is None else self.suited_to(x)

    @cached_property
    def is_convex(self) -> bool:
        return convexity(self.problem.objective, self.problem.constraints, self.problem.x0).is_certain

    def shortfall(self, attempt: Attempt, sigma: float) -> Vector:
        """For each constraint, how many times too small σ is. A far start would misjudge that."""
        weights = sigma * attempt.factors**2
        if self.count or not self.anchor:
            return attempt.scales.weights / weights
        found = self.anchor.scales.weights / weights
        return found if SIX_DIGITS < found.min() and found.max() < 1 / SIX_DIGITS else self._lowered.weights / weights

    @cached_property
    def _lowered(self) -> Scales:
        assert self.anchor is not None
        return self.suited_to(lowered(self.problem, self.anchor.x)).scales

    def after(self, trouble: Trouble, attempt: Attempt) -> tuple[TooSoft | Restart, Attempt]:
        """The remedy, where the last subproblem had the start and σ of `attempt`. Halts the run if there is none."""
        if self.anchor and trouble.d is not None:
            self._look_for_unboundedness(self.anchor.x, trouble.d)
        if trouble.cause is Cause.NO_MINIMUM and self._needs_only_more_weight(attempt):
            return TooSoft(attempt.sigma), replace(attempt, sigma=10 * attempt.sigma)
        most = 2 if self.unbounded or trouble.cause is Cause.NO_BOTTOM else MOST_RESTARTS
        if self.count >= most or (found := self._next(trouble, attempt)) is None:
            tried = f" The method began again {self._times}, in vain." if self.count else ""
            raise self.unbounded or Halt(Status.STALLED, trouble.reason + tried)
        self.count += 1
        self._weights.append(found.sigma * found.factors**2)
        is_feasible = self.anchor is not None and trouble.cause is not Cause.CEILING
        return Restart(trouble.reason, found.x, found.sigma, found.factors, is_feasible), found

    @property
    def remark(self) -> str:
        """For the result of the run."""
        said = f"The method had to begin again {self._times}; --explain says where and why." if self.count else ""
        return f"{said} There is no global optimum. {self.unbounded.outcome.reason}".strip() if self.unbounded else said

    @property
    def _times(self) -> str:
        return {1: "once", 2: "twice"}.get(self.count, f"{self.count} times")

    def _needs_only_more_weight(self, attempt: Attempt) -> bool:
        shortfall = self.shortfall(attempt, attempt.sigma).max()
        if self.problem.is_qp:  # the start does not matter, as the penalised function is piecewise quadratic
            return SIX_DIGITS**2 < shortfall < 1 / SIX_DIGITS
        return not self.count and 0.1 < shortfall < 100

    def _next(self, trouble: Trouble, attempt: Attempt) -> Attempt | None:
        cause, x = trouble.cause, trouble.x
        if cause is Cause.SADDLE:
            lower = lower_point(self.problem, x, attempt.scales)
            return None if lower is None else self._fresh_attempt(lower)
        if cause is Cause.CEILING:
            self.has_lifted_ceiling = True
            return replace(attempt, x=x, sigma=10 * attempt.sigma, unit=attempt.unit / HALF_DIGITS)
        if self.anchor is None:  # with weights that suit them, the constraints may yet be met, or be seen to clash
            is_worth_it = not self.count and cause is not Cause.VIOLATION
            return self._if_different(self.suited_to(attempt.x), attempt) if is_worth_it else None
        if cause is Cause.WEIGHT:
            near = restored(self.problem, x)
            near = lowered(self.problem, self.anchor.x if near is None else near)
            if (found := self._if_different(self.suited_to(near), attempt)) or self.is_convex or trouble.is_feasible:
                return found
        stiffer, self._stiffer = self._stiffer, None
        if cause is Cause.NO_BOTTOM and self.is_convex:
            return None
        if stiffer and cause is not Cause.NO_BOTTOM:
            return stiffer
        return next(filter(None, map(self._fresh_attempt, self._feasible_points)), None)

    def _if_different(self, new: Attempt, old: Attempt) -> Attempt | None:
        """Only weights far from all that were tried can do better."""
        ratios = new.sigma * new.factors**2 / np.array(self._weights or [old.sigma * old.factors**2])
        return new if np.maximum(ratios, 1 / ratios).max(axis=1).min() >= ALIKE else None

    def _fresh_attempt(self, x: Vector) -> Attempt | None:
        """Downhill from x, unless that was tried. If it fails, a σ that holds x closer to the constraints is next."""
        attempt = self.suited_to(lowered(self.problem, x))
        if any(np.all(abs(attempt.x - z) <= attempt.scales.lengths / 3) for z in self._starts):
            return None
        self._starts.append(attempt.x)
        self._stiffer = self.suited_to(attempt.x, 1000)
        return attempt

    def _search(self) -> Iterator[Vector]:
        """From the start, and then from around it. A start that the user chose is not left far behind."""
        problem, x0 = self.problem, self.problem.x0
        if (x := restored(problem, x0)) is None:
            x = feasible_point(problem.constraints, x0)
            x = x if x is not None and problem.defined_at(x) else None
        if x is not None:
            yield x
        if self.is_convex and (x is not None or not problem.constraints.curved):
            return
        lengths, reaches = self.first(1).scales.lengths, (1, 30, 1000) if problem.start is None else (0.1,)
        starts = chain.from_iterable(neighbours(x0, reach * lengths) for reach in reaches)
        yield from (x for start in starts if (x := restored(problem, start)) is not None)

    def _look_for_unboundedness(self, x: Vector, travelled: Vector) -> None:
        if self.unbounded:
            return
        try:
            require_bounded(self.problem, x, travelled)
        except Halt as verdict:
            if self.problem.is_qp or self.is_convex:
                raise
            self.unbounded = verdict


def _power_of_ten(x: Vector) -> Vector:
    return 10.0 ** np.round(np.log10(x))
