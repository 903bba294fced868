"""What the signs of entries say of other entries, of inner products and of norms."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.entries import entry, factors_of, ones, size, sum_of_entries, vector_of
from tutor.claims.exact.terms.known import Known, linear_in
from tutor.claims.exact.terms.linear import Fact, Linear, of_atom
from tutor.claims.exact.terms.sums import where_least
from tutor.claims.exact.terms.table import Table, Term
from tutor.claims.exact.terms.vectors import Length

# With more vectors of one length, only the inner products that the step speaks of are given a sign.
FEW_VECTORS, MOST_VECTORS = 4, 16
_LEAST = ("least entry", "every entry")


def of_product(known: Known, term: Term) -> None:
    table = known.table
    if factors := factors_of(table, term):
        known.add(table.dot(ones(table, table.sizes.of(term.value)), term.value) - table.dot(*factors), "=")


def _is_abs(term: Term) -> bool:
    return term.head == "each" and isinstance(term.args[0], sympy.Abs)


def _inside_abs(table: Table, term: Term) -> Linear | None:
    if not _is_abs(term):
        return None
    body, index, _ = table.opened(term)
    return vector_of(table, table.sizes.of(term.value), body.args[0], index) if isinstance(body, sympy.Abs) else None


def _without(sizes: Linear, inside: Linear, signed: list[tuple[Linear, str]]) -> list[tuple[Linear, str]]:
    """u − |w| ≥ 0 as u − w ≥ 0 and u + w ≥ 0, unless |w| is also bounded from below."""
    [atom], own = sizes.terms, (sizes.plus(inside), sizes.minus(inside))
    others = [(vector, sign, vector.terms.get(atom, sympy.S.Zero)) for vector, sign in signed if vector not in own]
    if not all(weight.is_nonpositive for _, _, weight in others):
        return signed
    return [
        (vector.minus(gap.scaled(weight)), sign) for vector, sign, weight in others for gap in own[: 1 + (weight != 0)]
    ]


def compare_entries(known: Known) -> None:
    table, by_length = known.table, dict[Any, list[Term]]()
    for term in known.terms(*_LEAST, "each", "ones", "entry"):
        vector = term.value if isinstance(term.value, Linear) else term.args[0]
        by_length.setdefault(table.fixed_length(vector), []).append(term)
    for length, terms in by_length.items():
        if length is not None:
            _Entries(known, length, terms).add_facts()


class _Entries:
    """Of the vectors of one length."""

    def __init__(self, known: Known, length: Length, terms: list[Term]) -> None:
        self.known, self.table, self.length, self.terms = known, known.table, length, terms
        self.size, self.is_nonempty = size(self.table, length), self.table.sizes.is_nonempty(length)
        self.least = [term for term in terms if term.head in _LEAST]
        self.goals = [Fact(self.table.rebuilt(value), sign) for value, sign in known.goals]

    def _fits(self, vector: Linear) -> bool:
        return vector.kind != "matrix" and self.table.sizes.of(vector) == self.table.sizes.root(self.length)

    def _facts_at(self, place: Any, with_least: bool) -> Iterator[Fact]:
        for term in self.least:
            value, sign = entry(self.table, term.args[0], place), self.known.given_sign(term)
            if term.head == "least entry" or (sign and with_least):
                yield Fact(value - term.value, ">=")
            elif sign:
                yield Fact(value, sign)
        yield from (Fact(entry(self.table, zero, place), "=") for zero in self.known.zeros if self._fits(zero))

    def add_facts(self) -> None:
        known, table = self.known, self.table
        self.index = table.new_index()
        self.anywhere = known.between(self.index, sympy.S.One, self.size)
        for fact in self._facts_at(self.index, False):
            self.anywhere.add(*fact)
        signed = list(self._signed())
        self._multiply(signed)
        self._squares()
        places = self._places()
        self._compare_norms([vector for vector, _ in signed], places)
        for goal in (goal for goal in known.goals if goal in table.equations):
            zero = table.rebuilt(table.equations[goal])
            if self._fits(zero) and self.anywhere.shows(entry(table, zero, self.index), "="):
                known.add(goal.value, "=")
        for goal in self.goals if any(term.head == "each" for term in self.terms) else ():
            self._entry_by_entry(goal)

    def _places(self) -> list[Any]:
        """Those that the step names, and those of the least entries. All that is known of entries is said of them."""
        known, table = self.known, self.table
        named = dict.fromkeys(term.args[1] for term in self.terms if term.head == "entry")
        places = [place for place in named if known.shows(place - 1, ">=") and known.shows(self.size - place, ">=")]
        for term in (term for term in self.least if not known.given_sign(term)):
            value = entry(table, term.args[0], self.index)
            if term.head == "every entry" and (sign := self.anywhere.sign(value)):
                known.add(term.value, sign)
            if self.is_nonempty and value.is_nonpositive:
                known.add(-term.value)
            is_simple = term.head == "least entry" or not value.has(sympy.Abs)
            if self.is_nonempty and is_simple and known.may_need_below(term.value):
                places.append(place := where_least(table, term.value))
                known.add(term.value - entry(table, term.args[0], place), "=")
        for place in places:
            for fact in self._facts_at(place, True):
                known.add(*fact)
        return places

    def _signed(self) -> Iterator[tuple[Linear, str]]:
        """The vectors whose entries are all >= 0, or > 0."""
        table, has_ones = self.table, any(term.head == "ones" for term in self.terms)
        for term in self.terms:
            if term.head in _LEAST:
                if sign := self.known.given_sign(term):
                    yield term.args[0], sign
                if term.head == "least entry" or sign == ">":
                    has_ones = True
                    for bound in self.known.lower_bounds(term.value):
                        yield term.args[0].minus(ones(table, self.length).scaled(bound)), ">="
            elif (inside := _inside_abs(table, term)) is not None:
                yield from (
                    (vector, ">=") for vector in (term.value.plus(inside), term.value.minus(inside), term.value)
                )
            elif term.head == "each" and (sign := self.anywhere.sign(entry(table, term.value, self.index))):
                has_ones |= bool(factors_of(table, term))
                yield term.value, sign
        if has_ones:
            yield ones(table, self.length), ">"

    def _multiply(self, signed: list[tuple[Linear, str]]) -> None:
        table, spoken_of = self.table, set(self.known.products())
        atoms = {atom for symbol in spoken_of for atom in table.products[symbol]}
        for term in filter(_is_abs, self.terms):
            # |w| is half the sum of |w| + w and |w| − w.
            signed = [one for one in signed if one[0] != term.value]
            if atoms.isdisjoint(term.value.terms) and (inside := _inside_abs(table, term)) is not None:
                signed = _without(term.value, inside, signed)
        for (u, one), (v, other) in combinations(signed[:MOST_VECTORS], 2) if spoken_of else ():
            value = table.dot(u, v)
            if len(signed) <= FEW_VECTORS or value.free_symbols & spoken_of:
                self.known.add(value, ">" if one == other == ">" and self.is_nonempty else ">=")

    def _squares(self) -> None:
        known, table = self.known, self.table
        atoms = {atom for symbol in known.products() for atom in table.products[symbol]}
        for term in known.terms("each", "ones"):
            if self._fits(term.value) and not atoms.isdisjoint(term.value.terms):
                if term.head == "ones":
                    known.add(table.dot(term.value, term.value) - self.size, "=")
                elif (inside := _inside_abs(table, term)) is not None:
                    known.add(table.dot(term.value, term.value) - table.dot(inside, inside), "=")

    def _compare_norms(self, nonnegative: list[Linear], places: list[Any]) -> None:
        """An entry is at most the norm. Where none is negative, the norm is at most their sum."""
        known, table = self.known, self.table
        stated = set(table.keys_in(known.values()[: len(known.stated)]))
        spoken_of = set(known.products())

        def is_in(value: Any, keys: set[Any]) -> bool:
            products = value.free_symbols & table.products.keys()
            return bool(products) and products <= keys

        for vector in nonnegative:
            if is_in(whole := sum_of_entries(table, vector), spoken_of):
                for place in places:
                    known.add(whole - entry(table, vector, place))
                term = table.term_of(vector)
                same = (_inside_abs(table, term) if term else None) or vector
                if is_in(table.dot(same, same), stated):
                    known.add(whole**2 - table.dot(same, same))
        for vector in map(table.rebuilt, table.operands if places else ()):
            if self._fits(vector) and is_in(square := table.dot(vector, vector), stated):
                for place in places:
                    known.add(square - entry(table, vector, place) ** 2)

    def _entry_by_entry(self, goal: Fact) -> None:
        """An inner product is a sum over the entries. At first each gets an equal share of all else in the goal."""
        table = self.table
        splits = {
            symbol: pair for symbol in goal.value.free_symbols & table.products.keys() if (pair := self._split(symbol))
        }
        if goal.sign == "!=" or not (weights := linear_in(goal.value, splits)):
            return
        part = sympy.Add(*(weight * symbol for symbol, weight in weights.items()))
        products = (
            weight * sympy.Mul(*(entry(table, v, self.index) for v in splits[s])) for s, weight in weights.items()
        )
        tries = [(part, sympy.Add(*products))]
        rest = in_lowest_terms(goal.value - part)
        if rest != 0 and self.is_nonempty and rest.free_symbols.isdisjoint(table.products):
            tries.insert(0, (goal.value, tries[0][1] + rest / self.size))
        for value, term in tries:
            if self.anywhere.shows(term, "=" if goal.sign == "=" else ">="):
                is_strict = goal.sign == ">" and self.is_nonempty and self.anywhere.shows(term, ">")
                self.known.add(value, "=" if goal.sign == "=" else ">" if is_strict else ">=")
                return

    def _split(self, product: Any) -> tuple[Linear, Linear] | None:
        """As two vectors of this length. With matrices, they must be some of whose entries something is known."""
        table, (left, word, right) = self.table, self.table.readings(product)[0]
        pairs = [(of_atom((table.turned(word[:i]), left)), of_atom((word[i:], right))) for i in range(len(word) + 1)]
        values = [term.value if isinstance(term.value, Linear) else term.args[0] for term in self.terms]
        vectors = [of_atom(atom) for value in values for atom in value.terms]
        vectors += [term.args[0] for term in table.within(values) if term.head == "entry"]
        is_known = (pair for pair in pairs if not word or all(vector in vectors for vector in pair))
        return next((pair for pair in is_known if all(map(self._fits, pair))), None)
