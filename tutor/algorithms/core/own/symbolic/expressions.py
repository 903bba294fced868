"""The value of a Python expression, as formulas."""

import ast
import builtins
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

import numpy as np

from tutor.algorithms.core.own.symbolic import library
from tutor.algorithms.core.own.symbolic.library import Known, items, listed, whole
from tutor.algorithms.core.own.symbolic.values import Algebra, Data, Number, Point, Sequence, Unreadable
from tutor.algorithms.core.own.variables import Definition, definition_of

MOST_OPERATIONS = 50_000
OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "div",
    ast.Pow: "pow",
    ast.MatMult: "matmul",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.BitAnd: "and",
    ast.LShift: "lshift",
    ast.RShift: "rshift",
}
_RELATIONS: dict[type, Any] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
# What a variable holds if its value differs from one iteration to the next, and has no formula.
NO_FORMULA = object()


@dataclass
class Frame:
    variables: dict[str, Any] = field(default_factory=dict)
    outer: "Frame | None" = None


@dataclass(frozen=True)
class Function:
    """One of the file's. `outer` is the frame in which it was defined."""

    definition: Definition
    defaults: Mapping[str, Any]
    outer: Frame | None = None


class Expressions(ABC):
    """`module` has the file's global names, as loading it left them."""

    def __init__(self, tree: ast.Module, module: Mapping[str, Any], algebra: Algebra) -> None:
        self.tree, self.module, self.algebra = tree, module, algebra
        self._operations = 0

    @abstractmethod
    def call(self, function: Function, arguments: list[Any], keywords: dict[str, Any]) -> Any: ...

    def taken_over(self, value: Any) -> Any:
        """A value of the running program. Its lists become tuples, so that nothing can change them."""
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if value is None or isinstance(value, bool | str) or any(value is module for module in library.MODULES):
            return value
        if isinstance(value, int | float):
            return Number.of(value)
        if type(value) in (list, tuple):
            return tuple(map(self.taken_over, value))
        if known := next((known for function, known in library.FUNCTIONS.items() if function is value), None):
            return known
        is_ours = isinstance(value, FunctionType) and value.__globals__ is self.module and not value.__closure__
        if is_ours and (definition := definition_of(value, self.tree)):
            names = [argument.arg for argument in definition.args.args]
            defaults = dict(zip(names[::-1], (value.__defaults__ or ())[::-1])) | (value.__kwdefaults__ or {})
            return Function(definition, {name: self.taken_over(default) for name, default in defaults.items()})
        raise Unreadable(f"uses {getattr(value, '__name__', f'a {type(value).__name__}')}, which is not known")

    def defined(self, definition: Definition, frame: Frame) -> Function:
        signature = definition.args
        if getattr(definition, "decorator_list", None) or signature.kwonlyargs:
            raise Unreadable("defines a function that is not a plain one")
        defaults = zip(signature.args[::-1], signature.defaults[::-1])
        return Function(definition, {name.arg: self.value(default, frame) for name, default in defaults}, frame)

    def value(self, node: ast.expr, frame: Frame) -> Any:
        if isinstance(found := self.iterable(node, frame), Iterator):  # a stored one would have a state of its own
            raise Unreadable("keeps an iterator")
        return found

    def iterable(self, node: ast.expr, frame: Frame) -> Any:
        self._operations += 1
        self.algebra.line = node.lineno
        if self._operations > MOST_OPERATIONS:
            raise Unreadable("computes for too long")
        match node:
            case ast.Constant(constant):
                return self.taken_over(constant)
            case ast.Name(name):
                return self._named(name, frame)
            case ast.BinOp(left, op, right):
                return self.operation(op, self.value(left, frame), self.value(right, frame))
            case ast.UnaryOp(ast.USub(), operand):
                return self.algebra.negative(self.value(operand, frame))
            case ast.UnaryOp(ast.Not(), operand):
                return truth if isinstance(truth := self.truth(operand, frame), Data) else not truth
            case ast.Compare(left, ops, others):
                return self._compared([self.value(side, frame) for side in (left, *others[:1])], ops, others[1:], frame)
            case ast.BoolOp(op, values):
                return self._connected(isinstance(op, ast.Or), values, frame)
            case ast.IfExp(test, body, orelse):
                return self.value(body if self.decided(self.truth(test, frame)) else orelse, frame)
            case ast.Tuple(entries) | ast.List(entries):
                return (tuple if isinstance(node, ast.Tuple) else Sequence)(self.value(e, frame) for e in entries)
            case ast.Dict(keys, values) if all(isinstance(key, ast.Constant) for key in keys):
                return {key.value: self.value(entry, frame) for key, entry in zip(keys, values)}  # type: ignore[union-attr]
            case ast.Call(ast.Name("dict"), [], keywords) if "dict" not in self.module:
                return self.keywords(keywords, frame)
            case ast.Call(function, arguments, keywords):
                return self._called(self.value(function, frame), arguments, keywords, frame)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner, frame), name)
            case ast.Subscript(owner, place):
                return self._entry(self.value(owner, frame), place, frame)
            case ast.Lambda():
                return self.defined(node, frame)
            case ast.ListComp(entry, [loop]) | ast.GeneratorExp(entry, [loop]):
                found = self._comprehension(entry, loop, Frame({}, frame))
                return found if isinstance(node, ast.ListComp) else iter(found)
            case ast.JoinedStr(parts):
                shown = [self.value(part.value, frame) for part in parts if isinstance(part, ast.FormattedValue)]
                return library.looking(self.algebra, *shown)
        raise Unreadable("has an expression that is not known")

    def _named(self, name: str, frame: Frame | None) -> Any:
        while frame and name not in frame.variables:
            frame = frame.outer
        if frame is None and name not in self.module and not hasattr(builtins, name):
            raise Unreadable(f"reads {name} before it is set")
        if frame is None:
            return self.taken_over(self.module[name] if name in self.module else getattr(builtins, name))
        if frame.variables[name] is NO_FORMULA:
            raise Unreadable(f"reads {name}, which has no formula")
        return frame.variables[name]

    def operation(self, op: ast.operator, left: Any, right: Any) -> Any:
        if isinstance(op, ast.Add) and type(left) is type(right) is Sequence:
            return Sequence(listed(left) + listed(right))
        return self.algebra.apply(OPERATORS.get(type(op), ""), left, right)

    def truth(self, node: ast.expr, frame: Frame) -> bool | Data:
        return self._truth_of(self.value(node, frame))

    def _truth_of(self, value: Any) -> bool | Data:
        if isinstance(value, Number | Point | Data):
            return self.algebra.compare(operator.ne, value, Number.of(0))
        return bool(listed(value) if isinstance(value, Sequence) else value)

    @staticmethod
    def decided(truth: bool | Data) -> bool:
        if isinstance(truth, Data):
            raise Unreadable("makes a choice that depends on the problem or on k")
        return truth

    def _compared(self, sides: list[Any], ops: list[ast.cmpop], rest: list[ast.expr], frame: Frame) -> bool | Data:
        if isinstance(ops[0], ast.Is | ast.IsNot) and sides[1] is None:
            answer: bool | Data = (sides[0] is None) == isinstance(ops[0], ast.Is)
        elif type(ops[0]) in _RELATIONS:
            answer = self.algebra.compare(_RELATIONS[type(ops[0])], *sides)
        else:
            raise Unreadable("has a comparison that is not known")
        if rest and self.decided(answer):
            return self._compared([sides[1], self.value(rest[0], frame)], ops[1:], rest[1:], frame)
        return answer

    def _connected(self, is_or: bool, parts: list[ast.expr], frame: Frame) -> Any:
        value = self.value(parts[0], frame)
        if len(parts) == 1 or (truth := self._truth_of(value)) is is_or:
            return value
        if not isinstance(truth, Data):
            return self._connected(is_or, parts[1:], frame)
        # The rest may or may not be evaluated, so it must change nothing.
        for node in (node for part in parts[1:] for node in ast.walk(part) if isinstance(node, ast.Call)):
            if getattr(node.func, "attr", "") == "append" or not isinstance(self.value(node.func, frame), Known):
                self.decided(truth)
        if not isinstance(self._connected(is_or, parts[1:], frame), bool | Data):
            self.decided(truth)
        return truth

    def keywords(self, keywords: list[ast.keyword], frame: Frame) -> dict[str, Any]:
        if any(word.arg is None for word in keywords):
            raise Unreadable("passes ** arguments")
        return {str(word.arg): self.value(word.value, frame) for word in keywords}

    def _called(self, function: Any, arguments: list[ast.expr], keywords: list[ast.keyword], frame: Frame) -> Any:
        takes_iterators = any(function is known for known in library.FUNCTIONS.values())
        values = [(self.iterable if takes_iterators else self.value)(argument, frame) for argument in arguments]
        named = self.keywords(keywords, frame)
        if isinstance(function, Function):
            return self.call(function, values, named)
        if not isinstance(function, Known) or not ("*" in function.keywords or named.keys() <= {*function.keywords}):
            raise Unreadable("has a call that is not known")
        try:
            return function.call(self.algebra, *values, **named)
        except (TypeError, ValueError):
            raise Unreadable("has a call that is not known") from None

    def _attribute(self, owner: Any, name: str) -> Any:
        if any(owner is module for module in library.MODULES) and hasattr(owner, name):
            return self.taken_over(getattr(owner, name))
        return library.attribute(owner, name)

    def _entry(self, owner: Any, place: ast.expr, frame: Frame) -> Any:
        if isinstance(place, ast.Slice):
            raise Unreadable("takes a slice")
        if isinstance(owner, Point | Data):
            whole(self.value(place, frame))
            return library.looking(self.algebra, owner)
        try:
            return listed(owner)[whole(self.value(place, frame))]
        except IndexError:
            raise Unreadable("reads past the end of a list") from None

    def _comprehension(self, entry: ast.expr, loop: ast.comprehension, frame: Frame) -> Sequence:
        found = Sequence()
        for item in items(self.iterable(loop.iter, frame)):
            self.assign(loop.target, item, frame)
            if all(self.decided(self.truth(test, frame)) for test in loop.ifs):
                found.append(self.value(entry, frame))
        return found

    def assign(self, target: ast.expr, value: Any, frame: Frame) -> None:
        match target:
            case ast.Name(name):
                frame.variables[name] = value
            case ast.Tuple(targets) | ast.List(targets) if len(values := listed(value)) == len(targets):
                for one, entry in zip(targets, values):
                    self.assign(one, entry, frame)
            case ast.Subscript(owner, place) if isinstance(entries := self.value(owner, frame), Sequence):
                if not isinstance(value, Number) or not abs(at := whole(self.value(place, frame))) < len(
                    listed(entries)
                ):
                    raise Unreadable("stores an entry in a way that is not known")
                entries[at] = value
            case _:
                raise Unreadable("has an assignment that is not known")
