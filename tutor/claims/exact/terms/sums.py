"""Sums, products and minima over an index. The index never starts below 0.

With a step's premises, a sum is split into sums of single products. Each is a difference of partial sums that start at
0, and those that end a fixed number of terms apart share a symbol. So shifting and telescoping are only algebra.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from typing import Any

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.known import Known, is_defined
from tutor.claims.exact.terms.linear import Inexact, Linear, of_atom
from tutor.claims.exact.terms.powers import whole_power
from tutor.claims.exact.terms.splitting import split
from tutor.claims.exact.terms.table import Table, Term

MOST_WRITTEN_OUT, MOST_DEGREE, MOST_APART = 12, 12, 4
_ZERO, _ONE = sympy.S.Zero, sympy.S.One


def total(table: Table, body: Any, index: Any, first: Any, last: Any) -> Any:
    """It is 0 if last < first."""
    if (terms := _written_out(table, body, index, first, last)) is not None:
        return reduce(table.add, terms, _nothing(body))
    if table.premises is None:
        return _binder(table, "sum", body, index, [first, last], partial(total, table), "Σ({}, ι = {}…{})")
    if table.shows(last + 1 - first, ">="):
        return _between(table, body, index, first, last + 1)
    return (
        _nothing(body)
        if table.shows(first - last, ">")
        else _between(table, body, index, first, sympy.Max(first, last + 1))
    )


def product(table: Table, body: Any, index: Any, first: Any, last: Any) -> Any:
    if (terms := _written_out(table, body, index, first, last)) is not None:
        return sympy.Mul(*terms)
    if table.premises and table.shows(last + 1 - first, ">="):
        if not table.moves(body, index):
            return whole_power(table, body, last + 1 - first)
        top, bottom = in_lowest_terms(body).as_numer_denom()
        for part, following, side in ((bottom, top, 1), (top, bottom, -1)):
            for gap in range(1, MOST_APART):
                if in_lowest_terms(table.at(part, index, index + gap) - following) == 0:
                    above, below = (
                        [table.at(part, index, n + i) for i in range(gap)] for n in (last + 1, first)[::side]
                    )
                    # 0/k would become 0, which the empty product at k = 0 is not.
                    if all(table.shows(factor, "!=") for factor in below):
                        return sympy.Mul(*above) / sympy.Mul(*below)
    return table.binder("product", body, index, [first, last], 0, partial(product, table), "Π({}, ι = {}…{})")


def least(table: Table, head: str, body: Any, index: Any, first: Any, last: Any) -> Any:
    """The least term, or 1 if there is none. The head is "min", or "every" where only its sign is spoken of.

    With the head "all zero" the terms are vectors, and each counts as minus its norm.
    """
    if head == "min" and (terms := _written_out(table, body, index, first, last)):
        return sympy.Min(*terms)
    return table.binder(head, body, index, [first, last], 0, partial(least, table, head), "min({}, ι = {}…{})")


def where_least(table: Table, minimum: Any) -> Any:
    """An index at which the minimum is attained."""
    return table.witness("argmin", minimum, 0, integer=True, nonnegative=True)


def _written_out(table: Table, body: Any, index: Any, first: Any, last: Any) -> list[Any] | None:
    if (count := sympy.expand(last + 1 - first)).is_nonpositive:
        return []
    return [table.at(body, index, first + i) for i in range(count)] if count in range(MOST_WRITTEN_OUT) else None


def _nothing(like: Any) -> Any:
    return Linear(like.kind, {}) if isinstance(like, Linear) else _ZERO


def _binder(table: Table, head: str, body: Any, index: Any, ends: list[Any], make: Any, text: str) -> Any:
    if not isinstance(body, Linear):
        return table.binder(head, body, index, ends, 0, make, text)
    if body.kind != "vector":
        raise Inexact
    value = table.binder(head, body, index, ends, 1, make, text)
    table.sizes.declare(str(value), table.fixed_length(body))
    return value


def _between(table: Table, body: Any, index: Any, start: Any, end: Any, shifts: bool = True) -> Any:
    """From `start` up to, and without, `end`, which is not less."""
    found = _nothing(body)
    for part, outside in _parts(table, body, index):
        shift = _offset(table, part, index) if shifts else 0
        if shift and table.shows(start + shift, ">="):
            inside = _between(table, table.at(part, index, index - shift), index, start + shift, end + shift, False)
        elif shifts and (ends := _past_a_kink(table, part, index, start, end)) is not None:
            inside = table.add(ends, _between(table, table.at(part, index, index + 1), index, start, end))
        elif shifts and _falls(table, part, index):
            inside = _between(table, table.at(part, index, end - 1 - index), index, _ZERO, end - start)
        else:
            inside = table.subtract(*(_partial_sum(table, part, index, sympy.expand(n)) for n in (end, start)))
        found = table.add(found, outside(inside))
    return found


def _parts(table: Table, body: Any, index: Any) -> Iterator[tuple[Any, Any]]:
    """Single products, each with the linear map that gives its share of the body."""
    if isinstance(body, Linear):
        for (word, name), weight in body.terms.items():
            moving = [table.moves(of_atom(((letter,), "")), index) for letter in word]
            cut = moving.index(True) if any(moving) else len(word)
            matrix, vector = of_atom((word[:cut], "")), of_atom((word[cut:], name))
            for part, factor in _with_fractions(table, weight, index):
                if table.moves(vector, index):
                    yield vector.scaled(part), partial(table.multiply, matrix.scaled(factor))
                else:
                    yield part, partial(table.multiply, of_atom((word, name)).scaled(factor))
        return
    for part, factor in _with_fractions(table, body, index):
        sides = [
            (symbol, fixed, of_atom(((), right)))
            for symbol in sympy.Mul.make_args(part)
            if symbol in table.products
            for left, word, right in table.readings(symbol)
            if not table.moves(fixed := of_atom((table.turned(word), left)), index)
        ]
        if len(sides) == 1:  # Σ ⟨u, x[i]⟩ is ⟨u, Σ x[i]⟩
            [(symbol, fixed, vector)] = sides
            yield vector.scaled(part / symbol), partial(table.inner, fixed.scaled(factor))
        else:
            yield part, partial(table.multiply, factor)


def _with_fractions(table: Table, value: Any, index: Any) -> Iterator[tuple[Any, Any]]:
    """With partial fractions, so that 1/(i (i + 1)) telescopes."""
    for part, factor in split(table, value, index).items():
        own = (f for f in sympy.Mul.make_args(part) if f.free_symbols == {index} and f.is_rational_function(index))
        fraction = sympy.Mul(*own)
        top, bottom = fraction.as_numer_denom()
        if bottom == 1 or (top == 1 and sympy.degree(bottom, index) == 1):
            yield part, factor
            continue
        for piece, weight in split(table, sympy.apart(fraction, index), index).items():
            yield piece * part / fraction, weight * factor


def places_in(table: Table, value: Any) -> list[tuple[Any, Any]]:
    """Each sequence or vector that the value looks into, with the index."""
    found = ((term.head, term.args) for term in table.within(value) if term.head.endswith("[]") or term.head == "entry")
    return list(dict.fromkeys(((head, *map(str, args[:-1])), args[-1]) for head, args in found))


def _offset(table: Table, part: Any, index: Any) -> int:
    """The least c for which it speaks of index + c."""
    places = [place for _, place in places_in(table, part) if not table.moves(place - index, index)]
    if not places:
        numbers = part.terms.values() if isinstance(part, Linear) else [part]
        places = [add for number in numbers for add in number.atoms(sympy.Add) if add.free_symbols == {index}]
    lines = [(place.diff(index), place.as_coeff_Add()[0]) for place in places]
    return min((int(start // slope) for slope, start in lines if slope.is_Integer and slope > 0), default=0)


def _past_a_kink(table: Table, part: Any, index: Any, start: Any, end: Any) -> Any:
    """If x[max(i − 1, 0)] is plain at i + 1, what the sum has beyond that of the following terms. Otherwise None."""

    def has_kink(value: Any) -> bool:
        return any(place.has(sympy.Max) and table.moves(place, index) for _, place in places_in(table, value))

    if not has_kink(part) or has_kink(table.at(part, index, index + 1)):
        return None
    ends = _terms_at(table, part, index, [start, end])
    return None if ends is None else table.subtract(*ends)


def _terms_at(table: Table, part: Any, index: Any, places: Sequence[Any]) -> list[Any] | None:
    """None unless all are defined. Putting in the place may hide that one is not: i/(i + k) at i = k becomes ½."""

    def is_defined_at(place: Any) -> bool:
        return is_defined(table, part, lambda value, sign: table.shows(table.at(value, index, place), sign))

    terms = [table.at(part, index, place) for place in places]
    return (
        terms
        if all(is_defined(table, term, table.shows) for term in terms) and all(map(is_defined_at, places))
        else None
    )


def _falls(table: Table, part: Any, index: Any) -> bool:
    """Whether it is such as f[k − i] or ρ^(k − i), which is summed from its other end."""
    places = [place for _, place in places_in(table, part) if table.moves(place, index)]
    exponents = [term.args[1] for term in table.within(part) if term.head == "power" and table.moves(term.value, index)]
    return bool(places or exponents) and all(not table.moves(place + index, index) for place in places or exponents)


def _partial_sum(table: Table, part: Any, index: Any, end: Any) -> Any:
    """From 0 up to, and without, `end`."""
    if not isinstance(part, Linear) and (degree := _degree(part, index)) is not None:
        return (sympy.bernoulli(degree + 1, end) - sympy.bernoulli(degree + 1, _ZERO)) / (degree + 1) if degree else end
    body = table.renamed(part, index)[0]
    others = [
        (term.args[1], term.value)
        for term in table.terms.values()
        if term.head == "partial sum" and term.args[0] == body
    ]
    for other, value in sorted([(_ZERO, _nothing(part)), *others], key=lambda pair: pair[0] != end):
        if abs(gap := sympy.expand(end - other)) in range(MOST_WRITTEN_OUT):
            places = [(other if gap > 0 else end) + i for i in range(abs(gap))]
            if (terms := _terms_at(table, part, index, places)) is not None:
                return reduce(table.add if gap > 0 else table.subtract, terms, value)

    def make(body: Any, index: Any, end: Any) -> Any:
        return _between(table, body, index, _ZERO, end, False)

    return _binder(table, "partial sum", part, index, [end], make, "Σ({}, ι < {})")


def _degree(part: Any, index: Any) -> int | None:
    base, exponent = part.as_base_exp()
    return 0 if part == 1 else int(exponent) if base == index and exponent in range(MOST_DEGREE) else None


def of_partial_sum(known: Known, term: Term) -> None:
    """Σ iᵖ rⁱ, by summing the differences of its terms."""
    table, (body, index, end) = known.table, known.table.opened(term)
    if isinstance(body, Linear):
        return
    ratio, geometric, degree = _ONE, _ONE, 0
    for factor in sympy.Mul.make_args(body):
        base, times = factor.as_base_exp()
        power = table.terms.get(base)
        if power and power.head == "power" and power.args[1] == index and not table.moves(power.args[0], index):
            ratio, geometric = ratio * power.args[0] ** times, geometric * factor
        elif (degree := _degree(factor, index) or 0) == 0:
            return
    if known.is_defined(ratio):
        lower = (
            sympy.binomial(degree, p) * _between(table, index**p * geometric, index, _ZERO, end, False)
            for p in range(degree)
        )
        ends = table.at(body, index, end) - table.at(body, index, _ZERO)
        known.add((ratio - 1) * term.value + ratio * sympy.Add(*lower) - ends, "=")
