"""All that is known of a step's symbols."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import sympy

from tutor.claims.exact.terms import entry_bounds, powers, sums
from tutor.claims.exact.terms.functions import XSTAR, Functions
from tutor.claims.exact.terms.known import Holds, Known
from tutor.claims.exact.terms.linear import Fact, Inexact, Linear, of_atom
from tutor.claims.exact.terms.matrices import multiply_equations
from tutor.claims.exact.terms.spectra import compare_spectra
from tutor.claims.exact.terms.sum_bounds import compare_sums
from tutor.claims.exact.terms.table import Premises

_OF_ONE_TERM = {
    "power": powers.of_whole_power,
    "has power": powers.of_domain,
    "floor": powers.of_floor,
    "partial sum": sums.of_partial_sum,
    "each": entry_bounds.of_product,
}


def side_facts(
    functions: Functions, stated: Sequence[Fact], needs: Sequence[Fact], given: Sequence[Fact], holds: Holds
) -> list[Fact]:
    table = functions.table
    known = Known(table, stated, given, holds, _OF_ONE_TERM)
    keys = table.keys_in([fact.value for fact in stated])
    if _is_plain(known, keys) and not functions.is_needed(known):
        powers.compare_powers(known)
        return list(known.facts)
    symmetric = set(table.symmetric)
    table.premises = Premises(lambda fact: known.shows(*fact), functions.of_quadratic(known), {})
    try:
        _read_equations(known, table.premises, functions.hessian is not None)
        _simplify(known, keys)
        for add_facts in (
            powers.compare_powers,
            compare_sums,
            multiply_equations,
            entry_bounds.compare_entries,
            partial(compare_spectra, hessian=functions.hessian),
            multiply_equations,
            partial(_simplify, keys=keys),  # for denominators that only the other facts show not to be 0
        ):
            with suppress(Inexact):
                add_facts(known)
        # Said outright, since a fact with a denominator may not be used to show that a formula is defined.
        for need in needs:
            if not need.value.free_symbols.isdisjoint(table.products) and known.shows(*need):
                known.add(*need)
    except Inexact:
        pass  # what was found until then is true
    finally:
        table.premises, table.symmetric = None, symmetric
    return [fact for fact in known.facts if not table.moves(fact.value)]


def _is_plain(known: Known, keys: Sequence[object]) -> bool:
    """Whether it has only inner products and the values of functions and sequences, and each equation between vectors
    can be solved for one of them."""
    table = known.table
    terms = (table.terms[key] for key in keys if key in table.terms)
    is_simple = (
        term.head.endswith("()") or (term.head.endswith("[]") and term.args[0].is_polynomial()) for term in terms
    )
    zeros = (table.equations[fact] for fact in known.given if fact in table.equations)
    has_matrix = any(word for key in keys for word, _ in table.products.get(key, ()))
    return all(is_simple) and (not has_matrix or all(map(_has_single_term, zeros)))


def _has_single_term(zero: Linear) -> bool:
    names = [name for _, name in zero.terms]
    return not names or any(
        not word and weight.is_Rational and names.count(name) == 1 for (word, name), weight in zero.terms.items()
    )


def _read_equations(known: Known, premises: Premises, has_hessian: bool) -> None:
    """A = Aᵀ makes A symmetric. Where matrices act, an equation that gives a name a value is put in its place."""
    table = known.table
    equations = [(fact, table.equations[fact]) for fact in known.stated if fact in table.equations]
    for fact, zero in equations:
        names = {word[0][0] if len(word) == 1 else None for word, _ in zero.terms}
        if zero.kind == "matrix" and len(zero.terms) == 2 and len(names) == 1 and (name := names.pop()):
            one, other = zero.terms.values()
            if one.is_Rational and one == -other and known.shows(*fact):
                table.symmetric.add(name)
    has_matrix = has_hessian or any(word for pair in table.products.values() for word, _ in pair)
    rest = []
    for zero in (zero for fact, zero in equations if fact in known.given):
        if has_matrix and _define(known, premises, table.rebuilt(zero)):
            premises.rebuilt.clear()
        else:
            rest.append(zero)
    if has_hessian:
        _measure_from_minimum(known, premises)
    known.zeros = [zero for zero in map(table.rebuilt, rest) if zero.terms]


def _define(known: Known, premises: Premises, zero: Linear) -> bool:
    table = known.table
    for atom, weight in zero.terms.items():
        word, name = atom
        if not weight.is_Rational or of_atom(atom) == XSTAR or (word if name else len(word) != 1 or word[0][1]):
            continue
        name, value = name or word[0][0], of_atom(atom).minus(zero.scaled(1 / weight))
        # The rules for other terms and for symmetric matrices would no longer find them.
        is_name = name not in table.symmetric and (name not in table.terms or table.terms[name].head.endswith("[]"))
        if (
            is_name
            and name not in premises.definitions
            and {name, *premises.definitions}.isdisjoint(table.keys_in(value))
        ):
            premises.definitions[name] = value
            return True
    return False


def _measure_from_minimum(known: Known, premises: Premises) -> None:
    """On a quadratic, each point is x* and an error. A form in x − x* is then one inner product, and not three."""
    table = known.table
    known.values()
    for vector in map(table.rebuilt, list(table.operands)):
        if (point := vector.plus(XSTAR)).terms and list(point.terms.values()) == [1]:
            [(word, name)] = point.terms
            if not word and name not in premises.definitions and point != XSTAR and not table.moves(point):
                error = table.witness("error", name, 1)
                table.sizes.declare(str(error), table.sizes.of(point))
                if _define(known, premises, point.minus(XSTAR).minus(error)):
                    premises.rebuilt.clear()


def _simplify(known: Known, keys: Sequence[object]) -> None:
    """Each number is equal to what the premises make of it."""
    table = known.table
    for key in keys:
        if not isinstance(key, str) and not table.indices_of(key):
            known.equate(key)
    for fact in known.stated:
        for part in sorted(fact.value.atoms(sympy.Pow), key=str):
            if part.exp.is_Rational and part.exp.q == 2:
                known.equate(sympy.sqrt(part.base))
        known.introduce(value := table.rebuilt(fact.value))
        if fact in known.given and value.is_Symbol:
            known.given[Fact(value, fact.sign)] = None
