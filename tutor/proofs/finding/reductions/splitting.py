"""Goals that are others in disguise: a conjunction, an equation, a least term, a quotient, or a claim about norms."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts, low_and_high
from tutor.proofs.finding.algebra.products import TWO, at_most, factors, multiplied, places
from tutor.proofs.finding.algebra.ratios import added
from tutor.proofs.finding.draft import Draft, Goal, implication
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.reductions.geometric import is_geometric
from tutor.proofs.finding.trying import add_checked


def by_parts(draft: Draft, goal: Goal) -> str | None:
    """Each part of a conjunction or a chain, and each side of a bound on an absolute value."""
    conclusion = goal.conclusion
    if conclusion.op == "implies":
        label = draft.derive(Goal(conclusion.args[1], (*goal.conditions, *conjuncts(conclusion.args[0]))))
        return label and draft.add(goal.statement, label)
    if conclusion.op == "and":
        return _together(draft, goal, conjuncts(conclusion))
    if conclusion.op in ("<=", ">=") and (low := low_and_high(conclusion)[0]).is_call("abs"):
        sides = low.args[0], added([-term if sign > 0 else term for sign, term in nodes.signed_terms(low.args[0])])
        return _together(draft, goal, [at_most(side, low_and_high(conclusion)[1]) for side in sides])
    return None


def by_average(draft: Draft, goal: Goal) -> str | None:
    """The least of a few terms is at most their average."""
    if goal.conclusion.op not in ("<=", ">=") or not draft.scope.axioms:
        return None
    low, high = low_and_high(goal.conclusion)
    if not (least := next((node for node in low.walk() if node.is_call("min") and places(node)), None)):
        return None
    average = Node("add", least.args) / nodes.number(len(least.args))
    label = draft.derive(Goal(at_most(low.substitute({least: average}), high), goal.conditions))
    return label and add_checked(draft, goal.statement, [label], "the least term is at most the average")


def by_multiplying(draft: Draft, goal: Goal) -> str | None:
    """A bound on a quotient, such as (f[k+1] − p*)/(f[k] − p*), whose denominator the hypotheses make positive."""
    if goal.conclusion.op not in ("<=", ">=") or not draft.scope.axioms:
        return None
    low, high = low_and_high(goal.conclusion)
    if low.op != "div" or not (_is_value(low.args[1]) or _is_length(low.args[1])):
        return None
    label = draft.derive(Goal(at_most(low.args[0], high * low.args[1])))
    return label and add_checked(draft, goal.statement, [label], "divide by the denominator, which is positive")


def by_both_inequalities(draft: Draft, goal: Goal) -> str | None:
    if goal.conclusion.op != "=" or not draft.scope.axioms or draft.brief:
        return None
    return _together(draft, goal, [replace(goal.conclusion, op=op) for op in ("<=", ">=")])


def _together(draft: Draft, goal: Goal, parts: list[Node]) -> str | None:
    labels = []
    for part in parts:
        if not (label := draft.derive(Goal(part, goal.conditions))):
            return None
        labels.append(label)
    return draft.add(goal.statement, listed(labels), "the parts together")


def by_squares(draft: Draft, goal: Goal) -> str | None:
    """One product of norms and roots is at most another, if their squares compare so."""
    if goal.conclusion.op not in ("<=", ">=") or not draft.scope.axioms:
        return None
    sides = [list(factors(side)) for side in low_and_high(goal.conclusion)]
    lengths = [sum(_is_length(node) for node, _ in side) for side in sides]
    if not any(lengths) or max(lengths) > 1 or any(_is_value(node) for side in sides for node, _ in side):
        return None
    low, high = (multiplied((squared(node), place) for node, place in side) for side in sides)
    if not (label := draft.derive(Goal(at_most(low, high), goal.conditions))):
        return None
    roots = (node for side in sides for node, _ in side if is_geometric(node) and "sqrt" in node.calls())
    laws = (implication(goal.conditions, Node("=", (root**TWO, squared(root)))) for root in roots)
    cited = listed([label, *(draft.add(law, "algebra") for law in laws)])
    return add_checked(draft, goal.statement, [cited], "take square roots: neither side is negative")


def _is_length(node: Node) -> bool:
    return (node.is_call("norm") and len(node.args) == 1) or (node.is_call("sqrt") and _is_value(node.args[0]))


def _is_value(node: Node) -> bool:
    """Whether it is neither a length nor made of constants alone."""
    parts = node.walk()
    return not _is_length(node) and any(part.is_call("norm", "dot") or part.value in ("f", "pstar") for part in parts)


def squared(node: Node) -> Node:
    if node.is_call("sqrt"):
        return node.args[0]
    if node.op == "number":
        return nodes.number(node.value**2)
    if node.is_call("exp"):
        return nodes.call("exp", _doubled(node.args[0]))
    if node.op == "pow":
        base, exponent = node.args
        return base.args[0] ** exponent if base.is_call("sqrt") else base ** _doubled(exponent)
    return (node.args[0] if node.is_call("abs") else node) ** TWO


def _doubled(node: Node) -> Node:
    if node.op == "neg":
        return -_doubled(node.args[0])
    if node.op == "number":
        return nodes.number(Fraction(2) * node.value)
    return multiplied([(TWO, 1), *factors(node)])
