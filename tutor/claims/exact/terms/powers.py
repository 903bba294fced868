"""Powers such as ρᵏ, whose exponent is no fixed number. As in the language, 0⁰ = 1."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import sympy

from tutor.claims.exact.ratios import in_lowest_terms
from tutor.claims.exact.terms.known import Known
from tutor.claims.exact.terms.linear import Fact
from tutor.claims.exact.terms.table import Table, Term

MOST_DEGREE, MOST_POWERS = 32, 6


class _Power(NamedTuple):
    value: Any
    base: Any
    exponent: Any


def power(table: Table, base: Any, exponent: Any) -> tuple[Any, list[Fact]]:
    """With what makes it defined. A root of a whole power, such as ρ^(k/2), is a whole power of the root."""
    if exponent.is_Rational:
        sign = "!=" if exponent.is_Integer else ">=" if exponent > 0 else ">"
        return base**exponent, [] if exponent.is_Integer and exponent >= 0 else [Fact(base, sign)]
    needs = [] if exponent.is_integer else [Fact(base, ">=")]
    if not (exponent.is_nonnegative or base.is_nonzero):
        needs.append(Fact(_has_power(table, base, exponent), ">"))
    order = sympy.ilcm(1, *(term.as_coeff_Mul()[0].q for term in sympy.Add.make_args(sympy.expand(exponent))))
    if base is sympy.E or order > MOST_DEGREE or not (times := sympy.expand(order * exponent)).is_integer:
        return base**exponent, needs
    base = base ** sympy.Rational(1, order)
    table.powers[value := whole_power(table, base, times)] = base, times
    return value, needs


def _has_power(table: Table, base: Any, exponent: Any) -> Any:
    """It is positive unless the power is 0 to a negative exponent."""
    return table.term("has power", [base, exponent], 0, partial(_has_power, table))


def whole_power(table: Table, base: Any, exponent: Any) -> Any:
    """A product of the powers of the exponent's terms. Zero to a negative power counts as 0."""
    exponent = sympy.expand(exponent)
    if base == 1 or (exponent.is_Integer and (exponent >= 0 or table.shows(base, "!="))):
        return base**exponent
    # A hypothesis may have ρ^(k/2) with ρ < 0, where the root has no value.
    if base.is_Pow and not base.exp.is_Integer and not table.shows(base.base, ">="):
        return _symbol(table, base, exponent)
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(exponent)]
    if all(times.is_Integer and abs(times) <= MOST_DEGREE for times, _ in terms) and (
        all(times > 0 and table.shows(part, ">=") for times, part in terms) or table.shows(base, "!=")
    ):
        return sympy.Mul(*((base if part == 1 else _symbol(table, base, part)) ** times for times, part in terms))
    return _symbol(table, base, exponent)


def _symbol(table: Table, base: Any, exponent: Any) -> Any:
    kind = {"positive": base.is_positive, "nonnegative": base.is_nonnegative}
    kind["integer"] = base.is_integer and exponent.is_nonnegative
    text = "^".join("{}" if part.is_Symbol or (part.is_Integer and part >= 0) else "({})" for part in (base, exponent))
    make = partial(whole_power, table)
    return table.term("power", [base, exponent], 0, make, text, **{key: True for key in kind if kind[key]})


def of_domain(known: Known, term: Term) -> None:
    base, exponent = term.args
    if known.shows(base, "!=") or known.shows(exponent, ">="):
        known.add(term.value, ">")


def of_whole_power(known: Known, term: Term) -> None:
    table, (base, exponent) = known.table, term.args
    if sign := known.sign(base):
        known.add(term.value, sign)
    elif known.shows(base, "!="):
        known.add(term.value, "!=")
    _beside_one(known, _Power(term.value, base, exponent))
    taken = sympy.Add(*(-part for part in sympy.Add.make_args(exponent) if part.could_extract_minus_sign()))
    if taken != 0 and known.shows(taken, ">=") and known.shows(exponent, ">="):
        known.add(term.value * whole_power(table, base, taken) - whole_power(table, base, exponent + taken), "=")


