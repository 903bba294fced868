"""The constant that a `?` in a claim stands for: measured by the SDP at many values of m/M or k, and then fitted."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq

from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import low_and_high
from tutor.language.symbolic import to_sympy
from tutor.numerics.tolerances import ROUGH
from tutor.proofs.finding.algebra.constants import K_NAME, UNKNOWN
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.products import lasting, moved
from tutor.proofs.finding.algebra.ratios import (
    ONE,
    ZERO,
    K,
    OutOfReach,
    Point,
    Ratio,
    added,
    as_fraction,
    monomial,
    times,
)
from tutor.proofs.finding.algebra.reading import Reading, read_with
from tutor.proofs.finding.draft import Draft, Goal
from tutor.proofs.finding.fitting import Data, fitted, in_two_pieces
from tutor.proofs.finding.reductions.geometric import to_the_k
from tutor.proofs.finding.semidefinite.certificate import Multipliers, Part
from tutor.proofs.finding.semidefinite.one_step import parts_of, slack_of, stages
from tutor.proofs.finding.semidefinite.potential import first_k
from tutor.proofs.finding.semidefinite.units import Units

MARK = "?"
_LETTERS = ("c", "C", "rho", "theta", "zeta")
ITERATIONS, FEW_ITERATIONS = 7, 3


@dataclass(frozen=True)
class Best:
    """One that `is_rounded` is a decimal on the safe side of the measured value."""

    formula: Node
    is_rounded: bool = False

    @property
    def plain(self) -> str:
        """In ASCII, with every product written out, for programs to read."""
        if self.is_rounded:
            return " * ".join(map(show, self.formula.args or [self.formula]))
        return str(to_sympy(self.formula)).replace("**", "^").replace("Max", "max").replace("Min", "min")


def with_constant(claim: Claim, text: str) -> Claim:
    return replace(claim, text=claim.text.replace(MARK, f" ({text}) "))


def best_constants(claim: Claim) -> list[Best]:
    """The likeliest first. None is certain until the claim has been proved with it."""
    if claim.text.count(MARK) > 1:
        raise InputError(f"a claim may have one {MARK}, for its best constant.")
    reader = Subject(with_constant(claim, "1")).reader
    letter = next(name for name in _LETTERS if name not in reader.vocabulary.names | reader.vocabulary.sequences)
    draft = Draft(Subject(replace(with_constant(claim, letter), assume=(*claim.assume, f"{letter} != 0"))), ())
    constant, goal = nodes.name(letter), draft.goal
    if goal.conclusion.op not in ("<=", ">=") or letter not in goal.conclusion.names() or not draft.scope.axioms:
        return []
    places = {node.args[1].names() == ["k"] for node in goal.conclusion.walk() if node.op == "index"}
    always = Goal(goal.conclusion, lasting(goal))
    if len(places) < 2:
        return _of_one_step(draft, goal, constant)
    first = always.conclusion.substitute({K_NAME: nodes.number(1)})
    if any(n.op == "pow" and letter in n.args[0].names() and "k" in n.args[1].names() for n in goal.conclusion.walk()):
        return _of_one_step(draft, replace(always, conclusion=first), constant)
    found = read_with(draft, always, lambda reading: _over_k(reading, goal, constant))
    if found is None:  # it depends on m/M as well, and may be the rate of one step to the power k
        return [Best(to_the_k(one.formula)) for one in _of_one_step(draft, replace(always, conclusion=first), constant)]
    return found


def by_generalising(draft: Draft, goal: Goal) -> str | None:
    """A bound after 50 steps is one case of the best bound after k steps, which has a shorter proof."""
    places = {node.args[1] for node in goal.conclusion.walk() if node.op == "index"} - {nodes.number(0)}
    if len(places) != 1 or (last := places.pop()).op != "number" or goal.conclusion.op not in ("<=", ">="):
        return None
    if last.value <= FEW_ITERATIONS or "k" in goal.statement.names():
        return None

    low, high = low_and_high(moved(goal.conclusion, last, K_NAME))
    asked = Goal(Node("<=", (low, UNKNOWN * high)), goal.conditions)
    for best in read_with(draft, asked, lambda reading: _over_k(reading, asked, UNKNOWN)) or ():
        if best.formula.names() == ["k"] and to_sympy(best.formula.substitute({K_NAME: last})) <= 1:
            onwards = Node(">=", (K_NAME, nodes.number(1)))
            label = draft.derive(Goal(Node("<=", (low, times(best.formula, high))), (*goal.conditions, onwards)))
            return label and draft.add(goal.statement, f"{label} at k = {show(last)}")
    return None


def _of_one_step(draft: Draft, goal: Goal, constant: Node) -> list[Best]:
    def work(reading: Reading) -> list[Best]:
        return list(Measurement(reading, reading.constants.tidied(goal.conclusion), constant).closed_forms())

    return read_with(draft, goal, work) or read_with(draft, goal, work, roots=True) or []


def _over_k(reading: Reading, goal: Goal, constant: Node) -> list[Best]:
    """A formula in k; or, if the claim has its own factor in k, the one number that serves every k."""
    first, data = max(first_k(reading, goal), 1), []
    for k in range(first, first + ITERATIONS):
        relation = reading.constants.tidied(goal.conclusion.substitute({K_NAME: nodes.number(k)}))
        measurement = Measurement(reading, relation, constant)
        if measurement.region.free:
            raise OutOfReach
        data.append((Fraction(k), measurement.at(measurement.region.samples[0])))
    if (formula := fitted(data, K)) is None:
        return []
    without_indices = goal.conclusion.rewrite(lambda node: node.args[0] if node.op == "index" else node)
    if "k" in without_indices.names():
        late = formula.top.degrees()[K] - formula.bottom.degrees()[K]
        if late > 0:
            return []
        limit = as_fraction(formula.top.leading_coefficient()) * (late == 0)
        values = [formula.replaced({K: Ratio(k)}).fraction or 0 for k in range(first_k(reading, goal), 100)]
        formula = Ratio((max if measurement.rises else min)(limit, *values))
    return [Best(measurement.formula(formula))]


class Measurement:
    """The claim's slack is that at the constant 2, plus a multiple `share` of one form. `rises` says whether a larger
    constant makes the claim weaker."""

    def __init__(self, reading: Reading, relation: Node, constant: Node) -> None:
        self.reading, slack = reading, slack_of(reading, relation)
        [self.symbol] = reading.read(constant).value.symbols
        if reading.constants.bases:
            raise OutOfReach
        inequalities = list(stages(reading, relation))[-1]
        groups = [[slack], *([one.form] for one in inequalities)]
        self._unit = len(groups)
        self._units = Units([*groups, [Form({(-3,): ONE})], [Form({(-3,): Ratio.symbol(self.symbol)})]])
        ones = dict.fromkeys(self._units.fixed, ONE)
        base, other = (slack.mapped(lambda w: w.replaced({self.symbol: Ratio(at)})) for at in (2, 3))  # noqa: B023
        if not (direction := other - base) or self.symbol in ones:
            raise OutOfReach
        key = next(iter(direction))
        self.share = (slack - base)[key] / direction[key]
        if slack - base != direction.scaled(self.share):
            raise OutOfReach
        parts = [Part([(0, base, None)]), Part([(0, direction, None)], False), *parts_of(inequalities)]
        self._multipliers = Multipliers(reading, parts, units=self._units)
        self.region, self.rises = self._multipliers.region, True

    def at(self, point: Point) -> float:
        program = self._multipliers.at(point)
        side, share = next(((s, t) for s in (1, -1) if (t := program.extreme(1, s)) is not None), (0, None))
        if share is None:
            raise OutOfReach
        others = {i: Ratio(value) for i, value in enumerate(point) if i != self.symbol}
        equation, weights = self.share.replaced(others), np.zeros(5)
        for polynomial, factor in ((equation.top, 1), (equation.bottom, -share)):
            for powers, weight in polynomial.terms():
                weights[-1 - min(int(powers[self.symbol]), 4)] += factor * float(weight)
        roots = [root.real for root in np.roots(weights) if abs(root.imag) < ROUGH]
        if not roots:
            raise OutOfReach
        best = min(roots, key=lambda root: (root < -ROUGH, abs(root)))
        slope = np.polyval(np.polyder(weights), best)
        self.rises = bool(side * slope > 0)
        return float(best)

    def closed_forms(self) -> Iterator[Best]:
        free = self.region.free
        if not free:
            value = self.at(self.region.samples[0])
            simple = Fraction(value).limit_denominator(2000)
            if abs(simple - value) < ROUGH**2:
                yield Best(self.formula(Ratio(simple)))
            for digits in (6, 5, 4):
                number = Context(digits, ROUND_CEILING if self.rises else ROUND_FLOOR).create_decimal_from_float(value)
                yield Best(self.formula(Ratio(Fraction(number)), nodes.number(Fraction(number))), True)
        elif len(free) == 1:
            yield from self._fitted(free[0])

    def _fitted(self, symbol: int) -> Iterator[Best]:
        def measure(t: Fraction) -> float:
            point = self.region.samples[0]
            return self.at((*point[:symbol], fmpq(t.numerator, t.denominator), *point[symbol + 1 :]))

        places = sorted({as_fraction(point[symbol]) for point in self.region.tests})
        data: Data = [(t, measure(t)) for t in [*places[1:6], *places[6:-3:2]]]
        if (formula := fitted(data, symbol)) is not None:
            yield Best(self.formula(formula))
        elif pieces := in_two_pieces(data, symbol, measure):
            yield Best(nodes.call(pieces[0], *map(self.formula, pieces[1:])))

    def formula(self, value: Ratio, number: Node | None = None) -> Node:
        """With its units, and a polynomial in m/M in factors such as 1 − m/M. A `number` shows the value as it is."""
        constants = self.reading.constants
        unit = self._units.restored(ONE, self._unit, self._unit + 1)
        if number is not None:
            return number if unit == ONE else number * constants.written(unit)
        if unit == ONE and value.symbols == {2} and value.bottom.is_one() and 1 in self._units.fixed:
            factors = value.top.factor()[1]
            if all(len(factor) > 1 for factor, _ in factors) and value.replaced({2: ZERO}) == ONE:
                return reduce(operator.mul, (self._from_one(*factor) for factor in factors))
        return constants.written(self._units.restored(value, self._unit, self._unit + 1))

    def _from_one(self, factor: Any, power: int) -> Node:
        *others, (_, first) = factor.terms()
        terms = (
            self._units.restored(monomial(powers) * Ratio(weight / first), 0, 0) for powers, weight in others[::-1]
        )
        whole = added([nodes.number(1), *map(self.reading.constants.written, terms)])
        return whole ** nodes.number(int(power)) if power > 1 else whole
