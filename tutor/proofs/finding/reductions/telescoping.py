"""A bound on a sum, or on the best, the average or the last iterate, by summing a one-step inequality.

The step is w q[k] ≤ V[k] − V[k + 1] + r, where the claim bounds q in terms of V[0].
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import product as pairs

from tutor.language import Node, nodes, parse
from tutor.language.nodes import conjuncts, low_and_high, signed_terms
from tutor.proofs.finding.algebra.constants import K_NAME, index_of
from tutor.proofs.finding.algebra.products import (
    DISTANCE,
    ERROR,
    ONE,
    TWO,
    ZERO,
    ahead,
    at,
    at_most,
    factors,
    has_k,
    lasting,
    multiplied,
    places,
    product,
)
from tutor.proofs.finding.algebra.ratios import K, OutOfReach, Ratio, times
from tutor.proofs.finding.draft import Draft, Goal, implication
from tutor.proofs.finding.linear.direct import direct, largest_multiple
from tutor.proofs.finding.linear.scalars import Scalars
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.reductions.iterating import taken_at
from tutor.proofs.finding.reductions.measures import Measure, measure_of, records
from tutor.proofs.finding.trying import add_checked

_I, _SLOPE = nodes.name("i"), parse("norm(g[k])^2")


class _NotFound(Exception):
    """A lemma could not be proved."""


def by_telescoping(draft: Draft, goal: Goal) -> str | None:
    if goal.conclusion.op not in ("<=", ">=") or not draft.subject.algorithm or not draft.scope.axioms:
        return None
    used = list(records(draft, goal.conclusion))
    low, high = low_and_high(goal.conclusion.substitute({record.name: record.formula for record in used}))
    spent = [term for sign, term in signed_terms(high) if sign < 0 and _summands(term)]
    low = spent[0] if spent else low
    if not (measure := measure_of(low, high, goal.conditions)):
        return None
    onwards = Node(">=", (K_NAME, ONE))
    if (
        measure.kind == "last"
        and measure.last == K_NAME - ONE
        and not {onwards, Node(">", (K_NAME, ZERO))} & {*goal.conditions}
    ):
        return _from_the_start(draft, goal, onwards)
    known = {node for part in (high, *draft.assumed, *goal.conditions) for node in part.walk()}
    potentials = [V for V in (DISTANCE, ERROR) if any(at(n, ZERO) in known for n in V.walk() if n.op == "index")]
    for potential, spare in pairs(potentials, [None, _SLOPE if "g" in high.names() else ONE]):
        lines = list(draft.lines)
        with suppress(OutOfReach, _NotFound):
            cited = _Telescope(draft, lasting(goal), measure, high).lemmas(potential, spare)
            defined = [draft.add(Node("=", (one.name, one.formula)), one.by, one.title) for one in used]
            return _found(
                add_checked(draft, goal.statement, [taken_at(cited, measure.last, defined)], "put these together")
            )
        draft.lines = lines
    return None


def _from_the_start(draft: Draft, goal: Goal, onwards: Node) -> str | None:
    """At k = 0 there is no step to sum."""
    first = draft.derive(Goal(at(goal.conclusion, ZERO), tuple(at(part, ZERO) for part in goal.conditions)))
    if not first or not (later := by_telescoping(draft, Goal(goal.conclusion, (*goal.conditions, onwards)))):
        return None
    first = draft.add(implication([*goal.conditions, Node("=", (K_NAME, ZERO))], goal.conclusion), first)
    return add_checked(draft, goal.statement, [listed([later, first])], "the two cases together")


def _found(label: str | None) -> str:
    if label is None:
        raise _NotFound
    return label


class _Telescope:
    """`summed` has the terms, at k, of the claim's own sums."""

    def __init__(self, draft: Draft, given: Sequence[Node], measure: Measure, bound: Node) -> None:
        self.draft, self.given, self.measure, self.bound = draft, tuple(given), measure, bound
        self.scalars = Scalars(draft, given)
        self.summed = {*_summands(bound), *_summands(measure.whole)}

    def lemmas(self, V: Node, spare: Node | None) -> list[str]:
        """The labels of the lines that give the claim."""
        measure, back = self.measure, -self.measure.first
        term, fall = ahead(measure.term, -back), _less(V, ahead(V))
        found = largest_multiple(self.draft, self.given, term, fall, spare)
        if not found or (spare and found[1] == ZERO):
            raise _NotFound
        below = [term for node in self.bound.walk() if node.op == "div" for term in _summands(node.args[1])]
        w = self._in_steps(found[0], below[0]) if below else found[0].substitute({} if self.summed else found[2])
        r = self._in_steps(found[1], below[0] ** TWO) if below else found[1]
        if measure.kind == "sum" and has_k(w):
            raise _NotFound
        step = self._derive(at_most(times(w, term), fall + product(r, spare) if spare else fall))
        w, r, start = ahead(w, back), ahead(r, back), at(V, ZERO)
        added = [self._sum(r, ahead(spare, back))] if spare else []
        total = at_most(self._sum(w, measure.term), sum(added, _less(start, ahead(V, 1 + back))))
        labels = [self._add(total, f"induction from {step}", "sum over the steps: all but two terms cancel")]
        labels += [] if V == DISTANCE else [self._not_negative(ahead(V, 1 + back))]
        weight, share = _varying(w), _varying(r)
        labels += [] if measure.kind == "sum" else [self._against_terms(weight)]
        if spare == _SLOPE and "maxover" in self.bound.calls():
            claim = at_most(self._sum(share, _SLOPE), self._steepest * self._sum(share))
            labels.append(self._add(claim, "algebra", "no norm is above the largest"))
            added = [self._steepest * self._sum(r)]
        if weight != ONE and measure.kind in ("least", "last"):
            claim = at_most(self._sum(w) * measure.whole, sum(added, start))
            labels = [self._add(claim, listed(labels), "put these together, and leave out what is not negative")]
        if spare == ONE and share != ONE and not places(share) and "sum" not in self.bound.calls():
            labels.append(self._estimate(share, lower=False))
        return [*labels, *self._size_of_sum(weight), *self._values_of_settings(w)]

    def _size_of_sum(self, weight: Node) -> list[str]:
        """What the claim needs to know of the sum of the weights."""
        if weight in self.summed:
            return [
                self._add(Node(">", (self._sum(weight), ZERO)), listed(self._sign(weight)), "so we may divide by it")
            ]
        return (
            [] if weight == ONE else self._steps_are_long(weight) if places(weight) else [self._estimate(weight, True)]
        )

    def _values_of_settings(self, weight: Node) -> list[str]:
        """Where the weight has a letter such as c₁, and the claim has its value."""
        letters = {nodes.name(name) for name in {*weight.names()} - {*self.bound.names()}}
        rules = self.draft.scope.axioms.items()
        defining = (
            name for name, rule in rules if any(p.op == "=" and p.args[0] in letters for p in conjuncts(rule.statement))
        )
        return [self.draft.cite(name, {}) for name in defining]

    def _in_steps(self, weight: Node, term: Node) -> Node:
        """As a multiple of a term of the claim's sums, such as α[k], to which a rule gives a value."""
        share = self.scalars.of(weight / term) if weight != ZERO else None
        is_constant = share is not None and not has_k(written := self.scalars.written(share))
        return times(written, term) if is_constant else weight

    def _derive(self, lemma: Node) -> str:
        return _found(self.draft.derive(Goal(lemma, self.given)))

    def _not_negative(self, formula: Node) -> str:
        return _found(direct(self.draft, Goal(Node(">=", (formula, ZERO)), self.given)))

    def _add(self, claim: Node, by: str, note: str) -> str:
        line = implication([*self.given, *[Node(">=", (K_NAME, ONE))] * self.measure.first], claim)
        return self.draft.add(line, by, note)

    def _over(self, function: str, term: Node) -> Node:
        return nodes.call(function, at(term, _I), _I, nodes.number(self.measure.first), K_NAME)

    @property
    def _steepest(self) -> Node:
        return self._over("maxover", _SLOPE.args[0]) ** TWO

    def _sum(self, weight: Node, term: Node = ONE) -> Node:
        """With the factors that are the same in every term in front."""
        inside = times(_varying(weight), term) if term != ONE else _varying(weight)
        total = self._over("sum", inside) if inside != ONE else index_of(True, 1 - self.measure.first)
        return times(multiplied(part for part in factors(weight) if not has_k(part[0])), total)

    def _sign(self, weight: Node) -> list[str]:
        """The line that says that an unknown weight is positive, or at least not negative."""
        goals = (Goal(Node(relation, (weight, ZERO)), self.given) for relation in (">", ">="))
        return (
            [_found(next(filter(None, (direct(self.draft, goal) for goal in goals)), None))] if places(weight) else []
        )

    def _against_terms(self, weight: Node) -> str:
        measure, sign = self.measure, self._sign(weight)
        if measure.kind == "average":
            value = measure.whole.args[0]
            chords = at_most(value, value.args[0].rewrite(_value_at))
            return self._add(chords, ", ".join(["Jensen", *sign]), "f lies below its chords")
        claim = at_most(self._sum(weight) * measure.whole, self._sum(weight, measure.term))
        if measure.kind == "least":
            return self._add(claim, listed(sign), "no term is below the least")
        falling = self._derive(at_most(measure.term, ahead(measure.term, -1)))
        return self._add(claim, listed([*sign, falling]), "the terms decrease, so none is below the last")

    def _steps_are_long(self, weight: Node) -> list[str]:
        """Steps such as Polyak's are long while the error is large."""
        term, least = self.measure.term, self.measure.whole
        if "maxover" in self.bound.calls():
            slope, steepest = _SLOPE, self._steepest
        elif found := largest_multiple(self.draft, self.given, term, weight):
            slope = steepest = multiplied(factors(found[0], -1))
        else:
            raise _NotFound
        cited = [self._derive(at_most(term, weight * slope)), *self._sign(weight)]
        claim = at_most(self._sum(ONE) * least, steepest * self._sum(weight))
        long = self._add(claim, f"summing {listed(cited)}", "the steps are long while the error is large")
        return [long, self._add(at_most(ZERO, least), self._not_negative(term), "no error is negative")]

    def _estimate(self, term: Node, lower: bool) -> str:
        """Of a sum of 1/(k + a) or 1/√(k + a), by the integral or by its last term."""
        for is_root in (False, True):
            base = self.scalars.of((ONE / term) ** nodes.number(1 + is_root))
            if base is not None and (base - Ratio.symbol(K)).fraction is not None:
                break
        else:
            raise _NotFound
        inner, first, total = self.scalars.written(base), nodes.number(self.measure.first), self._sum(term)
        integral = TWO * nodes.call("sqrt", inner) if is_root else nodes.call("ln", inner)
        start = self.scalars.tidied(at(integral, first) if lower else at(term, first) - at(integral, first))
        if lower and is_root and ahead(integral).args[1] not in self.bound.walk():
            least = self.scalars.tidied(times(term, self._sum(ONE)))
            return self._add(at_most(least, total), "induction", "no term is below the last")
        if lower:
            claim = at_most(ahead(integral) if start == ZERO else ahead(integral) - start, total)
        else:
            claim = at_most(total, integral if start == ZERO else start + integral)
        area = ahead(integral) - integral
        strip = at_most(area, term) if lower else at_most(ahead(term), area)
        each = self._add(strip, "algebra", "the terms decrease, so compare one with the integral over a unit interval")
        return self._add(claim, f"induction from {each}", "add these up")


def _summands(formula: Node) -> list[Node]:
    sums = (node for node in formula.walk() if node.is_call("sum") and len(node.args) == 4)
    return [at(node.args[0], K_NAME, node.args[1]) for node in sums]


def _varying(weight: Node) -> Node:
    return multiplied(part for part in factors(weight) if has_k(part[0]))


def _less(one: Node, other: Node) -> Node:
    """f[0] − f[k], without p*."""
    return one.args[0] - other.args[0] if one.op == "add" else one - other


def _value_at(node: Node) -> Node:
    return Node("index", (nodes.name("f"), node.args[1])) if node.op == "index" and node.args[0].value == "x" else node