def _beside_one(known: Known, one: _Power) -> None:
    value, base, exponent = one
    if not known.shows(exponent, ">="):
        return
    if not known.shows(base, ">="):
        if exponent.is_integer and known.shows(1 - base**2, ">="):
            known.add(1 - value)
            known.add(1 + value)
        return
    for side in (1, -1):
        if sign := known.sign(side * (1 - base)):
            known.add(side * (1 - value), ">" if sign == ">" and known.shows(exponent, ">") else ">=")
            if known.shows(exponent - 1, ">="):
                known.add(side * (base - value))
            return


def compare_powers(known: Known) -> None:
    """With each other, with their exponents, and with the step's exponentials and logarithms."""
    table = known.table
    may_have = any(term.head == "power" for term in table.terms.values())
    if not may_have and not any(_real_powers(fact.value) for fact in known.stated):
        return
    values = [value for value in known.values() if not table.moves(value)]
    for part in sorted({part for value in values for part in _real_powers(value)}, key=str)[:MOST_POWERS]:
        _of_real_power(known, part)
    stated = sympy.Tuple(*values[: len(known.stated)])
    powers = list(dict.fromkeys(one for value in values for one in _monomials(known, value)))
    powers = sorted(powers, key=lambda one: not stated.has(one.value))[:MOST_POWERS]
    for one in (one for one in powers if one.value not in table.terms):
        _beside_one(known, one)
    written = [[value, *parts] for value, parts in table.powers.items() if parts[1].is_Add and not table.moves(value)]
    powers += [one for parts in written[:MOST_POWERS] if (one := _Power(*map(table.rebuilt, parts))) not in powers]
    for one in powers:
        if known.shows(one.base, ">=") and known.shows(one.exponent, ">="):
            _by_bernoulli(known, one, stated)
            _by_logarithms(known, one, stated)
        elif known.shows(one.base, ">"):
            _by_logarithms(known, one, stated, needs_own=True)
    for one, other in combinations(powers, 2):
        _compare(known, one, other)


def _real_powers(value: Any) -> set[Any]:
    return {part for part in value.atoms(sympy.Pow) if not part.exp.is_Rational}


def _of_real_power(known: Known, part: Any) -> None:
    base, exponent = part.args
    if not (sign := known.sign(base)):
        return
    known.add(part, sign)
    terms = sympy.Add.make_args(sympy.expand(exponent))
    if len(terms) > 1 and (sign == ">" or all(known.shows(term, ">=") for term in terms)):
        factors = [base**term for term in terms]
        # Unevaluated, or sympy would merge the factors again.
        known.add(part - sympy.Mul(*factors, evaluate=False), "=")
        for factor in factors:
            known.add(factor, sign)
    elif len(terms) > 1 and (shift := exponent.as_coeff_Add()[0]) < 0 and known.shows(exponent, ">="):
        known.add(sympy.Mul(part, base**-shift, evaluate=False) - base ** (exponent - shift), "=")


def _monomials(known: Known, value: Any) -> Iterator[_Power]:
    """Each power, and each product of powers with one exponent, as ρ²ᵏ/σᵏ is (ρ²/σ)ᵏ."""
    for part in sympy.preorder_traversal(value):
        by_exponent: dict[Any, list[_Power]] = {}
        for factor in sympy.Mul.make_args(part):
            inner, times = factor.as_base_exp()
            if (term := known.table.terms.get(inner)) and term.head == "power" and times.is_Integer:
                base, exponent = term.args
            elif factor.is_Pow and not times.is_Rational:
                base, (times, exponent) = inner, times.as_coeff_Mul()
            else:
                continue
            if abs(times.p) <= MOST_DEGREE and times.q <= MOST_DEGREE:
                by_exponent.setdefault(exponent, []).append(_Power(factor, base**times, exponent))
        for exponent, factors in by_exponent.items():
            whole = _Power(
                sympy.Mul(*(one.value for one in factors)), sympy.Mul(*(one.base for one in factors)), exponent
            )
            if all(known.is_defined(one.value) and known.is_defined(one.base) for one in factors) and (
                exponent.is_nonnegative
                or all(known.shows(one.base, "!=") for one in factors)
                or known.shows(exponent, ">=")
            ):
                yield whole


