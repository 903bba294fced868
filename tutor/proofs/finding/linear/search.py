"""Which premises and squares add up to a form."""

from __future__ import annotations

from collections.abc import Iterable

from tutor.language import Node, nodes
from tutor.proofs.finding.algebra.constants import SMALL_M
from tutor.proofs.finding.algebra.forms import CONSTANT, Form, Vector
from tutor.proofs.finding.algebra.ratios import ONE, ZERO, Ratio
from tutor.proofs.finding.linear.display import vectors_in
from tutor.proofs.finding.linear.premises import Premises
from tutor.proofs.finding.linear.setting import Premise, Setting
from tutor.proofs.finding.linear.weights import Sum, Weighing

# In lines. A lemma teaches more than its lines cost.
_LEMMA, _HYPOTHESIS, _REMAINDER, _PER_TERM = 0.9, 0.1, 0.05, 0.02
# Beside these, the price of the lines only breaks ties.
_REWARD, _PENALTY = 10_000.0, -100.0
_ZERO = nodes.number(0)


class Search:
    """The `remainders` are plainly not negative, and are left out without a line of their own."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.reading, self.numbers = setting, setting.reading, setting.numbers
        self.premises = Premises(setting)
        one = Premise(Node(">=", (nodes.number(1), _ZERO)), Form({CONSTANT: ONE}))
        self._squares: dict[object, Premise] = {CONSTANT: one}
        self.remainders = {one}

    def sum_for(self, slack: Form) -> Sum | None:
        """With one formula for the weights, if any axioms allow that."""
        relation = self.setting.goal.conclusion.op
        if not slack:
            return Sum((), {})
        weighing, by_cases = Weighing(self.numbers, slack), None
        for premises in self.premises.growing(with_m=relation in ("<", ">") or self._speaks_of_m(slack)):
            prices = {p: price for p, price in self._prices(premises).items() if p.is_equation or relation != "="}
            if prices and (found := weighing.find(prices)):
                if found.weights is not None:
                    return found
                by_cases = by_cases or found
        return by_cases

    def _speaks_of_m(self, slack: Form) -> bool:
        points = (self.reading.read(point).value for point in self.premises.points)
        said = (slack, *points, *(premise.form for premise in self.premises.first))
        return self.numbers.has_m or any(self.numbers.symbol(SMALL_M).symbols <= part.symbols for part in said)

    def largest_multiple(self, term: Node, bound: Node, spare: Node | None, with_m: bool) -> tuple[Ratio, Ratio] | None:
        wanted, extra, target = (
            Premise(Node(">=", (node, _ZERO)), Form.of(self.reading.read(node).value))
            for node in (term, -(spare or _ZERO), bound)
        )
        weighing = Weighing(self.numbers, target.form, {wanted: _REWARD} | ({extra: _PENALTY} if spare else {}))
        for premises in self.premises.growing(with_m):
            if (found := weighing.find(self._prices(premises))) and found.weights and wanted in found.weights:
                return found.weights[wanted], found.weights.get(extra, ZERO)
        return None

    def _prices(self, premises: Iterable[Premise]) -> dict[Premise, float]:
        """With the squares of the gradients, and of the vectors that the goal and the premises show."""
        prices = {
            p: _HYPOTHESIS if p.is_hypothesis else (_LEMMA if p.parents else 1) + _PER_TERM * len(p.form)
            for p in premises
        }
        statements = (self.setting.goal.conclusion, *(premise.statement for premise in prices))
        for vector in {vector: None for one in statements for node in one.walk() for vector in vectors_in(node)}:
            self._add_square(self.reading.read(vector).value)
        for place in sorted({i for premise in prices for i in premise.form.vectors} & self.reading.gradients):
            self._add_square(Vector({place: ONE}))
        return prices | {p: _REMAINDER if p in self.remainders else 1.0 for p in self._squares.values()}

    def _add_square(self, vector: Vector) -> None:
        if vector and vector.frozen not in self._squares and vector.scaled(-ONE).frozen not in self._squares:
            pieces = self.setting.display.pieces(vector)
            unit = vector.scaled(ONE / pieces[0][0]) if len(pieces) == 1 else vector
            if unit.frozen not in self._squares and all(map(self.numbers.is_defined, unit.values())):
                self._squares[unit.frozen] = square = self.premises.square(unit)
                self.remainders |= {square} if len(pieces) == 1 else set()
