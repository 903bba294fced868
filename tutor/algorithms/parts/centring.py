"""One stage of the barrier method: chapter 6's Newton method on t f + φ, when it stops, and its safeguards."""

from dataclasses import KW_ONLY, replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.line_search import fixed
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.newton import DualStep, NewtonPoint, newton_feasible, newton_infeasible
from tutor.algorithms.parts.presolve import check_unbounded
from tutor.algorithms.parts.ray import Ray
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.certificates.unboundedness import require_bounded
from tutor.numerics.tolerances import HALF_DIGITS, ROUGH
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

CENTRED = HALF_DIGITS
MOST_STEPS = 400
PATIENCE = 50
MOST_LOST = 60  # steps in a row that hardly move x; more than PATIENCE, so that a detour is tried first
FAR = 1e4  # times the size of the start and the constraints
_NO_CENTRE = f"{MOST_STEPS} Newton steps found no centre. f may have no minimum, or t may be too large for this start."


class Centring(Iterate):
    """An iterate of a stage. Its f is t f + φ."""

    _: KW_ONLY
    t: float


class FeasibleCentring(Centring):
    _: KW_ONLY
    decrement: float


class InfeasibleCentring(Centring):
    _: KW_ONLY
    residual: float
    violation: float


class CentringMove(Move):
    pass


class Jammed(Step):
    """Infeasible-start Newton is given up after this many steps. From a `feasible` x, chapter 6 goes on."""

    tried: int
    feasible: bool = False


class Detour(Step):
    """`tried` Newton steps have not reached the centre for `wanted`. It is approached from that for `lowered`."""

    tried: int
    wanted: float
    lowered: float


class ProximalTerm(Step):
    """The Newton steps ran off to `distance`, though f is not shown to be unbounded. `length` is the radius."""

    distance: float
    length: float


class Centred(NamedTuple):
    """x minimises F, with the multipliers λ and w. `first` is the stage's first Newton system."""

    F: Barrier
    x: Vector
    lam: Vector
    w: Vector
    newton_steps: int
    first: NewtonPoint


@encloses_box
def first_centring(program: Program, F: Barrier, x: Vector, rule: Backtracking) -> Steps[tuple[Vector | None, int]]:
    """A strictly feasible point, centred if all went well, and the steps spent. x must be inside the inequalities."""
    stage, A = _InfeasibleStage(program, F, x), program.A
    x = yield from Watched(newton_infeasible(F, A, program.b, x, np.zeros(len(A)), rule.on_residual), stage.watch)
    is_feasible = program.meets_equalities(x) and program.is_interior(x) and not stage.has_run_off(x)
    if not (is_feasible and stage.is_centred):
        yield Jammed(stage.steps, is_feasible)
    return x if is_feasible else None, stage.steps


@encloses_box
def centre(program: Program, F: Barrier, x: Vector, rule: Backtracking, patience: int = PATIENCE) -> Steps[Centred]:
    """The minimiser of F on Ax = b, from a strictly feasible x."""
    A, b, spent = program.A, program.b, 0
    while True:
        stage = _FeasibleStage(program, F, x, rule, patience if program.g.curved else MOST_STEPS)
        y = yield from Watched(newton_feasible(F, A, b, x, stage.search), stage.watch)
        spent, last = spent + stage.steps, stage.last
        if stage.is_centred:
            return Centred(F, y, F.multipliers(A, b, last.x), last.multiplier, spent, stage.first)
        if stage.has_run_off(y):
            yield from check_unbounded(program.problem, x, y - x)
            F = replace(F, anchor=x, radius=10 * (1 + abs(x).max()))
            yield ProximalTerm(float(abs(y).max()), F.radius)
        elif stage.steps < MOST_STEPS:
            require_bounded(program.problem, y, y - x)
            found = yield from detour(program, F, y, rule, spent)
            return found._replace(first=stage.first)
        else:
            raise Halt(Status.STALLED, _NO_CENTRE)


