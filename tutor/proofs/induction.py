"""Induction over an index of the run, and the closed form of a recursion."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from tutor.language import Node, nodes, show
from tutor.language.nodes import conjuncts, low_and_high
from tutor.proofs.indices import ONE, ZERO, lookups, put, simplest, written
from tutor.proofs.matching import Instance
from tutor.proofs.situation import DoesNotFollow, Situation, conditions_of

# It raises DoesNotFollow, or gives what it used.
Show = Callable[[Node, Situation], list[Instance]]


def by_induction(statement: Node, outer: Situation, derive: Show) -> list[Instance]:
    """From the least k at which the statement says anything."""
    situation, goal = outer.about(statement)
    counted = [name for name in situation.shapes.indices if name in {*goal.free_names()} - situation.scope.fixed]
    if not counted:
        raise DoesNotFollow(
            "induction needs a line about the iteration k of a run, or about a count such as the n of a sum"
        )
    k = nodes.name(counter if (counter := situation.scope.sequences.counter) in counted else counted[-1])
    start = _start(situation, k)
    try:
        used = derive(put(goal, {k: start}), situation.at({k: start}))
    except DoesNotFollow as fault:
        base = f"the base case {show(k)} = {show(start)} is not shown"
        raise DoesNotFollow(f"{base}: {fault}" if fault.is_specific else base, fault.is_specific) from None
    following = situation.at({k: k + ONE}).given(Node(">=", (k, start)))
    # The line is known at k only where it says something there.
    conditions = [part for part in (*situation.silent, *situation.assumed) if k.value in part.free_names()]
    passage = f"the step from {show(k)} to {show(k)} + 1 is not shown"
    if (absent := next(following.missing(goal, *situation.present, *conditions), None)) is not None:
        raise DoesNotFollow(f"{passage}: {show(absent)} may not exist")
    for condition in (part for part in conditions if not following.knows(part)):
        try:
            used += derive(condition, following)
        except DoesNotFollow:
            raise DoesNotFollow(
                f"{passage}: {show(condition)} is given for this {show(k)}, not for the earlier ones"
            ) from None
    try:
        return used + derive(
            put(goal, {k: k + ONE}), replace(following.given(*conditions), held=(*following.held, goal))
        )
    except DoesNotFollow as fault:
        raise DoesNotFollow(f"{passage}: {fault}" if fault.is_specific else passage, fault.is_specific) from None


def _start(situation: Situation, k: Node) -> Node:
    """A whole number from 0 up that k is known not to be below."""
    bounds = [simplest(k - written(margin)) for margin in situation.margins if margin.get(k.value) == 1]
    bounds = [bound for bound in bounds if situation.exists(bound)]
    highest = (one for one in bounds if all(situation.knows(Node(">=", (one, other))) for other in bounds))
    return next(highest, bounds[0] if bounds else ZERO)


def closed_forms(line: Node, situation: Situation) -> Iterator[Node]:
    """For A(k + 1) ≤ ρ A(k), that A(k) ≤ ρᵏ A(0), and otherwise that A(k) ≤ A(0). These are still to be shown."""
    k = nodes.name(situation.scope.sequences.counter)
    conditions, conclusion = conditions_of(line)
    relation = conjuncts(conclusion)[-1]
    if relation.op not in ("<=", "<", ">=", ">", "=") or k.value not in relation.free_names():
        return
    inside = situation.about(line)[0]
    low, high = low_and_high(relation)
    looks_back = any(at.args[1] == simplest(k - ONE) for at, _ in lookups(high, situation.is_sequence))
    start = simplest(_start(inside, k) - (ONE if looks_back else ZERO))
    before = _shifted(low, k, k - ONE)
    term = low if looks_back else before
    first, op = _shifted(term, k, start), "=" if relation.op == "=" else "<="
    rate = _factor_of(_shifted(high, k, k), before)
    bound = first if rate in (None, ONE) or k.value in rate.free_names() else rate ** simplest(k - start) * first
    lasting = [part for part in conditions if k.value not in part.free_names()]
    given = (*lasting, *([Node(">=", (k, start))] if start != ZERO else []))
    yield Node("implies", (Node("and", given), Node(op, (term, bound)))) if given else Node(op, (term, bound))


def _shifted(node: Node, k: Node, value: Node) -> Node:
    """With (k + 1) − 1 written as k also where it is a factor."""

    def tidied(part: Node) -> Node:
        return simplest(part) if part.op == "add" and part.names() == [k.value] else part

    return put(node, {k: value}).rewrite(tidied)


def _factor_of(product: Node, part: Node) -> Node | None:
    if product == part:
        return ONE
    for i, arg in enumerate(product.args[: {"mul": 2, "div": 1}.get(product.op, 0)]):
        if (rest := _factor_of(arg, part)) is not None:
            other = product.args[1 - i]
            return rest / other if product.op == "div" else other if rest == ONE else rest * other
    return None
