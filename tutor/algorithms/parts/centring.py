"""Newton's method on one barrier stage: from a point that misses Ax = b, and from one that satisfies it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from tutor.algorithms.parts.line_search import backtrack
from tutor.algorithms.parts.log_barrier import Barrier, NewtonStep
from tutor.algorithms.parts.presolve import check_unbounded
from tutor.algorithms.parts.residual_search import Armijo, TangentRay, backtrack_on_residual
from tutor.certificates.unboundedness import require_bounded
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps, Vector

CENTRED = 1e-8
MOST_STEPS = 400
PATIENCE = 50
_NO_CENTRE = f"{MOST_STEPS} Newton steps found no centre. A smaller t0 or mu may help, unless f has no minimum."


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
    """Infeasible-start Newton is given up after this many steps."""

    tried: int


class Detour(Step):
    """`tried` Newton steps have not reached the centre for `wanted`. It is approached from that for `lowered`."""

    tried: int
    wanted: float
    lowered: float


class Tether(Step):
    """The Newton steps ran off to `distance`, though f is not shown to be unbounded."""

    distance: float
    length: float


class Centred(NamedTuple):
    F: Barrier
    x: Vector
    lam: Vector
    v: Vector
    newton_steps: int


def first_centring(F: Barrier, x: Vector, rule: Armijo) -> Steps[tuple[Vector | None, int]]:
    A, b = F.program.A, F.program.b
    w, alpha = np.zeros(len(b)), 1.0
    for j in count():
        r, miss = F.residual(x, w), np.linalg.norm(A @ x - b)
        yield InfeasibleCentring(x, F(x), t=F.t, residual=r, violation=float(miss))
        if r < CENTRED or j == PATIENCE or _is_stuck(F, x, alpha):
            break
        d, w_next, _, _ = F.newton_step(x)
        dw = w_next - w
        norm_r = _along(F, x, w, d, dw)
        alpha = yield from backtrack_on_residual(norm_r, rule)
        alpha = yield CentringMove(d, alpha)
        x, w = x + alpha * d, w + alpha * dw
    if _is_usable(F, x):
        return x, j
    yield Jammed(j)
    return None, j


def centre(F: Barrier, x: Vector, rule: Armijo, patience: int = PATIENCE) -> Steps[Centred]:
    before = np.inf
    for j in range(MOST_STEPS):
        if j == patience and F.program.g.curved:
            return (yield from detour(F, x, rule, j))
        step = F.newton_step(x)
        decrement = step.decrement
        yield FeasibleCentring(x, F(x), t=F.t, decrement=decrement)
        if decrement**2 / 2 < CENTRED or _is_rounding(decrement, before):
            return _finish(F, x, step, j)
        ray = TangentRay(F, x, step.d, step.g)
        alpha = yield from backtrack(ray, rule.c1, rule.beta)
        alpha = yield CentringMove(step.d, alpha)
        x, before = x + alpha * step.d, decrement
        if F.has_run_off(x):
            F, x = yield from call_back(F, x)
    raise Halt(Status.STALLED, _NO_CENTRE)


def detour(F: Barrier, x: Vector, rule: Armijo, spent: int) -> Steps[Centred]:
    """Along a curved wall Newton's method crawls. A smaller t leaves the wall, and the path leads back from there."""
    require_bounded(F.program.problem, x, x - F.anchor)
    fall = F.t * abs(F.program.f.gradient(x)) @ (1 + abs(x)) / F.program.m
    stages = 2 + int(np.log10(np.clip(fall, 1, 1e20)))
    yield Detour(spent, F.t, F.t / 10.0**stages)
    for left in range(stages, -1, -1):
        stage = replace(F, t=F.t / 10.0**left, anchor=x)
        found = yield from centre(stage, x, rule, MOST_STEPS)
        x, spent = found.x, spent + found.newton_steps
    return found._replace(newton_steps=spent)


def call_back(F: Barrier, x: Vector) -> Steps[tuple[Barrier, Vector]]:
    """Either f is unbounded the way that x went, or the stage starts again under a tether."""
    yield from look_for_ray(F, x)
    F = F.tethered()
    yield Tether(float(abs(x).max()), F.tether)
    return F, F.anchor


def look_for_ray(F: Barrier, x: Vector) -> Steps[None]:
    yield from check_unbounded(F.program.problem, F.anchor, x - F.anchor)


def _along(F: Barrier, x: Vector, w: Vector, d: Vector, dw: Vector) -> Callable[[float], float]:
    return lambda alpha: F.residual(x + alpha * d, w + alpha * dw)


def _is_stuck(F: Barrier, x: Vector, alpha: float) -> bool:
    return alpha < 1e-5 or F.has_run_off(x)


def _is_usable(F: Barrier, x: Vector) -> bool:
    return F.program.meets_equalities(x) and F.program.is_interior(x) and not F.has_run_off(x)


def _is_rounding(decrement: float, before: float) -> bool:
    """A small decrement should be squared by each step. If it is not even lowered, x has run out of digits."""
    return before < 0.2 and before * 0.9 < decrement < 0.5


def _finish(F: Barrier, x: Vector, step: NewtonStep, taken: int) -> Centred:
    """The step that showed x to be centred is taken too: it costs nothing, and the multipliers belong to x + d."""
    if np.isfinite(F(x + step.d)):
        x = x + step.d
    return Centred(F, x, step.lam, step.w / F.t, taken)