def _compare(known: Known, one: _Power, other: _Power) -> None:
    gap, ahead = in_lowest_terms(one.base - other.base), sympy.expand(one.exponent - other.exponent)
    if gap == 0 and ahead == 0:
        known.add(one.value - other.value, "=")
    elif one.value.free_symbols & other.value.free_symbols & known.table.terms.keys():
        return
    elif ahead == 0 and (equations := list(_roots(one, other))) and known.shows(one.exponent, ">="):
        known.add(equations[0], "=")
    elif ahead == 0 and known.shows(one.exponent, ">="):
        sides = [side for side in (1, -1) if known.shows(side * gap, ">=")]
        if len(sides) == 2:
            known.add(one.value - other.value, "=")
        elif sides and known.shows(other.base if sides[0] == 1 else one.base, ">="):
            is_strict = known.shows(one.exponent, ">") and known.shows(sides[0] * gap, ">")
            known.add(sides[0] * (one.value - other.value), ">" if is_strict else ">=")
    elif gap == 0 and not ahead.is_number and known.shows(one.base, ">="):
        later = next((side for side in (1, -1) if known.shows(side * ahead, ">=")), 0)
        if later and (known.shows(one.base, ">") or known.shows((other if later == 1 else one).exponent, ">=")):
            grows = next((side for side in (-1, 1) if known.shows(side * (one.base - 1), ">=")), 0)
            known.add(grows * later * (one.value - other.value))


def _roots(one: _Power, other: _Power) -> Iterator[Any]:
    """Where one base is the square of the other, so is its power."""
    for root, square in ((one, other), (other, one)):
        if in_lowest_terms(root.base**2 - square.base) == 0:
            yield root.value**2 - square.value


def _by_bernoulli(known: Known, one: _Power, stated: Any) -> None:
    """Only where the exponent also stands outside the powers."""
    value, base, exponent = one
    outside = stated.xreplace(dict.fromkeys(_real_powers(stated) | stated.atoms(sympy.exp), sympy.pi))
    if any(part.has(value) and part.free_symbols & exponent.free_symbols for part in outside) or (
        value.is_Pow and not value.exp.is_Rational and outside.free_symbols & exponent.free_symbols
    ):
        if exponent.is_integer or known.shows(exponent - 1, ">="):
            known.add(value - 1 - exponent * (base - 1))
        known.add(1 - value * (1 + exponent * (1 - base)))


def _by_logarithms(known: Known, one: _Power, stated: Any, needs_own: bool = False) -> None:
    """The power is exp(k ln ρ) where ρ > 0. Unless it `needs_own` logarithm, it is at most exp(k (ρ − 1))."""
    value, base, exponent = one
    logarithms = [part for part in sorted(stated.atoms(sympy.log), key=str) if known.is_defined(part)]
    targets = [(part.args[0] ** side, side * part) for part in logarithms for side in (1, -1)]
    own = next((logarithm for target, logarithm in targets if in_lowest_terms(target - base) == 0), None)
    targets = [pair for pair in targets if own is None or pair[1] not in (own, -own)]
    targets += [(part, part.args[0]) for part in sorted(stated.atoms(sympy.exp), key=str)]
    if own is not None:
        known.add(base - 1 - own)
    elif needs_own:
        return
    for target, logarithm in targets[:MOST_POWERS]:
        if own is not None and target == value:
            known.add(logarithm - exponent * own, "=")
        elif sign := known.sign(logarithm - exponent * (base - 1 if own is None else own)):
            known.add(target - value, sign)
        elif own is not None and (sign := known.sign(target - value)):
            known.add(logarithm - exponent * own, sign)
        elif own is not None and (sign := known.sign(exponent * own - logarithm)):
            known.add(value - target, sign)


def rounded_down(table: Table, value: Any) -> Any:
    if value.is_integer or value.is_Rational:
        return sympy.floor(value)
    return table.term("floor", [value], 0, partial(rounded_down, table), integer=True)


def of_floor(known: Known, term: Term) -> None:
    known.add(term.args[0] - term.value)
    known.add(term.value + 1 - term.args[0], ">")
