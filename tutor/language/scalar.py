"""Formulas as functions of scalar variables: vectors written out, and evaluation at many points at once."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.arithmetic import Arithmetic, describe_shape, is_array
from tutor.language.evaluate import compile_formula, evaluate
from tutor.language.nodes import Node
from tutor.language.printing import show
from tutor.language.vocabulary import CONSTANTS, ELEMENTARY

KINKS = frozenset({"abs", "max", "min", "length", "sign", "floor", "ceil"})


class _Trees(Arithmetic):
    def number(self, value: Fraction) -> Node:
        return nodes.number(value)

    def constant(self, name: str) -> Node:
        return nodes.name(name)

    def elementary(self, function: str, value: Node) -> Node:
        terms = value.args if value.op == "add" else (value,)
        if function == "sqrt" and all(term.op == "pow" and term.args[1] == nodes.number(2) for term in terms):
            return nodes.call("length" if terms[1:] else "abs", *(term.args[0] for term in terms))  # a norm, spelt out
        return nodes.call(function, value)

    def extreme(self, function: str, values: Sequence[Node]) -> Node:
        return nodes.call(function, *values)

    def length(self, entries: Sequence[Node]) -> Node:
        return nodes.call("length", *entries)

    def scalar_power(self, base: Node, exponent: Node) -> Node:
        if base.value == "length" and base.op == "call" and exponent == nodes.number(2):
            return reduce(operator.add, (entry**exponent for entry in base.args))  # ‖v‖² has no kink
        return base**exponent

    def whole(self, value: Node) -> int:
        return super().whole(evaluate(value, {}))

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        raise InputError("a function is needed here, and this is a statement.")


_TREES = _Trees()


def write_out(formula: Node) -> Node:
    """The same number-valued formula with no vectors in it. A Euclidean norm becomes length(entries…)."""
    scope = {name: nodes.name(name) for name in formula.names()}
    result = compile_formula(formula, _TREES)(scope)
    if is_array(result) or not isinstance(result, Node):
        raise InputError(f"{show(formula)} must be one number, and it is {describe_shape(result)}.")
    return result


def _pick(position: Any, *values: Any) -> Any:
    return (np.argmax(np.broadcast_arrays(*values), axis=0) == position) * 1.0


def _length(*values: Any) -> Any:
    return reduce(np.hypot, values, 0.0)


def _over_length(*values: Any) -> Any:
    length = _length(*values)
    return np.where(length == 0, 0.0, 1 / length)[()]


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, "log" if name == "ln" else name) for name in ELEMENTARY},
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
    "length": _length,
    "pick": _pick,
    "over_length": _over_length,
}
_OPERATORS = {"mul": operator.mul, "div": operator.truediv, "pow": operator.pow}


def compile_scalar(node: Node, variables: Sequence[str]) -> Callable[[Any], Any]:
    """A written-out formula as a function of the list of its variables' values: numbers, or arrays that broadcast."""
    return _compile(node, {name: i for i, name in enumerate(variables)})


def _compile(node: Node, places: dict[str, int]) -> Callable[[Any], Any]:
    if node.op == "name" and node.value in places:
        return operator.itemgetter(places[node.value])
    if node.op == "number" or (node.op == "name" and node.value in CONSTANTS):
        value = evaluate(node, {})
        return lambda x: value
    parts = [_compile(arg, places) for arg in node.args]
    first, last = parts[0], parts[-1]
    if node.op == "neg":
        return lambda x: -first(x)
    if node.op == "add":
        if len(parts) == 2:
            return lambda x: first(x) + last(x)
        return lambda x: sum([part(x) for part in parts])
    if node.op in _OPERATORS:
        operation = _OPERATORS[node.op]
        return lambda x: operation(first(x), last(x))
    function = _FUNCTIONS[node.value]
    return lambda x: function(*[part(x) for part in parts])
