"""The centre for one t, and the safeguards that act when chapter 6's Newton method does not reach it by itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tutor.algorithms.parts.centring_stage import MOST_STEPS, PATIENCE, Ending, FeasibleStage, InfeasibleStage
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.newton import NewtonPoint, newton_infeasible
from tutor.algorithms.parts.presolve import check_unbounded
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.algorithms.parts.units import reach
from tutor.certificates.unboundedness import require_bounded
from tutor.language import show_number, show_value
from tutor.trace import Halt, Status, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

MOST_STAGES = 150  # a tenfold step of t or of a radius at a time, and exp(100) is 1e43
MOST_WIDENINGS = 3  # at one t, beside curved constraints; linear ones cannot make the steps crawl
MOST_LOWERINGS = 20
FURTHEST = 1e16  # times the first radius of the proximal term
ROUNDING_LIMIT = "A slack is down to its last few digits, and Newton's method reaches no centre for a larger t."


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
    """The Newton steps ran off to `distance`, though f is not shown to be unbounded. `length` is the largest radius."""

    distance: float
    length: float


class WiderRadius(Step):
    """The proximal term held x back, so its radii are raised. The largest is now `length`."""

    length: float


class DomainBarrier(Step):
    """The Newton steps ran into the edge of the domain, so its `added` conditions join the barrier."""

    added: int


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
    stage, A = InfeasibleStage(program, F, x), program.A
    x = yield from Watched(newton_infeasible(F, A, program.b, x, np.zeros(len(A)), rule.on_residual), stage.watch)
    is_feasible = stage.is_good_start(x)
    if not (is_feasible and stage.is_centred):
        yield Jammed(stage.steps, is_feasible)
    return x if is_feasible else None, stage.steps


@encloses_box
def centre(program: Program, F: Barrier, x: Vector, rule: Backtracking, widens: bool = True) -> Steps[Centred]:
    """The minimiser of F on Ax = b, from a strictly feasible x. If F.t is out of reach, that for a smaller t.

    Unless it `widens` the radius itself, the caller must see whether the proximal term holds x back.
    """
    spent, first = 0, None
    for _ in range(MOST_WIDENINGS if program.g.curved else 5 * MOST_WIDENINGS):
        stage = yield from _attempt(program, F, x, rule, PATIENCE if program.g.curved else MOST_STEPS)
        F, spent, first = stage.F, spent + stage.steps, first or stage.first
        if stage.ending is not Ending.CENTRED:
            break
        if not (widens and F.holds_back(stage.x)):
            return _centred(stage, spent)._replace(first=first)
        yield from _require_bounded(program, x, stage.x)
        x, F = stage.x, F.widened(stage.x)
        yield WiderRadius(F.largest_radius)
    if F.is_at_rounding(x):
        raise Halt(Status.STALLED, ROUNDING_LIMIT)
    yield from _require_bounded(program, x, stage.x)
    if not F.g:  # then t only scales the function
        raise Halt(Status.STALLED, f"{spent} Newton steps found no minimum of f.")
    found = yield from detour(program, F, x, rule, spent)
    return found._replace(first=first or found.first)


def detour(program: Program, F: Barrier, x: Vector, rule: Backtracking, spent: int) -> Steps[Centred]:
    # Far from its centre, Newton's method hugs a
    # constraint and crawls. A smaller t leaves it,
    # and the path leads back.
    t, start = F.t, x
    stage, left, spent = yield from _lower_t(program, F, x, rule, spent)
    found = None
    for _ in range(MOST_STAGES):
        if stage.ending is not Ending.CENTRED:
            break
        if stage.F.holds_back(stage.x):
            yield from check_unbounded(program.problem, x, stage.x - x)
            F, left = stage.F.widened(stage.x), left + 1
            yield WiderRadius(F.largest_radius)
        else:
            F, found, left = stage.F, _centred(stage, spent), left - 1
        if left < 0:
            break
        x = stage.x
        stage = yield from _attempt(program, replace(F, t=t / 10.0**left, anchor=x), x, rule, MOST_STEPS)
        spent += stage.steps
    if left >= 0:
        require_bounded(program.problem, start, x - start)
    if found is None:
        raise Halt(Status.STALLED, f"{spent} Newton steps found no centre, for t = {show_number(t, 4)} or below.")
    return found


def require_within_reach(F: Barrier, units: Vector, x: Vector) -> None:
    """Halts the run if the centres have drawn away without end, from a first one that had these units."""
    if np.max(F.units / units) > FURTHEST:
        reason = f"The centres move ever further out as t grows, now to {show_value(x, 3)}. f may have no minimum."
        raise Halt(Status.STALLED, reason)


@encloses_box
def _lower_t(
    program: Program, F: Barrier, x: Vector, rule: Backtracking, spent: int
) -> Steps[tuple[FeasibleStage, int, int]]:
    """Lowers t until a centre is in easy reach. Returns that stage, the powers of 10 given up, and the steps spent."""
    t, lowered = F.t, 2
    for _ in range(MOST_LOWERINGS):
        yield Detour(spent, t, t / 10.0**lowered)
        stage = yield from _attempt(program, replace(F, t=t / 10.0**lowered, anchor=x), x, rule, PATIENCE // 2, True)
        F, x, spent = stage.F, stage.x, spent + stage.steps
        if stage.ending is Ending.CENTRED or not (stage.steps or stage.ending is Ending.TOO_STEEP):
            break
        lowered += stage.decades_too_steep if stage.ending is Ending.TOO_STEEP else 2
    return stage, lowered, spent


@encloses_box
def _attempt(
    program: Program, F: Barrier, x: Vector, rule: Backtracking, patience: int, is_wary: bool = False
) -> Steps[FeasibleStage]:
    """Newton's method from x. If it shows that F has no minimiser within reach, it starts again on an F that has."""
    spent = 0
    while True:
        stage = FeasibleStage(program, F, x, rule, patience, is_wary)
        yield from stage.run()
        stage.steps = spent = spent + stage.steps
        if stage.ending is Ending.RAN_OFF:
            yield from check_unbounded(program.problem, x, stage.x - x)
            F = replace(F, anchor=x, radius=10 * reach(x, F.units))
            yield ProximalTerm(float(abs(stage.x).max()), F.largest_radius)
        elif stage.ending is Ending.AT_EDGE:
            F = replace(F, g=F.g + program.domain)
            yield DomainBarrier(len(program.domain))
        else:
            return stage


def _centred(stage: FeasibleStage, spent: int) -> Centred:
    program, last = stage.program, stage.last
    lam = stage.F.multipliers(program.A, program.b, last.x)[: program.m]
    return Centred(stage.F, stage.x, lam, last.multiplier, spent, stage.first)


def _require_bounded(program: Program, x: Vector, y: Vector) -> Steps[None]:
    yield from check_unbounded(program.problem, x, y - x)
    require_bounded(program.problem, x, y - x)
