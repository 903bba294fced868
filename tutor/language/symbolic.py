"""The bridge to sympy. Expressions are built from constructors, so no text ever reaches sympify."""

import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
import sympy

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.arithmetic import Arithmetic
from tutor.language.evaluate import Scope, compile_formula
from tutor.language.nodes import Node
from tutor.language.vocabulary import CONSTANTS, ELEMENTARY, MATRIX_NORMS

_RENAMED = {"ln": "log", "abs": "Abs", "ceil": "ceiling", "max": "Max", "min": "Min"}
_OUR_NAMES = {theirs: ours for ours, theirs in _RENAMED.items()}
_RELATIONS = {"<=": sympy.Le, "<": sympy.Lt, ">=": sympy.Ge, ">": sympy.Gt, "=": sympy.Eq, "!=": sympy.Ne}


class Symbols(Arithmetic):
    """Exact arithmetic; vectors and matrices are numpy arrays of sympy expressions."""

    is_symbolic = True

    def number(self, value: Fraction) -> Any:
        return sympy.Rational(value.numerator, value.denominator)

    def constant(self, name: str) -> Any:
        return {"pi": sympy.pi, "e": sympy.E, "infinity": sympy.oo}[name]

    def elementary(self, function: str, value: Any) -> Any:
        if function in ("log2", "log10"):
            return sympy.log(value, int(function[3:]))
        return getattr(sympy, _RENAMED.get(function, function))(value)

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        return getattr(sympy, _RENAMED[function])(*values)

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        return _RELATIONS[relation](left, right)

    def holds(self, relation: str, left: Any, right: Any) -> Any:
        return self.compare(relation, left, right)

    def connect(self, connective: str, conditions: Sequence[Any]) -> Any:
        return getattr(sympy, connective.title())(*conditions)

    def choose(self, conditions: Sequence[Any], values: Sequence[Any]) -> Any:
        return sympy.Piecewise(*zip(values, [*conditions, True]))

    def inverse(self, matrix: Any) -> Any:
        return np.array(sympy.Matrix(matrix).inv().tolist(), dtype=object)

    def of_matrix(self, function: str, matrix: Any) -> Any:
        own = sympy.Matrix(matrix)
        if function in ("eigmin", "eigmax") and own.is_symmetric() and all(entry.is_Rational for entry in own):
            return own.charpoly().real_roots()[0 if function == "eigmin" else -1]
        return own.det() if function == "det" else super().of_matrix(function, matrix)


SYMBOLS = Symbols()


def to_sympy(node: Node, scope: Scope | None = None, arithmetic: Symbols = SYMBOLS) -> Any:
    """The formula as a sympy expression. Names that the scope lacks become real symbols."""
    free = {name: sympy.Symbol(name, real=True) for name in node.names() if name not in (*CONSTANTS, *MATRIX_NORMS)}
    return compile_formula(node, arithmetic)({**free, **(scope or {})})


def from_sympy(expression: Any) -> Node:
    if expression.is_Symbol:
        return nodes.name(expression.name)
    if expression.is_Rational or expression.is_Float:
        ratio = sympy.Rational(expression)
        top = nodes.number(int(ratio.p))
        return top if ratio.q == 1 else top / nodes.number(int(ratio.q))
    for name in CONSTANTS:
        if expression in (SYMBOLS.constant(name), -SYMBOLS.constant(name)):
            return nodes.name(name) if expression.is_extended_positive else -nodes.name(name)
    if expression.could_extract_minus_sign() and expression.is_Mul:
        return -from_sympy(-expression)
    if expression.is_Add:
        return Node("add", tuple(map(from_sympy, expression.as_ordered_terms())))
    if expression.is_Mul or expression.is_Pow:
        return _product_from_sympy(expression)
    function = _OUR_NAMES.get(type(expression).__name__, type(expression).__name__)
    if function not in (*ELEMENTARY, "max", "min"):
        raise InputError(f"{expression} is not a real-valued formula.")
    return nodes.call(function, *map(from_sympy, expression.args))


def _product_from_sympy(expression: Any) -> Node:
    top, bottom = sympy.fraction(expression, exact=False)
    # exp(-x) must stay as it is: 1/exp(x) overflows, and ∞/∞ is NaN.
    if bottom != 1 and not bottom.has(sympy.exp):
        return from_sympy(top) / from_sympy(bottom)
    if expression.is_Mul:
        return reduce(operator.mul, map(from_sympy, expression.as_ordered_factors()))
    base, exponent = expression.args
    return (
        nodes.call("sqrt", from_sympy(base)) if exponent == sympy.S.Half else from_sympy(base) ** from_sympy(exponent)
    )
