"""The feasible set of an LP or QP, rescaled so that one tolerance suits every row, and the proofs it can give."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tutor.certificates.equalities import Independent, independent_equalities, listed
from tutor.language import show_number, show_value
from tutor.problems import Constraints, Problem, Quadratic
from tutor.trace import Halt, Matrix, Status, Vector

ROUNDING = 1e-12  # a slack this small, beside the terms that make it up, is zero
EVIDENCE = 1e-10  # a certificate's equations must hold this well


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
        sizes = sizes / _or_one(sizes.max(axis=1))[:, None]
        return Polyhedron(rows, 1 / _coarse(sizes.max(axis=0)), independent_equalities(rows))

    @cached_property
    def lengths(self) -> Vector:
        return _or_one(np.linalg.norm(self.rows.matrix * self.scale, axis=1))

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
        return self.h - self.C @ z, ROUNDING * (self.magnitudes @ abs(z) + abs(self.h) + 1e-3 * abs(z).max())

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
        weights = _without_dust(y * self.lengths)
        size = abs(weights) @ (abs(self.h) + self.magnitudes @ abs(x / self.scale))
        margin = -weights @ self.h
        if margin <= max(ROUNDING * size, min(1e-9 * size, 1e-7 * abs(y).sum())):
            return
        if not _vanishes(self.C.T, weights):
            raise Halt(Status.STALLED, "Phase I found no feasible point, and rounding hides whether there is one.")
        used = np.flatnonzero(weights)
        y = y / abs(y[used]).max()
        terms = listed([f"{show_number(y[i], 4)} × ({self.rows.labels[i]})" for i in used])
        total = show_number(y[used] @ self.rows.rhs[used], 4)
        raise Halt(Status.INFEASIBLE, f"No point is feasible: written with ≤, the sum of {terms} reads 0 ≤ {total}.")

    def recedes_along(self, d: Vector) -> bool:
        """Whether x + αd stays in the set for every α ≥ 0."""
        z = d / self.scale
        return _vanishes(self.C[self.rows.is_equality | (self.C @ z > 0)], z)

    def endless(self, f: Quadratic, x: Vector, d: Vector) -> Halt | None:
        """The verdict `unbounded`, if the whole ray from x along d is feasible and f falls without bound on it."""
        d = _without_dust(d / self.scale) * self.scale
        if not (d.any() and self.recedes_along(d)):
            return None
        terms = abs(d) @ abs(f.P) @ abs(d)
        bends_down = d @ f.P @ d < -EVIDENCE * terms
        flat = _vanishes(f.P * self.scale, d / self.scale, ROUNDING) and f.q @ d < -EVIDENCE * (abs(f.q) @ abs(d))
        slope, slope_terms = f.gradient(x) @ d, (abs(f.P) @ abs(x) + abs(f.q)) @ abs(d)
        bilinear = terms == 0 and slope < -EVIDENCE * slope_terms
        # An indefinite P can cancel along d, as x² − y² does on x = y, without Pd being zero.
        cancels = d @ f.P @ d <= 1e-15 * terms and slope < -1e-4 * slope_terms and f.eigenvalues[0] < 0
        if not (bends_down or flat or bilinear or cancels):
            return None
        ray = f"from {show_value(x, 4)} along {show_value(d / abs(d).max(), 4)}"
        return Halt(Status.UNBOUNDED, f"The objective improves without bound on the feasible ray {ray}.")


def advance(x: Vector, step: Vector) -> Vector:
    """x + step, in which an entry that cancels to rounding is exactly zero."""
    moved = x + step
    return np.where(abs(moved) > 1e-14 * abs(step), moved, 0.0)


def null_space(C: Matrix) -> Matrix:
    """Orthonormal columns, for rows of length at most 1."""
    _, values, directions = np.linalg.svd(C)
    return directions[np.count_nonzero(values > ROUNDING) :].T


def _vanishes(matrix: Matrix, v: Vector, accuracy: float = EVIDENCE) -> bool:
    """Whether each entry of matrix·v is zero, beside the terms that it adds up."""
    errors = accuracy * abs(v) + 1e-13 * abs(v).max(initial=0) * (v != 0)
    return bool(np.all(abs(matrix @ v) <= abs(matrix) @ errors))


def _without_dust(v: Vector) -> Vector:
    return np.where(abs(v) > ROUNDING * abs(v).max(initial=0), v, 0.0)


def _coarse(sizes: Vector) -> Vector:
    """Powers of 16 near the sizes. They cause no rounding, and leave a well-scaled problem as it was typed."""
    return 16.0 ** np.trunc(np.log2(_or_one(sizes)) / 4)


def _or_one(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)
