"""Formulas as sympy expressions. A vector of unknown length is a combination of symbols, known by inner products."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from tutor.claims.exact.terms import entries, matrices, powers
from tutor.claims.exact.terms.binding import Binding
from tutor.claims.exact.terms.functions import XSTAR, Functions, Shapes
from tutor.claims.exact.terms.known import Holds
from tutor.claims.exact.terms.linear import IDENTITY, Atom, Fact, Inexact, Linear, atom_text, by_name, named
from tutor.claims.exact.terms.side_facts import side_facts
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import ENTRYWISE, OVER_INDEX, RELATIONS, conjuncts
from tutor.language.printing import show_name
from tutor.language.symbolic import SYMBOLS
from tutor.language.vocabulary import CONSTANTS, ELEMENTARY

__all__ = ["Atom", "Fact", "Inexact", "Linear", "Shapes", "Translator", "by_name"]

_EVERYWHERE = ("exp", "abs", "sign", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh")
_DOMAINS = {"sqrt": ">=", "ln": ">", "log2": ">", "log10": ">"}
_MINUS = sympy.S.NegativeOne


class Translator(Binding):
    """`needs` gathers what must hold for the formulas to be defined, and `exists` for their indices to exist.

    Those that are also in `cautious` ask for more than that: x^y is defined for some negative x too.
    """

    def __init__(self, shapes: Shapes) -> None:
        super().__init__(shapes.by_entries)
        self.shapes, self._functions = shapes, Functions(self, shapes)
        self._stated: dict[Fact, None] = {}
        self._needed: dict[Fact, None] = {}

    def facts(self, statement: Node) -> list[Fact]:
        """What a relation says, or one for every index. An inequality is always larger − smaller.

        Together the facts are equivalent to it. Vectors of any length, and matrices, give one fact.
        """
        found = self._facts(statement)
        self._stated |= dict.fromkeys(found)
        self._needed |= dict.fromkeys(self.needs)
        return found

    def side_facts(self, given: Sequence[Fact], holds: Holds) -> list[Fact]:
        """What is true of the symbols that stand for the parts translated so far, wherever `given` is.

        `holds` says, with little work, whether a fact such as a sign follows from `given` and some more facts.
        """
        if self.shapes.loose:
            return []
        needs = list(self._needed | dict.fromkeys(self.needs))
        return side_facts(self._functions, list(dict.fromkeys([*self._stated, *needs, *given])), needs, given, holds)

    @property
    def applications(self) -> list[tuple[str, list[Any], Any]]:
        """Each function of which little is known but that it is one, with its arguments and its result."""
        terms = [term for term in self.terms.values() if term.args and not self.moves(term.value)]
        heads = {term.head for term in terms}
        found = [(f"{name}()", [XSTAR], value) for name, value in self._functions.at_minimum.items()]
        return [*(one for one in found if one[0] in heads), *((t.head, list(t.args), t.value) for t in terms)]

    def _facts(self, statement: Node) -> list[Fact]:
        if statement.op == "forall":
            return self.for_every(statement, self, self._facts)
        if statement.op in ("and", "space"):
            return [fact for part in conjuncts(statement) if part.op != "space" for fact in self._facts(part)]
        if statement.op not in RELATIONS:
            raise Inexact
        left, right = map(self, statement.args[::-1] if statement.op[0] == "<" else statement.args)
        try:
            value, sign = self.subtract(left, right), statement.op.replace("<", ">")
        except InputError:
            raise Inexact from None
        if isinstance(value, Linear):
            if self.shapes.loose:
                terms = (weight * sympy.Symbol(atom_text(atom), real=True) for atom, weight in value.terms.items())
                return [Fact(sympy.Add(*terms), sign)]
            return [self.of_entries(value, sign)]
        if isinstance(value, np.ndarray) and sign == "!=":
            return [Fact(sympy.Add(*(entry**2 for entry in value.flat)), ">")]
        return [Fact(entry, sign) for entry in (value.flat if isinstance(value, np.ndarray) else [value])]

    def __call__(self, node: Node) -> Any:
        try:
            try:
                return self._translate(node)
            except (InputError, TypeError, AttributeError, ValueError, sympy.ShapeError):
                raise Inexact from None
        except Inexact:
            if not self.shapes.loose or node.op in ("add", "neg"):
                raise
            return sympy.Symbol(show(node), real=True)

    def _translate(self, node: Node) -> Any:
        if node.is_call("square"):
            value = self(node.args[0])
            is_number = isinstance(value, sympy.Expr) and not self.bound
            return sympy.Symbol(show(node.args[0]), nonnegative=True) if is_number else value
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
        if node.is_call(*OVER_INDEX) and node.bound_name:
            return self.over_index(node, self)
        if node.bound_name or node.is_statement or node.op == "range":
            raise Inexact
        if node.is_call("norm") and node.args[1:] == (nodes.name("infinity"),):
            return self._largest_size(self(node.args[0]))
        if node.is_call("eye") and not self.shapes.by_entries:
            return IDENTITY
        args = [self(arg) for arg in node.args]
        return self._call(node.value, args) if node.op == "call" else self._operation(node.op, args)

    def _require(self, condition: Node) -> None:
        """For a formula with one case, such as a derivative. Of several alternatives, the first is asked for."""
        first = len(self.needs)
        for part in conjuncts(condition.args[0] if condition.op == "or" else condition):
            if part.op == "or":
                self._require(part)
            elif part.op in RELATIONS and all(isinstance(self(side), sympy.Expr) for side in part.args):
                self.needs += self._facts(part)
            elif not self.shapes.loose:
                raise Inexact
        self.cautious.update(self.needs[first:] if condition.op == "or" else ())

    def _operation(self, op: str, args: list[Any]) -> Any:
        first, last = args[0], args[-1]
        kinds = getattr(first, "kind", None), getattr(last, "kind", None)
        if op == "add":
            return reduce(self.add, args)
        if op == "mul" and kinds == ("vector", "row"):
            return matrices.outer(self, first, last)
        if op in ("neg", "mul"):
            if op == "mul" and isinstance(first, Linear) and isinstance(last, Linear):
                self._note(first, last)
            return self.multiply(_MINUS if op == "neg" else first, last)
        if op == "transpose":
            return self.transpose(first) if isinstance(first, Linear) else SYMBOLS.transpose(first)
        if op == "div" and isinstance(last, sympy.Expr):
            return self.multiply(first, self._of_numbers("div", sympy.S.One, last))
        if op == "pow" and kinds[0] == "matrix" and isinstance(last, sympy.Expr):
            value, needs = matrices.matrix_power(self, first, last)
            self._need(needs, cautiously=lambda need: need.sign == "=")
            return value
        if op in ENTRYWISE or (op in ("div", "pow") and max(map(np.ndim, args)) < 2):
            return self.entrywise(partial(self._of_numbers, ENTRYWISE.get(op, op)), args)
        if op == "array" and not any(isinstance(arg, Linear) for arg in args):
            return SYMBOLS.array(args)
        raise Inexact

    def _note(self, *operands: Linear) -> None:
        self.operands += [Linear("vector", value.terms) for value in operands if value.kind != "matrix"]

    def _need(self, needs: Sequence[Fact], cautiously: Callable[[Fact], bool]) -> None:
        self.needs += needs
        self.cautious.update(filter(cautiously, needs))

    def add(self, left: Any, right: Any) -> Any:
        """A number goes with every entry of a vector."""
        for vector, number in () if self.shapes.loose else ((left, right), (right, left)):
            if getattr(vector, "kind", None) == "vector" and isinstance(number, sympy.Expr) and number != 0:
                return vector.plus(entries.ones(self, self.fixed_length(vector)).scaled(number))
        return super().add(left, right)

    def _of_numbers(self, function: str, *args: Any) -> Any:
        first, last = args[0], args[-1]
        if function == "mul":
            return first * last
        if function == "div":
            self.needs.append(Fact(last, "!="))
            return first / last
        if function == "pow":
            value, needs = powers.power(self, first, last)
            self._need(needs, cautiously=lambda need: not last.is_Rational)
            return value
        if function in ("floor", "ceil"):
            side = 1 if function == "floor" else -1
            return side * powers.rounded_down(self, side * first)
        if function in _DOMAINS or function == "tan":
            self.needs.append(Fact(first, _DOMAINS[function]) if function in _DOMAINS else Fact(sympy.cos(first), "!="))
        elif function not in (*_EVERYWHERE, "max", "min"):
            raise Inexact
        return SYMBOLS.call(function, args)

    def _name(self, name: str) -> Any:
        shapes = self.shapes
        if name in self.bound:
            return self.bound[name]
        if name in shapes.indices:
            return sympy.Symbol(name, integer=True, nonnegative=True)
        if name in shapes.free:
            return self._variable(name, shapes.free[name])
        if (axes := shapes.known(name)) is not None:
            return self._functions.constant(name, axes)
        if name not in CONSTANTS or name == "infinity":
            raise Inexact
        return SYMBOLS.constant(name)

    def _variable(self, name: str, shape: Any) -> Any:
        if not shape:
            if name not in self.shapes.whole:
                return sympy.Symbol(name, real=True)
            return sympy.Symbol(name, integer=True, **({"positive": True} if self.shapes.whole[name] else {}))
        if self.shapes.by_entries and "n" not in shape:
            listed = [sympy.Symbol(f"{name}{list(place)}", real=True) for place in np.ndindex(shape)]
            return np.array(listed, dtype=object).reshape(shape)
        self.sizes.declare(show_name(name), *(None if n == "n" else n for n in shape), nonempty=True)
        return named(show_name(name), len(shape))

    def _index(self, base: Node, place: Node) -> Any:
        index = self.whole_number(self(place))
        if base.op == "name" and self.shapes.known(base.value + "[]") is not None:
            self.exists.append(Fact(index, ">="))
            return self._functions.member(base.value, index)
        vector = self(base)
        if isinstance(vector, Linear) and vector.kind == "vector":
            return self.entry(vector, index, base.op == "name" and self.shapes.free.get(base.value) == ("n",))
        if not (isinstance(vector, np.ndarray) and index.is_Integer and 1 <= index <= len(vector)):
            raise Inexact
        return vector[int(index) - 1]

    def _call(self, function: str, args: list[Any]) -> Any:
        first = args[0]
        if self.shapes.known(function + "()") is not None:
            return self._functions.result(function, *args)
        if function in ELEMENTARY or (function in ("max", "min") and args[1:]):
            return self.entrywise(partial(self._of_numbers, function), args)
        if function in ("ones", "zeros") and not (self.shapes.by_entries and first.is_Integer):
            return entries.ones(self, entries.length_of(self, first)).scaled(sympy.Integer(function == "ones"))
        if isinstance(first, Linear):
            return self._of_matrix(function, *args) if first.kind == "matrix" else self._of_vector(function, *args)
        functions = ("max", "min", "dot", "sum", "mean", "trace", "det", "diag", "norm", "size", "ones", "zeros", "eye")
        if function not in functions or any(isinstance(arg, Linear) for arg in args):
            raise Inexact
        if function == "norm" and args[1:] not in ([], [1], [2]):
            raise Inexact
        return SYMBOLS.call(function, args)

    def _of_vector(self, function: str, value: Linear, *more: Any) -> Any:
        vector, other = Linear("vector", value.terms), more[0] if more else None
        if function == "size":
            return entries.size(self, self.fixed_length(vector)) if value.kind == "vector" else sympy.S.One
        if function == "diag" and not more:
            return matrices.diagonal(self, vector)
        if function in ("sum", "mean"):
            count = 1 if function == "sum" else entries.size(self, self.fixed_length(vector))
            return self._operation("div", [entries.sum_of_entries(self, vector), sympy.S(count)])
        if function in ("min", "max"):
            side = 1 if function == "min" else -1
            self._need([Fact(entries.size(self, self.fixed_length(vector)), ">")], cautiously=lambda need: True)
            return side * entries.least_entry(self, "least entry", vector.scaled(side))
        self._note(vector)
        if function == "dot" and isinstance(other, Linear) and other.kind != "matrix":
            self._note(other)
            return self.inner(vector, other)
        if function == "norm" and isinstance(other, Linear) and other.kind == "matrix":
            return self._of_numbers("sqrt", self.inner(vector, self.multiply(other, vector)))
        if function == "norm" and (other is None or isinstance(other, sympy.Expr)):
            if other == 1:
                return entries.sum_of_entries(self, self._call("abs", [vector]))
            if other in (None, 2):
                return self.norm(vector)
        raise Inexact

    def _largest_size(self, vector: Any) -> Any:
        if isinstance(vector, Linear) and vector.kind != "matrix":
            return self._of_vector("max", self._call("abs", [Linear("vector", vector.terms)]))
        if not isinstance(vector, np.ndarray) or vector.ndim > 1:
            raise Inexact
        return sympy.Max(*map(sympy.Abs, vector))

    def _of_matrix(self, function: str, matrix: Linear, *more: Any) -> Any:
        if function == "size":
            return entries.size(self, self.sizes.of(matrix))
        if function == "norm" and list(more) in ([], [2]):
            return matrices.operator_norm(self, matrix)
        if function not in ("eigmin", "eigmax", "det"):
            raise Inexact
        self.sizes.match(self.sizes.of(matrix), self.sizes.of(matrix, 1))
        if function == "det":
            if self.sizes.of(matrix) is None:  # that of a multiple of I depends on its size, which is not kept
                raise Inexact
            return matrices.determinant(self, matrix)
        side = 1 if function == "eigmin" else -1
        self._need(matrices.symmetry(self, matrix), cautiously=lambda need: True)
        return side * matrices.least_eigenvalue(self, matrix.scaled(side))