def detour(program: Program, F: Barrier, x: Vector, rule: Backtracking, spent: int) -> Steps[Centred]:
    # Beside a curved constraint Newton's method crawls.
    # A smaller t leaves it, and the path leads back.
    fall = F.t * abs(F.f.gradient(x)) @ (1 + abs(x)) / len(F.g)
    stages = 2 + int(np.log10(np.clip(fall, 1, 1e20)))
    yield Detour(spent, F.t, F.t / 10.0**stages)
    for left in range(stages, -1, -1):
        G = replace(F, t=F.t / 10.0**left, anchor=x)
        found = yield from centre(program, G, x, rule, MOST_STEPS)
        x, spent = found.x, spent + found.newton_steps
    return found._replace(newton_steps=spent)


class _Stage:
    """Counts the Newton steps, and notices when x runs off."""

    def __init__(self, program: Program, F: Barrier, x: Vector) -> None:
        self.program, self.F = program, F
        self.steps, self.is_centred = 0, False
        rows = program.problem.constraints
        norms = abs(rows.jacobian(x)).max(axis=1, initial=0)
        distances = abs(rows(x))[norms > 0] / norms[norms > 0]
        self._size = 1 + abs(x).max() + (float(np.median(distances)) if len(distances) else 0)

    def has_run_off(self, x: Vector) -> bool:
        return not self.F.is_proximal and bool(abs(x).max() > FAR * self._size)


class _InfeasibleStage(_Stage):
    alpha = 1.0

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, NewtonPoint):
            x, A = step.x, self.program.A
            violation = float(np.linalg.norm(A @ x - self.program.b))
            residual = float(np.hypot(np.linalg.norm(step.g + A.T @ step.multiplier), violation))
            yield InfeasibleCentring(x, step.f, t=self.F.t, residual=residual, violation=violation)
            # With large numbers in the problem, rounding alone keeps ‖r‖ above the goal.
            self.is_centred = residual < CENTRED or (step.decrement < CENTRED and self.program.meets_equalities(x))
            if self.is_centred or self.steps == PATIENCE or self.alpha < ROUGH / 10 or self.has_run_off(x):
                raise Stop(x)
        elif isinstance(step, Move):
            self.alpha = yield CentringMove(step.d, step.alpha)
            self.steps += 1
        elif not isinstance(step, DualStep):
            yield step


class _FeasibleStage(_Stage):
    def __init__(self, program: Program, F: Barrier, x: Vector, rule: Backtracking, patience: int) -> None:
        super().__init__(program, F, x)
        self.rule, self.patience, self.decrement, self.lost = rule, patience, np.inf, 0
        self.first: Any = None
        self.last: Any = None

    def search(self, ray: Ray) -> Steps[float]:
        """The step that shows x to be centred is taken in full: it is paid for, and its multipliers belong to x + d."""
        return fixed(ray, repeat(1.0)) if self.is_centred else self.rule.on_f(ray)

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, NewtonPoint):
            self.first, self.last, before = self.first or step, step, self.decrement
            # This is dᵀHd as well, unless H is singular: then only the slope shows that F falls.
            self.decrement = abs((step.g + self.program.A.T @ step.multiplier) @ step.d) ** 0.5
            yield FeasibleCentring(step.x, step.f, t=self.F.t, decrement=self.decrement)
            self.is_centred = self.decrement**2 / 2 < CENTRED or _is_rounding(self.decrement, before)
            if self.is_centred and not np.isfinite(self.F(step.x + step.d)):
                raise Stop(step.x)
        elif isinstance(step, Move):
            alpha = yield CentringMove(step.d, step.alpha)
            x, self.steps = self.last.x + alpha * step.d, self.steps + 1
            is_lost = alpha < ROUGH and abs(x - self.last.x).max() <= HALF_DIGITS * abs(x).max()
            self.lost = self.lost + 1 if is_lost else 0
            if self.lost == MOST_LOST:
                raise Halt(Status.STALLED, "At this t, rounding leaves the Newton steps too short to reach the centre.")
            self.is_centred &= alpha == 1  # the learner may have chosen another length
            if self.is_centred or self.steps >= self.patience or self.has_run_off(x):
                raise Stop(x)
        else:
            yield step


def _is_rounding(decrement: float, before: float) -> bool:
    """A small decrement should be squared by each step. If it is not even lowered, x has run out of digits."""
    return before < 0.2 and before * 0.9 < decrement < 0.5
