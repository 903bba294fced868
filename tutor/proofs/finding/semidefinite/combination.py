"""A certificate as lines of a proof: the inequalities, the squares, and their weighted sum."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.constants import DISTINCT
from tutor.proofs.finding.algebra.forms import CONSTANT, Form, Length
from tutor.proofs.finding.algebra.formulas import by_name, in_short, squared_norm
from tutor.proofs.finding.algebra.ratios import ONE, OutOfReach, Point, Ratio, added, times
from tutor.proofs.finding.algebra.reading import Reading, Use
from tutor.proofs.finding.algebra.squares import Square, is_never_negative
from tutor.proofs.finding.draft import Goal, implication
from tutor.proofs.finding.semidefinite.inequalities import Inequality

_ZERO, _TWO = nodes.number(0), nodes.number(2)
LONGEST_SQUARE, FEW_DEFINITIONS = 400, 12


@dataclass(frozen=True)
class Combination:
    """The goal's larger side less its smaller is the weighted sum of the `inequalities` and the `squares`."""

    reading: Reading
    inequalities: Sequence[tuple[Ratio, Inequality]]
    squares: Sequence[Square]
    tests: Sequence[Point]

    @property
    def needs_distinct_curvatures(self) -> bool:
        """Whether something is divided by M − m."""
        axioms = self.reading.axioms
        weights = [weight for weight, _ in (*self.inequalities, *self.squares)]
        has_pole = any(not Ratio(weight.bottom).replaced({2: Ratio.symbol(1)}) for weight in weights)
        return has_pole or any(one.use and DISTINCT in axioms[one.use.name].conditions for _, one in self.inequalities)

    def write(self, goal: Goal, note: str = "", short: Node | None = None) -> str:
        """`short` is the conclusion with the abbreviations of the proof."""
        reading, draft = self.reading, self.reading.draft
        relation = squared(reading, goal.conclusion)
        squares = [(weight, squared_norm(reading, vector)) for weight, vector in self.squares]
        shown = squares if all(self._can_be_shown(*square) for square in squares) else []
        relations = [(weight, squared(reading, one.statement)) for weight, one in self.inequalities if one.statement]
        relations += [(weight, Node(">=", (square, _ZERO))) for weight, square in squares]
        definitions = [self._define(use, goal) for use in self._definitions([(-ONE, relation), *relations])]
        terms = [(weight, self._line(one, goal)) for weight, one in self.inequalities if one.statement]
        terms += [(w, draft.add(Node(">=", (square, _ZERO)), "algebra", "a square")) for w, square in shown]
        terms.sort(key=lambda term: _number(term[1]))
        weights = [reading.constants.written(weight, is_never_negative(weight, self.tests)) for weight, _ in terms]
        total = show(added([times(weight, nodes.name(label)) for weight, (_, label) in zip(weights, terms)]))
        cited = ", ".join(sorted(set(definitions), key=_number))
        by = f"{total}, with {cited}" if terms and cited else total if terms else cited or "algebra"
        remark = "what remains is a sum of squares" if squares != shown else "all other terms cancel" * (len(terms) > 1)
        label = draft.add(implication(goal.conditions, short or relation), by, note or remark)
        return label if relation == goal.conclusion else draft.add(goal.statement, label, "taking square roots")

    def _can_be_shown(self, weight: Ratio, square: Node) -> bool:
        return len(show(square)) + len(str(weight)) < LONGEST_SQUARE and all(weight.bottom(*at) for at in self.tests)

    def _definitions(self, identity: Sequence[tuple[Ratio, Node]]) -> list[Use]:
        """Those without which the weighted relations would not add up to a constant."""
        reading = self.reading
        uses = list(dict.fromkeys(use for _, relation in identity for use in reading.slack(relation).uses))
        if len(uses) > FEW_DEFINITIONS:
            return uses
        for use in uses[::-1]:
            fewer = Reading(reading.draft, reading.constants, set(uses) - {use})
            with suppress(OutOfReach):
                terms = (Form.of(fewer.slack(relation).value).scaled(weight) for weight, relation in identity)
                if sum(terms, Form()).keys() <= {CONSTANT}:
                    uses.remove(use)
        return uses

    def _define(self, use: Use, goal: Goal) -> str:
        statement = self.reading.instance(use, self.reading.axioms[use.name].statement)
        return self._cite(use, goal, statement.rewrite(partial(in_short, self.reading)))

    def _cite(self, use: Use, goal: Goal, statement: Node, also: Sequence[str] = ()) -> str:
        """Under those of the goal's conditions that bear on the axiom's own."""
        own = {name for part in self.reading.axioms[use.name].conditions for name in part.names()}
        conditions = [part for part in goal.conditions if own and (part.names() != ["k"] or "k" in own)]
        return self.reading.draft.cite(use.name, dict(use.at), conditions, statement, also)

    def _line(self, one: Inequality, goal: Goal) -> str:
        assert one.statement is not None
        reading, draft = self.reading, self.reading.draft
        relation = squared(reading, one.statement)
        if one.use is None:
            return one.label or draft.add(implication(goal.conditions, relation), "hypotheses")
        named = one.statement.rewrite(partial(by_name, reading))
        steps = [node for node in named.walk() if node in reading.names_of_steps.values() and named != one.statement]
        rules = dict.fromkeys(self._define(use, goal) for node in steps for use in reading.read(node).uses)
        label = self._cite(one.use, goal, named.rewrite(partial(in_short, reading)), list(rules))
        return label if relation == one.statement else draft.add(relation, label, "squaring")


def _number(label: str) -> int:
    return int(label.strip("()"))


def squared(reading: Reading, relation: Node) -> Node:
    """An inequality between lengths, as one between their squares."""
    if any(isinstance(reading.read(side).value, Length) for side in relation.args):
        return Node(relation.op, tuple(side**_TWO for side in relation.args))
    return relation
