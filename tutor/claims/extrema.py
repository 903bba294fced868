"""A claim with sup or inf holds only if they were enclosed in its cases. Floats alone can miss a narrow well."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, cycle, islice, zip_longest
from typing import Any, NamedTuple

from tutor.claims.examining import enclosed, has_extrema
from tutor.claims.finding import Confirmed
from tutor.claims.search import Search
from tutor.claims.search.tester import DECISIVE
from tutor.work_meter import SECOND, OverBudget

# How many cases are enclosed, and how many may be drawn to find them.
LEAST_CASES, MOST_CASES, MOST_DRAWN = 6, 16, 200
_SIZES = (2, 1, 3)


class Enclosed(NamedTuple):
    """Of the cases that were `tried`, so many were `settled`."""

    tried: int = 0
    settled: int = 0
    counterexample: Confirmed | None = None

    @property
    def doubt(self) -> str:
        if 3 * self.settled >= 2 * self.tried:
            return ""
        cases = f"in {self.tried - self.settled} of {self.tried} cases " * (self.tried > 1)
        return (
            f"It is not settled. A search in floating point found no violation, but {cases}no rigorous bounds on its "
            "sup or inf were found that decide it."
        )

    def summary(self) -> str:
        return f" In {self.settled} cases, sup and inf were also bounded rigorously." * (self.tried > 1)


def enclose_extrema(search: Search) -> Enclosed:
    """In the cases that came nearest to failing, in corner cases and in random ones."""
    subject, tried, settled = search.subject, 0, 0
    if not has_extrema(subject) or (subject.has_one_case and subject.claim.on is None):  # the search has done that one
        return Enclosed()
    with suppress(OverBudget):
        start = search.meter.spent
        for parameters in filter(lambda parameters: parameters is not None, _cases(search)):
            rounded = search.examine_ordinary(parameters)
            if rounded is None or not (rounded.tested or rounded.unresolved or rounded.undefined):
                continue
            tried += bool(rounded.tested)
            with search.meter.allowing(DECISIVE):
                found = enclosed(subject, rounded)
            if found.broken:
                return Enclosed(tried, settled, (found, found.evidence))
            tried, settled = tried + bool(found.tested and not rounded.tested), settled + bool(found.tested)
            is_spent = tried >= LEAST_CASES and search.meter.spent - start > search.effort * SECOND
            if tried >= MOST_CASES or is_spent:
                break
    return Enclosed(tried or 1, settled)


def _cases(search: Search) -> Iterator[Any]:
    """The kinds take turns, so that a few cases already have some of each."""
    subject, rng = search.subject, search.rng
    if subject.has_one_case:
        return iter([{}])
    nearest = [finding.parameters for finding in search.leaders[: MOST_CASES // 4]]
    corners = list(islice(subject.extremes(rng), MOST_CASES // 3))
    drawn = (subject.draw(rng, n) for n in islice(cycle(_SIZES), MOST_DRAWN))
    return chain.from_iterable(zip_longest(drawn, nearest, corners))
