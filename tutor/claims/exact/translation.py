"""Formulas as sympy expressions. A vector of unknown length is a combination of symbols, known by inner products."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from tutor.claims.claim import Shape
from tutor.claims.exact.ratios import in_lowest_terms
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.language.printing import show_name
from tutor.language.symbolic import SYMBOLS
from tutor.language.vocabulary import CONSTANTS, ELEMENTARY

# Matrices by name, each perhaps transposed, applied to a vector by name. A matrix itself has the empty name.
Word = tuple[tuple[str, bool], ...]
Atom = tuple[Word, str]
_EVERYWHERE = ("exp", "abs", "sign", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh")
_RESULTS = {"f": 0, "grad": 1, "hess": 2}


class Inexact(Exception):
    """The formula has a part that exact reasoning does not cover."""


class Fact(NamedTuple):
    """`value` is >=, >, = or != zero."""

    value: Any
    sign: str


@dataclass(frozen=True)
class Shapes:
    """What each name is. `known` gives the number of axes of a run's name; the key "x[]" is a sequence.

    With `loose`, a part that has no exact form counts as a number of its own. That compares texts, and proves nothing.
    """

    free: Mapping[str, Shape]
    by_entries: bool = False
    known: Callable[[str], int | None] = lambda name: None
    indices: Collection[str] = ()
    smooth_minimum: bool = False
    loose: bool = False
    # f[k] = f(x[k]), g[k] = grad(x[k]) and f(xstar) = pstar. A `smooth_minimum` also has grad(xstar) = 0.
    has_minimum: bool = False


@dataclass(frozen=True)
class Linear:
    """A vector, a row or a matrix, as a combination of atoms. A row is kept as its transpose."""

    kind: str
    terms: dict[Atom, Any]

    def scaled(self, factor: Any) -> Linear:
        return Linear(self.kind, {atom: factor * weight for atom, weight in self.terms.items()})

    def plus(self, other: Linear) -> Linear:
        atoms = {**self.terms, **other.terms}
        sums = {atom: in_lowest_terms(self.terms.get(atom, 0) + other.terms.get(atom, 0)) for atom in atoms}
        return Linear(self.kind, {atom: weight for atom, weight in sums.items() if weight != 0})

    def __str__(self) -> str:
        terms = sorted(self.plus(Linear(self.kind, {})).terms.items(), key=lambda term: term[0])
        return " + ".join(_atom_text(atom) if w == 1 else f"({w}) {_atom_text(atom)}" for atom, w in terms) or "0"


def by_name(symbol: Any) -> tuple[str, int]:
    """An order of symbols that does not depend on their hashes."""
    return str(symbol), getattr(symbol, "dummy_index", 0)


def _atom_text(atom: Atom) -> str:
    return " ".join([*(name + "ᵀ" * turned for name, turned in atom[0]), atom[1]])


class Translator:
    """`needs` gathers what must hold for the formulas to be defined, and `exists` for their indices to exist.

    Those that are also in `cautious` ask for more than that: x^y is defined for some negative x too.
    """

    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self.products: dict[Any, tuple[Atom, Atom]] = {}
        self.needs: list[Fact] = []
        self.exists: list[Fact] = []
        self.cautious: set[Fact] = set()
        self.lengths: dict[Any, Linear] = {}
        self.applications: list[tuple[str, list[Any], Any]] = []
        self._symmetric: set[str] = set()

    def facts(self, relation: Node) -> list[Fact]:
        """What a relation says. An inequality is always larger − smaller."""
        left, right = map(self, relation.args)
        value = self.subtract(right, left) if relation.op[0] == "<" else self.subtract(left, right)
        sign = relation.op.replace("<", ">")
        if isinstance(value, Linear):
            if self.shapes.loose:
                return [
                    Fact(sympy.Add(*(w * sympy.Symbol(_atom_text(a), real=True) for a, w in value.terms.items())), sign)
                ]
            if sign not in ("=", "!=") or value.kind == "matrix":
                raise Inexact
            return [Fact(self.dot(value, value), "=" if sign == "=" else ">")]
        if isinstance(value, np.ndarray) and sign == "!=":
            return [Fact(sympy.Add(*(entry**2 for entry in value.flat)), ">")]
        return [Fact(entry, sign) for entry in (value.flat if isinstance(value, np.ndarray) else [value])]

    def side_facts(self, given: Sequence[Fact], holds: Callable[[Fact], bool]) -> list[Fact]:
        """What is true of the symbols that stand for the parts translated so far, wherever `given` is.

        `holds` says, with little work, whether a fact such as a sign follows from `given`.
        """
        return []

    def __call__(self, node: Node) -> Any:
        try:
            return self._translate(node)
        except Inexact:
            if not self.shapes.loose or node.op in ("add", "neg"):
                raise
            return sympy.Symbol(show(node), real=True)

    def _translate(self, node: Node) -> Any:
        if node.op == "call" and node.value == "square":
            self(node.args[0])
            return sympy.Symbol(show(node.args[0]), nonnegative=True)
        if node.op == "number":
            return SYMBOLS.number(node.value)
        if node.op == "name":
            return self._name(node.value)
        if node.op == "index":
            first, *others = node.args[1:]
            if others:  # A[i, j] is A[i][j]
                return self._index(Node("index", (node.args[0], first)), others[0])
            return self._index(node.args[0], first)
        if node.is_call("cases") and len(node.args) == 2:
            self._require(node.args[1])
            return self(node.args[0])
        if node.bound_name or node.is_statement or node.op == "range":
            raise Inexact
        if node.op == "call" and node.value == "norm" and node.args[1:] == (nodes.name("infinity"),):
            if not isinstance(vector := self(node.args[0]), np.ndarray) or vector.ndim > 1:
                raise Inexact
            return sympy.Max(*map(sympy.Abs, vector))
        args = [self(arg) for arg in node.args]
        try:
            return self._call(node.value, args) if node.op == "call" else self._operation(node.op, args)
        except (InputError, TypeError, AttributeError, ValueError, sympy.ShapeError):
            raise Inexact from None

    def _require(self, condition: Node) -> None:
        """For a formula with one case, such as a derivative. Of several alternatives, the first is asked for."""
        first = len(self.needs)
        for part in conjuncts(condition.args[0] if condition.op == "or" else condition):
            if part.op == "or":
                self._require(part)
            elif part.op in RELATIONS and all(isinstance(self(side), sympy.Expr) for side in part.args):
                self.needs += self.facts(part)
            elif not self.shapes.loose:
                raise Inexact
        self.cautious.update(self.needs[first:] if condition.op == "or" else ())

    def _operation(self, op: str, args: list[Any]) -> Any:
        first, last = args[0], args[-1]
        if op == "add":
            return reduce(self.add, args)
        if op in ("neg", "mul"):
            return self.multiply(sympy.S.NegativeOne if op == "neg" else first, last)
        if op == "transpose" and isinstance(first, Linear):
            if first.kind == "matrix":
                return Linear("matrix", {(self._turned(word), ""): w for (word, _), w in first.terms.items()})
            return Linear("row" if first.kind == "vector" else "vector", first.terms)
        if op == "div" and isinstance(last, sympy.Expr):
            self.needs.append(Fact(last, "!="))
            return self.multiply(first, 1 / last)
        if op == "pow" and isinstance(first, sympy.Expr) and isinstance(last, sympy.Expr):
            if not (last.is_integer and last.is_nonnegative):
                self.needs.append(Fact(first, "!=" if last.is_integer else ">=" if last.is_positive else ">"))
                self.cautious |= set() if last.is_Rational else {self.needs[-1]}
            return first**last
        if op in ("array", "transpose") and not any(isinstance(arg, Linear) for arg in args):
            return SYMBOLS.array(args) if op == "array" else SYMBOLS.transpose(first)
        raise Inexact

    def _name(self, name: str) -> Any:
        shapes = self.shapes
        if name in shapes.indices:
            return sympy.Symbol(name, integer=True, nonnegative=True)
        if name in shapes.free:
            shape: Any = shapes.free[name]
            if shapes.by_entries and shape and "n" not in shape:
                entries = [sympy.Symbol(f"{name}{list(place)}", real=True) for place in np.ndindex(shape)]
                return np.array(entries, dtype=object).reshape(shape)
            return self._symbol(name, len(shape))
        if (axes := shapes.known(name)) is not None:
            if name == "P":
                self._symmetric.add(name)
            return self._symbol(name, axes)
        if name not in CONSTANTS or name == "infinity":
            raise Inexact
        return SYMBOLS.constant(name)

    def _symbol(self, name: str, axes: int) -> Any:
        if axes == 0:
            return sympy.Symbol(name, real=True)
        name = show_name(name)
        return Linear("vector", {((), name): sympy.S.One}) if axes == 1 else _matrix(name)

    def _index(self, base: Node, place: Node) -> Any:
        index = self(place)
        if not (isinstance(index, sympy.Expr) and (index := sympy.expand(index)).is_integer):
            raise Inexact
        if base.op == "name" and (axes := self.shapes.known(base.value + "[]")) is not None:
            self.exists.append(Fact(index, ">="))
            if self.shapes.has_minimum and base.value in ("f", "g"):
                point = Node("index", (nodes.name("x"), place))
                return self(nodes.call("f" if base.value == "f" else "grad", point))
            return self._symbol(f"{show(base)}[{str(index).replace(' ', '')}]", axes)
        vector = self(base)
        if not (isinstance(vector, np.ndarray) and index.is_Integer and 1 <= index <= len(vector)):
            raise Inexact
        return vector[int(index) - 1]

    def _call(self, function: str, args: list[Any]) -> Any:
        first = args[0]
        if self.shapes.known(function + "()") is not None:
            if function not in _RESULTS or len(args) > 1 or not isinstance(first, Linear):
                raise Inexact
            return self._applied(function, args, self._at_point(function, str(first)))
        kinds = {arg.kind for arg in args if isinstance(arg, Linear)}
        if function in ("max", "min") and len(args) > 1 and kinds == {"vector"}:
            # Entry by entry. All that is known of the result is that equal arguments give equal vectors.
            args = sorted(args, key=str)
            return self._applied(function, args, self._symbol(f"{function}({', '.join(map(str, args))})", 1))
        if kinds and not isinstance(first, Linear):
            raise Inexact
        if isinstance(first, Linear):
            if function == "dot" and isinstance(args[1], Linear) and "matrix" not in (first.kind, args[1].kind):
                return self.dot(first, args[1])
            if function != "norm" or first.kind == "matrix" or args[1:] not in ([], [2]):
                raise Inexact
            length = sympy.sqrt(self.dot(first, first))
            self.lengths[length] = first
            return length
        if function in ELEMENTARY and function not in _EVERYWHERE:
            if function not in ("sqrt", "ln", "log2", "log10", "tan"):
                raise Inexact
            for value in first.flat if isinstance(first, np.ndarray) else [first]:
                sign = {"sqrt": ">=", "tan": "!="}.get(function, ">")
                self.needs.append(Fact(sympy.cos(value) if function == "tan" else value, sign))
        elif function not in (*_EVERYWHERE, "max", "min", "dot", "sum", "trace", "det", "diag", "norm"):
            raise Inexact
        if function == "norm" and args[1:] not in ([], [1], [2]):
            raise Inexact
        return SYMBOLS.call(function, args)

    def _applied(self, function: str, args: list[Any], result: Any) -> Any:
        if (function, args, result) not in self.applications:
            self.applications.append((function, args, result))
        return result

    def _at_point(self, function: str, point: str) -> Any:
        if point == "x*" and {"f": self.shapes.has_minimum, "grad": self.shapes.smooth_minimum}.get(function):
            return self._name("pstar") if function == "f" else Linear("vector", {})
        name = f"{ {'grad': '∇f', 'hess': '∇²f'}.get(function, function) }({point})"
        if function == "hess":
            self._symmetric.add(name)
        return self._symbol(name, _RESULTS[function])

    def add(self, left: Any, right: Any) -> Any:
        if not isinstance(left, Linear) and not isinstance(right, Linear):
            return SYMBOLS.add(left, right)
        if isinstance(left, Linear) and isinstance(right, Linear) and left.kind == right.kind:
            return left.plus(right)
        if left is sympy.S.Zero or right is sympy.S.Zero:
            return left if isinstance(left, Linear) else right
        raise Inexact

    def subtract(self, left: Any, right: Any) -> Any:
        return self.add(left, self.multiply(sympy.S.NegativeOne, right))

    def multiply(self, left: Any, right: Any) -> Any:
        if not isinstance(left, Linear) and not isinstance(right, Linear):
            return SYMBOLS.multiply(left, right)
        if isinstance(left, sympy.Expr) or isinstance(right, sympy.Expr):
            return left.scaled(right) if isinstance(left, Linear) else right.scaled(left)
        kinds = getattr(left, "kind", None), getattr(right, "kind", None)
        if kinds == ("row", "vector"):
            return self.dot(left, right)
        if kinds == ("row", "matrix"):
            return Linear(
                "row", self.multiply(self._operation("transpose", [right]), Linear("vector", left.terms)).terms
            )
        if kinds not in (("matrix", "vector"), ("matrix", "matrix")):
            raise Inexact
        products = (
            Linear(right.kind, {(outer + inner, name): a * b})
            for (outer, _), a in left.terms.items()
            for (inner, name), b in right.terms.items()
        )
        return reduce(Linear.plus, products, Linear(right.kind, {}))

    def _turned(self, word: Word) -> Word:
        return tuple((name, not turned and name not in self._symmetric) for name, turned in reversed(word))

    def dot(self, u: Linear, v: Linear) -> Any:
        terms = (a * b * self.product(one, other) for one, a in u.terms.items() for other, b in v.terms.items())
        return sympy.Add(*terms)

    def product(self, one: Atom, other: Atom) -> Any:
        """The symbol of ⟨one, other⟩. Moving a matrix across the comma gives the same symbol."""
        word = self._turned(one[0]) + other[0]
        left, word, right = min((one[1], word, other[1]), (other[1], self._turned(word), one[1]))
        pair = (self._turned(word[: len(word) // 2]), left), (word[len(word) // 2 :], right)
        if pair[0] == pair[1]:
            symbol = sympy.Symbol(f"‖{_atom_text(pair[0])}‖²", nonnegative=True)
        else:
            symbol = sympy.Symbol(f"⟨{_atom_text(pair[0])}, {_atom_text(pair[1])}⟩", real=True)
        self.products[symbol] = pair
        return symbol


def _matrix(name: str) -> Linear:
    return Linear("matrix", {(((name, False),), ""): sympy.S.One})
