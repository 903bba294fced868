"""A syntax tree, once its shapes are settled, as a graph. A sum over an index is one operation on all its terms."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import FLOATS, Arithmetic, each
from tutor.language.graph import matrices, terms
from tutor.language.graph.kernels import Groups, Place
from tutor.language.graph.terms import Term, apply, entrywise, gather
from tutor.language.graph.values import Table, Value, check_entries, combined, inner_product, joined, of_array, times
from tutor.language.nodes import OVER_INDEX, RELATIONS, Node
from tutor.language.printing import show
from tutor.language.vocabulary import ELEMENTARY, MATRIX_NORMS
from tutor.numerics.matrices import dense

_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}
_OPERATORS = {"emul": operator.mul, "div": operator.truediv, "ediv": operator.truediv, "epow": operator.pow}


def is_fraction(node: Node) -> bool:
    """Whether the formula is made of written numbers by the four operations and whole powers."""
    if node.op == "pow":
        base, exponent = node.args
        size = exponent.args[0] if exponent.op == "neg" else exponent
        return size.op == "number" and size.value % 1 == 0 and is_fraction(base)
    return node.op in ("number", "add", "neg", "mul", "div") and all(map(is_fraction, node.args))


def fraction_of(node: Node) -> Fraction:
    if node.op == "number":
        return node.value
    parts = [fraction_of(arg) for arg in node.args]
    operations = {"add": operator.add, "mul": operator.mul, "div": operator.truediv, "pow": operator.pow}
    return -parts[0] if node.op == "neg" else reduce(operations[node.op], parts)


class Lowering:
    """`unknowns` gives, for each name, the places of its entries among the n of the point, in the name's own shape.

    `value_of` evaluates what has no unknown in it. Unless it is `eager`, it is asked only for names and for what the
    graph has no operation for, so that sparse matrices stay sparse. A `symmetric` unknown X is read as ½(X + Xᵀ).
    """

    def __init__(
        self,
        unknowns: Mapping[str, Any],
        n: int,
        value_of: Callable[[Node], Any],
        arithmetic: Arithmetic = FLOATS,
        eager: bool = False,
        symmetric: Collection[str] = (),
    ) -> None:
        self.unknowns, self.value_of, self.arithmetic, self.eager = unknowns, value_of, arithmetic, eager
        self.symmetric = symmetric
        self.point = terms.variable(n, arithmetic)
        self.indices: dict[str, Any] = {}
        self.count: int | None = None
        self._done: dict[Node, Value] = {}
        self._outermost = self

    def __call__(self, node: Node) -> Value:
        if self.indices and not self.indices.keys() & node.free_names():
            return self._outermost(node)
        if (value := self._done.get(node)) is None:
            value = self._done[node] = self._lower(node)
            if not isinstance(value, Table) and value.term.source is None:
                value.term.source = node
        return value

    def number(self, value: int | Fraction) -> Value:
        return Value(self.point.like(value))

    def _is_fixed(self, node: Node) -> bool:
        return not any(name in self.unknowns or name in self.indices for name in node.free_names())

    def _evaluated(self, node: Node) -> Value:
        if not self._is_fixed(node):
            raise InputError(f"{show(node)} cannot be used with an unknown in it, as it has no derivative here.")
        return of_array(self.value_of(node), self.arithmetic)

    def _lower(self, node: Node) -> Value:
        op = node.op
        if op == "number":
            return self.number(node.value)
        if op == "name":
            return self._name(node)
        if node.is_statement:
            return self._condition(node)
        if op == "add" and is_fraction(node):
            with suppress(ZeroDivisionError):  # in fractions, so that 0.1 + 0.2 − 0.3 is 0
                return self.number(fraction_of(node))
        if self.eager and self._is_fixed(node):
            return self._evaluated(node)
        if op == "index":
            return self._index(node)
        if op == "call":
            return self._over_index(node) if node.bound_name and node.value in OVER_INDEX else self._call(node)
        parts = [self(arg) for arg in node.args]
        first, last = parts[0], parts[-1]
        if op == "add":
            return matrices.sum_of_tables(parts) or combined(lambda *all: terms.add(all), *parts)
        if op == "neg":
            return times(self.number(-1), first) if isinstance(first, Table) else combined(operator.neg, first)
        if op == "div" and isinstance(first, Table) and last.is_constant and last.is_number:
            return times(first, combined(operator.truediv, self.number(1), last))
        if op == "mul":
            return times(first, last)
        if op == "transpose":
            return first.transposed()
        if op == "array":
            is_matrix = first.shape and all(part.shape == first.shape for part in parts)
            rows = (len(parts), *first.shape) if is_matrix else None
            return joined(parts, rows or (sum(prod(part.shape) for part in parts),))
        if op in ("pow", "epow") and node.args[0].value == "e" and self._is_euler(first) and len(last.shape) < 2:
            return combined(partial(apply, "exp"), last)
        if op == "pow" and len(first.shape) == 2 and not first.is_number:
            return matrices.power(first, last)
        return combined(_OPERATORS.get(op, operator.pow), first, last)

    def _is_euler(self, value: Value) -> bool:
        return value.is_number and value.term.equals(self.arithmetic.constant("e"))

    def _name(self, node: Node) -> Value:
        if node.value in self.indices:
            values = self.indices[node.value]
            exact = (
                values * 1.0
                if self.arithmetic is FLOATS
                else each(self.arithmetic.number, each(Fraction, values.astype(object)))
            )
            return Value(terms.constant(exact, self.arithmetic), (), self.count)
        if (places := self.unknowns.get(node.value)) is None:
            return self._evaluated(node)
        entries = gather(self.point, np.ravel(places))
        if node.value in self.symmetric:
            entries = (entries + gather(self.point, places.T.ravel())) / 2
        return Value(entries, np.shape(places))

    def _whole(self, value: Value, node: Node) -> Any:
        """A whole number, or one for each value of the index."""
        if not value.is_constant:
            raise InputError(f"{show(node)} must be a whole number that is known, and it has an unknown in it.")
        numbers = np.asarray(value.term.data, dtype=float)
        if not value.is_number or np.any(numbers != np.round(numbers)) or np.any(abs(numbers) > 1e15):
            raise InputError(f"{show(node)} must be a whole number.")
        return numbers.astype(int)[()]

    def _index(self, node: Node) -> Value:
        base = self(node.args[0])
        shape = base.shape[1:] if node.args[0].op == "transpose" and base.shape[:1] == (1,) else base.shape or (1,)
        chosen, count = list[Any](), base.count
        for place, length in zip(node.args[1:], shape):
            ends = [self._whole(self(end), end) for end in (place.args if place.op == "range" else [place])]
            for i in (i for end in ends for i in (np.min(end), np.max(end)) if not 1 <= i <= length):
                raise InputError(
                    f"{show(node.args[0])} has entries 1 to {length}, and {show(node)} asks for entry {i}."
                )
            if place.op == "range" and any(map(np.ndim, ends)):
                raise InputError(f"the ends of the range in {show(node)} cannot depend on an index. Use a sum.")
            count = self.count if any(map(np.ndim, ends)) else count
            chosen.append(
                (slice(ends[0] - 1, ends[1]) if ends else slice(None)) if place.op == "range" else ends[0] - 1
            )
        if isinstance(base, Table) and base.count is None and not any(isinstance(i, slice) for i in chosen):
            if chosen[1:]:
                entries = dense(base.matrix[tuple(np.broadcast_arrays(*map(np.atleast_1d, chosen)))]).ravel()
                return Value(terms.constant(entries, self.arithmetic), (), count)
            rows = Table(base.matrix[np.atleast_1d(chosen[0])], self.arithmetic, shape[1:], count)
            return rows if count else Value(rows.term, shape[1:])
        places = base.places().reshape(base.count or 1, *shape)
        which = np.arange(count) % len(places) if count else np.zeros(1, dtype=int)
        places = places[(which, *chosen)]
        if count is None and places.size == 1 and base.term.size:
            return Value(terms.restricted(base.term, int(places.ravel()[0])), places.shape[1:])
        return base.at(places, count)

    def inside(self, node: Node) -> tuple[Lowering, Any]:
        """The lowering for the term of a sum or a `for all`, and how many terms there are for each outer index."""
        first, last = (np.broadcast_to(self._whole(self(end), end), self.count or 1) for end in node.args[2:])
        sizes = np.maximum(last - first + 1, 0)
        check_entries(int(sizes.sum()))
        inner, groups = copy(self), Groups(sizes)
        inner.indices = {name: values[groups.owners] for name, values in self.indices.items()}
        inner.indices[node.args[1].value] = np.arange(sizes.sum()) + (first - groups.starts)[groups.owners]
        inner.count, inner._done = int(sizes.sum()), {}
        return inner, sizes

    def _over_index(self, node: Node) -> Value:
        function = node.value
        inner, sizes = self.inside(node)
        if function not in ("sum", "prod") and not sizes.all():
            raise InputError(f"{show(node)} has no terms.")
        if not inner.count:
            return self.number(int(function == "prod"))
        body = inner(node.args[0])
        width = prod(body.shape)
        term = terms.expand(body.spread(body.shape, inner.count), inner.count * width)
        # The terms that go to one entry of the result are put side by side.
        targets = (Groups(sizes).owners[:, None] * width + np.arange(width)).ravel()
        term = gather(term, np.argsort(targets, kind="stable")) if width > 1 else term
        members = np.repeat(sizes, width)
        groups = None if self.count is None and width == 1 else Groups(members[members > 0])
        result = _reduce(function.removesuffix("over"), term, groups)
        if not members.all():
            neutral = int(function == "prod")
            result = terms.scatter([(result - neutral, Place.of(np.flatnonzero(members)))], len(members)) + neutral
        return Value(result, body.shape, self.count)

    def _condition(self, node: Node) -> Value:
        """1 where it holds and 0 where it does not."""
        if node.op not in (*RELATIONS, "and", "or", "not"):
            raise InputError(f"a condition of cases is a comparison, or several with and and or, not {show(node)}.")
        parts = [self(arg) for arg in node.args]
        if node.op == "not":
            return combined(lambda test: entrywise("=", test, test.like(0)), *parts)
        if node.op in RELATIONS:
            return combined(partial(entrywise, node.op), *parts)
        needed = len(parts) if node.op == "and" else 1
        return combined(lambda *tests: entrywise(">=", terms.add(tests), tests[0].like(needed)), *parts)

    def _call(self, node: Node) -> Value:
        function = node.value
        if function == "norm":
            return self._norm(node)
        if function == "ln" and node.args[0].is_call("det") and not self._is_fixed(node):
            return matrices.of_matrix("logdet", self(node.args[0].args[0]))
        if node.bound_name or function not in _CALLS:
            return self._evaluated(node)
        parts = [self(arg) for arg in node.args]
        first = parts[0]
        if function in ELEMENTARY:
            return combined(partial(apply, function), first)
        if function in _RECIPROCALS:
            return combined(lambda term: term.like(1) / apply(_RECIPROCALS[function], term), first)
        if function in ("max", "min") and len(parts) > 2 and all(part.is_number for part in parts):
            first, parts = joined(parts, (len(parts),)), parts[:1]
        if function in ("max", "min") and parts[1:]:
            return combined(partial(_extreme, function), *parts)
        if function in ("sum", "prod", "mean", "max", "min"):
            groups = None if first.count is None else Groups.even(first.count, prod(first.shape))
            return Value(_reduce(function, first.term, groups), (), first.count)
        if function == "dot":
            return inner_product(*parts)
        if function == "cases":
            otherwise = parts.pop() if len(parts) % 2 else Value(self.point.like(self.arithmetic.undefined()))
            for value, test in reversed([*zip(parts[::2], parts[1::2])]):
                otherwise = combined(partial(entrywise, "where"), test, value, otherwise)
            return otherwise
        if function == "size":
            return self.number((*first.shape, 1)[0])
        if function in ("eye", "ones", "zeros"):
            check_entries(n := int(self._whole(first, node.args[0])))
            filled = Value(self.point.like(int(function != "zeros")), (n,))
            return matrices.diagonal(filled) if function == "eye" else filled
        if function in ("stack", "diag"):
            whole = (
                first if len(parts) == 1 and function == "diag" else joined(parts, (sum(prod(p.shape) for p in parts),))
            )
            return matrices.diagonal(whole) if function == "diag" else whole
        return self._evaluated(node) if self._is_fixed(node) else matrices.of_matrix(function, first)

    def _norm(self, node: Node) -> Value:
        inside, written = self(node.args[0]), node.args[-1] if node.args[1:] else None
        is_matrix = len(inside.shape) == 2 and min(inside.shape) > 1
        if written is not None and written.value in MATRIX_NORMS:
            is_nuclear = is_matrix and written.value == "nuclear"
            return matrices.of_matrix("nuclear", inside) if is_nuclear else inside.reduced("length")
        if is_matrix:
            return matrices.of_matrix("norm", inside)
        order = self.number(2) if written is None else self(written)
        if len(order.shape) == 2:
            return combined(partial(apply, "sqrt"), inner_product(inside, times(order, inside)))
        if order.term.equals(2):
            return inside.reduced("length")
        sizes = combined(partial(apply, "abs"), inside)
        if order.term.equals(1) or order.term.equals(np.inf):
            return sizes.reduced("total" if order.term.equals(1) else "largest")
        return combined(
            lambda total, p: total ** (p.like(1) / p), combined(operator.pow, sizes, order).reduced("total"), order
        )


_CALLS = {
    *(*ELEMENTARY, *_RECIPROCALS, "max", "min", "sum", "prod", "mean", "dot", "cases", "size", "eye", "ones", "zeros"),
    *("stack", "diag", "trace", "det", "eigmin", "eigmax"),
}


def _extreme(function: str, *parts: Term) -> Term:
    largest = reduce(partial(entrywise, "max"), parts if function == "max" else [-part for part in parts])
    return largest if function == "max" else -largest


def _reduce(function: str, term: Term, groups: Groups | None) -> Term:
    if function in ("max", "min"):
        return (
            terms.reduction("largest", term, groups)
            if function == "max"
            else -terms.reduction("largest", -term, groups)
        )
    sizes = groups.sizes if groups else np.array([term.size or 1])
    if function == "prod":
        return _product(term, Groups(sizes), groups is None)
    total = terms.total(term, groups)
    if function == "sum":
        return total
    if np.ptp(sizes) == 0:
        return total / int(sizes[0])
    return total / terms.total(terms.expand(term.like(1), term.size), groups)


def _product(term: Term, groups: Groups, is_number: bool) -> Term:
    """Neighbours are multiplied in pairs, again and again. Unlike exp Σ ln, that holds at 0 and below."""
    while groups.sizes.max() > 1:
        halves, padded = Groups((groups.sizes + 1) // 2), terms.concatenate([term, term.like(1)])
        left = 2 * (np.arange(halves.sizes.sum()) - halves.starts[halves.owners])
        right = np.where(
            left + 1 < groups.sizes[halves.owners], groups.starts[halves.owners] + left + 1, term.size or 1
        )
        term, groups = gather(padded, groups.starts[halves.owners] + left) * gather(padded, right), halves
    return gather(term, 0) if is_number else term
