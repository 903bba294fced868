"""A certificate as lines of a proof: the inequalities, the squares, and their weighted sum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from tutor.language import Node, listed, nodes, show
from tutor.proofs.finding.constants import DISTINCT
from tutor.proofs.finding.draft import Goal, implication
from tutor.proofs.finding.forms import Length
from tutor.proofs.finding.formulas import in_short, squared_norm
from tutor.proofs.finding.inequalities import Inequality
from tutor.proofs.finding.ratios import Point, Ratio, added, times
from tutor.proofs.finding.reading import Reading, Use
from tutor.proofs.finding.squares import Square

_ZERO, _TWO = nodes.number(0), nodes.number(2)
LONGEST_SQUARE = 400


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
        if not all(self._can_be_shown(*square) for square in squares):
            squares = []
        uses = [*reading.slack(relation).uses, *(use for _, one in self.inequalities for use in one.definitions)]
        uses += [use for _, square in squares for use in reading.read(square).uses]
        definitions = [self._cite(use, goal) for use in dict.fromkeys(uses)]
        terms = [(weight, self._line(one, goal)) for weight, one in self.inequalities if one.statement or one.label]
        terms += [(w, draft.add(Node(">=", (square, _ZERO)), "algebra", "a square")) for w, square in squares]
        total = show(added([times(reading.constants.written(weight), nodes.name(label)) for weight, label in terms]))
        definitions = sorted(set(definitions), key=lambda label: (len(label), label))
        by = f"{total}, with {listed(definitions)}" if definitions and terms else total
        by = by if terms else ", ".join(definitions) or "algebra"
        remark = "what remains is a sum of squares" if self.squares and not squares else "all other terms cancel"
        label = draft.add(implication(goal.conditions, short or relation), by, note or (remark if terms else ""))
        return label if relation == goal.conclusion else draft.add(goal.statement, label, "taking square roots")

    def _can_be_shown(self, weight: Ratio, square: Node) -> bool:
        return len(show(square)) + len(str(weight)) < LONGEST_SQUARE and all(weight.bottom(*at) for at in self.tests)

    def _cite(self, use: Use, goal: Goal) -> str:
        source, reading = self.reading.axioms[use.name], self.reading
        conditions = goal.conditions if source.conditions else ()
        return reading.draft.cite(
            use.name, dict(use.at), conditions, self._plain(reading.instance(use, source.statement))
        )

    def _line(self, one: Inequality, goal: Goal) -> str:
        if one.label:
            return one.label
        assert one.statement is not None
        relation = squared(self.reading, one.statement)
        if one.use is None:
            return self.reading.draft.add(implication(goal.conditions, relation), "hypotheses")
        label = self._cite(one.use, goal)
        return label if relation == one.statement else self.reading.draft.add(relation, label, "squaring")

    def _plain(self, statement: Node) -> Node:
        return statement.rewrite(lambda node: in_short(self.reading, node))


def squared(reading: Reading, relation: Node) -> Node:
    """An inequality between lengths, as one between their squares."""
    if any(isinstance(reading.read(side).value, Length) for side in relation.args):
        return Node(relation.op, tuple(side**_TWO for side in relation.args))
    return relation
