"""The feasible set of an LP or QP, rescaled so that one tolerance suits every row."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tutor.certificates.equalities import Independent, independent_equalities
from tutor.certificates.infeasibility import infeasibility_verdict
from tutor.language import listed
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS, NEGLIGIBLE, SUM_ERROR
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """Arguments and results are in the user's variables x; `C` and `h` state the rows for x / scale, with length 1.

    In phase I, `goal` is the row t ≥ 0.
    """

    rows: Constraints
    scale: Vector
    equalities: Independent
    goal: int | None = None

    @staticmethod
    def of(problem: Problem) -> Polyhedron:
        rows = problem.constraints
        curvatures = np.sqrt(abs(np.diag(problem.objective.hessian(np.zeros(problem.n)))))
        couplings = abs(rows.matrix[np.count_nonzero(rows.matrix, axis=1) > 1])
        sizes = np.vstack([couplings, curvatures])
        sizes = sizes / or_one(sizes.max(axis=1))[:, None]
        return Polyhedron(rows, 1 / _coarse(sizes.max(axis=0)), independent_equalities(rows))

    @cached_property
    def lengths(self) -> Vector:
        return or_one(np.linalg.norm(self.rows.matrix * self.scale, axis=1))

    @cached_property
    def C(self) -> Matrix:
        return self.rows.matrix * self.scale / self.lengths[:, None]

    @cached_property
    def h(self) -> Vector:
        return self.rows.rhs / self.lengths

    @cached_property
    def magnitudes(self) -> Matrix:
        return abs(self.C)

    @cached_property
    def fixed(self) -> Vector:
        """The independent equalities, which are in every working set."""
        return np.flatnonzero(self.rows.is_equality)[self.equalities.kept]

    def names(self, rows: Iterable[int]) -> str:
        return listed([self.rows.labels[i] for i in rows], most=3) or "none"

    def slacks(self, x: Vector) -> tuple[Vector, Vector]:
        """The distance to each row, negative where it is violated, and how much of that may be rounding."""
        z = x / self.scale
        return self.h - self.C @ z, NEGLIGIBLE * (self.magnitudes @ abs(z) + abs(self.h) + 1e-3 * abs(z).max())

    def violated(self, x: Vector) -> Vector:
        """A mask of the inequalities that x breaks."""
        slacks, rounding = self.slacks(x)
        return (slacks < -rounding) & ~self.rows.is_equality

    def active(self, x: Vector) -> Vector:
        """A mask of the inequalities that hold with no slack."""
        slacks, rounding = self.slacks(x)
        return (slacks <= rounding) & ~self.rows.is_equality

    def meets_equalities(self, x: Vector) -> bool:
        slacks, rounding = self.slacks(x)
        return self.equalities.contradiction is None and bool(np.all((abs(slacks) <= rounding)[self.fixed]))

    def contains(self, x: Vector) -> bool:
        return self.goal is not None or (self.meets_equalities(x) and not self.violated(x).any())

    def onto_equalities(self, x: Vector) -> Vector:
        """The nearest point with Ax = b. Halts the run if the equalities contradict each other."""
        self.equalities.require_consistent()
        for _ in range(2):  # the second pass removes the rounding of the first
            x = advance(x, self.scale * np.linalg.lstsq(self.C[self.fixed], self.slacks(x)[0][self.fixed])[0])
        return x

    def cut(self, matrix: Matrix, rhs: Vector, labels: tuple[str, ...]) -> Polyhedron:
        """With the further rows matrix·x ≤ rhs."""
        return replace(self, rows=self.rows + Constraints(matrix, rhs, np.zeros(len(rhs), dtype=bool), labels))

    def relaxed(self, x: Vector) -> tuple[Quadratic, Polyhedron, Vector]:
        """Phase I's objective t, its set, where each row that x violates may be exceeded by t, and a point of it."""
        n, violated = len(x), self.violated(x)
        weights = violated * _coarse(self.lengths)
        t = (self.rows.values(x)[violated] / weights[violated]).max()
        widened = replace(self.rows, coefficients=np.column_stack([self.rows.matrix, -weights]))
        region = Polyhedron(widened, np.append(self.scale, 1.0), self.equalities, goal=len(self.rows))
        last = np.append(np.zeros(n), 1.0)
        return (
            Quadratic(np.zeros((n + 1, n + 1)), last),
            region.cut(-last[None], np.zeros(1), ("t ≥ 0",)),
            np.append(x, t),
        )

    def require_feasible(self, x: Vector, y: Vector) -> None:
        """Halts the run if phase I ended outside the set. Its multipliers y must then pass Farkas's test."""
        weights = y * self.lengths
        size = abs(weights) @ (abs(self.h) + self.magnitudes @ abs(x / self.scale))
        if -weights @ self.h > max(NEGLIGIBLE * size, min(AGREEMENT * size, 10 * HALF_DIGITS * abs(y).sum())):
            raise infeasibility_verdict(self.rows, x, y)


def advance(x: Vector, step: Vector) -> Vector:
    """x + step, in which an entry that cancels to rounding is exactly zero."""
    moved = x + step
    return np.where(abs(moved) > SUM_ERROR * abs(step), moved, 0.0)


def _coarse(sizes: Vector) -> Vector:
    """Powers of 16 near the sizes. They cause no rounding, and leave a well-scaled problem as it was typed."""
    return 16.0 ** np.trunc(np.log2(or_one(sizes)) / 4)
