"""Phase I: a strictly feasible point, or a proof that there is none. It is the barrier method on another problem."""

from dataclasses import replace

import numpy as np

from tutor.algorithms.parts.centring import centre
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.presolve import project
from tutor.algorithms.parts.residual_search import Armijo, remainder
from tutor.certificates.infeasibility import Farkas, farkas
from tutor.language import listed
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.trace import Halt, Matrix, Status, Step, Steps, Vector

MOST_ROUNDS = 12
MOST_STAGES = 26
LONGEST_TETHER = 1e4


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


def phase_one(program: Program, x: Vector, rule: Armijo) -> Steps[tuple[Program, Vector]]:
    for _ in range(MOST_ROUNDS):
        if not program.meets_equalities(x):
            x, before = project(x, program.rows), x
            yield Projected(x, float(np.linalg.norm(x - before)))
        if program.is_interior(x):
            return program, x
        program, x = yield from lower_violation(Relaxation(program, x), rule)
    raise Halt(Status.STALLED, _NO_START)


def lower_violation(relaxed: "Relaxation", rule: Armijo) -> Steps[tuple[Program, Vector]]:
    F = relaxed.first_stage()  # minimise s with g(x) ≤ s, Ax = b
    yield Relaxed(F.anchor[:-1], relaxed.worst, relaxed.culprit)
    for _ in range(MOST_STAGES):
        F, y, lam, v, _ = yield from centre(F, F.anchor, rule)
        x, s = y[:-1], y[-1]
        yield Violation(x, s, s - F.gap(y))
        if relaxed.is_met(x, s):
            return relaxed.program, x
        if proof := relaxed.proof(F, y, lam, v):
            return (yield from conclude(relaxed, proof)), x
        F = relaxed.next_stage(F, y)
    raise Halt(Status.STALLED, _NO_START)


def conclude(relaxed: "Relaxation", proof: Farkas) -> Steps[Program]:
    """The problem is infeasible, or it goes on with the constraints that have no room as equalities."""
    rows, used = relaxed.rows, np.flatnonzero(proof.y)
    if proof.least > proof.noise:
        named = listed([rows.labels[i] for i in used])
        yield Impossible(named, proof.least)
        raise proof.verdict()
    named = listed([rows.labels[i] for i in used if not rows.is_equality[i]])
    pin = relaxed.as_pin(proof.y)
    yield NoInterior(named, pin is None)
    if pin is None:
        raise Halt(Status.STALLED, _NO_INTERIOR.format(named))
    return relaxed.program.pinned(pin)


_NO_START = "Phase I found neither a strictly feasible point nor a proof that there is none. Give one with --start."
_NO_INTERIOR = (
    "No feasible point is strictly inside {}, so the method has nowhere to start. Slater's condition fails, and "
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
        self.norms = np.where(norms > 0, norms, 1)
        distances = g.values(x) / self.norms
        self.worst, self.culprit = float(distances.max()), g.labels[int(distances.argmax())]

    def first_stage(self) -> Barrier:
        g, n, room = self.g, len(self.start), 1 + max(self.worst, 0)
        curved = {i: _Shifted(c, self.norms[i]) for i, c in g.curved.items()}
        shifted = np.hstack([g.matrix / self.norms[:, None], -np.ones((len(g), 1))])
        last = np.eye(n + 1)[-1]
        equalities = self.rows.equalities
        rows = (
            Constraints(shifted, g.rhs / self.norms, g.is_equality, g.labels, curved)
            + Constraints(-last[None], np.ones(1), np.zeros(1, dtype=bool), ("s ≥ −1",))
            + replace(equalities, coefficients=np.pad(equalities.matrix, ((0, 0), (0, 1))))
        )
        program = Program(Problem.of(Quadratic(np.zeros((n + 1, n + 1)), last), n + 1, rows))
        return Barrier(program, program.m / room, np.append(self.start, 2 * room - 1), room + abs(self.start).max())

    def next_stage(self, F: Barrier, y: Vector) -> Barrier:
        """A larger t; or a longer tether, if that is what holds s up. A large t would press x on the curved walls."""
        is_held = y[-1] > F.gap(y) and abs(y - F.anchor).max() > F.tether / 10
        if self.g.curved and is_held and F.tether < LONGEST_TETHER * (1 + abs(self.start).max()):
            return replace(F, anchor=y, tether=10 * F.tether)
        return F.next_stage(10, y)

    def is_met(self, x: Vector, s: float) -> bool:
        return s < -1e-12 * (1 + abs(x).max()) or (s < 0 and self.program.is_interior(x))

    def proof(self, F: Barrier, y: Vector, lam: Vector, v: Vector) -> Farkas | None:
        """The multipliers of a centre, made exact, if they show that s cannot get below 0."""
        x, s, lam, gap = y[:-1], y[-1], np.maximum(lam[:-1], 0), F.gap(y)
        size = 1 + abs(x).max()
        if s < 2 * gap and gap > 1e-3 * size:
            return None
        slack = s - self.g.values(x) / self.norms
        lam = np.where(lam * size > slack, lam, 0) / self.norms
        found = farkas(self.rows, x, np.concatenate([lam, F.program.rows.spread(v)]))
        return found if found and found.least >= -1e-3 * found.noise else None

    def as_pin(self, y: Vector) -> Vector | None:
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
