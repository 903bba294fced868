"""A rate after k steps, from a potential function V with V(k + 1) ≤ ρ V(k). The SDP finds V with the multipliers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.constants import K_NAME, index_of
from tutor.proofs.finding.algebra.forms import CONSTANT, Form
from tutor.proofs.finding.algebra.formulas import formula_of_form, is_point
from tutor.proofs.finding.algebra.products import ERROR, at, lasting
from tutor.proofs.finding.algebra.ratios import MOST_SYMBOLS, ONE, K, OutOfReach, Ratio, times
from tutor.proofs.finding.algebra.reading import XSTAR, Reading, Use, read_with
from tutor.proofs.finding.draft import Draft, Goal, implication
from tutor.proofs.finding.semidefinite.certificate import Certificate, Multipliers, Part
from tutor.proofs.finding.semidefinite.combination import Combination
from tutor.proofs.finding.semidefinite.inequalities import Candidates, Inequality, Level
from tutor.proofs.finding.semidefinite.one_step import in_both_cases, parts_of, slack_of

START, STEP, END = range(3)
MOST_DEGREE, LATEST_START = 3, 3
_F, _PSTAR, _NEXT = nodes.name("f"), nodes.name("pstar"), index_of(True, 1)
_X_NOW = Node("index", (nodes.name("x"), K_NAME))
_AT_THE_MINIMUM = {"x": XSTAR, "f": _PSTAR, "g": nodes.call("grad", XSTAR)}


def by_potential(draft: Draft, goal: Goal) -> str | None:
    if goal.conclusion.op not in ("<=", ">=") or not draft.subject.algorithm:
        return None
    return read_with(draft, Goal(goal.conclusion, lasting(goal)), partial(_search, goal=goal))


class Rate:
    """The claim, as `measure` ≤ `power` · `bound`, all times `factor`. The bound speaks only of the start."""

    def __init__(self, reading: Reading, relation: Node) -> None:
        self.reading, constants = reading, reading.constants
        whole = slack_of(reading, relation)
        running = slack_of(reading, relation.rewrite(self._at_the_minimum))
        running.pop(CONSTANT, None)
        start = whole - running
        powers = {node for node in relation.walk() if node.op == "pow" and "k" in node.args[1].names()}
        if not start or not running or len(powers) > 1 or any(self._moves(key) for key in start):
            raise OutOfReach
        self.power = next(iter(powers), nodes.number(1))
        self.ratio = next(iter(constants.bases.values()), ONE)
        self.factor = _part_in_k(next(iter(start.values())))
        self.bound = start.scaled(ONE / self.factor / reading.read(self.power).value)
        self.measure = running.scaled(-ONE / self.factor)
        moving = [atom for key in running for i in key if "k" in (atom := reading.atoms[i]).names()]
        ahead = {constants.offset(node.args[1]) for atom in moving for node in atom.walk() if node.op == "index"}
        if self.bound.symbols & {K, *constants.bases} or self.measure.symbols & constants.bases.keys():
            raise OutOfReach
        if ahead != {(True, 0)} or any("k" in name.names() for name in constants.names[3:] if name.op == "index"):
            raise OutOfReach

    def _at_the_minimum(self, node: Node) -> Node:
        is_early = node.op == "index" and node.args[1].op == "number"
        return _AT_THE_MINIMUM.get(node.args[0].value, node) if is_early else node

    def _moves(self, key: tuple[int, ...]) -> bool:
        return any("k" in self.reading.atoms[i].names() for i in key)

    def terms(self, level: Level) -> list[Node]:
        """What V may be made of: values, and the inner products of what the method carries from step to step."""
        reading = self.reading
        lookups = [left for _, left, _ in reading.definitions if left.op == "index" and left.args[1] == _NEXT]
        names = dict.fromkeys([nodes.name("x"), *(left.args[0] for left in lookups)])
        state = [Node("index", (name, K_NAME)) for name in names if reading.draft.scope.axes(name.value + "[]") == 1]
        state = [node for node in state if reading.read(node).uses == ()]
        points = [node for node in state if is_point(reading, *reading.read(node).value)]
        vectors = [node - XSTAR if node in points else node for node in state if reading.constants.has_minimiser]
        watched = points[: 1 if level.is_plain else None]
        if reading.constants.is_stationary and (not level.is_plain or self.measure.vectors & reading.gradients):
            vectors += [nodes.call("grad", point) for point in watched]
        values = [Node("index", (_F, K_NAME)), *(nodes.call("f", point) for point in watched[1:])]
        products = (nodes.call("dot", *pair) for pair in combinations_with_replacement(vectors, 2))
        return [*(value - _PSTAR for value in values), *products]


def _part_in_k(weight: Ratio) -> Ratio:
    """The product of its factors that have k in them."""
    sides = [ONE, ONE]
    for side, polynomial in enumerate((weight.top, weight.bottom)):
        for factor, power in polynomial.factor()[1]:
            sides[side] *= Ratio(factor) ** int(power) if factor.degrees()[K] else ONE
    return sides[0] / sides[1]


def _search(reading: Reading, goal: Goal) -> str | None:
    rate = Rate(reading, goal.conclusion)
    first = first_k(reading, goal)
    levels = Candidates(reading, [], True, 1).levels
    for level in levels[:1] if reading.draft.brief and len(levels) > 2 else levels:
        for start in sorted({0, 1, first, *[2] * (level == levels[0])}):
            if found := _with(rate, level, start):
                found = replace(found, missing=tuple(range(first, start)))
                return in_both_cases(reading, goal, found.needs_distinct_curvatures, found.write)
    return None


def first_k(reading: Reading, goal: Goal) -> int:
    signs = [reading.sign(part) for part in goal.conditions if part.free_names() == ["k"]]
    allowed = (k for k in range(LATEST_START) if all(sign.holds((k, *[1] * (MOST_SYMBOLS - 1))) for sign in signs))
    return next(allowed, LATEST_START)


def _with(rate: Rate, level: Level, start: int) -> Potential | None:
    reading, terms = rate.reading, rate.terms(level)
    places = (index_of(False, start), K_NAME, _NEXT)
    first, now, later = ([at(term, place) for term in terms] for place in places)
    groups = [
        Candidates(reading, first, False, start).at(level),
        Candidates(reading, [*now, *later], True, 1).at(level),
        Candidates(reading, now, True, 0).at(level),
    ]
    parts = [
        Part([(START, rate.bound.scaled(_power_at(rate, start)), None), (END, Form() - rate.measure, None)], in_k=False)
    ]
    for number, formulas in enumerate(zip(first, now, later)):
        at_first, at_now, at_later = (Form.of(reading.read(formula).value) for formula in formulas)
        forms = (
            (START, Form() - at_first, Ratio(start)),
            (STEP, Form() - at_later, Ratio.symbol(K) + ONE),
            (STEP, at_now.scaled(rate.ratio), None),
            (END, at_now, None),
        )
        parts.append(Part(forms, signed=False, cost=3 + number / 100 if number else None))
    for place, group in enumerate(groups):
        for one, part in zip(group, parts_of(group, place, in_k=place != START)):
            # A loose claim wastes some of f[k] − p*. Without f[k] ≥ p* to take it, the other weights turn out unwieldy.
            is_spare = place == END and one.use == Use("minimum", (("x", _X_NOW),))
            parts.append(replace(part, cost=None) if is_spare else part)
    in_k = K in rate.measure.symbols or any(K in one.form.symbols for one in groups[STEP])
    found = Multipliers(reading, parts, start if in_k else None).certificate(MOST_DEGREE + (not in_k))
    return Potential(rate, start, now, groups, found) if found else None


def _power_at(rate: Rate, k: int) -> Ratio:
    return rate.reading.read(at(rate.power, nodes.number(k))).value


@dataclass(frozen=True)
class Potential:
    """The induction begins at `start`, and the claim's `missing` iterations before it need proofs of their own."""

    rate: Rate
    start: int
    terms: Sequence[Node]
    groups: Sequence[Sequence[Inequality]]
    certificate: Certificate
    missing: tuple[int, ...] = ()

    def _combinations(self) -> Iterator[Combination]:
        found, first = self.certificate, 1 + len(self.terms)
        for group, squares in zip(self.groups, found.squares):
            used = [(found.weights[j], one) for j, one in enumerate(group, first) if j in found.weights]
            yield Combination(self.rate.reading, used, squares, found.tests)
            first += len(group)

    @property
    def needs_distinct_curvatures(self) -> bool:
        return any(combination.needs_distinct_curvatures for combination in self._combinations())

    def _formula(self) -> Node:
        reading, weights, whole = self.rate.reading, self.certificate.weights, Form()
        for j, term in enumerate(self.terms, 1):
            whole += reading.read(term).value.scaled(weights[j]) if j in weights else Form()
        values = [term for term in self.terms if not term.is_call("dot")]
        return formula_of_form(reading, whole, values, self.certificate.tests)

    def write(self, goal: Goal) -> str | None:
        rate, reading, draft = self.rate, self.rate.reading, self.rate.reading.draft
        formula, at_start = self._formula(), nodes.number(self.start)
        name = draft.abbreviate(("V", "W", "Phi", "Psi"), "k", show(formula))
        always = lasting(goal)
        onwards = (*always, *[Node(">=", (K_NAME, at_start))] * bool(self.start))
        bound = formula_of_form(reading, rate.bound, [at(ERROR, nodes.number(0))], self.certificate.tests)
        limit = times(rate.power, bound)
        start, step, end = self._combinations()

        def expanded(relation: Node) -> Node:
            return relation.rewrite(lambda node: at(formula, node.args[0]) if node.is_call(name) else node)

        def shown(combination: Combination, relation: Node, conditions: Sequence[Node], note: str) -> str:
            return combination.write(Goal(expanded(relation), tuple(conditions)), note, relation)

        now, later, first = (nodes.call(name, index) for index in (K_NAME, _NEXT, at_start))
        ratio = rate.power.args[0] if rate.power.args[1:] == (K_NAME,) else reading.constants.written(rate.ratio)
        falls = shown(step, Node("<=", (later, times(ratio, now))), onwards, "the potential decreases")
        at_first = times(reading.constants.written(_power_at(rate, self.start)), bound)
        begins = shown(start, Node("<=", (first, at_first)), always, "the start")
        invariant = Node("<=", (now, limit))
        label = draft.add(implication(onwards, invariant), f"induction from {begins}, {falls}")
        used = [(ONE, Inequality(Form(), expanded(invariant), label=label)), *end.inequalities]
        end = replace(
            end,
            inequalities=[(rate.factor * weight, one) for weight, one in used],
            squares=[(rate.factor * weight, vector) for weight, vector in end.squares],
        )
        conditions = (*goal.conditions, *(onwards if self.missing else ()))
        labels = [end.write(Goal(goal.conclusion, conditions), "the potential bounds the left side")]
        for k in map(nodes.number, self.missing):
            if not (early := draft.derive(Goal(at(goal.conclusion, k), always))):
                return None
            labels.append(draft.add(implication([*always, Node("=", (K_NAME, k))], goal.conclusion), early))
        return draft.add(goal.statement, ", ".join(labels), "the cases together") if self.missing else labels[0]
