"""A typed function: a formula in the user's notation, together with its graph."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node, compile_formula, nodes, show
from tutor.language.arithmetic import FLOATS, FRACTIONS, RATIONALS, Arithmetic, describe_shape
from tutor.language.graph import structure
from tutor.language.graph.terms import Term
from tutor.language.scalar import write_out
from tutor.numerics.decimals import is_typed
from tutor.numerics.matrices import Operator, stored_values
from tutor.problems.divisors import require_nonzero_divisors
from tutor.problems.functions import Function
from tutor.problems.graph_functions import GraphFunction
from tutor.problems.notation import Notation
from tutor.trace import Vector

# The most operations on single numbers that one evaluation may take in 100 digits, and in fractions.
MOST_PRECISE, MOST_EXACT = 200_000, 2_000


class FormulaFunction(GraphFunction):
    def __init__(self, node: Node, variables: Notation | Sequence[str], arithmetic: Arithmetic = FLOATS) -> None:
        self.node, self.notation = node, Notation.of(variables)
        self.variables = self.notation.variables
        value = self.notation.lowering(arithmetic)(node)
        require_nonzero_divisors(node)
        if not value.is_number:
            raise InputError(f"{show(node)} must be one number, and it is {describe_shape(np.empty(value.shape))}.")
        super().__init__(value.term, len(self.variables))

    @cached_property
    def written_out(self) -> Node:
        """The formula in the entries of its unknowns, for symbolic work."""
        names = np.array([*map(nodes.name, self.variables)], dtype=object)
        return write_out(self.node, self.notation.split(names), self.notation.data)

    @cached_property
    def in_fractions(self) -> Term | None:
        if self.graph.arithmetic is not FLOATS or self.work * min(self.n, 50) > MOST_EXACT * 10:
            return None
        numbers = [float(part.value) for part in self.node.walk() if part.op == "number"]
        data = [stored_values(self.notation.data[name]) for name in self.node.names() if name in self.notation.data]
        if all(map(is_typed, [numbers, *data])):
            with suppress(InputError, ArithmeticError, ValueError):
                return self.notation.lowering(FRACTIONS)(self.node).term
        return None

    def exact_form(self) -> tuple[Term, Operator, Vector]:
        """In fractions, so that 0.1x + 0.2x is 0.3x, as it is by hand."""
        inexact = (part for part in self.node.walk() if part.op == "div" or (part.op == "number" and part.value % 1))
        if self.graph.arithmetic is FLOATS and self.work * min(self.n, 50) <= MOST_EXACT * 10 and any(inexact):
            try:
                exact = self.notation.lowering(RATIONALS)(self.node).term
                return exact, *structure.affine(exact, self.n)
            except ZeroDivisionError:
                if not any(part.is_call("cases") for part in self.node.walk()):  # a case that does not apply may
                    raise InputError(f"{show(self.node)} divides by zero.") from None
            except (InputError, ArithmeticError, ValueError):
                pass
        return super().exact_form()

    def formula(self, variables: Sequence[str]) -> Node | None:
        if not self.notation.is_plain:
            return None
        return self.node.substitute({nodes.name(old): nodes.name(new) for old, new in zip(self.variables, variables)})

    def traced(self, x: Vector, tracer: Arithmetic) -> Any:
        if self.work > MOST_EXACT:
            return self(x)
        return compile_formula(self.written_out, tracer)(
            {**dict(zip(self.variables, x)), "length()": lambda *entries: tracer.length(entries)}
        )

    def describe(self, variables: Sequence[str]) -> str:
        return show(self.formula(variables) or self.node)

    def precise(self) -> FormulaFunction | None:
        return self._precise

    @cached_property
    def _precise(self) -> FormulaFunction | None:
        from tutor.language.precise import PRECISE

        return self.converted(PRECISE)

    def converted(self, arithmetic: Arithmetic) -> FormulaFunction | None:
        if self.work > MOST_PRECISE:
            return None
        precise = FormulaFunction(self.node, self.notation, arithmetic)
        vars(precise).update(smooth=self.smooth, is_convex=self.is_convex, quadratic=None)
        return precise


def function_of(node: Node, variables: Notation | Sequence[str]) -> Function:
    """The function that a formula describes: a Quadratic if it is linear or quadratic."""
    typed = FormulaFunction(node, variables)
    return typed.quadratic or typed
