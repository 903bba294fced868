"""The operations of a graph. Each term is a number or a flat array, and what is constant is worked out at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.graph.kernels import Groups, Place, kernel
from tutor.language.nodes import Node
from tutor.numerics.matrices import Operator


class Term:
    """`size` is None for a number, which goes with every entry of an array.

    `data` is what the operation needs beside its arguments: a constant's value, the places of a gather or a scatter, a
    matrix, the signs of a sum, or the groups of a reduction. `source` is the formula that the term came from.
    """

    __slots__ = ("op", "args", "size", "data", "arithmetic", "source")

    def __init__(self, op: str, args: tuple[Term, ...], size: int | None, data: Any, arithmetic: Arithmetic) -> None:
        self.op, self.args, self.size, self.data, self.arithmetic = op, args, size, data, arithmetic
        self.source: Node | None = None

    @property
    def is_constant(self) -> bool:
        return self.op == "constant"

    def equals(self, number: float) -> bool:
        return self.is_constant and self.size is None and bool(self.data == number)

    def like(self, number: Any) -> Term:
        """A constant in this term's arithmetic."""
        if isinstance(number, Term):
            return number
        exact = isinstance(number, int | Fraction)
        return constant(self.arithmetic.number(Fraction(number)) if exact else number, self.arithmetic)

    def __add__(self, other: Any) -> Term:
        return add([self, self.like(other)])

    def __sub__(self, other: Any) -> Term:
        return self + -self.like(other)

    def __neg__(self) -> Term:
        return self.args[0] if self.op == "neg" else entrywise("neg", self)

    def __mul__(self, other: Any) -> Term:
        other = self.like(other)
        if other.equals(1) or self.equals(1):
            return self if other.equals(1) else other
        return self**2 if other is self else entrywise("mul", self, other)

    def __truediv__(self, other: Any) -> Term:
        other = self.like(other)
        if self.arithmetic is FLOATS and self.equals(1) and (z := _one_plus_exp(other)):
            return entrywise("sigmoid", -z)
        return self if other.equals(1) else entrywise("div", self, other)

    def __pow__(self, other: Any) -> Term:
        other = self.like(other)
        if (
            self.op in ("abs", "length")
            and other.is_constant
            and other.size is None
            and other.data % 2 == 0 < other.data
        ):
            inside = self.args[0]  # an even power has no kink
            return inside**other if self.op == "abs" else total(inside**2, self.data) ** (other / 2)
        return self if other.equals(1) else entrywise("pow", self, other)


def variable(size: int, arithmetic: Arithmetic, slot: int = 0) -> Term:
    """Slot 0 is the point, and slot 1 a direction."""
    return Term("variable", (), size, slot, arithmetic)


def constant(value: Any, arithmetic: Arithmetic) -> Term:
    return Term("constant", (), len(value) if np.ndim(value) else None, value, arithmetic)


def make(op: str, args: Sequence[Term], size: int | None, data: Any = None) -> Term:
    term = Term(op, tuple(args), size, data, args[0].arithmetic)
    if not all(arg.is_constant for arg in args):
        return term
    with np.errstate(all="ignore"):
        return constant(kernel(op, size, data, term.arithmetic)(*(arg.data for arg in args)), term.arithmetic)


def entrywise(op: str, *args: Term, data: Any = None) -> Term:
    return make(op, args, next((arg.size for arg in args if arg.size is not None), None), data)


