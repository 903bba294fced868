"""Phase I: a strictly feasible point, or a proof that there is none. It is the barrier method on another problem."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tutor.algorithms.parts.centring import Centred, centre
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.presolve import project
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.algorithms.parts.tangent_ray import remainder
from tutor.certificates.infeasibility import Farkas, farkas
from tutor.language import listed
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.trace import Halt, Matrix, Status, Step, Steps, Vector

MOST_ROUNDS = 12
MOST_STAGES = 26
LARGEST_RADIUS = 1e4  # of the proximal term, in units of the start


class Projected(Step):
    """`point` is the nearest one that satisfies Ax = b."""

    point: Vector
    distance: float


class Relaxed(Step):
    """Phase I begins. `culprit` is the constraint that `point` is worst off with, by the distance `worst`."""

    point: Vector
    worst: float
    culprit: str


class Violation(Step):
    """A centre of phase I. Every constraint holds at `point` if it is moved out by `worst`."""

    point: Vector
    worst: float
    floor: float


class Impossible(Step):
    """The constraints `named`, added up with positive weights, ask for least ≤ 0."""

    named: str
    least: float


class NoInterior(Step):
    """The inequalities `named` are tight at every feasible point."""

    named: str
    curved: bool


def phase_one(program: Program, x: Vector, rule: Backtracking) -> Steps[tuple[Program, Vector]]:
    for _ in range(MOST_ROUNDS):
        if not program.meets_equalities(x):
            x, before = project(x, program.rows), x
            yield Projected(x, float(np.linalg.norm(x - before)))
        if program.is_interior(x):
            return program, x
        relaxed = Relaxation(program, x)
        program, x = yield from lower_violation(relaxed, rule)
    raise Halt(Status.STALLED, _NO_START)


def lower_violation(relaxed: "Relaxation", rule: Backtracking) -> Steps[tuple[Program, Vector]]:
    lifted = relaxed.lifted  # min s with g(x) ≤ s, Ax = b
    F = relaxed.first_stage()  # t s + φ, in y = (x, s)
    yield relaxed.announcement
    for _ in range(MOST_STAGES):
        found = yield from centre(lifted, F, F.anchor, rule)
        y, x, s = found.x, found.x[:-1], found.x[-1]
        yield Violation(x, s, s - F.gap(y))
        if relaxed.is_met(x, s):  # s < 0
            return relaxed.program, x
        if proof := relaxed.proof(found):
            return (yield from conclude(relaxed, proof)), x
        F = relaxed.next_stage(F, y)  # t ← 10 t
    raise Halt(Status.STALLED, _NO_START)


def conclude(relaxed: "Relaxation", proof: Farkas) -> Steps[Program]:
    """The problem is infeasible, or it goes on with the constraints that have no room as equalities."""
    rows, used = relaxed.rows, np.flatnonzero(proof.y)
    if proof.least > proof.noise:
        named = listed([rows.labels[i] for i in used])
        yield Impossible(named, proof.least)
        raise proof.verdict()
    tight = used[~rows.is_equality[used]]
    named = listed([rows.labels[i] for i in tight])
    weights = relaxed.in_users_order(proof.y)
    yield NoInterior(named, weights is None)
    if weights is None:
        raise Halt(Status.STALLED, _NO_INTERIOR.format(named))
    return relaxed.program.with_implicit(weights)


_NO_START = "Phase I found neither a strictly feasible point nor a proof that there is none. Give one with --start."
_NO_INTERIOR = (
    "No feasible point is strictly inside {}, so there is no central path to follow. Slater's condition fails, and "
    "multipliers may not exist."
)


class Relaxation:
    """Minimise s over (x, s) with gᵢ(x)/‖∇gᵢ‖ ≤ s, s ≥ −1 and Ax = b.

    The domain of the formulas counts among the gᵢ. A gᵢ that is undefined at the start waits for the next round.
    """

    def __init__(self, program: Program, x: Vector) -> None:
        self.program, self.start = program, x
        g = program.g + program.domain
        self.defined = np.isfinite(g.values(x)) & np.isfinite(g.jacobian(x)).all(axis=1)
        self.g = g = g.select(np.flatnonzero(self.defined))
        if not g:
            raise Halt(Status.STALLED, _NO_START)
        labels = tuple(program.rows.labels[i] for i in program.rows.kept)
        equalities = Constraints(program.A, program.b, np.ones(len(labels), dtype=bool), labels)
        self.rows = g + equalities
        norms = np.linalg.norm(g.jacobian(x), axis=1)
        for i, c in g.curved.items():  # the gradient of a ball vanishes at its middle
            norms[i] = max(norms[i], np.sqrt(abs(c(x)) * abs(np.nan_to_num(c.hessian(x))).max()))
        self.norms = or_one(norms)
        distances = g.values(x) / self.norms
        self.announcement = Relaxed(x, float(distances.max()), g.labels[int(distances.argmax())])

    @cached_property
    def lifted(self) -> Program:
        g, n = self.g, len(self.start)
        curved = {i: _Shifted(c, self.norms[i]) for i, c in g.curved.items()}
        shifted = np.hstack([g.matrix / self.norms[:, None], -np.ones((len(g), 1))])
        last = np.eye(n + 1)[-1]
        equalities = self.rows.equalities
        rows = (
            Constraints(shifted, g.rhs / self.norms, g.is_equality, g.labels, curved)
            + Constraints(-last[None], np.ones(1), np.zeros(1, dtype=bool), ("s ≥ −1",))
            + replace(equalities, coefficients=np.pad(equalities.matrix, ((0, 0), (0, 1))))
        )
        return Program(Problem.of(Quadratic.linear(last), n + 1, rows))

    def first_stage(self) -> Barrier:
        lifted, room = self.lifted, 1 + max(self.announcement.worst, 0)
        y = np.append(self.start, 2 * room - 1)
        return Barrier(lifted.m / room, lifted.f, lifted.g, y, room + abs(self.start).max())

    def next_stage(self, F: Barrier, y: Vector) -> Barrier:
        """A larger t; or a weaker proximal term, if that holds s up. A large t would press x on curved constraints."""
        is_held = y[-1] > F.gap(y) and abs(y - F.anchor).max() > F.radius / 10
        if self.g.curved and is_held and F.radius < LARGEST_RADIUS * (1 + abs(self.start).max()):
            return replace(F, anchor=y, radius=10 * F.radius)
        return F.next_stage(10, y)

    def is_met(self, x: Vector, s: float) -> bool:
        return s < -NEGLIGIBLE * (1 + abs(x).max()) or (s < 0 and self.program.is_interior(x))

    def proof(self, centred: Centred) -> Farkas | None:
        """The multipliers of a centre, made exact, if they show that s cannot get below 0."""
        F, y, lam, w, _, _ = centred
        x, s, lam, gap = y[:-1], y[-1], np.maximum(lam[:-1], 0), F.gap(y)
        size = 1 + abs(x).max()
        if s < 2 * gap and gap > 1e-3 * size:
            return None
        slack = s - self.g.values(x) / self.norms
        lam = np.where(lam * size > slack, lam, 0) / self.norms
        found = farkas(self.rows, x, np.concatenate([lam, self.lifted.rows.spread(w / F.t)]))
        return found if found and found.least >= -1e-3 * found.noise else None

    def in_users_order(self, y: Vector) -> Vector | None:
        """The weights in the user's order, if they fall on the user's linear constraints alone."""
        lam = np.zeros(len(self.defined))
        lam[self.defined] = y[: len(self.g)]
        if lam[self.program.m :].any() or any(y[i] for i in self.g.curved):
            return None
        return self.program.everywhere(lam[: self.program.m], y[len(self.g) :])


class _Shifted(Function):
    """c(x)/norm − s, as a function of (x, s)."""

    def __init__(self, c: Function, norm: float) -> None:
        self.c, self.norm = c, norm

    def __call__(self, y: Vector) -> float:
        return self.c(y[:-1]) / self.norm - y[-1]

    def gradient(self, y: Vector) -> Vector:
        return np.append(self.c.gradient(y[:-1]) / self.norm, -1)

    def hessian(self, y: Vector) -> Matrix:
        return np.pad(self.c.hessian(y[:-1]) / self.norm, (0, 1))

    def remainder(self, y: Vector, d: Vector) -> float:
        return remainder(self.c, y[:-1], d[:-1]) / self.norm
