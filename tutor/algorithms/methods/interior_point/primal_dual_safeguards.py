"""What stands around the primal-dual box. If r = 0 has no solution, its steps shrink or its iterates run off."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Settings
from tutor.algorithms.core.settings import one_for_each
from tutor.algorithms.methods.interior_point import primal_dual_system as system
from tutor.algorithms.methods.interior_point.points import Point, first_at_boundary
from tutor.algorithms.methods.interior_point.primal_dual_steps import (
    Advance,
    At,
    Boundary,
    Direction,
    Jump,
    NewtonStep,
    PrimalDual,
    Restart,
    Suspicion,
)
from tutor.algorithms.parts.centring import centre
from tutor.algorithms.parts.convex_program import Program, require_open_gap
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import check_unbounded, preflight
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.algorithms.parts.units import reach, variation
from tutor.certificates.optimality import Tolerance, assess
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.trace import Halt, Status, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

WINDOW, LONG_WINDOW = 8, 100
RUNAWAY = 1e7
MOST_RESTARTS = 16


class Safeguards:
    def __init__(self, program: Program, settings: Settings) -> None:
        self.program, self.settings = program, settings
        self.rule = Backtracking(settings["c1"], settings["beta"])
        rows, self.is_automatic = program.problem.constraints, isinstance(settings["lambda0"], str)
        self.y0 = np.zeros(len(rows))
        self.y0[rows.is_equality] = one_for_each(settings, "v0", len(rows.equalities), "equalities")
        if not self.is_automatic:
            self.y0[~rows.is_equality] = one_for_each(settings, "lambda0", len(rows.inequalities), "inequalities")
        # Since the last start: the first point, the step lengths, and the larger of the gap and the error.
        self.first: Any = None
        self.lengths: list[float] = []
        self.merits: list[float] = []
        self.stage: Barrier | None = None
        self.restarts = 0
        # Once the plain norm has led to a restart, the residuals are weighed.
        self.weights: system.Residual | None = None

    @encloses_box
    def run(self, box: Callable[[Program, Point], Steps[None]]) -> Steps[None]:
        yield from self.start(self.program.problem.x0)
        while True:
            steps = box(self.program, self.first)
            z = yield from Watched(steps, self.watch)
            yield from self.restart(z)
            yield Jump(self.first.x - z.x, 1.0)

    def start(self, x: Vector) -> Steps[None]:
        p = self.program
        yield from preflight(p.problem, p.rows)
        yield from p.findings()
        # f may be convex only within the bounds.
        if not p.is_in_domain(x) or p.problem.facts.nonconvexity:
            self.program, x = yield from phase_one(p, x, self.rule)
        self.units = self.program.units_at(x)
        self.size = variation(p.f, x, self.units)
        self.origin = self.first = self._starting_point(x)

    def _starting_point(self, x: Vector) -> Point:
        program = self.program
        z = replace(system.starting_point(program, x, self.units), v=self.y0[program.is_tight][program.rows.kept])
        return z if self.is_automatic else replace(z, lam=self.y0[~program.is_tight])

    def search(self, z: Point, d: Point, tau: float, alpha: float) -> Steps[float]:
        p, weights = self.program, self.weights
        return self.rule.on_residual(cache(lambda a: system.residual_norm(p, z + a * d, tau, weights)), alpha)

    def watch(self, step: Step) -> Steps[Point | None]:
        program = self.program
        if isinstance(step, At):
            self.z = z = step.z
            if not (np.all(z.s > 0) and np.all(z.lam > 0)):
                raise Halt(Status.STALLED, "This step crosses the boundary: s and λ must stay positive.")
            self.point = self._described(z, step.gap)
            self.merits.append(max(step.gap, self.point.error))
            yield self.point
            require_open_gap(self.merits[-1], self.size)
            if self._makes_no_headway() or self._growth(z) > RUNAWAY:
                raise Stop(z)
        elif isinstance(step, NewtonStep):
            is_accurate = system.is_accurate(program, self.z, step.d, step.tau, self.units)
            self.d = d = step.d if is_accurate else system.unreduced_step(program, self.z, step.tau, self.units)
            equality = program.problem.constraints.is_equality
            ds, dy = program.everywhere(d.s), program.everywhere(d.lam, program.stated_v(d.lam, d.v))
            yield Direction(step.tau, ds[~equality], dy[~equality], dy[equality], not is_accurate)
            return d
        elif isinstance(step, Boundary) and np.isfinite(step.alpha_max):
            i, is_slack = first_at_boundary(self.z, self.d)
            yield Boundary(step.alpha_max, int(np.flatnonzero(~program.is_tight)[i]), is_slack)
        elif isinstance(step, Advance):
            self.lengths.append((yield step))
        else:
            yield step
        return None

    def _described(self, z: Point, gap: float) -> PrimalDual:
        program = self.program
        r = system.residual(program, z, 0)
        return PrimalDual(
            z.x,
            program.f(z.x),
            gap=float(gap),
            s=program.everywhere(z.s)[~program.problem.constraints.is_equality],
            r_primal=norm(np.concatenate([r.slack, r.equality])),
            r_dual=norm(r.dual),
            error=system.residual_norm(program, z, None),
            far=self._distance(z.x) > RUNAWAY,
            **program.duals(z.x, z.lam, z.v, self.units),
        )

    def _growth(self, z: Point) -> float:
        """Of x, and of λ as a force on x."""
        norms = (abs(self.program.g.jacobian(self.first.x)) * self.units).max(axis=1)
        now, then = ((lam * norms).max(initial=0) for lam in (z.lam, self.first.lam))
        return max(self._distance(z.x), now / ((then + variation(self.program.f, z.x, self.units)) or np.inf))

    def _distance(self, x: Vector) -> float:
        return float((abs(x - self.first.x) / reach(self.first.x, self.units)).max())

    def _makes_no_headway(self) -> bool:
        """A full step promises the factor σ. A run that keeps to a quarter of that pace is healthy, however long."""
        lengths, merits = self.lengths, self.merits
        promised = (1 - (1 - self.settings["sigma"]) / 4) ** LONG_WINDOW
        is_slow = len(merits) > LONG_WINDOW and not merits[-1] < promised * merits[-1 - LONG_WINDOW]
        is_crawling = len(lengths) >= WINDOW and sum(lengths[-WINDOW:]) < 0.25
        return is_slow or is_crawling or min(lengths[-1:], default=1) < 10 * HALF_DIGITS

    # Proves the problem infeasible or unbounded, or else finds a point of the central path to go on from.
    def restart(self, z: Point) -> Steps[None]:
        self._require_hope()
        yield Suspicion(sum(self.lengths[-WINDOW:]), self._growth(z))
        if self.stage is None:
            found = phase_one(self.program, self.origin.x, self.rule)
            self.program, x = yield from found
            problem = self.program.problem
            yield from check_unbounded(problem, x, z.x - x)
            self.stage = self._first_stage(x)
        p, x = self.program, self.stage.anchor
        F, y, _, w, _, _ = yield from centre(p, self._advanced(self.stage), x, self.rule)
        if F.is_proximal:
            yield from check_unbounded(p.problem, x, y - x)
        yield Restart(F.t)
        self._go_on_from(F, y, w)

    def _advanced(self, F: Barrier) -> Barrier:
        """A run that came a long way before it jammed is taken up again that much further along the path."""
        fall = self.merits[0] / (min(self.merits) or np.inf)
        return replace(F, t=F.t * fall) if fall > 1 / HALF_DIGITS else F

    def _require_hope(self) -> None:
        tolerance = Tolerance(self.settings["tol"], exhausted=True, start=self.program.problem.x0)
        if not self.point.far and assess(self.program.problem, self.point, tolerance).optimal:
            raise Halt(Status.STALLED, "Rounding keeps the residuals from decreasing further.")
        if self.restarts == MOST_RESTARTS:
            raise Halt(Status.STALLED, f"{MOST_RESTARTS} restarts from the central path have not led to a solution.")

    def _first_stage(self, x: Vector) -> Barrier:
        program, units = self.program, self.program.units_at(x)
        z = system.starting_point(program, x, units)
        return Barrier(program.m / (z.lam @ z.s) if program.m else 1.0, program.f, program.g, units, x)

    def _go_on_from(self, F: Barrier, x: Vector, w: Vector) -> None:
        s, self.units = -self.program.g(x), F.units
        self.first, self.lengths, self.merits = Point(x, s, 1 / (F.t * s), w / F.t), [], []
        self.weights = system.weights_at(self.program, self.first, self.units)
        self.stage, self.restarts = F.next_stage(30, x), self.restarts + 1
