"""A bound with ρᵏ, from one step and an induction."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from tutor.language import Node, nodes, show
from tutor.proofs.finding.algebra.constants import K_NAME, index_of
from tutor.proofs.finding.algebra.products import (
    DISTANCE,
    ERROR,
    NOW,
    ONE,
    START,
    ZERO,
    ahead,
    at,
    at_most,
    factors,
    has_k,
    lasting,
    moved,
    multiplied,
    places,
    product,
)
from tutor.proofs.finding.algebra.ratios import OutOfReach
from tutor.proofs.finding.draft import Draft, Goal, implication
from tutor.proofs.finding.linear.direct import direct, largest_multiple
from tutor.proofs.finding.linear.scalars import Scalars
from tutor.proofs.finding.linear.setting import listed
from tutor.proofs.finding.reductions.geometric import (
    Geometric,
    as_geometric,
    is_geometric,
    measure_and_bound,
    power,
    to_the_k,
)
from tutor.proofs.finding.trying import add_checked


def by_iterating(draft: Draft, goal: Goal) -> str | None:
    if not (sides := measure_and_bound(draft, goal)):
        return None
    measure, bound = sides
    if not places(measure) or min(places(measure)) < NOW or any(place.moves for place in places(bound)):
        return None
    if any(has_k(node) and not is_geometric(node) for node, _ in factors(bound)):
        return None
    with suppress(OutOfReach):
        scalars = Scalars(draft, lasting(goal))
        if claim := as_geometric(measure, bound, scalars):
            return _Iteration(draft, goal, claim, scalars).written()
    return None


class _Iteration:
    """The claim is about iteration k + `steps`, and `own` is its measure at k."""

    def __init__(self, draft: Draft, goal: Goal, claim: Geometric, scalars: Scalars) -> None:
        self.draft, self.goal, self.claim, self.scalars, self.given = draft, goal, claim, scalars, lasting(goal)
        self.steps = min(places(claim.measure)).at
        self.own = ahead(claim.measure, -self.steps)

    def written(self) -> str | None:
        for measure, share in self._measures():
            lines = list(self.draft.lines)
            if label := self._through(measure, share):
                return label
            self.draft.lines = lines
        return None

    def _measures(self) -> Iterator[tuple[Node, Node]]:
        """Quantities that may shrink at each step, each with the multiple of it that bounds the claim's own."""
        claim, tried = self.claim, [self.own]
        yield self.own, ONE
        other = moved(claim.start, ZERO, K_NAME)
        if places(other) == {NOW} and not self.steps and not self.scalars.are_equal(self.own, other):
            tried.append(other)
            yield other, claim.constant
        for usual in (ERROR, DISTANCE) if claim.rate != ONE else ():
            is_new = not any(self.scalars.are_equal(usual, old) for old in tried)
            if is_new and (found := largest_multiple(self.draft, self.given, self.own, usual, with_m=True)):
                yield usual, self.scalars.tidied(ONE / found[0])

    def _through(self, measure: Node, share: Node) -> str | None:
        draft, claim, first = self.draft, self.claim, at(measure, ZERO)
        start, is_own = product(claim.constant, claim.start), measure == self.own
        reached = product(share, power(claim.rate, Fraction(self.steps)), first)
        is_claim = is_own and self.scalars.are_equal(at(claim.measure, ZERO), start)
        lemmas = [] if is_own else [at_most(self.own, product(share, measure))]
        lemmas += [] if is_claim or self.scalars.are_equal(reached, start) else [at_most(reached, start)]
        labels = []
        for lemma in (*lemmas, at_most(ahead(measure), product(claim.rate, measure))):
            if not (label := draft.derive(Goal(lemma, self.given))):
                return None
            labels.append(label)
        induction = f"induction from {labels.pop()}"
        note = "no step makes it larger" if claim.rate == ONE else "each step shrinks it by the same factor"
        if is_claim:
            label = add_checked(draft, implication(self.given, self.goal.conclusion), [induction], note)
            return label and draft.add(self.goal.statement, label)
        bound = implication(self.given, at_most(measure, product(to_the_k(claim.rate), first)))
        if not (iterated := add_checked(draft, bound, [induction], note)):
            return None
        moving, fixed = [*labels[: not is_own], iterated], labels[not is_own :]
        by = taken_at(moving, index_of(True, self.steps), fixed)
        return add_checked(draft, self.goal.statement, [by], "put these together" if labels else "")


def taken_at(labels: list[str], index: Node, others: list[str]) -> str:
    """The reason that cites some lines at another k, and others as they are."""
    if index == K_NAME:
        return listed([*labels, *others])
    return "; ".join([*(f"{label} at k = {show(index)}" for label in labels), *others])


def by_repeating(draft: Draft, goal: Goal) -> str | None:
    """A bound on iteration 10, or k + 3, with the rate to that power."""
    if not (sides := measure_and_bound(draft, goal)) or len(places(sides[0])) != 1:
        return None
    ((moves, steps),) = places(sides[0])
    if steps < 2 or places(sides[1]) - {NOW if moves else START} or goal.conditions != lasting(goal):
        return None
    parts = list(factors(sides[1]))
    for i, (node, side) in enumerate(parts):
        is_rate = node.op == "pow" and node.args[1].op == "number" and not places(node) and not has_k(node)
        if is_rate and (share := node.args[1].value / steps) in (Fraction(1, 2), 1, 2):
            rate = power(node.args[0], share)
            low = moved(sides[0], index_of(moves, steps), index_of(True, int(moves)))
            high = multiplied([*parts[:i], (rate if moves else to_the_k(rate), side), *parts[i + 1 :]])
            if label := draft.derive(Goal(at_most(low, high), goal.conditions)):
                taken = [index_of(True, at) for at in range(steps)] if moves else [nodes.number(steps)]
                return add_checked(draft, goal.statement, ["; ".join(taken_at([label], k, []) for k in taken)])
    return None


def by_induction(draft: Draft, goal: Goal) -> str | None:
    """A claim that carries itself from k to k + 1, such as a recurrence with steps 2/(k + 2) gives."""
    if not (sides := measure_and_bound(draft, goal)) or places(sides[0]) != {NOW} or places(sides[1]) - {START}:
        return None
    claim, counting = goal.conclusion, [part for part in goal.conditions if has_k(part)]
    if not has_k(sides[1]) or counting not in ([], [Node(">=", (K_NAME, ONE))]):
        return None
    if any(map(is_geometric, sides[1].walk())) and sides[1].op != "add":
        return None
    step = direct(draft, Goal(ahead(claim), (*goal.conditions, claim)))
    if not step or not (first := draft.derive(Goal(at(claim, nodes.number(len(counting))), lasting(goal)))):
        return None
    return add_checked(draft, goal.statement, [f"induction from {listed([first, step])}"])
