"""Residuals that were typed: as equations, as residuals or as a fit to data."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from tutor.language import Node, nodes, show
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.graph import terms
from tutor.numerics.tolerances import CLEAR
from tutor.problems.graph_functions import GraphResiduals
from tutor.problems.notation import Notation
from tutor.problems.statements import Rows
from tutor.trace import Vector

# The most rows of data that are worked out in 100 digits.
FEW_ROWS = 300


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
        if self._is_nearly_exact_fit(x, r) and (precise := self.precise()):
            from tutor.language.precise import to_precise

            return precise.residuals(to_precise(x)).astype(float)
        return r

    def _is_nearly_exact_fit(self, x: Vector, r: Vector) -> bool:
        """Model and data then cancel to ten digits, and floats would leave too few for the residual sum."""
        if x.dtype == object or not self.columns:
            return False
        largest = abs(r).max()
        return bool(largest < CLEAR * self._largest_datum and largest < CLEAR * self.term_sizes(x).max())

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
        return self._precise

    @cached_property
    def _precise(self) -> TypedResiduals | None:
        from tutor.language.precise import PRECISE

        return self.converted(PRECISE)

    def converted(self, arithmetic: Arithmetic) -> TypedResiduals | None:
        if self.term.arithmetic is arithmetic:
            return self
        if self.size > max(FEW_ROWS, len(self.statements)) or self._whole.work > 200 * FEW_ROWS:
            return None
        return TypedResiduals(self.statements, self.notation, self.needs_root, self.is_fit, arithmetic)
