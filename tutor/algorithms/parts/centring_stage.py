"""One run of chapter 6's Newton method on t f + φ: what it records, and when it stops."""

import math
from dataclasses import KW_ONLY
from enum import Enum, auto
from itertools import repeat
from typing import Any

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.line_search import fixed
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.newton import DualStep, NewtonPoint, newton_feasible
from tutor.algorithms.parts.ray import Ray
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.numerics.tolerances import HALF_DIGITS, ROUGH, SIX_DIGITS
from tutor.trace import Halt, Iterate, Move, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

CENTRED = HALF_DIGITS
MOST_STEPS = 400
PATIENCE = 50
MOST_LOST = 20  # steps in a row that hardly move x
FAR = 1e4  # times the size of the start and the constraints


class Centring(Iterate):
    """An iterate of a stage. Its f is t f + φ."""

    _: KW_ONLY
    t: float


class FeasibleCentring(Centring):
    _: KW_ONLY
    decrement: float


class InfeasibleCentring(Centring):
    """A small `residual` is `misleading` if x is far from the centre all the same, as it can be in odd units."""

    _: KW_ONLY
    residual: float
    violation: float
    misleading: bool = False


class CentringMove(Move):
    pass


class Ending(Enum):
    CENTRED = auto()
    RAN_OFF = auto()
    AT_EDGE = auto()
    TOO_STEEP = auto()
    GAVE_UP = auto()


class _Stage:
    """Counts the Newton steps, and notices when x runs off, or into the edge of the domain."""

    def __init__(self, program: Program, F: Barrier, x: Vector) -> None:
        self.program, self.F, self.start = program, F, x
        self.steps, self.is_centred = 0, False
        rows = program.problem.constraints
        norms = (abs(rows.jacobian(x)) * F.units).max(axis=1, initial=0)
        distances = abs(rows(x))[norms > 0] / norms[norms > 0]
        self._far = FAR * (F.units * (1 + (np.median(distances) if len(distances) else 0)) + abs(x))

    def has_run_off(self, x: Vector) -> bool:
        return not self.F.is_proximal and bool(np.any(abs(x) > self._far))

    def is_at_edge(self, x: Vector) -> bool:
        """If t f is faint beside φ, nothing else keeps x away from there."""
        domain = self.program.domain
        if not domain or not 0 < len(self.F.g) == self.program.m:
            return False
        return bool(np.any(domain(x) > SIX_DIGITS * domain(self.start)))


class InfeasibleStage(_Stage):
    alpha = 1.0

    def is_good_start(self, x: Vector) -> bool:
        """Strictly feasible, and not pressed against a constraint on the way to a centre that was never reached."""
        program = self.program
        is_pressed = not self.is_centred and np.any(program.g(x) > SIX_DIGITS * program.g(self.start))
        is_astray = is_pressed or self.has_run_off(x) or self.is_at_edge(x)
        return not is_astray and program.meets_equalities(x) and program.is_interior(x)

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, NewtonPoint):
            x, A = step.x, self.program.A
            violation = float(np.linalg.norm(A @ x - self.program.b))
            residual = float(np.hypot(np.linalg.norm(step.g + A.T @ step.multiplier), violation))
            # With large numbers in the problem, rounding alone keeps ‖r‖ above the goal.
            goal = CENTRED**0.5 if residual < CENTRED else CENTRED
            self.is_centred = step.decrement < goal and self.program.meets_equalities(x)
            misleading = residual < CENTRED and not self.is_centred
            yield InfeasibleCentring(
                x, step.f, t=self.F.t, residual=residual, violation=violation, misleading=misleading
            )
            is_jammed = self.steps == PATIENCE or self.alpha < ROUGH / 10
            if self.is_centred or is_jammed or self.has_run_off(x) or self.is_at_edge(x):
                raise Stop(x)
        elif isinstance(step, Move):
            self.alpha = yield CentringMove(step.d, step.alpha)
            self.steps += 1
        elif not isinstance(step, DualStep):
            yield step


