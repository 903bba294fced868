"""What a claim about a whole run bounds: a sum, or the best, the average or the last of its terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from tutor.language import Node, nodes, show
from tutor.language.nodes import OVER_INDEX, conjuncts
from tutor.proofs.finding.algebra.constants import K_NAME, index_of
from tutor.proofs.finding.algebra.products import ONE, TWO, ZERO, ahead, at, has_k, place_of, places
from tutor.proofs.finding.draft import Draft
from tutor.proofs.finding.reductions.geometric import is_geometric

_PSTAR = nodes.name("pstar")


@dataclass(frozen=True)
class Measure:
    """`whole` is made of the `term` at the iterations from `first` to k. The claim takes it at k = `last`."""

    kind: Literal["sum", "least", "average", "last"]
    term: Node
    whole: Node
    first: int
    last: Node


class Record(NamedTuple):
    """A sum or a minimum that the run keeps, such as best[k], and the rule that says so."""

    name: Node
    formula: Node
    by: str
    title: str


def records(draft: Draft, claim: Node) -> Iterator[Record]:
    lookups = list(dict.fromkeys(node for node in claim.walk() if node.op == "index"))
    for name, source in draft.scope.axioms.items():
        for rule in conjuncts(source.statement):
            if rule.op == "=" and rule.args[0].op == "index" and rule.args[1].is_call(*OVER_INDEX):
                record, formula = rule.args
                for node in (node for node in lookups if node.args[0] == record.args[0]):
                    if (own := place_of(node.args[1])) and (general := place_of(record.args[1])):
                        index = index_of(own.moves, own.at - general.at)
                        by = name if index == K_NAME else f"{name} at k = {show(index)}"
                        yield Record(node, at(formula, index), by, source.title)


def measure_of(low: Node, high: Node, conditions: Sequence[Node]) -> Measure | None:
    over = next((node for node in low.walk() if node.is_call("sum", "mean", "minover") and len(node.args) == 4), None)
    if over is None:
        is_counted = has_k(high) or any(has_k(part) and len(part.names()) > 1 for part in conditions)
        return _last(low, high) if is_counted else None
    term, index, first, last = over.args
    if first not in (ZERO, ONE) or has_k(term):
        return None
    term, start = at(term, K_NAME, index), int(first.value)

    def up_to_k(node: Node) -> Node:
        return replace(node, args=(*node.args[:3], K_NAME)) if node.bound_name and node.args[3:] == (last,) else node

    if value := next((node for node in low.walk() if node.is_call("f") and over in node.walk()), None):
        point = next((node for node in term.walk() if node.op == "index" and node.args[0].value == "x"), None)
        if point is None:
            return None
        error = Node("index", (nodes.name("f"), point.args[1])) - _PSTAR
        whole = nodes.call("f", replace(over, value="mean")) if point == term else value
        return Measure("average", error, whole.rewrite(up_to_k) - _PSTAR, start, last)
    if over.value == "minover":
        return Measure("least", _excess(term), _excess(term).substitute({term: up_to_k(over)}), start, last)
    return Measure("sum", _excess(term), up_to_k(over), start, last)


def _last(low: Node, high: Node) -> Measure | None:
    if len(places(low)) != 1 or any(map(is_geometric, high.walk())):
        return None
    ((moves, steps),) = places(low)
    if not moves or any(place.moves for place in places(high)):
        return None
    term = _excess(ahead(low, 1 - steps))
    return Measure("last", term, term, 0, index_of(True, steps - 1))


def _excess(term: Node) -> Node:
    """What the axioms speak of: a value less p*, and a norm squared."""
    if term.op == "index" and term.args[0].value == "f":
        return term - _PSTAR
    return term**TWO if term.is_call("norm") else term
