"""What a statement about every index, or a minimum over an index, says of single terms and of sums."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.known import Known
from tutor.claims.exact.terms.sums import MOST_WRITTEN_OUT, places_in, where_least
from tutor.claims.exact.terms.table import Table

MOST_PLACES = 8


class Series(NamedTuple):
    """A formula in an index, with the index's first and last value."""

    body: Any
    counter: Any
    first: Any
    last: Any

    def has(self, known: Known, first: Any, last: Any) -> bool:
        return known.shows(first - self.first, ">=") and known.shows(self.last - last, ">=")

    def at(self, table: Table, place: Any) -> Any:
        return table.at(self.body, self.counter, place)

    def places(self, table: Table, value: Any) -> list[Any]:
        """The indices at which it speaks of the same iterates as the value does."""
        own = [(name, place - self.counter) for name, place in places_in(table, self.body)]
        offsets = [(name, offset) for name, offset in own if not table.moves(offset, self.counter)]
        theirs = [(name, place) for name, place in places_in(table, value) if not table.is_bound(place)]
        found = (sympy.expand(place - offset) for name, offset in offsets for other, place in theirs if name == other)
        return list(dict.fromkeys(found))[:MOST_PLACES]


class Ranges:
    """`bounds` are the formulas that are known to be >= or > 0 throughout their ranges, and `zeros` the vectors
    that are 0."""

    def __init__(self, known: Known) -> None:
        self.known, self.table = known, known.table
        self.minima = [(term, Series(*self.table.opened(term))) for term in known.terms("min", "every", "all zero")]
        self.bounds: list[tuple[Series, str]] = []
        self.zeros: list[Series] = []
        for term, series in self.minima:
            if term.head == "min":
                self.bounds.append((series._replace(body=series.body - term.value), ">="))
            elif term.head == "all zero":
                self.zeros += [series] if known.given_sign(term) else []
            elif sign := known.given_sign(term):
                self.bounds.append((series, sign))

    def sign(self, series: Series, strictly: bool = True) -> str | None:
        """> or >= if the formula is shown to be so throughout its range."""
        inside = self.known.between(*series[1:])
        if not (series.body.is_positive or (series.body.is_nonnegative and not self.bounds)):
            self._instantiate(inside, series.body, [series.counter])
        return inside.sign(series.body) if strictly else ">=" if inside.shows(series.body, ">=") else None

    def _instantiate(self, known: Known, value: Any, unknown: list[Any]) -> None:
        table = self.table
        for series, sign in self.bounds:
            ends = [] if places_in(table, series.body) else [series.first, series.last]
            for place in dict.fromkeys([*series.places(table, value), *unknown, *ends]):
                if series.has(known, place, place):
                    known.add(series.at(table, place), sign)
        zeros = [
            series.at(table, place)
            for series in self.zeros
            for place in dict.fromkeys([*series.places(table, value), *unknown])
            if series.has(known, place, place)
        ]
        for zero in zeros:
            known.add_zero(zero, [value, *(fact.value for fact in known.facts)])

    def add_facts(self) -> None:
        known, table, places = self.known, self.table, []
        for term, series in self.minima:
            if term.head == "every":
                if not known.given_sign(term) and (sign := self.sign(series)):
                    known.add(term.value, sign)
            elif term.head == "all zero":
                opposite = series._replace(body=-table.dot(series.body, series.body))
                if not known.given_sign(term) and self.sign(opposite, strictly=False):
                    known.add(term.value)
            elif known.shows(series.last - series.first, ">="):
                places.append(place := where_least(table, term.value))
                known.add(place - series.first)
                known.add(series.last - place)
                known.add(term.value - series.at(table, place), "=")
                for other, part in self.minima:
                    if (
                        other.head == "min"
                        and (more := beyond(known, series, part))
                        and known.shows(part.last - part.first, ">=")
                    ):
                        known.add(term.value - sympy.Min(other.value, *more), "=")
        if self.bounds or self.zeros:
            self._instantiate(known, known.values(), places)


def beyond(known: Known, whole: Series, part: Series) -> list[Any] | None:
    """The few terms that one series has besides those of another, if it has all of these."""
    table = known.table
    for shift in _shifts(table, whole, part):
        before, after = sympy.expand(part.first + shift - whole.first), sympy.expand(whole.last - part.last - shift)
        if before in range(MOST_WRITTEN_OUT) and after in range(MOST_WRITTEN_OUT):
            places = [*(whole.first + i for i in range(before)), *(whole.last - i for i in range(after))]
            return (
                [whole.at(table, place) for place in places] if known.shows(part.last + 1 - part.first, ">=") else None
            )
    return None


def _shifts(table: Table, whole: Series, part: Series) -> Iterator[Any]:
    for place in dict.fromkeys([part.counter, *whole.places(table, part.body)]):
        if (shift := place - part.counter).is_Integer and in_lowest_terms(whole.at(table, place) - part.body) == 0:
            yield shift
