"""Phase I: a strictly feasible point, or a proof that there is none. It is the barrier method on another problem."""

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.relaxation import NO_START, Relaxation
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.certificates.infeasibility import Farkas
from tutor.language import listed
from tutor.numerics.linalg import norm
from tutor.trace import Halt, Status, Step, Steps, Vector

MOST_ROUNDS = 12


class Projected(Step):
    """`point` is the nearest one that satisfies Ax = b, with each unknown in its own unit if it is `scaled`."""

    point: Vector
    distance: float
    scaled: bool = False


class Relaxed(Step):
    """Phase I begins. `culprit` is the constraint that `point` is worst off with, by the distance `worst`.

    If it is `scaled`, that distance counts each unknown in its own unit.
    """

    point: Vector
    worst: float
    culprit: str
    scaled: bool = False


class Violation(Step):
    """A centre of phase I. The constraints hold at `point` if moved out by `worst`, or are `met` as they are."""

    point: Vector
    worst: float
    floor: float
    met: bool = False


class Impossible(Step):
    """The constraints `named`, added up with positive weights, ask for least ≤ 0. Or algebra shows that they clash."""

    named: str
    least: float
    by_weights: bool = True


class NoInterior(Step):
    """The inequalities `named` are tight at every feasible point, to within rounding."""

    named: str
    curved: bool


def phase_one(program: Program, x: Vector, rule: Backtracking) -> Steps[tuple[Program, Vector]]:
    for _ in range(MOST_ROUNDS):
        if not program.meets_equalities(x):
            x, before = program.project(x), x
            distance = norm(x - before)
            yield Projected(x, distance, program.is_scaled)
        if program.is_interior(x):
            return program, x
        relaxed = Relaxation(program, x)
        program, x = yield from lower_violation(relaxed, rule)
    raise Halt(Status.STALLED, NO_START)


def lower_violation(relaxed: Relaxation, rule: Backtracking) -> Steps[tuple[Program, Vector]]:
    # min s with g(x) ≤ s and Ax = b
    F = relaxed.first_stage()  # t s + φ, in y = (x, s)
    yield Relaxed(relaxed.start, *relaxed.worst)
    while True:
        found = yield from relaxed.centre(F, rule)
        F, y, x, s = found.F, found.x, found.x[:-1], found.x[-1]
        is_met = relaxed.is_met(x, s)  # s < 0, or x is inside
        yield Violation(x, s, s - F.gap(y), is_met)
        if is_met:
            return relaxed.program, x
        if proof := relaxed.proof(found):
            return (yield from conclude(relaxed, proof)), x
        F = yield from relaxed.next_stage(F, y)  # t ← 10 t


def conclude(relaxed: Relaxation, proof: Farkas) -> Steps[Program]:
    """The problem is infeasible, or it goes on with the constraints that have no room as equalities."""
    rows, used = relaxed.rows, np.flatnonzero(proof.y)
    if proof.least > proof.noise:
        named = listed([rows.labels[i] for i in used])
        yield Impossible(named, proof.least, proof.by_weights)
        raise proof.verdict()
    tight = used[~rows.is_equality[used]]
    named = listed([rows.labels[i] for i in tight])
    weights = relaxed.in_users_order(proof.y)
    yield NoInterior(named, weights is None)
    if weights is None:
        raise Halt(Status.STALLED, _NO_INTERIOR.format(named))
    return relaxed.program.with_implicit(weights)


_NO_INTERIOR = (
    "No point strictly inside {} was found, and a weighted sum of the constraints is nowhere below 0 by more than "
    "rounding. Either Slater's condition fails, and multipliers may not exist, or the interior is too thin for floats."
)
