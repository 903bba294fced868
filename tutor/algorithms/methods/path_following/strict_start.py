"""Phase I by a penalty: move every inequality in by a margin, and minimise the squared violation."""

import numpy as np

from tutor.algorithms.parts.least_violation import feasible_point, row_lengths, squared_violation
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.subproblem import minimise
from tutor.certificates.equalities import independent_equalities
from tutor.language import show_value
from tutor.numerics.null_space import right_inverse
from tutor.problems import Constraints, Problem
from tutor.trace import Halt, Status, Step, Steps, Vector

MARGINS = (1.0, 1e-1, 1e-2, 1e-4, 1e-6, 1e-8)
HAIR = 1e-10  # a slack this small, beside the terms of its constraint, is no room to work in
ROUNDS_OF_CUTS = 60


class Margin(Step):
    """The search for a point that is `margin` inside every inequality ended at `point`, which is `depth` inside."""

    margin: float
    point: Vector
    depth: float
    found: bool


class Widened(Step):
    """There is no interior, so the constraints `tight` are widened, each by at most `room`."""

    tight: tuple[int, ...]
    room: float


def strict_start(problem: Problem) -> Steps[tuple[Vector, Vector]]:
    constraints, x = problem.constraints, problem.x0
    search, room = Search(constraints), np.zeros(len(constraints))
    for margin in search.margins(x):
        while search.wants_a_round(x, margin):
            solved = yield from minimise(search.violation(x, margin), x)
            x = solved.x
        x = search.onto_equalities(x)
        found = search.is_inside(x, margin / 100)
        yield Margin(margin, x, search.depth(x), found)
        if found:
            break
        search.require_feasible(x)
    if not search.is_inside(x):
        x, room = search.on_boundary(x)
        yield Widened(tuple(np.flatnonzero(room)), room.max())
    return search.onto_equalities(x), room


class Search:
    """A matrix inequality X(x) ⪰ 0 is stood in for by linear cuts vᵀX(x)v ≥ 0, which are added as they are needed."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints, self.equalities = constraints, independent_equalities(constraints)
        self.matrices = constraints.matrix_inequalities
        self.rows = constraints.select([i for i in range(len(constraints)) if i not in self.matrices])
        self._margin, self._rounds = np.inf, 0

    def margins(self, x: Vector) -> tuple[float, ...]:
        self.equalities.require_consistent()
        return () if np.allclose(self.onto_equalities(x), x, rtol=1e-12, atol=1e-14) and self.is_inside(x) else MARGINS

    def wants_a_round(self, x: Vector, margin: float) -> bool:
        """One for each margin, and more for as long as the last one met its rows but left a matrix short."""
        self._rounds, self._margin = 1 if margin != self._margin else self._rounds + 1, margin
        met = self._rounds == 1 or _depths(self.rows, x).min(initial=np.inf) >= 0.9 * margin
        return (met and self._rounds <= ROUNDS_OF_CUTS and self._cut(x, margin / 2)) or self._rounds == 1

    def _cut(self, x: Vector, margin: float) -> bool:
        cuts = []
        for i, c in self.matrices.items():
            for v in np.linalg.eigh(c.matrix(x))[1].T:
                cut = c.cut(np.outer(v, v))
                if -cut(x) < margin * (np.linalg.norm(cut.q) or 1):
                    cuts.append((cut, False, f"vᵀXv ≥ 0 for v = {show_value(v, 3)} in {self.constraints.labels[i]}"))
        self.rows += Constraints.of(len(x), cuts)
        return bool(cuts)

    def violation(self, x: Vector, margin: float) -> Penalised:
        return squared_violation(self.rows, x, margin * row_lengths(self.rows, x))

    def onto_equalities(self, x: Vector) -> Vector:
        A, b = self.equalities.A, self.equalities.b
        inverse = right_inverse(A)
        for _ in range(2 if len(A) else 0):  # the second pass removes the rounding of the first
            x = x - inverse @ (A @ x - b)
        return x

    def depth(self, x: Vector) -> float:
        return float(_depths(self.constraints, x).min(initial=np.inf))

    def _hair(self, x: Vector) -> Vector:
        return HAIR * (1e-2 * row_lengths(self.constraints, x) + abs(self.constraints.jacobian(x)) @ abs(x))

    def is_inside(self, x: Vector, margin: float = 0.0) -> bool:
        clear = self.constraints.is_equality | (-self.constraints.values(x) > self._hair(x))
        return bool(clear.all()) and self.depth(x) >= margin

    def require_feasible(self, x: Vector) -> Vector | None:
        return feasible_point(self.rows, x)

    def on_boundary(self, x: Vector) -> tuple[Vector, Vector]:
        """A feasible point, and the room that puts it strictly inside."""
        for _ in range(ROUNDS_OF_CUTS):
            if (found := self.require_feasible(x)) is not None:
                x = found
            x = self.onto_equalities(x)
            c, hair = self.constraints.values(x), self._hair(x)
            if np.all(self.constraints.is_equality | (c < hair)):
                return x, np.where(self.constraints.is_equality | (c < -hair), 0, 2 * hair)
            if not self._cut(x, 0.0):
                break
        raise Halt(Status.STALLED, "Phase I found no point strictly inside the constraints, nor proof that none fits.")


def _depths(rows: Constraints, x: Vector) -> Vector:
    """About how far x is inside each inequality."""
    return (-rows.values(x) / row_lengths(rows, x))[~rows.is_equality]
