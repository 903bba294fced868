"""Watches the primal-dual method. If r = 0 has no solution, its steps shrink or its iterates run off."""

import numpy as np

from tutor.algorithms.methods.interior_point.primal_dual_system import Point, snapshot, starting_point
from tutor.algorithms.parts.centring import centre, look_for_ray
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.phase_one import phase_one
from tutor.algorithms.parts.presolve import check_unbounded
from tutor.algorithms.parts.residual_search import Armijo
from tutor.certificates.optimality import Tolerance, assess
from tutor.trace import Halt, Iterate, Status, Step, Steps, Vector

WINDOW = 8
RUNAWAY = 1e7
MOST_RESTARTS = 16


class Suspicion(Step):
    """The last steps add up to the length `progress`, and the iterates have grown by the factor `growth`."""

    progress: float
    growth: float


class Restart(Step):
    """The method goes on from the central path, at this t."""

    restart_t: float


class Lookout:
    def __init__(self, rule: Armijo, tol: float) -> None:
        self.rule, self.tol = rule, tol
        self.lengths: list[float] = []
        self.stage: Barrier | None = None
        self.restarts = 0

    def start(self, program: Program, x: Vector) -> Steps[tuple[Program, Point]]:
        """Any start will do, unless it is on the edge of the domain or f is convex only within the bounds."""
        if not program.is_in_domain(x) or program.problem.facts.nonconvexity:
            program, x = yield from phase_one(program, x, self.rule)
        self.origin = self.first = starting_point(program, x)
        return program, self.first

    def follow(self, z: Point, alpha: float, d: Point) -> Point:
        self.lengths.append(alpha)
        z = z.moved(alpha, d)
        if not (np.all(z.s > 0) and np.all(z.lam > 0)):
            raise Halt(Status.STALLED, "This step crosses the boundary: s and λ must stay positive.")
        return z

    def growth(self, z: Point) -> float:
        return max(abs(now).max(initial=0) / (1 + abs(then).max(initial=0)) for now, then in zip(z[:3], self.first))

    def trusts(self, point: Iterate) -> bool:
        """Far out along a ray, rounding hides any residual."""
        return bool(abs(point.x).max() <= RUNAWAY * (1 + abs(self.first.x).max()))

    def is_worried(self, z: Point) -> bool:
        crawling = len(self.lengths) >= WINDOW and sum(self.lengths[-WINDOW:]) < 0.25
        return crawling or min(self.lengths, default=1) < 1e-7 or len(self.lengths) > 100 or self.growth(z) > RUNAWAY

    def investigate(self, program: Program, z: Point) -> Steps[tuple[Program, Point]]:
        """Proves the problem infeasible or unbounded, or else finds a point of the central path to go on from."""
        point = snapshot(program, z)
        if self.trusts(point) and assess(program.problem, point, Tolerance(self.tol, exhausted=True)).optimal:
            raise Halt(Status.STALLED, "Rounding keeps the residuals from falling further.")
        if self.restarts == MOST_RESTARTS:
            raise Halt(Status.STALLED, "The steps keep shrinking, even from points of the central path.")
        yield Suspicion(sum(self.lengths[-WINDOW:]), self.growth(z))
        F = self.stage
        if F is None:
            program, x = yield from phase_one(program, self.origin.x, self.rule)
            yield from check_unbounded(program.problem, x, z.x - x)
            fresh = starting_point(program, x)
            F = Barrier(program, program.m / (fresh.lam @ fresh.s) if program.m else 1.0, x)
        F, x, _, v, _ = yield from centre(F, F.anchor, self.rule)
        if F.is_tethered:
            yield from look_for_ray(F, x)
        yield Restart(F.t)
        s = -program.g.values(x)
        self.first, self.lengths = Point(x, s, 1 / (F.t * s), v), []
        self.stage, self.restarts = F.next_stage(30, x), self.restarts + 1
        return program, self.first
