"""Terms with their shapes, and the algebra of vectors and matrices on them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language.arithmetic import MAX_FILLED, Arithmetic
from tutor.language.graph import terms
from tutor.language.graph.derivatives import transposed
from tutor.language.graph.kernels import Groups
from tutor.language.graph.terms import Term, expand, gather, linear
from tutor.numerics.matrices import Operator, dense, is_sparse, scale_rows, sparse, stored

Size = tuple[int, ...]


def check_entries(count: int) -> None:
    if count > MAX_FILLED:
        raise InputError(f"a part of this formula has {count} entries, and the limit is {MAX_FILLED}.")


class Value:
    """Inside a sum, what depends on the index is held for all `count` of its values at once, one after the other.

    The term is a number, and no array, just when there is one entry and no `count`.
    """

    def __init__(self, term: Term, shape: Size = (), count: int | None = None) -> None:
        is_number = count is None and prod(shape) == 1
        self.term = (gather(term, 0) if term.size else term) if is_number else expand(term, (count or 1) * prod(shape))
        self.shape, self.count, self.arithmetic = shape, count, term.arithmetic

    @property
    def is_constant(self) -> bool:
        return self.term.is_constant

    @property
    def is_number(self) -> bool:
        return prod(self.shape) == 1

    def places(self) -> Any:
        """Where each entry stands in the term. The first axis is that of the index."""
        return np.arange((self.count or 1) * prod(self.shape)).reshape(self.count or 1, *self.shape)

    def at(self, places: Any, count: int | None) -> Value:
        check_entries(places.size)
        return Value(gather(self.term, places.ravel()), places.shape[1:], count)

    def spread(self, shape: Size, count: int | None) -> Term:
        """The term, with its entries repeated to fill this shape for each value of the index."""
        if self.term.size is None or (prod(self.shape), self.count) == (prod(shape), count):
            return self.term
        places = self.places().reshape(self.count or 1, -1)
        return self.at(np.broadcast_to(places, (count or 1, prod(shape))), count).term

    def as_matrix(self, rows: int, columns: int) -> Operator:
        """Of a constant. The matrices for the values of the index stand one above the other."""
        return np.reshape(self.term.data, ((self.count or 1) * rows, columns))

    def transposed(self) -> Value:
        if len(self.shape) == 2 and min(self.shape) > 1:
            return self.at(self.places().transpose(0, 2, 1), self.count)
        return self.reshaped(_turned(self.shape))

    def reshaped(self, shape: Size) -> Value:
        return Value(self.term, shape, self.count)

    def reduced(self, op: str) -> Value:
        """One number from all the entries, such as their total."""
        groups = None if self.count is None else Groups.even(self.count, prod(self.shape))
        return Value(terms.reduction(op, self.term, groups), (), self.count)


def _turned(shape: Size) -> Size:
    return (1, *shape) if len(shape) == 1 else shape[1:] if shape[:1] == (1,) else shape[::-1]


class Table(Value):
    """A constant matrix, or a row of one for each value of the index. It is made dense only if it must be."""

    def __init__(self, matrix: Operator, arithmetic: Arithmetic, shape: Size | None = None, count: int | None = None):
        self.matrix, self.arithmetic, self.shape, self.count = matrix, arithmetic, shape or matrix.shape, count

    is_constant = True

    @cached_property
    def term(self) -> Term:  # type: ignore[override]
        check_entries(prod(self.matrix.shape))
        return Value(terms.constant(dense(self.matrix).ravel(), self.arithmetic), self.shape, self.count).term

    def as_matrix(self, rows: int, columns: int) -> Operator:
        has_shape = self.matrix.shape == ((self.count or 1) * rows, columns)
        return self.matrix if has_shape else super().as_matrix(rows, columns)

    def transposed(self) -> Value:
        if self.count is None and min(self.shape) > 1:
            return Table(sparse(self.matrix.T) if is_sparse(self.matrix) else self.matrix.T, self.arithmetic)
        return self.reshaped(_turned(self.shape))

    def reshaped(self, shape: Size) -> Value:
        return Table(self.matrix, self.arithmetic, shape, self.count) if self.count else super().reshaped(shape)

    def scaled(self, factor: Value) -> Table:
        """By a constant number, or by one for each value of the index."""
        factors = np.broadcast_to(factor.term.data, self.matrix.shape[0])
        return Table(scale_rows(factors, self.matrix), self.arithmetic, self.shape, self.count)


def of_array(array: Any, arithmetic: Arithmetic) -> Value:
    if np.ndim(array) == 2 and min(array.shape) > 1:
        return Table(stored(array), arithmetic)
    array = dense(array)
    return Value(terms.constant(array.ravel() if np.ndim(array) else array, arithmetic), np.shape(array))


def combined(operation: Callable[..., Term], *values: Value) -> Value:
    """Entry by entry. A number goes with every entry."""
    shape = max((value.shape for value in values), key=lambda shape: (prod(shape), len(shape)))
    count = next((value.count for value in values if value.count is not None), None)
    for value in values:
        if not value.is_number and value.shape != shape:
            sizes = (" × ".join(map(str, size)) for size in (value.shape, shape))
            raise InputError("arrays of the sizes {} and {} cannot be taken entry by entry.".format(*sizes))
    return Value(operation(*(value.spread(shape, count) for value in values)), shape, count)


def times(left: Value, right: Value) -> Value:
    """The product of linear algebra."""
    if left.is_number or right.is_number:
        for table, factor in ((left, right), (right, left)):
            if (
                isinstance(table, Table)
                and factor.is_number
                and factor.is_constant
                and factor.count in (None, table.count)
            ):
                return table.scaled(factor)
        product = combined(Term.__mul__, left, right)
        return product.reshaped(product.shape[:1]) if product.shape[1:] == (1,) else product
    (m, k), (inner, c) = (*left.shape, 1)[:2], (*right.shape, 1)[:2]
    if k != inner:
        raise InputError(f"cannot multiply a {m} × {k} matrix by a {inner} × {c} matrix.")
    count = right.count if left.count is None else left.count
    shape = () if m * c == 1 else (m, *right.shape[1:])
    if m * c == 1 and not isinstance(left, Table) and (isinstance(right, Table) or not (left.count or right.count)):
        left, right = (right.reshaped((1, k)), left.reshaped((k,))) if isinstance(right, Table) else (left, right)
        if not isinstance(left, Table):
            return Value(terms.total(left.term * right.term))
    if left.is_constant and right.count is None:
        if isinstance(right, Table) and count is None:
            return (
                of_array(left.as_matrix(m, k) @ right.matrix, left.arithmetic).reshaped(shape)
                if m == 1
                else (Table(stored(left.as_matrix(m, k) @ right.matrix), left.arithmetic))
            )
        return Value(linear(left.as_matrix(m, k), right.term, c), shape, count)
    if right.is_constant and right.count is None:
        rows = (count or 1) * m
        turned = linear(right.as_matrix(k, c).T, transposed(left.term, (rows, k)), rows)
        return Value(transposed(turned, (c, rows)), shape, count)
    check_entries((count or 1) * m * k * c)
    every = (count or 1, m, c, k)
    a = np.broadcast_to(left.places().reshape(-1, m, 1, k), every).ravel()
    b = np.broadcast_to(right.places().reshape(-1, k, c).transpose(0, 2, 1)[:, None], every).ravel()
    products = gather(left.term, a) * gather(right.term, b)
    return Value(terms.total(products, Groups.even(len(a) // k, k)), shape, count)


def inner_product(left: Value, right: Value) -> Value:
    size = prod(left.shape)
    if size != prod(right.shape):
        raise InputError(f"an inner product needs equal lengths, not {size} and {prod(right.shape)}.")
    return times(left.reshaped((1, size)), right.reshaped((size,)))


def joined(parts: list[Value], shape: Size) -> Value:
    """The entries of the parts, one after the other."""
    count = next((part.count for part in parts if part.count is not None), None)
    pieces = [
        expand(part.spread(part.shape, count), count * prod(part.shape)) if count else part.term for part in parts
    ]
    whole = terms.concatenate(pieces)
    if count is None:
        return Value(whole, shape)
    starts = np.cumsum([0, *(piece.size or 1 for piece in pieces)])
    order = np.hstack([np.arange(start, end).reshape(count, -1) for start, end in zip(starts, starts[1:])])
    return Value(gather(whole, order.ravel()), shape, count)