def add(parts: Sequence[Term]) -> Term:
    parts = [part for part in parts if not part.equals(0)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    signs = tuple(-1 if part.op == "neg" else 1 for part in parts)
    return entrywise("add", *(part.args[0] if part.op == "neg" else part for part in parts), data=signs)


def apply(function: str, term: Term) -> Term:
    """A function of one number. Some compositions become one operation, which neither overflows nor hides its shape."""
    if function == "sqrt" and (squared := _summands(term, lambda t: t.op == "pow" and t.args[1].equals(2))):
        return length(*squared)
    if function == "ln" and (term.arithmetic is FLOATS or term.arithmetic.is_rigorous):
        if z := _one_plus_exp(term):
            return entrywise("softplus", z)
        if (raised := _summands(term, lambda t: t.op == "exp")) and term.op != "exp":
            return reduction("logsumexp", *raised)
    return entrywise(function, term)


def _one_plus_exp(term: Term) -> Term | None:
    if term.op == "add" and term.data == (1, 1):
        for one, other in (term.args, term.args[::-1]):
            if one.equals(1) and other.op == "exp":
                return other.args[0]
    return None


def _summands(term: Term, is_wanted: Callable[[Term], bool]) -> tuple[Term, Groups | None] | None:
    """If the term sums only wanted functions: their arguments, grouped by the entry that each goes to."""
    if term.op == "total":
        return (term.args[0].args[0], term.data) if is_wanted(term.args[0]) else None
    parts = term.args if term.op == "add" and min(term.data) > 0 else (term,)
    if not all(map(is_wanted, parts)):
        return None
    joined = concatenate([expand(part.args[0], term.size) for part in parts])
    if term.size is None:
        return joined, None
    order = np.arange(len(parts) * term.size).reshape(len(parts), -1).T.ravel()
    return gather(joined, order), Groups.even(term.size, len(parts))


def reduction(op: str, term: Term, groups: Groups | None = None) -> Term:
    """One number from all the entries, or one from each group of them."""
    if term.size is None or (groups and groups.count == term.size):
        return entrywise("abs", term) if op == "length" else term
    if term.size == 1:
        return reduction(op, gather(term, 0))
    return make(op, [term], groups.count if groups else None, groups)


def total(term: Term, groups: Groups | None = None) -> Term:
    return reduction("total", term, groups)


def length(term: Term, groups: Groups | None = None) -> Term:
    return reduction("length", term, groups)


def expand(term: Term, size: int | None) -> Term:
    """A number repeated, where an array is needed."""
    return term if term.size == size else make("expand", [term], size)


def gather(term: Term, places: Any) -> Term:
    """The entry at one place, or the array of those at several."""
    if term.size is None:
        return expand(term, len(places) if np.ndim(places) else None)
    if term.op == "gather":
        return gather(term.args[0], term.data.indices[places])
    if term.op == "expand":
        return gather(term.args[0], places)
    place = Place.of(places)
    return term if place.key == slice(0, term.size, 1) else make("gather", [term], place.size, place)


def scatter(parts: Sequence[tuple[Term, Place]], size: int) -> Term:
    """Zeros, with each part added in at its places."""
    if len(parts) == 1 and parts[0][1].key == slice(0, size, 1):
        return expand(parts[0][0], size)
    return make("scatter", [expand(term, place.size) for term, place in parts], size, tuple(p for _, p in parts))


def concatenate(parts: Sequence[Term]) -> Term:
    first = parts[0].args[0] if parts[0].op == "gather" else None
    if first and all(part.op == "gather" and part.args[0] is first for part in parts):
        return gather(first, np.hstack([part.data.indices for part in parts]))
    placed, end = [], 0
    for part in parts:
        placed.append((part, Place.of(end if part.size is None else np.arange(end, end + part.size))))
        end += part.size or 1
    return scatter(placed, end)


class Product(NamedTuple):
    """A constant matrix, which multiplies an array that is read as a matrix of so many columns."""

    matrix: Operator
    columns: int = 1


def linear(matrix: Operator, term: Term, columns: int = 1) -> Term:
    return make("linear", [expand(term, term.size or 1)], matrix.shape[0] * columns, Product(matrix, columns))


def in_order(outputs: Iterable[Term]) -> list[Term]:
    """Every term that the outputs need, each after its arguments."""
    order, seen = [], set()
    pending = [(term, False) for term in outputs]
    while pending:
        term, is_ready = pending.pop()
        if is_ready:
            order.append(term)
        elif term not in seen:
            seen.add(term)
            pending += [(term, True), *((arg, False) for arg in reversed(term.args))]
    return order


def restricted(term: Term, places: Any) -> Term:
    """The same as `gather`, but only those entries are ever computed."""
    if term.size is None or not term.args or term.op in ("gather", "expand"):
        return gather(term, places)
    rows = np.atleast_1d(places)
    if term.op == "linear" and term.data.columns == 1:
        chosen = linear(term.data.matrix[rows], term.args[0])
    elif isinstance(term.data, Groups) and term.op != "pick":
        members, groups = term.data.select(rows)
        chosen = reduction(term.op, restricted(term.args[0], members), groups if np.ndim(places) else None)
    elif term.op in ("linear", "scatter", "pick", "inverse", "spectral_slope"):
        return gather(term, places)
    else:
        chosen = entrywise(term.op, *(restricted(a, places) if a.size else a for a in term.args), data=term.data)
        chosen.source = term.source
    return chosen if np.ndim(places) or chosen.size is None else gather(chosen, 0)
