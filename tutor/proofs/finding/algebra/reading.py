"""Formulas as forms, with the definitions among the axioms put in. The checker has a translation of its own."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeVar

from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts, low_and_high
from tutor.proofs.finding.algebra.constants import Constants, NeedsRoots, Sign, index_of
from tutor.proofs.finding.algebra.forms import CONSTANT, Form, Length, Vector
from tutor.proofs.finding.algebra.ratios import ONE, ZERO, OutOfReach, Ratio
from tutor.proofs.finding.draft import Draft, Goal

XSTAR = nodes.name("xstar")
VALUES, GRADIENTS, MAPS = ("f", "smooth", "nonsmooth"), ("grad", "smoothgrad"), ("proximal", "project", "vertex")
# What an axiom's free number is taken to be.
SAFE_STEP = nodes.number(1) / nodes.name("M")
MOST_VECTORS = 40
T = TypeVar("T")


class Use(NamedTuple):
    """An axiom, at these values of its variables."""

    name: str
    at: tuple[tuple[str, Node], ...]


@dataclass(frozen=True)
class Read:
    """A Ratio, Vector, Form or Length, and the definitions that it was found with."""

    value: Any
    uses: tuple[Use, ...] = ()


class Reading:
    """Iterates are written out back to iteration k, or back to the start if their index is a number.

    `atoms` has the formula of each unknown vector and value, and `points` of each point at which f is asked.
    `names_of_steps` has the iterate that a proximal step ends at. With `only`, no other definitions are used.
    """

    def __init__(self, draft: Draft, constants: Constants, only: Collection[Use] | None = None) -> None:
        self.draft, self.constants, self.axioms = draft, constants, draft.scope.axioms
        self.atoms: list[Node] = []
        self.points: dict[Any, Node] = {}
        self.maps: dict[Any, Node] = {}
        self.names_of_steps: dict[int, Node] = {}
        self._only = only
        self.gradients: set[int] = set()
        self._places: dict[Any, int] = {}
        self._known: dict[Node, Read] = {}
        self._open: set[Any] = set()
        self._uses: dict[Use, None] = {}
        self.definitions = [
            (name, part.args[0], part.args[1])
            for name, source in self.axioms.items()
            for part in conjuncts(source.statement)
            if part.op == "=" and _is_definable(part.args[0], source.variables)
        ]

    def read(self, node: Node) -> Read:
        if node not in self._known:
            outer, self._uses = self._uses, {}
            try:
                self._known[node] = Read(self._value(node), tuple(self._uses))
            finally:
                self._uses = outer
        return self._known[node]

    def slack(self, relation: Node) -> Read:
        """Larger side less smaller side, or left less right. Lengths are compared by their squares."""
        if relation.op not in ("<=", ">=", "=", "<", ">"):
            raise OutOfReach
        low, high = map(self.read, relation.args[::-1] if relation.op == "=" else low_and_high(relation))
        sides = [low.value, high.value]
        if any(isinstance(side, Length) for side in sides):
            sides = [side.square if isinstance(side, Length) else _only(Ratio, side) ** 2 for side in sides]
        if not all(isinstance(side, Ratio) for side in sides):
            sides = list(map(Form.of, sides))
        return Read(sides[1] - sides[0], (*low.uses, *high.uses))

    def sign(self, relation: Node) -> Sign:
        return Sign(_only(Ratio, self.slack(relation).value), relation.op.replace("<", ">"))

    def learn_signs(self) -> None:
        """What the family, the claim and the method say of the numbers."""
        constants = self.constants
        lookups = [node for part in constants.named for node in part.walk() if node.op == "index"]
        of_method = [
            self.instance(Use(name, (("k", index),)), part)
            for name, source in self.axioms.items()
            for part in conjuncts(source.statement)
            for index in dict.fromkeys(node.args[1] for node in lookups)
            if set(source.variables) <= {"k"} and part.op in ("<", "<=", ">", ">=") and not part.calls()
        ]
        constants.signs += [Sign(Ratio.symbol(i), ">=") for i in (1, 2) if constants.roots]
        for statement in (*self.draft.scope.facts(), *constants.given, *of_method):
            with suppress(OutOfReach):
                constants.signs += [sign] if (sign := self.sign(statement)).value else []

    def is_met(self, condition: Node) -> bool:
        """A guess, for conditions about numbers. The checker has the last word."""
        if condition in self.constants.given:
            return True
        try:
            return self.constants.allows(self.sign(condition))
        except OutOfReach:
            return False

    def instance(self, use: Use, formula: Node) -> Node:
        return self.constants.tidied(formula.substitute({nodes.name(name): value for name, value in use.at}))

    def applies(self, use: Use) -> bool:
        return all(self.is_met(self.instance(use, part)) for part in self.axioms[use.name].conditions)

    def _of(self, node: Node) -> Any:
        found = self.read(node)
        self._uses |= dict.fromkeys(found.uses)
        return found.value

    def _value(self, node: Node) -> Any:
        if node.op == "number":
            return Ratio(node.value)
        if node.op == "name":
            return self._name(node)
        if node.op == "index" and node.args[0].op == "name" and len(node.args) == 2:
            return self._lookup(self.constants.tidied(node))
        if node.is_call("sum", "mean") and len(node.args) == 4:
            return self._sum(node)
        if node.op not in ("call", "add", "neg", "mul", "div", "pow") or node.bound_name:
            raise OutOfReach
        args = [self._of(arg) for arg in node.args]
        if node.op == "call":
            return self._call(node, args)
        if node.op == "add":
            return reduce(_add, args)
        if node.op == "pow":
            if isinstance(args[0], Length) and args[1] == Ratio(2):
                return args[0].square.get(CONSTANT, ZERO) if _is_a_root(args[0]) else args[0].square
            return self.constants.power(_only(Ratio, args[0]), _only(Ratio, args[1]))
        return _multiply(args[0], -ONE if node.op == "neg" else _inverse(args[1]) if node.op == "div" else args[1])

    def _name(self, node: Node) -> Any:
        if node.value == "pstar":
            return self._of(nodes.call("f", XSTAR)) if self.constants.has_minimiser else self._atom(node, node, Form)
        if node == XSTAR or len(self.draft.scope.variables.get(node.value, ())) == 1:
            return self._atom(node, node, Vector)
        if (formula := self.constants.formula_of(node)) is not None:
            return self._of(formula)
        return self._defined(node, self._of_name(node), lambda: self.constants.symbol(node))

    def _sum(self, node: Node) -> Any:
        term, index, *ends = node.args
        first, last = (_only(Ratio, self._of(end)).fraction for end in ends)
        if first is None or last is None or not 0 <= last - first < MOST_VECTORS:
            raise OutOfReach
        terms = [self._of(term.substitute({index: nodes.number(i)})) for i in range(int(first), int(last) + 1)]
        return _multiply(reduce(_add, terms), Ratio(Fraction(1, len(terms) if node.value == "mean" else 1)))

    def _lookup(self, node: Node) -> Any:
        name, index = node.args[0].value, node.args[1]
        self.constants.offset(index)

        def unknown() -> Any:
            if name in ("f", "g"):
                return self._of(nodes.call("f" if name == "f" else "grad", Node("index", (nodes.name("x"), index))))
            is_vector = self.draft.scope.axes(name + "[]") == 1
            return self._atom(node, node, Vector) if is_vector else self.constants.symbol(node)

        value = self._defined(node, self._of_lookup(node), unknown)
        if isinstance(value, Vector) and list(value.values()) == [ONE] and self.atoms[min(value)].is_call(*MAPS):
            self.names_of_steps.setdefault(min(value), node)
        return value

    def _call(self, node: Node, args: list[Any]) -> Any:
        function = node.value
        if function == "dot" and len(args) == 2:
            return _only(Vector, args[0]).dot(_only(Vector, args[1]))
        if function == "norm" and args[1:] in ([], [Ratio(2)]):
            return Length(_only(Vector, args[0]).dot(args[0]))
        if function == "sqrt" and (isinstance(args[0], Form) or not self.constants.has_root(_only(Ratio, args[0]))):
            return Length(Form.of(args[0]))
        if function not in (*VALUES, *GRADIENTS, *MAPS):
            return self.constants.call(function, [_only(Ratio, arg) for arg in args])
        point = _only(Vector, args[0]).frozen
        key = (function, point, *(_only(Ratio, arg) for arg in args[1:]))
        if function in MAPS:
            self.maps.setdefault(key, node)
        else:
            self.points.setdefault(point, node.args[0])
        if function == "grad" and node.args[0] == XSTAR and self.constants.is_stationary:
            return Vector()
        kind = Form if function in VALUES else Vector
        return self._defined(key, self._of_call(node), lambda: self._atom(key, node, kind))

    def _atom(self, key: Any, node: Node, kind: type) -> Any:
        if key not in self._places:
            if len(self.atoms) > 4 * MOST_VECTORS:
                raise OutOfReach
            self._places[key] = len(self.atoms)
            self.gradients |= {len(self.atoms)} if node.is_call(*GRADIENTS) else set()
            self.atoms.append(node)
        return Form({(self._places[key],): ONE}) if kind is Form else Vector({self._places[key]: ONE})

    def _defined(self, key: Any, choices: Iterator[tuple[Use, Node]], unknown: Callable[[], Any]) -> Any:
        """By the first definition that can be read. One that leads back to itself defines nothing."""
        if key in self._open:
            raise OutOfReach
        self._open.add(key)
        try:
            for use, formula in choices:
                try:
                    if (self._only is None or use in self._only) and self.applies(use):
                        value = self._of(self.instance(use, formula))
                        self._uses[use] = None
                        return value
                except OutOfReach:
                    continue
        finally:
            self._open.remove(key)
        return unknown()

    def _of_name(self, node: Node) -> Iterator[tuple[Use, Node]]:
        return ((Use(name, ()), right) for name, left, right in self.definitions if left == node)

    def _of_lookup(self, node: Node) -> Iterator[tuple[Use, Node]]:
        moves, at = self.constants.offset(node.args[1])
        for name, left, right in self.definitions:
            if left.op == "index" and left.args[0] == node.args[0]:
                rule_moves, ahead = self.constants.offset(left.args[1])
                if rule_moves and at >= ahead:
                    yield Use(name, (("k", index_of(moves, at - ahead)),)), right
                elif not (rule_moves or moves) and at == ahead:
                    yield Use(name, ()), right

    def _of_call(self, node: Node) -> Iterator[tuple[Use, Node]]:
        for name, left, right in self.definitions:
            if left.is_call(node.value) and len(left.args) == len(node.args):
                at = dict.fromkeys(self.axioms[name].variables, SAFE_STEP)
                yield Use(name, tuple((at | {old.value: new for old, new in zip(left.args, node.args)}).items())), right


def read_with(draft: Draft, goal: Goal, work: Callable[[Reading], T], roots: bool = False) -> T | None:
    """What the work gives on a reading of the goal's constants, in √m and √M if it needs them."""
    for in_roots in (False, True)[roots:]:
        try:
            reading = Reading(draft, Constants(draft, goal, in_roots))
            reading.learn_signs()
            return work(reading)
        except NeedsRoots:
            continue
        except OutOfReach:
            break
    return None


