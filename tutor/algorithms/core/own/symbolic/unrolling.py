"""The equations between a generator's first yields, one iteration after another."""

import ast
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import sympy

from tutor.algorithms.core.own.symbolic.expressions import Frame
from tutor.algorithms.core.own.symbolic.interpreter import without_formula
from tutor.algorithms.core.own.symbolic.program import START, Program
from tutor.algorithms.core.own.symbolic.values import ZERO_VECTOR, Number, Point, Unreadable
from tutor.language import Node, nodes
from tutor.language.symbolic import from_sympy

MOST_NODES = 1500
GRADIENTS = ("grad", "smoothgrad")


class Equation(NamedTuple):
    """`name[index] = formula`, wherever the `conditions` hold. The index is an int, or a formula in k."""

    name: str
    index: Any
    formula: Node
    conditions: tuple[Node, ...]


def term(name: str, index: Any) -> Node:
    return Node("index", (nodes.name(name), from_sympy(sympy.sympify(index, strict=True))))


class Enough(Exception):
    """The last yield that is wanted has been reached."""


class Unrolling:
    """Follows the program up to the iterate `last`. `states` has the values of its variables at each yield.

    The variables in `vectors` are vectors even where they hold the number 0. `stop` says why it ended early.
    """

    def __init__(self, program: Program, last: int, rounds: bool, vectors: frozenset[str] = frozenset()) -> None:
        self.variables, self.last, self._vectors = program.variables, last, vectors
        self.interpreter, arguments = program.start(rounds)
        self.equations: list[Equation] = []
        self.states: list[dict[str, Any]] = []
        self.first_point: Node | None = None
        self.stop: Unreadable | None = None
        self._awaits_loop = False
        self.interpreter.on_yield, self.interpreter.on_pass = self.at_yield, self._at_pass
        try:
            with suppress(Enough):
                self.interpreter.run(program.generator, arguments)
        except Unreadable as error:
            self.stop = error

    @property
    def vectors(self) -> frozenset[str]:
        return frozenset(name for state in self.states for name, value in state.items() if isinstance(value, Point))

    def at_yield(self, frame: Frame, value: Any, line: ast.stmt) -> None:
        self.record(frame, value, len(self.states))
        if len(self.states) > self.last:
            raise Enough

    def record(self, frame: Frame, value: Any, index: Any) -> None:
        fields = value if isinstance(value, dict) else {"x": value[0] if type(value) is tuple and value else value}
        if not isinstance(point := fields.get("x"), Point):
            raise without_formula(point)
        self.first_point = self.first_point or point.node
        keys = {name: fields[key] for key, name in self.variables.of_keys.items() if key in fields}
        self._name({"x": point, **self._sequences(frame), **keys}, frame, index)
        self.states.append({name: _frozen(value) for name, value in frame.variables.items()})
        self._awaits_loop = self.variables.precedes_loop and index == 0
        self._named_at_start = set(frame.variables)

    def _at_pass(self, frame: Frame) -> None:
        if self._awaits_loop:
            self._awaits_loop = False
            known = {self.variables.of_locals.get(name) for name in self._named_at_start}
            self._name({name: v for name, v in self._sequences(frame).items() if name not in known}, frame, 0)

    def _sequences(self, frame: Frame) -> dict[str, Any]:
        found = {}
        for name, sequence in self.variables.of_locals.items():
            value = frame.variables.get(name)
            if name in self._vectors and isinstance(value, Number):
                if value.exact != 0:
                    continue
                value = frame.variables[name] = Point(ZERO_VECTOR)
            found[sequence] = value
        return found

    def _name(self, values: Mapping[str, Any], frame: Frame, index: Any) -> None:
        """Writes an equation for each sequence, and from here on calls each vector by its name."""
        late, algebra = self.variables.late, self.interpreter.algebra
        places = {
            name: index - int(name in late)
            for name in sorted(values, key=late.__contains__)
            if isinstance(values[name], Point | Number) and not (index == 0 and name in late)
        }
        names: dict[Node, Node] = {}
        for name, at in places.items():
            node = algebra.formula(values[name]) if isinstance(values[name], Point) else values[name].node
            if sum(1 for _ in zip(node.walk(), range(MOST_NODES + 1))) > MOST_NODES:
                raise Unreadable("has a step whose formula is too long")
            if name == "x" or not (_is_simple(node) or (isinstance(values[name], Number) and not _has_terms(node))):
                names.setdefault(node, term(name, at))
        inner = {node: name for node, name in names.items() if node == START or not _is_simple(node)}
        conditions = tuple(dict.fromkeys(_below(condition, inner) for condition in algebra.conditions))
        for name, at in places.items():
            node, own = values[name].node, term(name, at)
            formula = names[node] if names.get(node, own) != own else _below(node, inner)
            if START not in formula.walk():
                needed = tuple(condition for condition in conditions if condition.args[0] in formula.walk())
                self.equations.append(Equation(name, at, formula, needed))
        for point in {id(v): v for v in (*values.values(), *frame.variables.values()) if isinstance(v, Point)}.values():
            point.node = names.get(point.node) or _below(point.node, inner)


def _below(node: Node, names: Mapping[Node, Node]) -> Node:
    """With the names put in for its parts."""
    return Node(node.op, tuple(part.substitute(names) for part in node.args), node.value)


def _is_simple(node: Node) -> bool:
    is_gradient = node.is_call(*GRADIENTS) and node.args[0].op == "index"
    return node.op == "index" or is_gradient or node == ZERO_VECTOR


def _has_terms(node: Node) -> bool:
    return any(part.op == "index" for part in node.walk())


def _frozen(value: Any) -> Any:
    return Point(value.node) if isinstance(value, Point) else value
