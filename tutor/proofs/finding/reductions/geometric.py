"""A claim read as measure ≤ constant · rateᵏ · start."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from tutor.language import Node, nodes
from tutor.language.nodes import low_and_high, signed_terms
from tutor.proofs.finding.algebra.constants import K_NAME
from tutor.proofs.finding.algebra.products import ONE, START, Factor, factors, has_k, multiplied, places, product
from tutor.proofs.finding.algebra.ratios import ZERO, K, Ratio, added
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.scalars import Scalars


@dataclass(frozen=True)
class Geometric:
    measure: Node
    rate: Node
    constant: Node
    start: Node


def measure_and_bound(draft: Draft, goal: Goal) -> tuple[Node, Node] | None:
    """What changes with the iterate, and what bounds it. A term such as p* goes left, and a factor with k right."""
    claim = goal.conclusion
    if claim.op not in ("<=", ">=") or not draft.subject.algorithm or any(node.bound_name for node in claim.walk()):
        return None
    low, high = low_and_high(claim)
    later = [part for part in factors(low) if places(part[0]) - {START}]
    across = [(node, -side) for node, side in factors(low) if (node, side) not in later]
    if not later:
        return None
    if any(places(node) or has_k(node) for node, _ in across):
        low, high = multiplied(later), multiplied([*factors(high), *across])
    terms = list(signed_terms(high))
    floor = [(sign, term) for sign, term in terms if not places(term) and not has_k(term)]
    if 0 < len(floor) < len(terms):
        low = added([*(low.args if low.op == "add" else [low]), *(-t if sign > 0 else t for sign, t in floor)])
        high = added([term if sign > 0 else -term for sign, term in terms if (sign, term) not in floor])
    return low, high


def as_geometric(measure: Node, bound: Node, scalars: Scalars) -> Geometric | None:
    rates, constants, starts = [], list[Factor](), list[Factor]()
    for node, side in factors(bound):
        if not has_k(node):
            (starts if scalars.of(node) is None else constants).append((node, side))
            continue
        if node.op != "pow" or (exponent := scalars.of(node.args[1])) is None:
            return None
        first = exponent.replaced({K: ZERO})
        slope, steps = ((exponent - first) / Ratio.symbol(K)).fraction, first.fraction
        if slope is None or steps is None:
            return None
        rates.append(power(node.args[0], side * slope))
        constants += factors(power(node.args[0], side * steps))
    return Geometric(measure, product(*rates), multiplied(constants), multiplied(starts))


def is_geometric(factor: Node) -> bool:
    return has_k(factor) and (factor.is_call("exp") or (factor.op == "pow" and not has_k(factor.args[0])))


def power(base: Node, exponent: Fraction) -> Node:
    if exponent.denominator == 2:
        return power(nodes.call("sqrt", base), 2 * exponent)
    if base.is_call("sqrt") and exponent % 2 == 0:
        return power(base.args[0], exponent / 2)
    if exponent < 0:
        return ONE / power(base, -exponent)
    return base ** nodes.number(exponent) if exponent not in (0, 1) else base if exponent else ONE


def to_the_k(rate: Node) -> Node:
    if rate.op == "pow" and rate.args[1].op == "number":
        return rate.args[0] ** (rate.args[1] * K_NAME)
    return ONE if rate == ONE else rate**K_NAME