class FeasibleStage(_Stage):
    """It ends at `x`. One that `is_wary` ends as soon as the decrement shows t to be too large for this start."""

    def __init__(self, program: Program, F: Barrier, x: Vector, rule: Backtracking, patience: int, is_wary: bool):
        super().__init__(program, F, x)
        self.rule, self.patience, self.is_wary = rule, patience, is_wary
        self.x, self.ending, self.decrement, self.lost = x, Ending.GAVE_UP, np.inf, 0
        self.first: Any = None
        self.last: Any = None

    @encloses_box
    def run(self) -> Steps[None]:
        box = newton_feasible(self.F, self.program.A, self.program.b, self.x, self.search)
        try:
            yield from Watched(box, self.watch)
        except (Halt, ArithmeticError):  # the line search has failed, or the Newton system has overflowed
            if not np.isfinite(self.F(self.x)):  # only a learner's own step leads there
                raise

    @property
    def decades_too_steep(self) -> int:
        """φ alone has a decrement of at most √m. What is far beyond that comes from t f."""
        ratio = self.decrement / math.sqrt(len(self.F.g))
        return math.ceil(math.log10(ratio)) if 5 < ratio < math.inf else 0

    def search(self, ray: Ray) -> Steps[float]:
        """The step that shows x to be centred is taken in full: it is paid for, and its multipliers belong to x + d."""
        return fixed(ray, repeat(1.0)) if self.is_centred else self.rule.on_f(ray)

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, NewtonPoint):
            self.first, self.last, before = self.first or step, step, self.decrement
            # This is dᵀHd as well, unless H is singular: then only the slope shows that F falls.
            self.decrement = abs((step.g + self.program.A.T @ step.multiplier) @ step.d) ** 0.5
            yield FeasibleCentring(step.x, step.f, t=self.F.t, decrement=self.decrement)
            self._after_point(step, before)
        elif isinstance(step, Move):
            alpha = yield CentringMove(step.d, step.alpha)
            self._after_move(alpha, step.d)
        else:
            yield step

    def _after_point(self, point: NewtonPoint, before: float) -> None:
        self.is_centred = self.decrement**2 / 2 < CENTRED or _is_rounding(self.decrement, before)
        if self.is_centred and not self._may_take(point.x, point.d):
            if np.all(abs(point.d) <= ROUGH * self.F.units):
                self._end(Ending.CENTRED)
            self.is_centred = False
        if self.is_wary and self.decades_too_steep:
            self._end(Ending.TOO_STEEP)

    def _may_take(self, x: Vector, d: Vector) -> bool:
        """A faint f has a small decrement everywhere, also where its full Newton step would overshoot."""
        if not np.isfinite(self.F(x + d)):
            return False
        return bool(np.all(abs(d) <= ROUGH * self.F.units) or self.F.remainder(x, d) <= self.decrement**2)

    def _after_move(self, alpha: float, d: Vector) -> None:
        self.x, self.steps = self.x + alpha * d, self.steps + 1
        is_lost = alpha < ROUGH and np.all(abs(alpha * d) <= HALF_DIGITS * (self.F.units + abs(self.x)))
        self.lost = self.lost + 1 if is_lost else 0
        if self.is_centred and alpha == 1:  # the learner may have chosen another length
            self._end(Ending.CENTRED)
        if not np.all(self.F.g(self.x) < 0):
            return
        if self.has_run_off(self.x):
            self._end(Ending.RAN_OFF)
        if self.is_at_edge(self.x):
            self._end(Ending.AT_EDGE)
        if self.steps >= self.patience or self.lost == MOST_LOST:
            self._end(Ending.GAVE_UP)

    def _end(self, ending: Ending) -> None:
        self.ending = ending
        raise Stop


def _is_rounding(decrement: float, before: float) -> bool:
    """A small decrement should be squared by each step. If it is not even lowered, x has run out of digits."""
    return before < 0.2 and before * 0.9 < decrement < 0.5
