"""A formula as a sympy expression, with the conditions for it to be defined, which sympy would simplify away."""

from typing import Any, NamedTuple

import numpy as np
import sympy

from tutor.language.evaluate import Scope
from tutor.language.nodes import Node
from tutor.language.symbolic import Symbols, to_sympy


class Sign(NamedTuple):
    """`value` is >, >= or != zero."""

    value: Any
    relation: str

    @property
    def is_evident(self) -> bool:
        return bool(
            getattr(self.value, {">": "is_positive", ">=": "is_nonnegative", "!=": "is_nonzero"}[self.relation])
        )


class Conditional(NamedTuple):
    """`powers` has each base and exponent of which it is not known whether the exponent is whole."""

    value: Any
    signs: list[Sign]
    powers: list[tuple[Any, Any]]


def with_conditions(node: Node, scope: Scope) -> Conditional:
    arithmetic = _Recording()
    value = to_sympy(node, scope, arithmetic)
    return Conditional(value, [sign for sign in arithmetic.signs if not sign.is_evident], arithmetic.powers)


class _Recording(Symbols):
    def __init__(self) -> None:
        self.signs: list[Sign] = []
        self.powers: list[tuple[Any, Any]] = []

    def quotient(self, top: Any, bottom: Any) -> Any:
        self.signs.append(Sign(sympy.S(bottom), "!="))
        return top / bottom

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        if exponent.is_integer:
            self.signs += [] if exponent.is_nonnegative else [Sign(base, "!=")]
        elif exponent.is_Rational:
            self.signs.append(Sign(base, ">=" if exponent > 0 else ">"))
        elif not base.is_positive:
            self.powers.append((base, exponent))
        return base**exponent

    def elementary(self, function: str, value: Any) -> Any:
        if function in ("ln", "log2", "log10", "sqrt"):
            self.signs.append(Sign(value, ">=" if function == "sqrt" else ">"))
        elif function in ("asin", "acos", "atanh"):
            self.signs += [Sign(1 + side * value, ">" if function == "atanh" else ">=") for side in (1, -1)]
        elif function in ("acosh", "tan"):
            self.signs.append(Sign(value - 1, ">=") if function == "acosh" else Sign(sympy.cos(value), "!="))
        return super().elementary(function, value)

    def inverse(self, matrix: Any) -> Any:
        self.signs.append(Sign(determinant := self.of_matrix("det", matrix), "!="))
        return np.full(matrix.shape, sympy.nan) if determinant == 0 else super().inverse(matrix)
