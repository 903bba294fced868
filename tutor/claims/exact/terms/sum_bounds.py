"""Inequalities between sums or products, from inequalities between their terms."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.known import Known, linear_in
from tutor.claims.exact.terms.linear import Fact, Linear
from tutor.claims.exact.terms.over_index import Ranges, Series, beyond
from tutor.claims.exact.terms.splitting import split
from tutor.claims.exact.terms.sums import total

MOST_SUMS = 8


def compare_sums(known: Known) -> None:
    table = known.table
    if not any(term.index is not None and term.head != "each" for term in table.terms.values()):
        return
    ranges = Ranges(known)
    written = known.terms("sum", within=[fact.value for fact in known.stated])[:MOST_SUMS]
    sums = _Sums(ranges, [(term.value, Series(*table.opened(term))) for term in written])
    ranges.add_facts()
    _compare_products(ranges)
    goals = [goal for goal in known.goals if any(term.index is not None for term in table.within(goal.value))]
    goals = goals or [goal for goal in known.goals if table.within(goal.value)]
    # The cheaper rules come first, and mostly suffice.
    for rules in (
        [sums.of_bounds],
        [sums.signs, sums.with_weights],
        [sums.term_by_term, sums.cauchy_schwarz, sums.integrals],
    ):
        for rule in rules:
            rule()
        if not written or (goals and all(known.shows(*goal) for goal in goals)):
            return


class _Sums:
    def __init__(self, ranges: Ranges, written: list[tuple[Any, Series]]) -> None:
        self.ranges, self.known, self.table, self.written = ranges, ranges.known, ranges.table, written
        self.of_numbers = {value: series for value, series in written if not isinstance(value, Linear)}
        self.nonnegative: dict[Any, Series] = {}

    def _add(self, value: Any, sign: str, series: Series) -> None:
        """An empty sum is 0, whatever its terms are."""
        self.known.add(value, ">" if sign == ">" and self.known.shows(series.last - series.first, ">=") else ">=")

    def signs(self) -> None:
        known, table = self.known, self.table
        outside = [fact.value for fact in known.stated]
        for value, series in self.of_numbers.items():
            if sign := self.ranges.sign(series):
                self.nonnegative[value] = series
                self._add(value, sign, series)
                for place in series.places(table, outside):
                    if series.has(known, place, place):
                        known.add(value - series.at(table, place))
                self._triangle(value, series)
        for (value, whole), (other, part) in permutations(self.nonnegative.items(), 2):
            if whole.at(table, part.counter) == part.body and whole.has(known, part.first, part.last):
                known.add(value - other)

    def _triangle(self, value: Any, series: Series) -> None:
        for factor in sympy.Mul.make_args(series.body):
            if factor in self.table.lengths:
                vector = total(self.table, self.table.lengths[factor].scaled(series.body / factor), *series[1:])
                square = self.table.dot(vector, vector)
                if square.free_symbols & set(self.known.products()):
                    self.known.add(value - self.table.norm(vector))

    def of_bounds(self) -> None:
        known, table = self.known, self.table
        for zero in self.ranges.zeros:
            if known.is_defined(vector := total(table, *zero)):
                known.add_zero(vector, known.values())
        for bound, sign in self.ranges.bounds:
            if known.is_defined(summed := total(table, *bound)):
                self._add(summed, sign, bound)
            for squared in () if self.written else list(self._with_squares(bound.body, bound))[1:]:
                known.add(total(table, squared, *bound[1:]))

    def with_weights(self) -> None:
        """Each bound is summed with the weights that its parts have in the step's sums."""
        known, table = self.known, self.table
        for bound, _ in self.ranges.bounds:
            for _, series in self.written:
                for place in dict.fromkeys([*bound.places(table, series.body), series.counter]):
                    shift = place - series.counter
                    if shift.is_Integer and bound.has(known, series.first + shift, series.last + shift):
                        self._with_weights(bound.at(table, place), series, self._is_equation(bound))

    def _is_equation(self, bound: Series) -> bool:
        others = (other for other, _ in self.ranges.bounds if other[2:] == bound[2:])
        return any(in_lowest_terms(other.at(self.table, bound.counter) + bound.body) == 0 for other in others)

    def _with_weights(self, bound: Any, series: Series, is_equation: bool) -> None:
        for form in [bound] if is_equation else self._with_squares(bound, series):
            for weight in dict.fromkeys([sympy.S.One, *self._weights(form, series)]):
                for side in (1, -1)[: 1 + weight.is_Add]:
                    if is_equation or self.ranges.sign(series._replace(body=side * weight), strictly=False):
                        self.known.add(total(self.table, side * weight * form, *series[1:]))
                        break

    def _with_squares(self, bound: Any, series: Series) -> Iterator[Any]:
        """‖g‖ ≤ G also bounds ‖g‖²."""
        yield bound
        for part, factor in split(self.table, bound, series.counter).items():
            if part in self.table.lengths and factor.is_Rational:
                rest = bound - factor * part
                if factor < 0 or self.ranges.sign(series._replace(body=-rest), strictly=False):
                    yield sympy.sign(factor) * ((factor * part) ** 2 - rest**2)

    def _weights(self, bound: Any, series: Series) -> Iterator[Any]:
        table, index = self.table, series.counter
        if isinstance(series.body, Linear):  # those of an average
            yield from (weight for weight in series.body.terms.values() if table.moves(weight, index))
            return
        theirs = split(table, series.body, index)
        for part in split(table, bound, index):
            if part.free_symbols - {index}:
                shares = [
                    (one / part, factor)
                    for one, factor in theirs.items()
                    if sympy.denom(one / part) == sympy.denom(one)
                ]
                weight = shares[0][0] if len(shares) == 1 else sympy.Add(*(one * factor for one, factor in shares))
                yield from [weight] if table.moves(weight, index) else []

    def term_by_term(self) -> None:
        for goal in self.known.goals:
            self._term_by_term(goal)

    def _term_by_term(self, goal: Fact) -> None:
        """The sums of one length in a goal are added up, at first with an equal share of all else in each term."""
        known, table = self.known, self.table
        if goal.sign == "!=" or goal.value.free_symbols.isdisjoint(self.of_numbers):
            return
        top, bottom = in_lowest_terms(goal.value).as_numer_denom()
        if (found := linear_in(top, self.of_numbers)) is None:
            return
        groups: dict[Any, dict[Any, Any]] = {}
        for value, weight in found.items():
            series = self.of_numbers[value]
            groups.setdefault(sympy.expand(series.last + 1 - series.first), {})[value] = weight
        for count, weights in groups.items():
            series = self.of_numbers[next(iter(weights))]
            part, body = sympy.Add(*(weight * value for value, weight in weights.items())), sympy.S.Zero
            for value, weight in weights.items():
                own = self.of_numbers[value]
                body += table.rebuilt(weight) * own.at(table, series.counter - series.first + own.first)
            tries = [(part, body)]
            if len(groups) == 1 and (rest := in_lowest_terms(top - part)) != 0:
                share = in_lowest_terms(rest / count)
                if known.shows(count, ">=" if sympy.denom(share).is_number else ">"):
                    tries.insert(0, (top, body + share))
            sides = (1,) if goal.sign != "=" and known.shows(bottom, ">") else (1, -1)
            for side in sides:
                for value, term in tries:
                    if sign := self.ranges.sign(series._replace(body=side * term), goal.sign == ">"):
                        self._add(side * value, sign, series)
                        break

    def cauchy_schwarz(self) -> None:
        """(Σ a)² ≤ Σ b Σ c, if a² ≤ b c in each term."""
        table, goals = self.table, [fact.value for fact in self.known.goals]
        for value, series in self.written:
            is_vector = isinstance(value, Linear)
            square = table.dot(value, value) if is_vector else value**2
            if not any(goal.has(square) or (not is_vector and goal.has(value) and _has_root(goal)) for goal in goals):
                continue
            own = table.dot(series.body, series.body) if is_vector else series.body**2
            others = [
                (other, theirs.at(table, series.counter))
                for other, theirs in self.nonnegative.items()
                if other != value and theirs[2:] == series[2:]
            ]
            count = series.last + 1 - series.first
            others += [(count, sympy.S.One)] if self.known.shows(count, ">=") else []
            for (one, b), (other, c) in combinations(others, 2):
                if self.ranges.sign(series._replace(body=b * c - own), strictly=False):
                    self.known.add(one * other - square)

    def integrals(self) -> None:
        """The terms of Σ (i + c)⁻ᵖ fall, so each is at least the last, and lies between two integrals."""
        known = self.known
        for value, (body, index, first, last) in self.of_numbers.items():
            parts = split(self.table, body, index)
            if len(parts) != 1 or not any(fact.sign != "=" and fact.value.has(value) for fact in known.stated):
                continue
            [(part, factor)] = parts.items()
            base, exponent = part.as_base_exp()
            low, high = base - index + first, base - index + last
            if (base - index).is_Rational and exponent.is_Rational and exponent < 0 and known.shows(low, ">"):
                share = factor * (total(self.table, part, index, first, last))
                if known.shows(factor, ">=") and known.shows(high + 1 - low, ">="):
                    known.add(share - factor * _integral(exponent, low, high + 1))
                    known.add(share - factor * (high + 1 - low) * high**exponent)
                if known.shows(factor, ">=") and known.shows(high - low, ">="):
                    known.add(factor * (low**exponent + _integral(exponent, low, high)) - share)


def _integral(exponent: Any, low: Any, high: Any) -> Any:
    rise = exponent + 1
    return (high**rise - low**rise) / rise if rise else sympy.log(high) - sympy.log(low)


def _has_root(value: Any) -> bool:
    return any(not power.exp.is_Integer for power in value.atoms(sympy.Pow))


def _compare_products(ranges: Ranges) -> None:
    known = ranges.known
    products = [(term.value, Series(*known.table.opened(term))) for term in known.terms("product")][:MOST_SUMS]
    for value, series in products:
        if sign := ranges.sign(series):
            known.add(value, sign)
            if any(fact.value.has(sympy.exp) for fact in known.stated):
                known.add(sympy.exp(total(known.table, series.body - 1, *series[1:])) - value)
            for side in (1, -1):
                if ranges.sign(series._replace(body=side * (1 - series.body)), strictly=False):
                    known.add(side * (1 - value))
                    break
    for (value, whole), (other, part) in permutations(products, 2):
        if (more := beyond(known, whole, part)) is not None:
            known.add(value - other * sympy.Mul(*more), "=")
