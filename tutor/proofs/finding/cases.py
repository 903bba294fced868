"""Goals that become simpler ones: by cases for a maximum of constants, and by counting the iterations from 1."""

from tutor.language import Node, nodes, show
from tutor.proofs.finding.constants import Constants
from tutor.proofs.finding.draft import Draft, Goal

_K, _ONE = nodes.name("k"), nodes.number(1)


def by_cases(draft: Draft, goal: Goal) -> str | None:
    """For a rate such as max(|1 − αm|, |1 − αM|), each piece is proved where it is the one that counts."""
    kinks = [node for node in goal.conclusion.walk() if node.is_call("max", "min", "abs") and _is_constant(node)]
    if not kinks:
        return None
    kink, labels = kinks[-1], []
    pieces = (kink.args[0], -kink.args[0]) if kink.value == "abs" else kink.args
    for piece in pieces:
        wins = [Node("<=" if kink.value == "min" else ">=", (piece, other)) for other in pieces if other != piece]
        case = Goal(goal.conclusion.substitute({kink: piece}), (*goal.conditions, *wins))
        if _is_impossible(draft, case):
            continue
        if not (label := draft.derive(case)):
            return None
        labels.append(label)
    return draft.add(goal.statement, ", ".join(labels), "the cases together") if labels else None


def _is_constant(node: Node) -> bool:
    return bool(node.names()) and set(node.names()) <= {"m", "M", "kappa"}


def _is_impossible(draft: Draft, case: Goal) -> bool:
    from tutor.language.real_closed import solve

    known = [part for part in (*draft.scope.facts(), *draft.assumed, *case.conditions) if _is_constant(part)]
    return solve(known).word == "valid"


def by_shifting(draft: Draft, goal: Goal) -> str | None:
    """A bound on f[k + 1] in terms of the start is one on f[k], for k ≥ 1."""
    places = {node.args[1] for node in goal.conclusion.walk() if node.op == "index"}
    if places != {nodes.number(0), _K + _ONE}:
        return None
    tidied = Constants(draft, goal).tidied
    conclusion, *conditions = (tidied(part.substitute({_K: _K - _ONE})) for part in (goal.conclusion, *goal.conditions))
    label = draft.derive(Goal(conclusion, (*conditions, Node(">=", (_K, _ONE)))))
    return label and draft.add(goal.statement, f"{label} at k = {show(_K + _ONE)}")
