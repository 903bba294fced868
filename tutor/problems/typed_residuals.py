"""Residuals that come from formulas: typed as equations, residuals or a fit, or found in a sum of squares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.graph import structure, terms
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.jacobian import Jacobian
from tutor.language.graph.program import Program
from tutor.language.graph.rounding import Rounding
from tutor.language.graph.terms import Term
from tutor.numerics.matrices import SMALL, Operator, dense
from tutor.problems.finite_sum import FiniteSum
from tutor.problems.formula import GraphFunction
from tutor.problems.functions import Quadratic
from tutor.problems.least_squares import LeastSquares
from tutor.problems.notation import Notation
from tutor.problems.statements import Rows
from tutor.trace import Matrix, Vector

# The most rows of data that are worked out in 100 digits.
FEW_ROWS = 300


class GraphResiduals(LeastSquares):
    """With `careful`, 0 · ∞ is 0 in a slope, as it is for a row of data such as t = 0 in (t/a)ᵇ."""

    needs_root = False

    def __init__(self, term: Term, n: int, careful: bool = False) -> None:
        self.term, self.size, self.unknowns, self._careful = term, term.size or 1, n, careful
        self._program, self._remembered = Program([term]), dict[str, tuple[bytes, Any]]()
        self.graph = terms.total(term**2) / 2
        self._whole = GraphFunction(self.graph, n)

    @cached_property
    def smooth(self) -> bool:  # type: ignore[override]
        return not structure.kinks(self.term)

    @cached_property
    def linear(self) -> tuple[Operator, Vector] | None:
        if structure.degree(self.term) > 1:
            return None
        F, offset = structure.affine(self.term, self.unknowns)
        return F, -offset

    @cached_property
    def quadratic(self) -> Quadratic | None:
        return self._whole.quadratic if self.term.arithmetic is FLOATS else None

    def curvature_bounds(self) -> tuple[float | None, float | None]:
        return self.quadratic.curvature_bounds() if self.quadratic else (None, None)

    @property
    def finite_sum(self) -> FiniteSum | None:
        return self._whole.finite_sum

    def _at(self, x: Vector, compute: Callable[[Vector], Vector]) -> Vector:
        """The method, its line search and the referee all ask about the same point."""
        if x.dtype == object:
            return compute(x) + 0
        x = x.astype(float, copy=False)
        key, known = x.tobytes(), self._remembered.get(compute.__name__)
        if known is None or known[0] != key:
            with np.errstate(all="ignore"):
                known = self._remembered[compute.__name__] = (key, compute(x.copy()))
        return known[1].copy()

    def residuals(self, x: Vector) -> Vector:
        return self._at(x, self._residuals)

    def jacobian(self, x: Vector) -> Matrix:
        return self._at(x, self._jacobian)

    def term_sizes(self, x: Vector) -> Vector:
        return self._at(x, self._term_sizes)

    def gradient(self, x: Vector) -> Vector:
        is_large = self.size * self.unknowns > SMALL
        return g if is_large and np.isfinite(g := self._whole.gradient(x)).all() else super().gradient(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._whole.hessian_product(x, v)

    def _residuals(self, x: Vector) -> Vector:
        return self._program(x)[0]

    @cached_property
    def _slopes(self) -> Jacobian:
        return Jacobian(self.term, self.unknowns, self._careful)

    def _jacobian(self, x: Vector) -> Matrix:
        J = np.array(dense(self._slopes(x)))
        # A slope's formula can be ∞/∞ in a row that is smooth, as when exp overflows above and below.
        for j in np.flatnonzero(np.isnan(J).any(axis=0)) if self._careful and x.dtype != object else ():
            h = 1e-6 * (abs(x[j]) or 1) * np.eye(1, len(x), int(j))[0]
            J[:, j] = np.where(
                np.isnan(J[:, j]), (self._program(x + h)[0] - self._program(x - h)[0]) / (2 * h[j]), J[:, j]
            )
        return J

    def bending(self, x: Vector, weights: Vector) -> Matrix:
        weighted = terms.total(terms.entrywise("times0", self.term.like(weights), self.term))
        with np.errstate(all="ignore"):
            S = dense(Jacobian(gradient(weighted, len(x)), len(x))(x))
        return (np.where(S == S, S, 0) + np.where(S == S, S, 0).T) / 2 if self._careful else (S + S.T) / 2

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.term)

    def _term_sizes(self, x: Vector) -> Vector:
        sizes = self._rounding(x)
        return np.where(np.isfinite(sizes), sizes, 0.0)

    def values(self, points: Matrix) -> Vector:
        return self._whole.values(points)

    def residual_values(self, i: int, points: Matrix) -> Vector:
        return Program([terms.restricted(self.term, i)]).at_each(points)


class TypedResiduals(GraphResiduals):
    """Each of `statements` is `left = right` or a formula that is to vanish. A fit has one, with a row per case."""

    def __init__(
        self,
        statements: Sequence[Node],
        variables: Notation | Sequence[str],
        needs_root: bool = False,
        is_fit: bool = False,
        arithmetic: Arithmetic = FLOATS,
    ) -> None:
        self.statements, self.notation = tuple(statements), Notation.of(variables)
        self.variables, self.needs_root, self.is_fit = self.notation.variables, needs_root, is_fit
        self.fitted, lowering = statements[0] if is_fit else None, self.notation.lowering(arithmetic)
        self._rows = [Rows(statement, self.notation, lowering) for statement in statements]
        super().__init__(terms.concatenate([rows.term for rows in self._rows]), self.notation.n, is_fit)

    @cached_property
    def columns(self) -> dict[str, Vector]:
        """Of a fit, the data that have one entry for each case."""
        return {
            name: value for name, value in self.notation.data.items() if self.is_fit and value.shape == (self.size,)
        }

    def _residuals(self, x: Vector) -> Vector:
        r = self._program(x)[0]
        if self._is_nearly_exact_fit(x, r) and (twin := self.precise()):
            from tutor.language.precise import sharpen

            return twin.residuals(sharpen(x)).astype(float)
        return r

    def _is_nearly_exact_fit(self, x: Vector, r: Vector) -> bool:
        """Model and data then cancel to ten digits, and floats would leave too few for the residual sum."""
        if x.dtype == object or not self.columns:
            return False
        largest = abs(r).max()
        return bool(largest < 1e-10 * self._largest_datum and largest < 1e-10 * self.term_sizes(x).max())

    @cached_property
    def _largest_datum(self) -> float:
        return max(float(abs(column).max()) for column in self.columns.values())

    def label(self, i: int) -> str:
        if self.is_fit:
            return f"row {i + 1}"
        for rows in self._rows:
            if i < len(rows):
                return rows.label(i) + ("" if rows.is_relation else " = 0")
            i -= len(rows)
        raise IndexError(i)

    def describe(self, variables: Sequence[str]) -> str:
        if self.is_fit:
            return f"½‖r‖², fitting {show(self.statements[0])} to {self.size} rows"
        if len(self.statements) > 6:
            kind = "equations" if self.needs_root else "residuals"
            return f"½‖r‖² for {self.size} {kind} in {self.unknowns} unknowns"
        if self.needs_root:
            return f"½‖r‖², to solve {', '.join(show(s) + ('' if s.is_statement else ' = 0') for s in self.statements)}"
        return f"½‖r‖², r = ({', '.join(show(s.args[0] - s.args[1] if s.op == '=' else s) for s in self.statements)})"

    def document(self, variables: Sequence[str]) -> dict[str, Any] | None:
        if not self.notation.is_plain:
            return None
        renamed = {nodes.name(old): nodes.name(new) for old, new in zip(self.variables, variables)}
        texts = [show(statement.substitute(renamed)) for statement in self.statements]
        return {"equations" if self.needs_root else "residuals": texts}

    def precise(self) -> TypedResiduals | None:
        return self._twin

    @cached_property
    def _twin(self) -> TypedResiduals | None:
        from tutor.language.precise import PRECISE

        if self.term.arithmetic is PRECISE:
            return self
        if self.size > max(FEW_ROWS, len(self.statements)) or self._whole.work > 200 * FEW_ROWS:
            return None
        return TypedResiduals(self.statements, self.notation, self.needs_root, self.is_fit, PRECISE)
