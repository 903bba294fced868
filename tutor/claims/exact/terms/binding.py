"""Formulas in which an index runs: over a range, or along the entries of vectors."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy

from tutor.claims.exact.terms import entries, matrices, sums
from tutor.claims.exact.terms.linear import Fact, Inexact, Linear
from tutor.claims.exact.terms.over_index import Series
from tutor.claims.exact.terms.table import Table
from tutor.claims.exact.terms.vectors import Length
from tutor.language import Node
from tutor.language.arithmetic import each

MOST_LISTED = 400
Translate = Callable[[Node], Any]


class Binding(Table):
    """`bound` has the value of each name that an enclosing sum or the like runs over.

    What a term `needs` to be defined, and for its indices to `exist`, it needs at every index of its range.
    """

    def __init__(self, lists_terms: bool) -> None:
        super().__init__()
        self.needs: list[Fact] = []
        self.exists: list[Fact] = []
        self.cautious: set[Fact] = set()
        self.bound: dict[str, Any] = {}
        self._along: dict[Any, Length | None] = {}
        self._lists_terms = lists_terms

    @staticmethod
    def whole_number(value: Any) -> Any:
        if not (isinstance(value, sympy.Expr) and (value := sympy.expand(value)).is_integer):
            raise Inexact
        return value

    def over_index(self, node: Node, translate: Translate) -> Any:
        function, (first, last) = node.value, (self.whole_number(translate(end)) for end in node.args[2:])
        count, side = last + 1 - first, -1 if node.value == "maxover" else 1
        if function not in ("sum", "prod"):
            self.needs.append(Fact(count, ">"))
            self.cautious.add(self.needs[-1])  # the least of no terms is +∞
        if terms := self._listed(node, first, last, translate):
            if function not in ("sum", "mean") and not all(isinstance(term, sympy.Expr) for term in terms):
                raise Inexact
            combine = {"prod": sympy.Mul, "minover": sympy.Min, "maxover": sympy.Max}.get(function)
            return combine(*terms) if combine else self._share(function, reduce(self.add, terms), count)
        series = self._series(node, first, last, translate)
        if isinstance(series.body, np.ndarray) or (isinstance(series.body, Linear) and function not in ("sum", "mean")):
            raise Inexact
        if function == "prod":
            return sums.product(self, *series)
        series = series._replace(body=self.multiply(sympy.S(side), series.body))
        vector = self._as_vector(series)
        if function in ("sum", "mean"):
            return self._share(
                function, entries.sum_of_entries(self, vector) if vector else sums.total(self, *series), count
            )
        return side * (entries.least_entry(self, "least entry", vector) if vector else sums.least(self, "min", *series))

    def _share(self, function: str, total: Any, count: Any) -> Any:
        return self.multiply(total, 1 / count) if function == "mean" else total

    def for_every(self, node: Node, translate: Translate, facts: Callable[[Node], list[Fact]]) -> list[Fact]:
        first, last = (self.whole_number(translate(end)) for end in node.args[2:])
        if listed := self._listed(node, first, last, facts):
            return [fact for part in listed for fact in part]
        series = self._series(node, first, last, facts)
        return [found for fact in series.body for found in self._throughout(series, fact)]

    def _throughout(self, series: Series, fact: Fact) -> list[Fact]:
        if (zero := self.equations.get(fact)) is not None and zero.kind == "vector":
            return [Fact(sums.least(self, "all zero", zero, *series[1:]), ">=")]
        value, sign = (fact.value**2, ">") if fact.sign == "!=" else fact
        if vector := self._as_vector(series._replace(body=value)):
            return [self.of_entries(vector, sign)]
        sides = [(value, ">="), (-value, ">=")] if sign == "=" else [(value, sign)]
        return [Fact(sums.least(self, "every", body, *series[1:]), sign) for body, sign in sides]

    def of_entries(self, value: Linear, sign: str) -> Fact:
        """A relation of vectors holds if it does in every entry, but ≠ if it does in one."""
        if sign in ("=", "!="):
            zero = matrices.vanishing(self, value)
            return zero if sign == "=" else Fact(zero.value, "!=" if value.kind == "matrix" else ">")
        if value.kind == "matrix" or (sign == ">" and not value.terms):
            raise Inexact
        return Fact(entries.least_entry(self, "every entry", value), sign)

    def _listed(self, node: Node, first: Any, last: Any, translate: Translate) -> list[Any]:
        """The terms one by one, where vectors are lists of entries."""
        if not (self._lists_terms and first.is_Integer and last - first in range(MOST_LISTED)):
            return []
        return [self._inside(node, first + i, translate) for i in range(last + 1 - first)]

    def _inside(self, node: Node, place: Any, translate: Translate) -> Any:
        outer, self.bound = self.bound, self.bound | {node.args[1].value: place}
        try:
            return translate(node.args[0])
        finally:
            self.bound = outer

    def _apart(self, translate: Callable[[], Any]) -> tuple[Any, list[Fact], list[Fact]]:
        """A value with its own needs and indices."""
        outer, self.needs, self.exists = (self.needs, self.exists), [], []
        try:
            return translate(), list(dict.fromkeys(self.needs)), list(dict.fromkeys(self.exists))
        finally:
            self.needs, self.exists = outer

    def _series(self, node: Node, first: Any, last: Any, translate: Translate) -> Series:
        place = index = self.new_index()
        if not first.is_nonnegative:
            place, first, last = first + index, sympy.S.Zero, last - first
        self._along[index] = entries.length_of(self, last) if first == 1 else None
        body, needs, exists = self._apart(lambda: self._inside(node, place, translate))
        series = Series(body, index, first, last)
        for need in needs:
            if not self.moves(need.value, index):
                self.needs.append(need)
                self.cautious.add(need)  # an empty sum needs nothing
            elif not self._is_evident(series, need):
                self.needs += (whole := self._throughout(series, need))
                self.cautious.update(whole if need in self.cautious else ())
        self.exists += [self._least_index(series, fact.value) for fact in exists if not self._is_evident(series, fact)]
        return series

    def _is_evident(self, series: Series, fact: Fact) -> bool:
        places = (series.first + series.counter, series.last - series.counter)
        return any(Fact(self.at(fact.value, series.counter, place), fact.sign).is_evident for place in places)

    def _least_index(self, series: Series, place: Any) -> Fact:
        """That the range is empty, or the index exists at its lower end."""
        slope = place.diff(series.counter)
        if not slope.is_Integer or self.moves(place - slope * series.counter, series.counter):
            raise Inexact
        lowest = place.xreplace({series.counter: series.first if slope > 0 else series.last})
        gap = series.first - series.last - 1
        return Fact(lowest if gap.is_negative else sympy.Max(lowest, gap), ">=")

    def _as_vector(self, series: Series) -> Linear | None:
        """The vector of its terms, if the index runs along the entries of vectors."""
        length = self._along[series.counter]
        if isinstance(series.body, Linear) or not entries.runs_along(self, series.body, series.counter, length):
            return None
        return entries.vector_of(self, length, series.body, series.counter)

    def entry(self, vector: Linear, place: Any, has_any_length: bool) -> Any:
        """Variables that one index runs along are of one length."""
        if has_any_length and isinstance(length := self._along.get(place), tuple):
            self.sizes.match(length, self.sizes.of(vector))
        self.needs += [Fact(place - 1, ">="), Fact(entries.size(self, self.fixed_length(vector)) - place, ">=")]
        return entries.entry(self, vector, place)

    def entrywise(self, function: Callable[..., Any], args: Sequence[Any]) -> Any:
        """Of numbers, and of vectors of one length."""
        vectors = [arg for arg in args if isinstance(arg, Linear)]
        if not vectors:
            if len({arg.shape for arg in args if isinstance(arg, np.ndarray)}) > 1:
                raise Inexact
            return each(function, *args)
        if any(vector.kind != "vector" for vector in vectors) or any(isinstance(arg, np.ndarray) for arg in args):
            raise Inexact
        sized = [vector for vector in vectors if vector.terms]
        for vector in sized[1:]:
            self.sizes.match(self.sizes.of(sized[0]), self.sizes.of(vector))
        index, length = self.new_index(), self.fixed_length(sized[0]) if sized else None
        inside = [entries.entry(self, arg, index) if isinstance(arg, Linear) else arg for arg in args]
        value, needs, _ = self._apart(lambda: function(*inside))
        for need in needs:
            if self.moves(need.value, index) and not need.is_evident:
                formula, sign = (sympy.Abs(need.value), ">") if need.sign == "!=" else need
                self.needs.append(self.of_entries(entries.vector_of(self, length, formula, index), sign))
                self.cautious.update(self.needs[-1:] if need in self.cautious else ())
            elif not need.is_evident:
                self.needs.append(need)
        return entries.vector_of(self, length, value, index)
