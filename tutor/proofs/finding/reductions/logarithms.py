"""Rates written with exp, and the number of steps that an accuracy takes."""

from __future__ import annotations

from contextlib import suppress

from tutor.language import Node, nodes
from tutor.language.nodes import low_and_high
from tutor.proofs.finding.algebra.constants import K_NAME
from tutor.proofs.finding.algebra.products import (
    ONE,
    TWO,
    ZERO,
    Factor,
    at_most,
    factors,
    has_k,
    lasting,
    multiplied,
    places,
    product,
)
from tutor.proofs.finding.algebra.ratios import OutOfReach
from tutor.proofs.finding.draft import Draft, Goal, implication
from tutor.proofs.finding.linear.direct import direct
from tutor.proofs.finding.linear.scalars import Scalars
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.reductions.geometric import measure_and_bound, power, to_the_k
from tutor.proofs.finding.trying import add_checked


def by_tangent_of_exp(draft: Draft, goal: Goal) -> str | None:
    """A bound with exp(−t k) follows from one with (1 − t)ᵏ, or with (1 − t/2)²ᵏ."""
    if not (sides := measure_and_bound(draft, goal)):
        return None
    parts = list(factors(sides[1]))
    powers = [node for node, side in parts if node.is_call("exp") and side == 1]
    if len(powers) != 1 or (exponent := _signed_factors(powers[0].args[0]))[0] > 0:
        return None
    rest = multiplied(part for part in parts if part[0] not in powers)
    count, t = (multiplied(part for part in exponent[1] if has_k(part[0]) == wanted) for wanted in (True, False))
    with suppress(OutOfReach):
        scalars = Scalars(draft, goal.conditions)
        numbers = [part for part in factors(t) if part[0].op == "number"]
        size = scalars.tidied(multiplied([*numbers, (TWO, -1)]))
        half = multiplied([*factors(size), *(part for part in factors(t) if part not in numbers)])
        for share, times in ((t, count), (half, product(TWO, count))):
            bound = at_most(sides[0], product(_power(ONE - share, times), rest))
            if scalars.is_never_negative(ONE - share) and (label := draft.derive(Goal(bound, goal.conditions))):
                exp = powers[0] if share == t else nodes.call("exp", -product(count, share))
                line = implication(goal.conditions, at_most(_power(ONE - share, count), exp))
                below = draft.add(line, "algebra", "exp lies above its tangent at 0")
                line = implication(goal.conditions, at_most(_power(ONE - share, times), powers[0]))
                below, signs = draft.add(line, below, "square it"), _sign(draft, rest, goal.conditions)
                return None if signs is None else add_checked(draft, goal.statement, [listed([label, below, *signs])])
    return None


def _power(base: Node, exponent: Node) -> Node:
    return base if exponent == ONE else base**exponent


def _signed_factors(formula: Node) -> tuple[int, list[Factor]]:
    sign, parts = 1, list[Factor]()
    for node, side in factors(formula):
        own, inner = _signed_factors(node.args[0]) if node.op == "neg" else (-1, [(node, 1)])
        sign, parts = -own * sign, [*parts, *((part, side * place) for part, place in inner)]
    return sign, parts


def _sign(draft: Draft, formula: Node, conditions: tuple[Node, ...]) -> list[str] | None:
    """The lines that show that it is not negative. A norm needs none."""
    if not {"f", "pstar"} & set(formula.names()):
        return []
    label = direct(draft, Goal(at_most(ZERO, formula), conditions))
    return [label] if label else None


def by_counting_steps(draft: Draft, goal: Goal) -> str | None:
    """k ≥ ln(ε)/ln(ρ), or k ≥ ln(1/ε)/t, says that ρᵏ ≤ ε, or that exp(−t k) ≤ ε."""
    bounds = [(part, *low_and_high(part)) for part in goal.conditions if part.op in ("<=", ">=", "<", ">")]
    counts = [(part, least) for part, least, k in bounds if k == K_NAME and "ln" in least.calls()]
    if len(counts) != 1 or not (sides := measure_and_bound(draft, goal)):
        return None
    ((count, least),), given = counts, lasting(goal)
    with suppress(OutOfReach):
        scalars = Scalars(draft, given)
        if not (found := _enough(least.args[0] if least.is_call("ceil") else least, scalars)):
            return None
        shrinking, accuracy = found
        parts = list(factors(multiplied([*factors(sides[1]), *factors(accuracy, -1)])))
        numbers = [part for part in parts if scalars.of(part[0]) is not None]
        start = product(scalars.tidied(multiplied(numbers)), multiplied(part for part in parts if part not in numbers))
        bound = draft.derive(Goal(at_most(sides[0], product(shrinking, start)), given))
        if not bound or (signs := _sign(draft, start, given)) is None:
            return None
        small = at_most(shrinking, accuracy)
        if shrinking.is_call("exp") and places(accuracy):  # so that the logarithm stays as the claim has it
            small = at_most(multiplied(factors(accuracy, -1)), nodes.call("exp", shrinking.args[0].args[0]))
        if enough := add_checked(draft, implication([*given, count], small), ["algebra"], "take logarithms"):
            return add_checked(draft, goal.statement, [listed([bound, enough, *signs])], "put these together")
    return None


def _enough(least: Node, scalars: Scalars) -> tuple[Node, Node] | None:
    """The power that so many steps make small, and how small."""
    sign, parts = _signed_factors(least)
    above, below = ([node.args[0] for node, side in parts if node.is_call("ln") and side == s] for s in (1, -1))
    share = multiplied(part for part in parts if not part[0].is_call("ln"))
    if len(above) != 1 or len(below) > 1:
        return None
    if not below:
        return nodes.call("exp", -multiplied([(K_NAME, 1), *factors(share, -1)])), multiplied(factors(above[0], -sign))
    if (number := scalars.of(share)) is None or not number.fraction:
        return None
    side = 1 if scalars.is_never_negative(ONE - below[0]) else -1
    rate = multiplied(factors(below[0], side))
    return to_the_k(power(rate, 1 / number.fraction)), multiplied(factors(above[0], sign * side))
