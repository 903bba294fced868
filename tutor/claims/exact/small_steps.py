"""The steps that an exercise allows: a multiple of one fact, and a rest whose sign is plain to see.

No square is found that is not written out, as that is the step which an exercise asks for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from tutor.claims.exact.certificate import is_combination, is_in_ideal
from tutor.claims.exact.question import Question
from tutor.claims.exact.ratios import Ratio, coefficients, variables
from tutor.claims.exact.translation import Fact

MOST_CITED = 6


def in_one_small_step(question: Question) -> bool:
    question = question.solved(cited=False, dividing=False)
    cited = [fact for fact in question.cited if fact.value or fact.sign != "="]
    equations = [fact for fact in cited if fact.sign == "="]

    def is_plain(goal: Fact, among: Sequence[Fact]) -> bool:
        return _Plain(replace(question, goal=goal, cited=among, background=[])).follows()

    for fact in cited if len(cited) <= MOST_CITED else ():
        others = [other for other in equations if other is not fact]
        if any(is_plain(rest, others) for rest in rests(question, fact, others)):
            return True
    return is_plain(question.goal, equations)


def rests(question: Question, fact: Fact, equations: Sequence[Fact] = ()) -> Iterator[Fact]:
    """What is still to be shown of the goal, once a multiple of the fact is taken from it."""
    goal, signs, one = question.goal, question.domain, question.field.number(1)
    if goal.sign == "!=" or fact.sign == "!=" or (goal.sign == "=" and fact.sign != "="):
        return
    scales = [one, *sorted(_ratios(goal.value, fact.value), key=lambda ratio: ratio.size)]
    scales += _quotient(goal.value, fact.value)
    if len(equations) == 1:  # the multiple may show only once the equation has been put in
        for weight in _ratios(goal.value, equations[0].value, fact.value.variables())[:1]:
            scales += _ratios(goal.value - weight * equations[0].value, fact.value)
    if fact.sign == "=" and len(equations) > 1:  # solving several equations and then dividing is more than one step
        scales = [scale for scale in scales if scale.bottom.is_one()]
    for scale in {str(scale): scale for scale in [*scales, -one]}.values():
        if signs.holds(Ratio(scale.bottom), "!=") and (fact.sign == "=" or signs.holds(scale, ">=")):
            strict = fact.sign == ">" and signs.holds(scale, ">")
            yield Fact(goal.value - scale * fact.value, ">=" if strict else goal.sign)


def _ratios(one: Ratio, other: Ratio, ignored: frozenset[int] = frozenset()) -> list[Ratio]:
    """For each variable in which both are linear, the multiple of the other that cancels it."""
    shared = (variables(one.top) & variables(other.top)) - variables(one.bottom) - variables(other.bottom) - ignored
    parts = [(coefficients(one.top, i), coefficients(other.top, i)) for i in sorted(shared)]
    return [Ratio(a[1], one.bottom) / Ratio(b[1], other.bottom) for a, b in parts if len(a) == len(b) == 2]


def _quotient(one: Ratio, other: Ratio) -> list[Ratio]:
    """For a fraction that has the other as a factor, as 1/a − 1/b has b − a. It may hide no square."""
    if one.bottom.is_one() or other.top.is_constant():
        return []
    whole = one / other
    return [whole] if whole.bottom.gcd(other.top).is_constant() and len(whole.top) == 1 else []


class _Plain:
    """Signs that follow from the signs of factors, and from sums of products of the facts."""

    def __init__(self, question: Question) -> None:
        self.question = question.solved(dividing=False)
        self.signs = self.question.signs

    def follows(self) -> bool:
        p, sign, _ = self.signs.constraint(*self.question.goal)
        if sign == "=":
            equations = [c.polynomial for c in self.signs.connected(variables(p)) if c.sign == "="]
            found = p.is_zero() or is_in_ideal(p, equations) or (self._is_above(p) and self._is_above(-p))
        elif sign == "!=":
            found = not p.is_zero() and all(self._is_nonzero(factor) for factor, _ in p.factor()[1])
        else:
            found = self._is_above(p, sign == ">")
        return found or (p.is_constant() and is_combination(p * 0, True, self.signs.constraints, 1))

    def _is_above(self, p: Any, strict: bool = False) -> bool:
        if p.is_constant():
            return self.signs.evident(Ratio(p), ">" if strict else ">=")
        return self._by_factors(p, strict) or by_products(self.question, p, strict)

    def _side(self, factor: Any, strict: bool = False) -> int:
        sign = ">" if strict else ">="
        for is_shown in (lambda p: self.signs.evident(Ratio(p), sign), lambda p: by_products(self.question, p, strict)):
            for side in (1, -1):
                if is_shown(side * factor):
                    return side
        return 0

    def _is_nonzero(self, factor: Any) -> bool:
        return self.signs.evident(Ratio(factor), "!=") or bool(self._side(factor, True))

    def _by_factors(self, p: Any, strict: bool) -> bool:
        number, factors = p.factor()
        if sum(power for _, power in factors) < 2:
            return self.signs.evident(Ratio(p), ">" if strict else ">=")
        for factor, power in factors:
            if power % 2 or len(factor) > 1:
                number *= self._side(factor) ** power
            if not number or (strict and not self._is_nonzero(factor)):
                return False
        return bool(number > 0)


def by_products(question: Question, p: Any, strict: bool) -> bool:
    """Whether the polynomial is a sum of products of the facts."""
    facts = [fact for fact in question.signs.connected(variables(p)) if fact.sign != "!="]
    signed = question.signs.declared(variables(p).union(*[fact.variables for fact in facts]))
    return bool(facts) and is_combination(p, strict, [*facts, *signed])
