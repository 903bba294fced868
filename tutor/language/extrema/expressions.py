"""A function of a few real variables as a graph of scalar operations, with its parameters filled in.

The body of a supremum is evaluated once with an `Expression` for its variable. What comes out can then be sampled,
bounded, differentiated and expanded, whatever vectors and definitions the formula was written with.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from tutor.language.arithmetic import Arithmetic, is_array
from tutor.language.nodes import RELATIONS

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
}


class Untraceable(TypeError):
    """Something needs the value of the variable, as an eigenvalue or a projection does."""


def _operator(op: str, is_reflected: bool = False) -> Callable[[Expression, Any], Any]:
    def apply(self: Expression, other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return NotImplemented
        if op == "mul" and other is self:
            return make("pow", self, 2)  # an interval knows that a square is not negative
        return make(op, other, self) if is_reflected else make(op, self, other)

    return apply


class Expression:
    """`op` is number, variable, an operator, an elementary function, max, min, a relation, a connective, or one of:

    if (condition, then, otherwise); sup (body, variable, low, high); and opaque, whose `value` is a function that can
    only be called at a point. The `value` of a variable is its `Tracer`, if it has one.
    `variables` has the ids of the free variables.
    """

    __slots__ = ("args", "op", "value", "variables")

    def __init__(self, op: str, args: tuple[Expression, ...] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, args, value
        free = frozenset([id(self)] if op == "variable" else ()).union(*(arg.variables for arg in args))
        self.variables: frozenset[int] = free - {id(args[1])} if op == "sup" else free

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", True)

    def __neg__(self) -> Expression:
        return self.args[0] if self.op == "neg" else make("neg", self)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return other + -self

    def __abs__(self) -> Expression:
        return make("abs", self)

    def _refuse(self, *other: Any) -> Any:
        raise Untraceable

    __bool__ = __float__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def has(self, variable: Expression) -> bool:
        return id(variable) in self.variables


def lift(value: Any) -> Expression:
    value = value[()] if isinstance(value, np.ndarray) else value
    return value if isinstance(value, Expression) else Expression("number", value=value)


def make(op: str, *args: Any) -> Expression:
    return Expression(op, tuple(map(lift, args)))


def in_order(*outputs: Expression) -> list[Expression]:
    """Each part once, after its operands. The inside of a supremum is left out."""
    seen: dict[int, Expression] = {}
    pending = [(output, False) for output in outputs[::-1]]
    while pending:
        part, is_ready = pending.pop()
        if is_ready:
            seen.setdefault(id(part), part)
        elif id(part) not in seen:
            pending += [(part, True), *((arg, False) for arg in part.args[2 * (part.op == "sup") :])]
    return list(seen.values())


def replaced(output: Expression, replacements: Mapping[int, Any]) -> Expression:
    """With other parts for those that have these ids."""
    new = {key: lift(value) for key, value in replacements.items()}
    for part in in_order(output):
        if id(part) not in new:
            args = [new.get(id(arg), arg) for arg in part.args]
            if part.op == "sup":
                args[0] = replaced(part.args[0], replacements)
            is_same = all(map(operator.is_, args, part.args))
            new[id(part)] = part if is_same else Expression(part.op, tuple(args), part.value)
    return new[id(output)]


def summands(expression: Expression) -> Iterator[Expression]:
    pending = [(expression, False)]
    while pending:
        part, is_negated = pending.pop()
        if part.op in ("add", "neg"):
            pending += [(arg, is_negated != (part.op == "neg")) for arg in reversed(part.args)]
        else:
            yield -part if is_negated else part


def apply(arithmetic: Arithmetic, op: str, args: Sequence[Any]) -> Any:
    if op in _OPERATORS:
        return _OPERATORS[op](*args)
    if op in ("max", "min"):
        return arithmetic.extreme(op, args)
    if op in RELATIONS:
        return arithmetic.holds(op, *args)
    if op in ("and", "or", "not"):
        return arithmetic.connect(op, args)
    if op == "if":
        return arithmetic.choose(args[:1], args[1:])
    return arithmetic.elementary(op, args[0])


def _is_traced(*values: Any) -> bool:
    return any(
        isinstance(entry, Expression) for value in values for entry in (value.flat if is_array(value) else [value])
    )


def tracer_of(values: Any) -> Tracer | None:
    """The one that is recording, if any entry of the array is being traced."""
    traced = [entry for entry in values.flat if isinstance(entry, Expression)] if values.dtype == object else []
    return next((part.value for part in in_order(*traced) if part.op == "variable"), None)


class Tracer(Arithmetic):
    """Records what is done to an `Expression`, and leaves plain numbers to the `host` arithmetic."""

    def __init__(self, host: Arithmetic) -> None:
        self.host = host

    def number(self, value: Fraction) -> Any:
        return self.host.number(value)

    def constant(self, name: str) -> Any:
        return self.host.constant(name)

    def elementary(self, function: str, value: Any) -> Any:
        return make(function, value) if isinstance(value, Expression) else self.host.elementary(function, value)

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        if not _is_traced(*values):
            return self.host.extreme(function, values)
        return reduce(lambda left, right: make(function, left, right), values)

    def length(self, entries: Sequence[Any]) -> Any:
        return self.elementary("abs", entries[0]) if len(entries) == 1 else super().length(entries)

    def holds(self, relation: str, left: Any, right: Any) -> Any:
        return make(relation, left, right)

    def connect(self, connective: str, conditions: Sequence[Any]) -> Any:
        return make(connective, *conditions)

    def choose(self, conditions: Sequence[Any], values: Sequence[Any]) -> Any:
        chosen = values[-1] if len(values) > len(conditions) else np.nan
        for condition, value in reversed(list(zip(conditions, values))):
            chosen = make("if", condition, value, chosen)
        return chosen

    def quotient(self, top: Any, bottom: Any) -> Any:
        return top / bottom if _is_traced(top, bottom) else self.host.divide(top, bottom)

    def scalar_power(self, base: Any, exponent: Any) -> Any:
        return base**exponent if _is_traced(base, exponent) else self.host.power(base, exponent)

    def whole(self, value: Any) -> int:
        return self.host.whole(self._plain(value))

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if _is_traced(*args) and function != "finite":
            return super().call(function, args)
        return self.host.call(function, [self._plain(arg) for arg in args])

    def of_matrix(self, function: str, matrix: Any) -> Any:
        raise Untraceable

    def inverse(self, matrix: Any) -> Any:
        return self.host.inverse(self._plain(matrix))

    def fractional_power(self, matrix: Any, exponent: Any) -> Any:
        return self.host.fractional_power(self._plain(matrix), self._plain(exponent))

    def _plain(self, value: Any) -> Any:
        if _is_traced(value):
            raise Untraceable
        return value.astype(self.host.dtype) if is_array(value) else value