def _is_definable(left: Node, variables: Mapping[str, Any]) -> bool:
    if left.op == "call":
        own, vectors = {arg.value for arg in left.args}, {name for name, shape in variables.items() if shape}
        return left.is_call(*VALUES, *GRADIENTS, *MAPS) and vectors <= own <= variables.keys()
    return left.op in ("name", "index") and set(variables) <= {"k"} and len(left.args) in (0, 2)


def _only(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise OutOfReach
    return value


def _add(left: Any, right: Any) -> Any:
    if isinstance(left, Vector) or isinstance(right, Vector):
        return operator.add(*(_only(Vector, side) if side else Vector() for side in (left, right)))
    return left + right if isinstance(left, Ratio) and isinstance(right, Ratio) else Form.of(left) + Form.of(right)


def _is_a_root(value: Any) -> bool:
    """Of a constant."""
    return isinstance(value, Length) and value.square.keys() <= {CONSTANT}


def _inverse(value: Any) -> Any:
    return Length(Form.of(ONE / value.square.get(CONSTANT, ZERO))) if _is_a_root(value) else ONE / _only(Ratio, value)


def _multiply(left: Any, right: Any) -> Any:
    if isinstance(left, Length) and isinstance(right, Length):
        root, other = (left, right) if _is_a_root(left) else (right, left)
        if _is_a_root(root):
            return Length(other.square.scaled(root.square.get(CONSTANT, ZERO)))
    if not isinstance(right, Ratio):
        left, right = right, _only(Ratio, left)
    if isinstance(left, Length):  # a negative factor is for the checker to notice
        return Length(left.square.scaled(right**2))
    return left * right if isinstance(left, Ratio) else left.scaled(right)
