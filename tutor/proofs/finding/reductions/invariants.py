"""An equation between inner products that a method's recurrences keep, as conjugate gradients keep orthogonality."""

from __future__ import annotations

from tutor.language import Node
from tutor.proofs.finding.algebra.products import places
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.linear.display import vectors_in
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.trying import add_checked

MOST_RULES = 8


def by_recurrences(draft: Draft, goal: Goal) -> str | None:
    claim = goal.conclusion
    if draft.brief or goal.conditions or claim.op != "=" or not any(map(vectors_in, claim.walk())):
        return None
    rules = _rules(draft, claim)
    if {place.moves for place in places(claim)} != {True} or not 0 < len(rules) <= MOST_RULES:
        return None
    by = f"induction from {listed(draft.cite(name, {}) for name in rules)}"
    return add_checked(draft, claim, [by], "put the rules in, at k = 0 and in the step from k to k + 1")


def _sequences(formula: Node) -> list[str]:
    return list(dict.fromkeys(node.args[0].value for node in formula.walk() if node.op == "index"))


def _rules(draft: Draft, claim: Node) -> list[str]:
    """The recurrences of the claim's sequences and of what they are made from, and the other equations of these."""
    stated = {rule.name: draft.scope.axioms[rule.name].statement for rule in draft.scope.rules if not rule.assume}
    equations = {name: rule for name, rule in stated.items() if rule.op == "=" and _sequences(rule)}
    sequences, definitions = _sequences(claim), []
    for sequence in sequences:
        own = [name for name, rule in equations.items() if rule.args[0].op == "index"]
        own = [name for name in own if _sequences(equations[name])[0] == sequence]
        for moves in (False, True):
            for name in [name for name in own if max(places(equations[name])).moves == moves][:1]:
                definitions.append(name)
                sequences += [other for other in _sequences(equations[name]) if other not in sequences]
    about = (name for name, rule in equations.items() if set(_sequences(rule)) <= set(sequences))
    return [*definitions, *(name for name in about if equations[name].args[0].op != "index")]
