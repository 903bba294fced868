"""Vectors entry by entry, whatever their length. Such a vector is known by the formula of its entry at any index."""

from functools import partial, reduce
from typing import Any

import sympy

from tutor.claims.exact.terms.linear import Atom, Inexact, Linear, of_atom
from tutor.claims.exact.terms.splitting import split
from tutor.claims.exact.terms.table import Table, Term
from tutor.claims.exact.terms.vectors import VARIABLES, Length


def size(table: Table, length: Length | None) -> Any:
    if length is None:
        raise Inexact
    if isinstance(root := table.sizes.root(length), int):
        return sympy.Integer(root)
    text = "n" if root == VARIABLES else f"size({root[0]}{'ᵀ' * root[1]})".replace("{", "{{").replace("}", "}}")
    kind = {"positive" if table.sizes.is_nonempty(root) else "nonnegative": True}
    value = table.term(f"size {root}", [], 0, partial(size, table, root), text, integer=True, **kind)
    table.counted[value] = root
    return value


def length_of(table: Table, count: Any) -> Length | None:
    """The length that a number stands for."""
    return int(count) if count.is_Integer else table.counted.get(count)


def ones(table: Table, length: Length | None) -> Linear:
    value: Linear = table.term("ones", [size(table, length)], 1, lambda _: ones(table, length))
    table.sizes.declare(str(value), length)
    return value


def entry(table: Table, vector: Linear, place: Any) -> Any:
    return sympy.Add(*(weight * _entry(table, atom, place) for atom, weight in vector.terms.items()))


def _entry(table: Table, atom: Atom, place: Any) -> Any:
    term = None if atom[0] else table.terms.get(atom[1])
    if term and term.head in ("ones", "each"):
        return sympy.S.One if term.head == "ones" else table.at(term.args[0], term.index, place)
    return table.term("entry", [of_atom(atom), place], 0, partial(entry, table), "({})[{}]" if atom[0] else "{}[{}]")


def vector_of(table: Table, length: Length | None, formula: Any, index: Any) -> Linear:
    """The vector with these entries. The larger of two numbers is written with abs, so that only that has rules."""

    def is_extreme(part: Any) -> bool:
        return isinstance(part, sympy.Max | sympy.Min) and table.moves(part, index)

    def with_abs(part: Any) -> Any:
        side = 1 if isinstance(part, sympy.Max) else -1
        return reduce(lambda a, b: (a + b + side * sympy.Abs(a - b)) / 2, part.args)

    def make(body: Any, index: Any, _: Any) -> Linear:
        return vector_of(table, length, body, index)

    found = Linear("vector", {})
    for part, factor in split(table, formula.replace(is_extreme, with_abs), index).items():
        if part == 1:
            vector = ones(table, length)
        elif (vector := _whole(table, part, index, length)) is None:
            vector = table.binder(
                "each", part, index, [size(table, length)], 1, make, "{}" if part.is_Function else "({})"
            )
            table.sizes.declare(str(vector), length)
        found = found.plus(vector.scaled(factor))
    return found


def _whole(table: Table, value: Any, index: Any, length: Length | None) -> Any:
    """The vector of this length whose entry it is, or None."""
    term = table.terms.get(value)
    if term and term.head == "entry" and term.args[1] == index and not table.moves(term.args[0], index):
        return term.args[0] if length is not None and table.sizes.of(term.args[0]) == table.sizes.root(length) else None
    return None


def runs_along(table: Table, formula: Any, index: Any, length: Length | None) -> bool:
    return any(
        _whole(table, term.value, index, length) is not None for term in table.within(formula) if term.head == "entry"
    )


def sum_of_entries(table: Table, vector: Linear) -> Any:
    found = sympy.S.Zero
    for atom, weight in vector.terms.items():
        term, length = table.term_of(of_atom(atom)), table.fixed_length(of_atom(atom))
        if term and term.head == "ones":
            found += weight * size(table, length)
        else:
            found += weight * table.inner(*(term and factors_of(table, term)) or (ones(table, length), of_atom(atom)))
    return found


def factors_of(table: Table, term: Term) -> list[Linear]:
    """u and v, if it is u .* v."""
    if term.head != "each":
        return []
    body, length = term.args[0], table.sizes.of(term.value)
    factors = [body.base] * 2 if body.is_Pow and body.exp == 2 else sympy.Mul.make_args(body)
    vectors = [_whole(table, factor, term.index, length) for factor in factors]
    return vectors if len(vectors) == 2 and all(vector is not None for vector in vectors) else []


def least_entry(table: Table, head: str, vector: Linear) -> Any:
    """It is 1 if there is none. The head is "least entry", or "every entry" where only its sign is spoken of."""
    if not vector.terms:
        return sympy.S.Zero
    return table.term(head, [Linear("vector", vector.terms)], 0, partial(least_entry, table, head), "min({})")
