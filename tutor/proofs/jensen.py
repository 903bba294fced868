"""Jensen's inequality for an average over a range of indices."""

from collections.abc import Iterator

from tutor.language import Node, nodes
from tutor.language.nodes import runs_over_range, signed_terms
from tutor.proofs.indices import ONE, ZERO, outside_ranges, put, simplest
from tutor.proofs.situation import Situation


def jensen_inequalities(goal: Node, situation: Situation) -> Iterator[Node]:
    """F(Σ wᵢ pᵢ) ≤ Σ wᵢ F(pᵢ), for each convex F that the goal takes at a sum whose weights are ≥ 0 and add up to 1."""
    for value in dict.fromkeys(outside_ranges(goal)):
        if (call := _convex_call(value, situation)) is None:
            continue
        terms = list(signed_terms(call.args[0]))
        for i, (sign, term) in enumerate(terms):
            scale, total = _split(term, situation)
            if not (total.is_call("sum", "mean") and runs_over_range(total) and situation.has_kind(total, 1)):
                continue
            first, last = total.args[2:]
            if (over := situation.over(first, last, goal)) is None:
                continue
            inside, index = over
            weight, point = _split(put(total.args[0], {total.args[1]: index}), inside)
            scale = scale / simplest(last - first + ONE) if total.value == "mean" else scale
            moved = [p if s > 0 else -p for s, p in (*terms[:i], (sign, point), *terms[i + 1 :])]
            there = value.substitute(
                {call: nodes.call(call.value, Node("add", tuple(moved)) if terms[1:] else moved[0])}
            )
            adds_up = Node("=", (scale * nodes.call("sum", weight, index, first, last), ONE))
            signs = Node(
                "and", (Node(">=", (scale, ZERO)), Node("forall", (Node(">=", (weight, ZERO)), index, first, last)))
            )
            bound = Node(
                "<=", (value, scale * nodes.call("sum", there if weight == ONE else weight * there, index, first, last))
            )
            yield Node("implies", (Node("and", (adds_up, signs)), bound))


def _convex_call(value: Node, situation: Situation) -> Node | None:
    """The f(p) or ‖p‖ whose argument the value is a convex function of."""
    if value.op == "pow" and value.args[1] == nodes.number(2) and value.args[0].is_call("norm"):
        value = value.args[0]
    family = situation.scope.subject.family
    return value if value.is_call("norm", *(family.convex if family else ())) and len(value.args) == 1 else None


def _split(vector: Node, situation: Situation) -> tuple[Node, Node]:
    """A product as a number and a vector."""
    for i, factor in enumerate(vector.args if vector.op in ("mul", "div") else ()):
        if (vector.op, i) != ("div", 0) and situation.has_kind(factor, 0):
            weight, rest = _split(vector.args[1 - i], situation)
            return weight / factor if vector.op == "div" else factor if weight == ONE else factor * weight, rest
    return ONE, vector
