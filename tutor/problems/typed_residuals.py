"""Residuals that were typed as formulas: one for each formula, or one for each row of a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.scalar import KINKS, compile_scalar, write_out
from tutor.language.vocabulary import CONSTANTS
from tutor.problems.functions import literal
from tutor.problems.least_squares import LeastSquares
from tutor.problems.rounding import Sized, compile_sized
from tutor.trace import Matrix, Vector

Compiled = Callable[[Any], Any]
# The most rows that are worked out one by one: in 100 digits, or as formulas of their own.
FEW_ROWS = 300


class TypedResiduals(LeastSquares):
    """Each of `statements` is `left = right` or a plain formula. With `columns`, there is one, taken at every row."""

    def __init__(
        self,
        statements: Sequence[Node],
        variables: Sequence[str],
        needs_root: bool = False,
        columns: Mapping[str, Vector] | None = None,
    ) -> None:
        self.statements, self.variables, self.needs_root = tuple(statements), tuple(variables), needs_root
        self.columns = dict(columns or {})
        self.rows = len(next(iter(self.columns.values()), [0]))
        self.size, self.unknowns = self.rows * len(statements), len(variables)
        self._names = (*self.variables, *self.columns)
        self._formulas = [write_out(s.args[0] - s.args[1] if s.op == "=" else s) for s in statements]
        self.smooth = not any(
            part.op == "call" and part.value in KINKS and set(part.names()) & set(variables)
            for formula in self._formulas
            for part in formula.walk()
        )
        self._values = [self._compile(formula) for formula in self._formulas]
        self._remembered: dict[str, tuple[bytes, Any]] = {}

    def _compile(self, formula: Node) -> Compiled:
        compiled = compile_scalar(formula, self._names)
        return (lambda x: compiled([*x, *self.columns.values()])) if self.columns else compiled

    def _derivatives(self, formula: Node) -> dict[int, Node]:
        from tutor.language.symbolic import derivatives

        # A column called e or pi is data, and listing it keeps it from being read as the constant.
        found = derivatives(formula, [*self.variables, *(name for name in self.columns if name in CONSTANTS)])
        return {j: slope for j, slope in found.items() if j < self.unknowns}

    @cached_property
    def _partials(self) -> list[tuple[int, int, Node]]:
        return [(i, *entry) for i, formula in enumerate(self._formulas) for entry in self._derivatives(formula).items()]

    @property
    def is_linear(self) -> bool:
        return self.smooth and not any(set(slope.names()) & set(self.variables) for _, _, slope in self._partials)

    @cached_property
    def _first(self) -> list[tuple[int, int, Compiled]]:
        return [(i, j, self._compile(slope)) for i, j, slope in self._partials]

    @cached_property
    def _second(self) -> list[tuple[int, int, int, Compiled]]:
        return [
            (i, j, k, self._compile(second))
            for i, j, slope in self._partials
            for k, second in self._derivatives(slope).items()
            if k >= j
        ]

    @cached_property
    def _sized(self) -> list[Sized]:
        return [compile_sized(formula, self._names) for formula in self._formulas]

    def _at(self, x: Vector, compute: Callable[[Vector], Vector]) -> Vector:
        """The method, its line search and the referee all ask about the same point."""
        if x.dtype == object:
            return compute(x)
        x = x.astype(float, copy=False)
        key, known = x.tobytes(), self._remembered.get(compute.__name__)
        if known is None or known[0] != key:
            with np.errstate(all="ignore"):
                known = self._remembered[compute.__name__] = (key, compute(x))
        return known[1].copy()

    def residuals(self, x: Vector) -> Vector:
        return self._at(x, self._residuals)

    def jacobian(self, x: Vector) -> Matrix:
        return self._at(x, self._jacobian)

    def term_sizes(self, x: Vector) -> Vector:
        return self._at(x, self._term_sizes)

    def _residuals(self, x: Vector) -> Vector:
        r = np.empty((len(self._values), self.rows), dtype=x.dtype)
        for i, value in enumerate(self._values):
            r[i] = value(x)
        if self._is_nearly_exact_fit(x, r) and (twin := self.precise()):
            from tutor.language.precise import sharpen

            return twin.residuals(sharpen(x)).astype(float)
        return r.ravel()

    def _is_nearly_exact_fit(self, x: Vector, r: Matrix) -> bool:
        """Model and data then cancel to ten digits, and floats would leave too few for the residual sum."""
        if x.dtype == object or not self.columns:
            return False
        largest = abs(r).max()
        return bool(largest < 1e-10 * self._largest_datum and largest < 1e-10 * self.term_sizes(x).max())

    @cached_property
    def _largest_datum(self) -> float:
        return max(float(abs(column).max()) for column in self.columns.values())

    def _jacobian(self, x: Vector) -> Matrix:
        J = np.zeros((self.size, len(x)), dtype=x.dtype)
        for i, j, slope in self._first:
            J[i * self.rows : (i + 1) * self.rows, j] = slope(x)
        return self._mend_slopes(x, J) if self.columns and x.dtype != object else J

    def _mend_slopes(self, x: Vector, J: Matrix) -> Matrix:
        """A slope's formula can be 0·∞ or ∞/∞ in a row that is smooth, as that of t^b is at t = 0."""
        for j in np.flatnonzero(np.isnan(J).any(axis=0)):
            h = 1e-6 * (abs(x[j]) or 1) * np.eye(len(x))[j]
            secant = (self._values[0](x + h) - self._values[0](x - h)) / (2 * h[j])
            J[:, j] = np.where(np.isnan(J[:, j]), secant, J[:, j])
        return J

    def bending(self, x: Vector, weights: Vector) -> Matrix:
        S, weights = np.zeros((len(x), len(x)), dtype=np.result_type(x, float)), weights.reshape(-1, self.rows)
        for i, j, k, second in self._second:
            terms = weights[i] * second(x)
            S[j, k] += terms[terms == terms].sum() if self.columns else terms[0]  # leaves out the rows with 0·∞
        return S + np.triu(S, 1).T

    def _term_sizes(self, x: Vector) -> Vector:
        point = [*x, *self.columns.values()]
        sizes = np.concatenate([np.broadcast_to(sized(point)[1], self.rows) for sized in self._sized])
        return np.where(np.isfinite(sizes), sizes, 0.0)

    def values(self, points: Matrix) -> Vector:
        chunks = np.array_split(points, 1 + len(points) * self.rows // 10**6)
        squares = [sum(value(chunk.T[:, :, None]) ** 2 for value in self._values) for chunk in chunks]
        return (
            np.concatenate([np.broadcast_to(s, (len(c), self.rows)).sum(axis=1) for s, c in zip(squares, chunks)]) / 2
        )

    def residual_values(self, i: int, points: Matrix) -> Vector:
        if self.columns:
            return super().residual_values(i, points)
        return np.broadcast_to(self._values[i](points.T), len(points))

    def label(self, i: int) -> str:
        if self.columns:
            return f"row {i + 1}"
        return show(self.statements[i]) + ("" if self.statements[i].op == "=" else " = 0")

    def describe(self, variables: Sequence[str]) -> str:
        if self.columns:
            return f"½‖r‖², fitting {show(self.statements[0])} to {self.rows} rows"
        if self.size > 6:
            return (
                f"½‖r‖² for {self.size} {'equations' if self.needs_root else 'residuals'} in {self.unknowns} unknowns"
            )
        if self.needs_root:
            return f"½‖r‖², to solve {', '.join(map(self.label, range(self.size)))}"
        return f"½‖r‖², r = ({', '.join(map(show, self._formulas))})"

    def document(self, variables: Sequence[str]) -> dict[str, Any] | None:
        if self.rows > FEW_ROWS:
            return None
        renamed = {nodes.name(old): nodes.name(new) for old, new in zip(self.variables, variables)}
        data = [{nodes.name(name): literal(c[i]) for name, c in self.columns.items()} for i in range(self.rows)]
        texts = [show(statement.substitute(renamed | row)) for statement in self.statements for row in data]
        return {"equations" if self.needs_root else "residuals": texts}

    def precise(self) -> TypedResiduals | None:
        return self._twin

    @cached_property
    def _twin(self) -> TypedResiduals | None:
        if self.rows > FEW_ROWS:
            return None
        return _PreciseResiduals(self.statements, self.variables, self.needs_root, self.columns)


class _PreciseResiduals(TypedResiduals):
    def _compile(self, formula: Node) -> Compiled:
        from tutor.language.precise import compile_precise, sharpen

        compiled = compile_precise(formula, self._names)
        if not self.columns:
            return compiled
        table = list(zip(*map(sharpen, self.columns.values())))
        return lambda x: np.array([compiled([*x, *row]) for row in table], dtype=object)

    def _is_nearly_exact_fit(self, x: Vector, r: Matrix) -> bool:
        return False

    def precise(self) -> TypedResiduals:
        return self
