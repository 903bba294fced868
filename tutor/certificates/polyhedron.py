"""The feasible set of an LP or QP, rescaled so that one tolerance suits every row."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tutor.certificates.equalities import Independent, independent_equalities
from tutor.certificates.infeasibility import farkas, infeasibility_verdict
from tutor.language import listed
from tutor.numerics.linalg import advance, or_one
from tutor.numerics.tolerances import AGREEMENT, HALF_DIGITS, NEGLIGIBLE, ROUNDING, SUM_ERROR
from tutor.problems import Constraints, Problem
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """Arguments and results are in the user's variables x; `C` and `h` state the rows for x / scale, with length 1.

    Errors grow with the distance from the `origin`. Of a far origin itself, only the last places are in doubt.
    """

    rows: Constraints
    scale: Vector
    equalities: Independent
    origin: Vector | None = None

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
    def is_rescaled(self) -> bool:
        return bool(np.any(self.scale != 1))

    @property
    def row_sizes(self) -> Vector:
        """1 for a row of ordinary length, and otherwise about its length."""
        return _coarse(self.lengths)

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
        return self.h - self.C @ (x / self.scale), self.rounding(x)

    def rounding(self, x: Vector) -> Vector:
        z, h, last_places = abs(x / self.scale), self.h, 0 * self.h
        if self.origin is not None:
            o = self.origin / self.scale
            z, h, last_places = abs(x / self.scale - o), h - self.C @ o, ROUNDING * self.magnitudes @ abs(o)
        return NEGLIGIBLE * (self.magnitudes @ z + abs(h) + 1e-3 * z.max()) + last_places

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
        return self.meets_equalities(x) and not self.violated(x).any()

    def onto_equalities(self, x: Vector) -> Vector:
        """The nearest point with Ax = b. Halts the run if the equalities contradict each other."""
        self.equalities.require_consistent()
        for _ in range(2):  # the second pass removes the rounding of the first
            x = advance(x, self.scale * np.linalg.lstsq(self.C[self.fixed], self.slacks(x)[0][self.fixed])[0])
        return x

    def cut(self, matrix: Matrix, rhs: Vector, labels: tuple[str, ...]) -> Polyhedron:
        """With the further rows matrix·x ≤ rhs."""
        return replace(self, rows=self.rows + Constraints(matrix, rhs, np.zeros(len(rhs), dtype=bool), labels))

    def require_feasible(self, x: Vector, y: Vector) -> None:
        """Halts the run if phase I ended outside the set. Its multipliers y must then pass Farkas's test."""
        weights = y * self.lengths
        size = abs(weights) @ (abs(self.h) + self.magnitudes @ abs(x / self.scale))
        if -weights @ self.h > max(NEGLIGIBLE * size, min(AGREEMENT * size, 10 * HALF_DIGITS * abs(y).sum())):
            raise infeasibility_verdict(self.rows, x, y)
        if -weights @ self.h > SUM_ERROR * size and (proof := farkas(self.rows, x, y)) and proof.least > proof.noise:
            raise proof.verdict()


def _coarse(sizes: Vector) -> Vector:
    """Powers of 16 near the sizes. They cause no rounding, and leave a well-scaled problem as it was typed."""
    return 16.0 ** np.trunc(np.log2(or_one(sizes)) / 4)
