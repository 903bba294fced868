"""What a refused step lacks, in words. Each thing that is said has been checked."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy

from tutor.claims.exact.decision import Effort
from tutor.claims.exact.ratios import in_lowest_terms, leaves
from tutor.claims.exact.reduction import Given, denial
from tutor.claims.exact.step import Step
from tutor.claims.exact.translation import Fact, Inexact, by_name
from tutor.claims.exact.vectors import Vectors
from tutor.errors import InputError
from tutor.language import show
from tutor.language.symbolic import from_sympy
from tutor.work_limit import OutOfWork, work_limit

WORK, LONGEST_REST = 400_000, 70
MOST_TERMS, MOST_GUESSES = 12, 4
_WRITTEN = {">=": "≥", ">": ">", "=": "=", "!=": "≠"}


def text_of(value: Any, vectors: Vectors | None = None) -> str | None:
    """With the equations of vectors put in. None if it is too long to read, or has a part with no name."""
    if vectors:
        value = value.xreplace({x: d for x in value.free_symbols if (d := vectors.definition(x)) is not None})
    if len(set(leaves(value))) > 2 * MOST_TERMS:
        return None
    top, bottom = sympy.fraction(in_lowest_terms(value))
    if len(sympy.Add.make_args(top)) > MOST_TERMS or value.has(sympy.Dummy):
        return None
    try:
        return show(from_sympy(sympy.factor_terms(top / bottom)))
    except InputError:
        return None


def fact_text(fact: Fact, vectors: Vectors | None = None) -> str | None:
    """Such as α ≥ 0, or M ≥ m."""
    value, sign = fact.value.as_content_primitive()[1], fact.sign
    terms = sympy.Add.make_args(value)
    if len(terms) == 2 and len(smaller := [-term for term in terms if term.could_extract_minus_sign()]) == 1:
        sides = [text_of(side, vectors) for side in (value + smaller[0], smaller[0])]
    else:
        sides = [text_of(value, vectors), "0"]
    return f"{sides[0]} {_WRITTEN[sign]} {sides[1]}" if all(sides) else None


def undefined(need: Fact, what: str = "it") -> str:
    said = fact_text(need)
    fault = "a denominator may be zero, or a root, a logarithm or an index may not exist"
    return f"{what} needs {said} to be defined, and that is not known here" if said else fault


def what_is_missing(step: Step, given: Given, goal: Fact) -> str | None:
    """In a small step, no more is told than a term that is absent."""
    with suppress(OutOfWork, Inexact), work_limit(WORK):
        if name := next((name for name in _unknown_terms(given, goal) if step.omits(name)), None):
            return f"{name} is in the line, but in nothing that it cites"
        return None if step.setting.plain else _wanted_sign(given, goal) or _left_over(given, goal)
    return None


def _unknown_terms(given: Given, goal: Fact) -> Iterator[str]:
    """The vectors of which nothing is given, and such numbers if the goal depends on them linearly."""
    vectors = given.context.vectors
    known = frozenset().union(*[vectors.symbols(fact.value) for fact in (*given.silent, *given.cited)])
    constants = {x for fact in given.silent for x in fact.value.free_symbols}
    new = sorted((in_lowest_terms(goal.value).free_symbols & vectors.symbols(goal.value)) - known, key=by_name)
    for symbol in (x for x in new if x not in vectors.products and not x.is_nonnegative):
        if goal.value.diff(symbol).free_symbols <= constants and (name := text_of(symbol)):
            yield name
    yield from (name for symbol in new for _, name in vectors.products.get(symbol, ()))


def _wanted_sign(given: Given, goal: Fact) -> str | None:
    """A fact about the numbers that is consistent with what is known, and with which the goal follows."""
    for wanted in _guesses(given, goal):
        texts = [fact_text(fact) for fact in wanted]
        # Neither m > M nor m ≥ M is worth a mention where m ≤ M is known.
        is_new = all(texts) and not any(given.knows(_nearly_denied(fact), Effort.LINEAR) for fact in wanted)
        more = given.also(*wanted)
        restates = not given.context.vectors.symbols(goal.value) & given.context.vectors.products.keys()
        if is_new and more.shows(goal, Effort.LINEAR):
            if restates and replace(more, cited=[]).shows(goal, Effort.LINEAR):
                continue
            return f"it follows if {' and '.join(map(str, texts))}, but that is not known here"
    return None


def _nearly_denied(fact: Fact) -> Fact:
    return Fact(-fact.value, ">=") if fact.sign[0] == ">" else denial(fact)


def _guesses(given: Given, goal: Fact) -> Iterator[Sequence[Fact]]:
    """The signs that the multipliers wanted, and then those of the numbers in the step."""
    given.context.wanted.clear()
    given.shows(goal, Effort.LINEAR)
    vectors, wanted = given.context.vectors, given.context.wanted[:2]
    involved = frozenset().union(*[vectors.symbols(fact.value) for fact in (goal, *given.cited)])
    factors = [x for facts in wanted for fact in facts for x in sorted(fact.value.free_symbols, key=by_name)]
    values = {*vectors.products, *(x for x in involved if x.name.endswith(")"))}
    numbers = [x for x in dict.fromkeys([*factors, *sorted(involved, key=by_name)]) if x not in values]
    unsigned = [x for x in numbers if x in involved and not given.knows(Fact(x, ">"), Effort.LINEAR)]
    yield from ([Fact(x, sign)] for x in unsigned if x in factors for sign in (">=", "!=", ">"))
    for facts in wanted:
        if 0 < len(facts := list(dict.fromkeys(_without_known_factors(given, fact) for fact in facts))) <= 2:
            yield facts
    yield from ([Fact(x, sign)] for x in unsigned[:MOST_GUESSES] if x not in factors for sign in (">=", ">"))


def _without_known_factors(given: Given, fact: Fact) -> Fact:
    kept = []
    for factor in sympy.Mul.make_args(sympy.factor(fact.value)):
        base = factor.as_base_exp()[0]
        if not given.knows(Fact(base, ">=" if fact.sign == ">=" else ">"), Effort.LINEAR):
            kept.append(sympy.sign(factor) if factor.is_number else factor)
    return Fact(sympy.Mul(*kept), fact.sign)


def _left_over(given: Given, goal: Fact) -> str | None:
    if len(given.cited) != 1 or goal.sign[0] != ">" or given.cited[0].sign[0] != ">":
        return None
    rest = text_of(goal.value - given.cited[0].value, given.context.vectors)
    if rest == "0":
        return "a strict inequality needs a strict one among those that it cites" if goal.sign == ">" else None
    is_short = rest and len(rest) <= LONGEST_REST
    return f"what is left over, {rest}, is not shown to be {_WRITTEN[goal.sign]} 0" if is_short else None
