"""The problem that phase I solves, how its stages follow each other, and what their multipliers prove."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.algorithms.parts.centring import MOST_STAGES, Centred, WiderRadius, centre
from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.log_barrier import Barrier
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.algorithms.parts.tangent_ray import remainder
from tutor.algorithms.parts.units import reach, row_lengths, units_at
from tutor.certificates.infeasibility import Farkas, farkas
from tutor.numerics.tolerances import SUM_ERROR
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.trace import Halt, Matrix, Status, Steps, Vector
from tutor.trace.watching import encloses_box

NO_START = "Phase I found neither a strictly feasible point nor a proof that there is none. Give one with --start."


class Relaxation:
    """Minimise s over (x, s) with gᵢ(x)/‖∇gᵢ‖ ≤ s, s ≥ −1 and Ax = b. Lengths are in the `units` of the unknowns.

    The domain of the formulas counts among the gᵢ. A gᵢ that is undefined at the start waits for the next round.
    """

    def __init__(self, program: Program, x: Vector) -> None:
        self.program, self.start = program, x
        g = program.g + program.domain
        self.defined = np.isfinite(g.values(x)) & np.isfinite(g.jacobian(x)).all(axis=1)
        chosen = np.flatnonzero(self.defined)
        self.g = g = g.select(chosen)
        if not g:
            raise Halt(Status.STALLED, NO_START)
        labels = tuple(program.rows.labels[i] for i in program.rows.kept)
        equalities = Constraints(program.A, program.b, np.ones(len(labels), dtype=bool), labels)
        self.rows = (program.stated + program.domain).select(chosen) + equalities
        self.units = units = units_at(program.f, g + equalities, x)
        self.norms = row_lengths(g, x, units)
        distances = g.values(x) / self.norms
        self.worst = float(distances.max()), g.labels[int(distances.argmax())], bool(np.any(units != 1))
        # A curved gᵢ may be undefined beyond a bound or the domain, so those of them that hold are not moved out.
        limits = (chosen >= program.m) | (np.count_nonzero(g.matrix, axis=1) == 1)
        self.is_moved = ~(limits & (distances < -1e-3) & any(not c.quadratic for c in g.curved.values()))
        self.stages, self.is_last = 0, False
        self._slack: Any = np.inf

    @cached_property
    def lifted(self) -> Program:
        g, n = self.g, len(self.start)
        curved = {i: _Shifted(c, self.norms[i], 1.0 * self.is_moved[i]) for i, c in g.curved.items()}
        shifted = np.column_stack([g.matrix / self.norms[:, None], -1.0 * self.is_moved])
        last = np.eye(n + 1)[-1]
        equalities = self.rows.equalities
        rows = (
            Constraints(shifted, g.rhs / self.norms, g.is_equality, g.labels, curved)
            + Constraints(-last[None], np.ones(1), np.zeros(1, dtype=bool), ("s ≥ −1",))
            + replace(equalities, coefficients=np.pad(equalities.matrix, ((0, 0), (0, 1))))
        )
        return Program(Problem.of(Quadratic.linear(last), n + 1, rows), units=np.append(self.units, 1))

    def first_stage(self) -> Barrier:
        lifted, room = self.lifted, 1 + max(self.worst[0], 0)
        y = np.append(self.start, 2 * room - 1)
        radius = lifted.units * (room - 1 + (reach(self.start, self.units) / self.units).max())
        return Barrier(lifted.m / room, lifted.f, lifted.g, lifted.units, y, radius)

    @encloses_box
    def centre(self, F: Barrier, rule: Backtracking) -> Steps[Centred]:
        try:
            found = yield from centre(self.lifted, F, F.anchor, rule, widens=False)
        except Halt as halt:
            raise Halt(Status.STALLED, NO_START) from halt
        self.stages += 1
        self.is_last = found.F.t < F.t or self.stages == MOST_STAGES or F.is_at_rounding(found.x)
        return found

    def next_stage(self, F: Barrier, y: Vector) -> Steps[Barrier]:
        """A larger t; or a weaker proximal term, if that holds s up. A large t would press x on curved constraints."""
        if self.is_last:
            raise Halt(Status.STALLED, NO_START)
        if not F.holds_back(y):
            return F.next_stage(10, y)
        F, self._slack = replace(F.widened(y), t=F.t / 10), np.inf
        yield WiderRadius(F.largest_radius)
        return F

    def is_met(self, x: Vector, s: float) -> bool:
        """If some gᵢ still wait, those that take part must hold by more than rounding."""
        if self.defined.all():
            return self.program.is_interior(x) or (s < 0 and not self.program.is_in_domain(x) and self._holds(x))
        return s < 0 and self._holds(x)

    def _holds(self, x: Vector) -> bool:
        return bool(np.all(self.g(x) < -SUM_ERROR * abs(self.g.jacobian(x)) @ (abs(x) + self.units)))

    def proof(self, centred: Centred) -> Farkas | None:
        """The multipliers of a centre, made exact, if they show that s cannot get below 0."""
        F, y, lam, w, _, _ = centred
        x, s, gap = y[:-1], y[-1], F.gap(y)
        slack, before = -F.g(y)[:-1], self._slack
        self._slack = slack
        size = (reach(x, self.units) / self.units).max()
        if s < 2 * gap and gap > 1e-3 * size and not self.is_last:
            return None
        v = self.lifted.rows.spread(self.lifted.stated_v(lam, w / F.t))
        # The slack of a constraint that holds s up shrinks as t grows.
        lam = np.where((lam[:-1] * size > slack) & (slack < 0.7 * before), lam[:-1], 0) / self.norms
        v = self.program.stated_v(self._spread(lam)[: self.program.m], v)
        found = farkas(self.rows, x, np.concatenate([lam, v]))
        return found if found and found.least >= -self._rounding(found, x) else None

    def _rounding(self, proof: Farkas, x: Vector) -> float:
        """The room that is none. Between linear rows, that is what `is_interior` would not count at x."""
        if any(proof.y[i] for i in self.rows.curved):
            return proof.error
        return 4 * SUM_ERROR * abs(proof.y) @ (abs(self.rows.jacobian(x)) @ abs(x) + abs(self.rows.rhs))

    def _spread(self, lam: Vector) -> Vector:
        everywhere = np.zeros(len(self.defined))
        everywhere[self.defined] = lam
        return everywhere

    def in_users_order(self, y: Vector) -> Vector | None:
        """The weights in the user's order, if they fall on the user's linear constraints alone."""
        lam = self._spread(y[: len(self.g)])
        if lam[self.program.m :].any() or any(y[i] for i in self.g.curved):
            return None
        return self.program.everywhere(lam[: self.program.m], y[len(self.g) :])


class _Shifted(Function):
    """c(x)/norm − weight · s, as a function of (x, s)."""

    def __init__(self, c: Function, norm: float, weight: float) -> None:
        self.c, self.norm, self.weight = c, norm, weight

    def __call__(self, y: Vector) -> float:
        return self.c(y[:-1]) / self.norm - self.weight * y[-1]

    def gradient(self, y: Vector) -> Vector:
        return np.append(self.c.gradient(y[:-1]) / self.norm, -self.weight)

    def hessian(self, y: Vector) -> Matrix:
        return np.pad(self.c.hessian(y[:-1]) / self.norm, (0, 1))

    def remainder(self, y: Vector, d: Vector) -> float:
        return remainder(self.c, y[:-1], d[:-1]) / self.norm
