"""Statements that hold at each index of a range, for a step that sums them or takes their least."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS, conjuncts, low_and_high, runs_over_range
from tutor.proofs.indices import ONE, ZERO, lookups, outside_ranges, put, simplest
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offer
from tutor.proofs.premises import Selector
from tutor.proofs.scope import Source
from tutor.proofs.situation import Situation
from tutor.proofs.sources import Cited, defined_by

Limits = tuple[Node, Node]
MOST_RANGES, MOST_SEQUENCES = 3, 2


def ranged_parts(statements: Sequence[Node]) -> list[Node]:
    """The sums, means and least terms, also those inside a point."""
    found = (node for statement in statements for node in outside_ranges(statement) if runs_over_range(node))
    return list(dict.fromkeys(found))


def without_ranges(offer: Offer) -> Offer:
    return replace(offer, cited=tuple(one for one in offer.cited if not ranged_parts([one.source.statement])))


def telescoped_limits(goal: Node, situation: Situation) -> list[Limits]:
    """For a line that has only the two ends of a sum, or what is left of it."""
    indices = dict.fromkeys(lookup.args[1] for lookup, _ in lookups(goal, situation.is_sequence))
    starts = [index for index in indices if not index.names()] or [ZERO]
    ends = [index for index in indices if index.names()]
    ends = ends or [nodes.name(name) for name in goal.free_names() if name in situation.shapes.indices]
    return [(start, simplest(last)) for end in ends for last in (end - ONE, end) for start in starts]


@dataclass(frozen=True)
class Range:
    """`inside` is the situation at an `index` between the limits."""

    limits: Limits
    inside: Situation
    index: Node

    def every(self, instance: Instance, statement: Node | None = None) -> Instance:
        """What it says at each index, or what follows from it there."""
        return _saying(instance, Node("forall", (statement or instance.statement, self.index, *self.limits)))

    def instances(self, offer: Offer, terms: Sequence[Node], selector: Selector) -> list[Instance]:
        """Of what is offered, at any index of the range. With no terms to go by, a line is taken at that index."""
        cited = without_ranges(offer).cited
        inside, k = replace(self.inside, held=()), nodes.name(self.inside.scope.sequences.counter)
        if not terms:
            lines = (one for one in cited if one.named and k.value in one.source.variables)
            cited = tuple(replace(one, stated={k: self.index}, matched=False) for one in lines)
        found = selector.select(replace(offer, cited=cited), Node("and", tuple(terms)), inside)[0]
        found = [instance for instance in found if self.varies(instance.statement)]
        rules = [one for one in found if not one.cited.own and one.statement.op == "=" and defined_by(one.cited.source)]
        numbers = (one.statement.args for one in rules if inside.has_kind(one.statement.args[0], 0))
        constants = {name: value for name, value in numbers if not self.varies(value)}
        # A sum can only telescope once its step length is seen to be constant.
        hidden = {name: value for name, value in constants.items() if not any(name in term.walk() for term in terms)}
        needed = [one for one in rules if offer.wide or one.cited.named or one.statement.args[0] in constants]
        return [*(_saying(one, put(one.statement, hidden)) for one in found if one not in rules), *needed]

    def at_ends(self, offer: Offer, selector: Selector, outside: Situation) -> list[Instance]:
        """The hypotheses about a single term, such as V[k] ≥ 0, at the terms that a telescoping sum leaves."""
        k, (first, last) = nodes.name(self.inside.scope.sequences.counter), self.limits

        def is_bound(one: Cited) -> bool:
            places = {at.args[1] for at, _ in lookups(one.source.statement, outside.is_sequence)}
            return one.own and not one.lines and not one.stated and k.value in one.source.variables and places == {k}

        bounds = filter(is_bound, offer.cited)
        cited = tuple(replace(one, stated={k: end}, matched=False) for one in bounds for end in (first, last + ONE))
        instances = (Instance(one, {**outside.values, **one.stated}) for one in cited)
        return [one for one in instances if selector.allows(one, outside)]

    def terms(self, parts: Sequence[Node]) -> list[Node]:
        """Of those of the sums that run over this range."""
        return [put(part.args[0], {part.args[1]: self.index}) for part in parts if part.args[2:] == self.limits]

    def varies(self, node: Node) -> bool:
        return self.index.value in node.free_names()

    def by_monotony(
        self, statements: Sequence[Node], show: Callable[[Node, Situation], list[Instance] | None]
    ) -> Iterator[Instance]:
        """That the last of a falling sequence is its least, once for each instance which shows that it falls."""
        last = self.limits[1]
        for term in self._sequences(statements)[:MOST_SEQUENCES]:
            falls = Node("<=", (put(term, {self.index: self.index + ONE}), term))
            least = Node("<=", (put(term, {self.index: last}), term))
            for instance in show(falls, self.inside.given(Node("<", (self.index, last)))) or ():
                yield self.every(instance, least)

    def _sequences(self, statements: Sequence[Node]) -> list[Node]:
        """The numbers that are summed, such as f[i] or ‖g[i]‖², without their weights."""
        relations = (part for statement in statements for part in conjuncts(statement))
        sides = [low_and_high(part)[0] if part.op in RELATIONS else part for part in relations]
        found = [node for side in sides for node in _numbers(side) if self.varies(node) and "alpha" not in node.names()]
        found.sort(key=lambda node: "f" not in {*node.names(), *node.calls()})
        return [node for node in dict.fromkeys(found) if self.inside.has_kind(node, 0)]


def _saying(instance: Instance, statement: Node) -> Instance:
    return Instance(replace(instance.cited, source=Source(statement, (), {})), {}, instance.origin or instance)


def _numbers(node: Node) -> Iterator[Node]:
    if node.op in ("index", "call") or (node.op == "pow" and node.args[0].op == "call"):
        yield node
    elif node.op in ("add", "mul", "div"):
        for arg in node.args[:1] if node.op == "div" else node.args:
            yield from _numbers(arg)
