"""Whether a line is the combination of other lines that it says it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import sympy

from tutor.claims.exact.decision import Effort
from tutor.claims.exact.missing import fact_text, text_of, what_is_missing
from tutor.claims.exact.step import Step
from tutor.claims.exact.translation import Fact, Inexact, Linear
from tutor.errors import InputError
from tutor.language import Node, nodes

MOST_TURNS = 16


def weights_in(step: Step, combination: Node, keys: Sequence[str]) -> list[Any]:
    """The multiplier of each key."""
    total, marks = step.formula(combination, keys), [step.formula(nodes.name(key), keys) for key in keys]
    if not isinstance(total, sympy.Expr) or set(weights := _linear_in(total, set(marks))) - set(marks) or not marks:
        raise InputError("a combination is a sum of lines, each times a number or a formula, such as M (2) + m (3).")
    return [weights.get(mark, sympy.S.Zero) for mark in marks]


def _linear_in(value: Any, marks: set[Any]) -> dict[Any, Any]:
    """The coefficient of each mark, and under None whatever is not a multiple of one."""
    if value in marks:
        return {value: sympy.S.One}
    found: dict[Any, Any] = {}
    if value.is_Add:
        for mark, weight in (pair for term in value.args for pair in _linear_in(term, marks).items()):
            found[mark] = found.get(mark, 0) + weight
        return found
    if value.is_Mul and len(marked := [factor for factor in value.args if factor.free_symbols & marks]) == 1:
        rest = sympy.Mul(*[factor for factor in value.args if factor is not marked[0]])
        return {mark: rest * weight for mark, weight in _linear_in(marked[0], marks).items()}
    return {} if value == 0 else {None: value}


def fault_of(step: Step, labels: Sequence[str], weights: Sequence[Any]) -> str | None:
    """For a step whose goal, statements and weights are all defined."""
    for label, weight, statement in zip(labels, weights, step.weighted):
        if any(fact.sign != "=" for fact in statement.facts) and not step.knows(step.given, Fact(weight, ">=")):
            turn = "Each inequality counts as larger − smaller ≥ 0, so its multiplier must be at least 0"
            return f"the multiplier {text_of(weight) or ''} of {label} can be negative. {turn}".replace("  ", " ")
    if step.adds_vectors:
        return _fault_of_vectors(step, weights)
    # Equations of vectors have been put in already.
    terms = [(weight, s.facts) for weight, s in zip(weights, step.weighted) if not s.equation]
    if len(step.goal.facts) != 1 or any(len(facts) != 1 or facts[0].sign == "!=" for _, facts in terms):
        raise Inexact
    [goal], given = step.goal.facts, step.given
    totals = list(islice(_totals(step, [(weight, fact) for weight, [fact] in terms]), MOST_TURNS))
    # In a small step, the definitions that were cited count as known.
    cases = [replace(given.also(*given.cited), cited=[total]) for total in totals]
    if any(case.shows(goal, min(step.effort, Effort.LINEAR)) for case in cases):
        return None
    if not step.setting.plain and any(case.shows(goal) for case in cases[:2]):
        return None
    said = fact_text(totals[0], given.context.vectors)
    fault = f"that combination gives {said}, from which the line does not follow" if said else None
    more = what_is_missing(step, cases[0], goal)
    return (fault or "the line does not follow from that combination") + (f": {more}" if more else "")


def _totals(step: Step, terms: Sequence[tuple[Any, Fact]]) -> Iterator[Fact]:
    """Beside inequalities, an equation has no larger side, so it may count either way round."""
    equations = [i for i, (_, fact) in enumerate(terms) if fact.sign == "="]
    is_strict = any(fact.sign == ">" and step.knows(step.given, Fact(weight, ">")) for weight, fact in terms)
    sign = "=" if len(equations) == len(terms) else ">" if is_strict else ">="
    counts = dict.fromkeys([0, len(equations), *range(len(equations))]) if sign != "=" else [0]
    for turned in (turned for count in counts for turned in combinations(equations, count)):
        yield Fact(sympy.Add(*[(-w if i in turned else w) * fact.value for i, (w, fact) in enumerate(terms)]), sign)


def _fault_of_vectors(step: Step, weights: Sequence[Any]) -> str | None:
    assert step.goal.equation
    total = Linear("vector", {})
    for weight, statement in zip(weights, step.weighted):
        assert statement.equation
        total = total.plus(statement.equation[0].scaled(weight))
    if any(step.vanishes(step.goal.equation[0].plus(total.scaled(side)), Effort.FULL) for side in (-1, 1)):
        return None
    return f"that combination gives {total} = 0, which is not this line"
