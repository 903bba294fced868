"""Simpler goals: by cases for a maximum of constants, and by counting the iterations from another start."""

from dataclasses import replace

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.constants import K_NAME, Constants, index_of
from tutor.proofs.finding.algebra.products import at
from tutor.proofs.finding.algebra.ratios import OutOfReach
from tutor.proofs.finding.draft import Draft, Goal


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
    """Or possible only in a tie, which another case has too."""
    from tutor.language.real_closed import solve

    strict = [replace(part, op=part.op[0]) for part in case.conditions]
    known = [part for part in (*draft.scope.facts(), *draft.assumed, *strict) if _is_constant(part)]
    return solve(known).word == "valid"


def by_shifting(draft: Draft, goal: Goal) -> str | None:
    """The other strategies want the earliest iterate that moves to be x[k]. It may be x[k + 1], x[k − 1] or x[N]."""
    places = {node.args[1] for part in (goal.conclusion, *draft.assumed) for node in part.walk() if node.op == "index"}
    letters = {name for place in places for name in place.free_names()} & set(goal.conclusion.free_names())
    if len(letters) != 1 or not letters <= set(draft.subject.statement.indices):
        return None
    letter = nodes.name(*letters)
    try:
        offsets = [Constants.offset(place.substitute({letter: K_NAME})) for place in places]
    except OutOfReach:
        return None
    ahead = min(offset for moves, offset in offsets if moves)
    if ahead > 0 and all(moves for moves, _ in offsets):
        ahead = 0  # x[k + 1] may then be written out with x[k]
    if letter == K_NAME and not ahead:
        return None
    conclusion, *conditions = (at(part, index_of(True, -ahead), letter) for part in (goal.conclusion, *goal.conditions))
    label = draft.derive(Goal(conclusion, (*conditions, *[Node(">=", (K_NAME, nodes.number(ahead)))] * (ahead > 0))))
    place = letter + nodes.number(ahead) if ahead else letter
    return label and draft.add(goal.statement, f"{label} at k = {show(place)}")
