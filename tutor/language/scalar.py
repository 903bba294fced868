"""A formula written out in the entries of its vectors, for symbolic work on small ones."""

import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from tutor.language import nodes
from tutor.language.arithmetic import Arithmetic
from tutor.language.evaluate import compile_formula, evaluate
from tutor.language.nodes import Node
from tutor.numerics.matrices import dense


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

    def holds(self, relation: str, left: Node, right: Node) -> Node:
        return Node(relation, (left, right))

    def connect(self, connective: str, conditions: Sequence[Node]) -> Node:
        return Node(connective, tuple(conditions))

    def choose(self, conditions: Sequence[Node], values: Sequence[Node]) -> Node:
        return nodes.call(
            "cases", *(part for pair in zip(values, conditions) for part in pair), *values[len(conditions) :]
        )


_TREES = _Trees()


def write_out(formula: Node, unknowns: Mapping[str, Any], data: Mapping[str, Any]) -> Node:
    """The same number-valued formula with no vectors in it. A Euclidean norm becomes length(entries…).

    `unknowns` gives a name, or an array of names, for each unknown.
    """
    used = {name: _TREES.convert(dense(data[name])) for name in formula.names() if name in data}
    return compile_formula(formula, _TREES)({**unknowns, **used})
