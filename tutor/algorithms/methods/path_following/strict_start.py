"""A start for short-step: chapter 10's phase I, with cuts for matrix inequalities, and room where there is none."""

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.least_violation import feasible_point
from tutor.algorithms.parts.phase_one import NoInterior, Violation, phase_one
from tutor.algorithms.parts.presolve import project
from tutor.algorithms.parts.residual_search import Backtracking
from tutor.algorithms.parts.units import reach, row_lengths, units_at
from tutor.certificates.equalities import independent_equalities
from tutor.language import show_value
from tutor.numerics.tolerances import CLEAR, SUM_ERROR
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Halt, Status, Step, Steps, Vector
from tutor.trace.watching import Watched, encloses_box

ROUNDS_OF_CUTS = 60


class Cut(Step):
    """At `point` a matrix has the eigenvalue `least`, so this many linear inequalities are `added` for phase I."""

    point: Vector
    least: float
    added: int


class Widened(Step):
    """There is no interior, so the constraints `tight` are widened, each by at most `room`."""

    tight: tuple[int, ...]
    room: float


def strict_start(problem: Problem) -> Steps[tuple[Vector, Vector]]:
    outer, x = OuterApproximation(problem), problem.x0
    for _ in range(ROUNDS_OF_CUTS):
        if cut := outer.cut(x):
            yield cut
        x, found = yield from find_interior(outer.rows, x)
        if not found:
            break
        if outer.is_definite_at(x):
            return x, np.zeros(len(problem.constraints))
    x, room = outer.widened_at(x)
    yield Widened(tuple(np.flatnonzero(room)), room.max())
    return x, room


@encloses_box
def find_interior(rows: Constraints, x: Vector) -> Steps[tuple[Vector, bool]]:
    """Where phase I ended, and whether that is strictly inside. It halts the run if no point is feasible."""
    latest = x

    def watch(step: Step) -> Steps[None]:
        nonlocal latest
        if isinstance(step, NoInterior) and step.curved:
            raise Halt(Status.STALLED, "There is no interior.")
        latest = step.point if isinstance(step, Violation) else latest
        yield step

    program = Program(Problem.of(Quadratic.linear(0 * x), len(x), rows, start=x))
    try:
        program, x = yield from Watched(phase_one(program, x, Backtracking(0.1, 0.5)), watch)
    except Halt as halt:
        if halt.outcome.status is Status.STALLED:
            return latest, False
        raise
    return x, not program.implicit


class OuterApproximation:
    """The constraints, with each X(x) ⪰ 0 stood in for by linear cuts vᵀX(x)v ≥ 0, which are added as needed."""

    def __init__(self, problem: Problem) -> None:
        self.constraints, self.equalities = problem.constraints, independent_equalities(problem.constraints)
        self.equalities.require_consistent()
        self.matrices = self.constraints.matrix_inequalities
        self.units = units_at(problem.objective, self.constraints, problem.x0)
        self.rows = self.constraints.select([i for i in range(len(self.constraints)) if i not in self.matrices])

    def _rounding(self, x: Vector) -> Vector:
        """A slack this small, beside the terms of its constraint, is no room to work in."""
        rows, units = self.constraints, self.units
        sizes, is_curved = abs(rows.jacobian(x)), np.isin(np.arange(len(rows)), list(rows.curved))
        near = 1e-2 * row_lengths(rows, x, units) + is_curved * (sizes @ (reach(x, units) - units))
        return CLEAR * near + SUM_ERROR * sizes @ abs(x)

    def is_definite_at(self, x: Vector) -> bool:
        return all(-c(x) > self._rounding(x)[i] for i, c in self.matrices.items())

    def cut(self, x: Vector) -> Cut | None:
        """Adds a cut for each eigenvector whose eigenvalue is not positive."""
        cuts, rounding = [], self._rounding(x)
        for i, c in self.matrices.items():
            values, vectors = np.linalg.eigh(c.matrix(x))
            for v in vectors.T[values <= rounding[i]]:
                label = f"vᵀXv ≥ 0 for v = {show_value(v, 3)} in {self.constraints.labels[i]}"
                cuts.append((c.cut(np.outer(v, v)), False, label))
        self.rows += Constraints.of(len(x), cuts)
        return Cut(x, -max(c(x) for c in self.matrices.values()), len(cuts)) if cuts else None

    def widened_at(self, x: Vector) -> tuple[Vector, Vector]:
        """A feasible point, and the room that puts it strictly inside."""
        is_equality = self.constraints.is_equality
        for _ in range(ROUNDS_OF_CUTS):
            if np.any(self.constraints.violations(x) >= self._rounding(x)):
                found = feasible_point(self.rows, x)
                x = project(x if found is None else found, self.equalities)
            c, rounding = self.constraints.values(x), self._rounding(x)
            if np.all(is_equality | (c < rounding)):
                return x, np.where(is_equality | (c < -rounding), 0, 2 * rounding)
            if not self.cut(x):
                break
        raise Halt(Status.STALLED, "Phase I found no point strictly inside the constraints, nor proof that none fits.")
