"""A problem's constraints, in the user's order and under the user's own text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from tutor.language.graph.penalties import round_ball, sublevel_set
from tutor.numerics.matrices import Operator, dense, stack_rows, stored
from tutor.numerics.proximal import Penalty, combined, polyhedron
from tutor.problems.functions import Function, MatrixInequality
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Constraints:
    """Row i says cᵢ(x) = 0 or cᵢ(x) ≤ 0, with cᵢ(x) = coefficients[i]·x − rhs[i] unless `curved` has its function.

    The coefficients may be sparse, and then a bound costs one number. The Lagrangian is f + Σ yᵢcᵢ, so an inequality's
    multiplier is ≥ 0.
    """

    coefficients: Operator
    rhs: Vector
    is_equality: Vector
    labels: tuple[str, ...]
    curved: Mapping[int, Function] = field(default_factory=dict)

    @staticmethod
    def of(n: int, rows: Sequence[tuple[Function, bool, str]] = ()) -> Constraints:
        """From (c, is_equality, label) triples."""
        matrix, rhs, curved = np.zeros((len(rows), n)), np.zeros(len(rows)), {}
        for i, (c, _, _) in enumerate(rows):
            if c.quadratic and c.is_linear:
                matrix[i], rhs[i] = c.quadratic.q, -c.quadratic.r
            else:
                curved[i] = c
        is_equality = np.array([row[1] for row in rows], dtype=bool)
        return Constraints(stored(matrix), rhs, is_equality, tuple(row[2] for row in rows), curved)

    def __len__(self) -> int:
        return len(self.rhs)

    @cached_property
    def matrix(self) -> Matrix:
        """The coefficients as a dense matrix, for the methods that factorise it."""
        return dense(self.coefficients)

    @staticmethod
    def stack(n: int, blocks: Sequence[Constraints]) -> Constraints:
        blocks = [Constraints.of(n), *blocks]
        offsets = accumulate(map(len, blocks), initial=0)
        return Constraints(
            stack_rows([block.coefficients for block in blocks]),
            np.concatenate([block.rhs for block in blocks]),
            np.concatenate([block.is_equality for block in blocks]),
            tuple(label for block in blocks for label in block.labels),
            {offset + i: c for offset, block in zip(offsets, blocks) for i, c in block.curved.items()},
        )

    def __add__(self, other: Constraints) -> Constraints:
        return Constraints.stack(self.coefficients.shape[1], [self, other])

    def select(self, rows: Sequence[int] | Vector) -> Constraints:
        chosen = np.asarray(rows, dtype=int)
        curved = {new: self.curved[old] for new, old in enumerate(chosen) if old in self.curved}
        labels = tuple(self.labels[i] for i in chosen)
        return Constraints(self.coefficients[chosen], self.rhs[chosen], self.is_equality[chosen], labels, curved)

    @cached_property
    def equalities(self) -> Constraints:
        return self.select(np.flatnonzero(self.is_equality))

    @cached_property
    def inequalities(self) -> Constraints:
        return self.select(np.flatnonzero(~self.is_equality))

    @property
    def matrix_inequalities(self) -> dict[int, MatrixInequality]:
        return {i: found for i, c in self.curved.items() if (found := c.matrix_inequality)}

    @cached_property
    def simple_set(self) -> Penalty | None:
        """The feasible set, if it is one that is simple to project on."""
        n, linear = self.coefficients.shape[1], self.select([i for i in range(len(self)) if i not in self.curved])
        sets = [polyhedron(linear.coefficients, linear.rhs, linear.is_equality)]
        for i, c in self.curved.items():
            if self.is_equality[i] or (c.graph is None and not c.quadratic):
                return None
            sets.append(round_ball(q.curvature, q.q, q) if (q := c.quadratic) else sublevel_set(c.graph, n))  # type: ignore[arg-type]
        return combined(sets)

    def values(self, x: Vector) -> Vector:
        c = (self.matrix if x.dtype == object else self.coefficients) @ x - self.rhs
        for i, function in self.curved.items():
            c[i] = function(x)
        return c

    __call__ = values

    def violations(self, x: Vector) -> Vector:
        c = self.values(x)
        return np.where(self.is_equality, abs(c), np.maximum(c, 0))

    def jacobian(self, x: Vector) -> Matrix:
        J = self.matrix.copy() if self.curved else self.matrix
        for i, function in self.curved.items():
            J[i] = function.gradient(x)
        return J

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        """Σ weightsᵢ ∇²cᵢ(x)."""
        return sum((weights[i] * c.hessian(x) for i, c in self.curved.items()), np.zeros((len(x), len(x))))
