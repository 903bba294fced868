from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, replace
from typing import Any

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.methods.interior_point import rules
from tutor.algorithms.methods.interior_point.lagrangian import LAGRANGIAN
from tutor.algorithms.parts.centring import ROUNDING_LIMIT, centre, first_centring, require_within_reach
from tutor.algorithms.parts.centring_stage import CentringMove
from tutor.algorithms.parts.convex_program import (
    Program,
    inequality_places,
    needs_convex_within_bounds,
    require_open_gap,
    stops_on_gap,
)
from tutor.algorithms.parts.log_barrier import Barrier, LogBarrier
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import check_unbounded, preflight
from tutor.algorithms.parts.residual_search import BACKTRACKING, Backtracking
from tutor.algorithms.parts.units import variation
from tutor.language import show_number
from tutor.numerics.tolerances import AGREEMENT
from tutor.problems import Constraints, Function, Problem
from tutor.trace import Halt, Iterate, Move, Status, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

# Minimises a function on Ax = b from a given point, and returns the minimiser with its multiplier.
Newton = Callable[[Barrier, Vector], Steps[tuple[Vector, Vector]]]


class Start(Iterate):
    _: KW_ONLY
    inside: bool = False
    on_equalities: bool = False


class OnPath(Step):
    """A centre as the box knows it. It is recorded as a Centre, in the order of the user's constraints."""

    x: Vector
    lam: Vector
    v: Vector
    t: float
    gap: float


class Centre(Iterate):
    """x*(t). It is `tethered` if it needed a proximal term, and `plain` if no safeguard changed t f + φ.

    `first_d` and `first_w` solve the first system of this stage's feasible Newton method.
    """

    _: KW_ONLY
    t: float
    slack: Vector
    newton_steps: int
    plain: bool
    tethered: bool
    first_d: Vector
    first_w: Vector


def barrier(f: Function, g: Constraints, x: Vector, t: float, mu: float, newton: Newton) -> Steps[None]:
    yield Start(x, f(x))
    phi = LogBarrier(g)  # −Σ ln(−gᵢ(x))
    while True:
        x, w = yield from newton(t * f + phi, x)  # on Ax = b
        lam, v = -1 / (t * g(x)), w / t
        gap = len(g) / t  # the run ends once this is ≤ ε
        yield OnPath(x, lam, v, t, gap)
        t = mu * t


class _ImplicitEqualities(Exception):
    """Phase I has turned inequalities into equalities, so the box must begin again with the others."""


class Safeguards:
    def __init__(self, program: Program, rule: Backtracking) -> None:
        self.program, self.rule = program, rule
        self.x, self.units = program.problem.x0, program.units
        self.feasible: Any = None
        self.found: Any = None
        self.spent = 0

    @encloses_box
    def run(self, t: float, mu: float) -> Steps[None]:
        while True:
            box = barrier(self.program.f, self.program.g, self.x, t, mu, self.newton)
            with suppress(_ImplicitEqualities):
                yield from Watched(box, self.watch)

    @encloses_box
    def newton(self, F: Barrier, x: Vector) -> Steps[tuple[Vector, Vector]]:
        if self.feasible is None:
            yield from self.first_stage(F, x)
        if before := self.found:
            F = replace(before.F, t=F.t, anchor=x)
        else:
            x, F = self.feasible, replace(F, units=self.units)
        self.found = yield from centre(self.program, F, x, self.rule)
        if before and self.found.F.t <= before.F.t:
            raise self._out_of_reach(before.F, x)
        return self.found.x, self.found.w

    @encloses_box
    def first_stage(self, F: Barrier, x: Vector) -> Steps[None]:
        program, rule = self.program, self.rule
        if program.is_interior(x):
            self.feasible, self.spent = yield from first_centring(program, replace(F, units=self.units), x, rule)
        if self.feasible is None:
            self.program, self.feasible = yield from phase_one(program, x, rule)
            self.units = self.program.units_at(self.feasible)
        if self.program is not program:
            raise _ImplicitEqualities

    def watch(self, step: Step) -> Steps[None]:
        program = self.program
        if isinstance(step, OnPath):
            yield Move(step.x - self.x, 1.0)
            yield self._centre(step)
            self.x, self.spent, F = step.x, 0, self.found.F
            if F.is_proximal:
                yield from check_unbounded(program.problem, F.anchor, step.x - F.anchor)
            require_open_gap(step.gap, variation(program.f, self.feasible, self.units))
            require_within_reach(F, self.units, step.x)
            if F.t < step.t:
                raise self._out_of_reach(F, step.x)
        elif not isinstance(step, Start):
            yield step
        elif self.feasible is None:
            yield replace(step, inside=program.is_interior(step.x), on_equalities=program.meets_equalities(step.x))
            yield from preflight(program.problem, program.rows)
            yield from program.findings()

    def _out_of_reach(self, F: Barrier, x: Vector) -> Halt:
        other = f"Newton's method reached no centre beyond that for t = {show_number(F.t, 4)}."
        return Halt(Status.STALLED, ROUNDING_LIMIT if F.is_at_rounding(x) else other)

    def _centre(self, point: OnPath) -> Centre:
        program, x, (F, _, lam, w, steps, first) = self.program, point.x, self.found
        return Centre(
            x,
            program.f(x),
            gap=F.gap(x),
            t=F.t,
            slack=-program.problem.constraints.inequalities(x),
            newton_steps=steps + self.spent,
            plain=not (F.is_proximal or program.implicit or len(F.g) > program.m or program.findings()),
            tethered=F.is_proximal,
            first_d=first.d,
            first_w=program.rows.spread(first.multiplier),
            **program.duals(x, lam, w / F.t, F.units),  # this λ is the box's, to more digits than the slacks have
        )


def _launch(problem: Problem, settings: Settings) -> Launch:
    program = Program(problem)
    safeguards = Safeguards(program, Backtracking(settings["c1"], settings["beta"]))
    steps = safeguards.run(float(settings["t0"]), float(settings["mu"]))
    ready = stops_on_gap(steps, settings["tol"]) if problem.constraints else None
    constants = {"m": program.m, "inequalities": inequality_places(problem)}
    return Launch(steps, constants, program.rows.notes, ready, program.details)


ALGORITHM = Algorithm(
    "barrier",
    launch=_launch,
    misfit=needs_convex_within_bounds,
    parameters=(
        Parameter("mu", "10", "mu > 1"),
        Parameter("t0", "1", "t0 > 0", aliases=("t",)),
        *BACKTRACKING,
    ),
    step_types=(Start, Centre, Move),
    derived=LAGRANGIAN,
    max_iter=400,
    noise=AGREEMENT,
    steerable=(CentringMove,),
    axioms=rules.of_barrier,
)
