"""The search for the way in which one line follows from what its reason offers."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice, product

from tutor.claims.exact.translation import Inexact
from tutor.claims.truth.rounded import OPPOSITE
from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.proofs.indices import affine
from tutor.proofs.induction import by_induction, closed_forms
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offer, is_sign
from tutor.proofs.premises import Selector, Unmet
from tutor.proofs.ranges import MOST_RANGES, Limits, Range, ranged_parts, telescoped_limits
from tutor.proofs.scope import Source
from tutor.proofs.situation import DoesNotFollow, Situation, conditions_of
from tutor.proofs.sources import Cited
from tutor.proofs.words import Topic
from tutor.work_limit import OutOfWork, work_limit

# The first attempt at a reason that `is_formal` has just what is cited, and may use all the work of the line.
ATTEMPT_WORK = 1_500_000
MOST_SPLITS, MOST_FIRST_CASES = 3, 3


class Derivation:
    """Each method gives the instances that it used, or raises DoesNotFollow.

    `first` is the first question that failed, `obstacle` what kept one from being decided, and `by_entries` tells that
    one was decided for vectors of the stated sizes only.
    """

    def __init__(
        self, offers: Sequence[Offer], selector: Selector, topics: frozenset[Topic], limits: Limits | None, plain: bool
    ) -> None:
        self.offers, self.selector, self.topics, self.limits, self.plain = offers, selector, topics, limits, plain
        self.first: tuple[Situation, Node, list[Node]] | None = None
        self.obstacle: Exception | None = None
        self.by_entries, self.is_formal = False, plain
        self._failed: set[tuple[object, ...]] = set()

    def derive(self, statement: Node, situation: Situation) -> list[Instance]:
        ways = [self.show]
        if self.topics & {Topic.INDUCTION, Topic.UNROLLING}:
            ways = [self._by_induction, *([] if self.plain else [self._by_closed_form, self.show])]
        if Topic.SUMMING in self.topics and not self.plain:
            ways = [self.show, self._by_induction, self._by_closed_form]
        faults = []
        for way in ways:
            try:
                return way(statement, situation)
            except DoesNotFollow as fault:
                faults.append(fault)
        raise faults[0]

    def _by_induction(self, statement: Node, situation: Situation) -> list[Instance]:
        step = self._with(topics=self.topics - {Topic.SUMMING}, plain=False)
        try:
            return by_induction(statement, situation, step.show)
        finally:
            self.first, self.obstacle = self.first or step.first, self.obstacle or step.obstacle
            self.by_entries |= step.by_entries

    def _with(self, **changes: object) -> "Derivation":
        other = Derivation(self.offers, self.selector, self.topics, self.limits, self.plain)
        vars(other).update(changes, _failed=self._failed, is_formal=self.is_formal)
        return other

    def _by_closed_form(self, statement: Node, situation: Situation) -> list[Instance]:
        """A line may be too weak for an induction of its own."""
        lemmas, used = [], []
        for cited in (cited for cited in self.offers[0].cited if cited.lines and not cited.stated):
            conditions = [part for part in cited.source.conditions if part not in situation.assumed]
            line = cited.source.statement
            line = Node("implies", (Node("and", tuple(conditions)), line)) if conditions else line
            for lemma in closed_forms(line, general := situation.without(cited.local)):
                with suppress(DoesNotFollow):
                    used += self._with(offers=self.offers[:2])._by_induction(lemma, general)
                    needed, conclusion = conditions_of(lemma)
                    lemmas.append(Cited(cited.label, Source(conclusion, tuple(needed), {"k": ()}), own=True))
        if not lemmas:
            raise DoesNotFollow("", False)
        offers = [replace(offer, cited=(*lemmas, *offer.cited)) for offer in self.offers]
        last = self._with(offers=offers, topics=frozenset())
        used += last.show(statement, situation)
        self.by_entries |= last.by_entries
        return used

    def show(self, statement: Node, situation: Situation, splits: int = MOST_SPLITS) -> list[Instance]:
        situation, goal = situation.about(statement)
        if goal.op == "and":
            used = []
            for part in conjuncts(goal):
                used += self.show(part, situation, splits)
                situation = situation.about(part)[0] if part.op in RELATIONS else situation
            return used
        unmet: list[Unmet] = []
        for offer in self.offers:
            met, left = self.selector.select(offer, goal, situation)
            unmet += [fault for fault in left if fault.instance.cited.named]
            for used, premises in self._attempts(offer, goal, situation, met):
                if self._follows(goal, situation, premises):
                    return used
            if offer is self.offers[0] and splits and not self.plain:
                with suppress(DoesNotFollow):
                    return self._by_cases(goal, situation, [u for u in unmet if u.instance.cited.own], splits - 1)
        if self._follows_by_entries(goal, situation, [instance.statement for instance in met]):
            return met
        if splits and not self.plain:
            with suppress(DoesNotFollow):
                return self._by_cases(goal, situation, unmet, splits - 1)
        lost = (fault for fault in unmet if all(fault.instance.cited is not instance.cited for instance in met))
        fault = next((fault for fault in lost if fault.instance.cited.cited_outright), None)
        raise DoesNotFollow(fault.message if fault else "", fault is not None)

    def _attempts(
        self, offer: Offer, goal: Node, situation: Situation, met: list[Instance]
    ) -> Iterator[tuple[list[Instance], list[Node]]]:
        premises = [*situation.held, *(instance.statement for instance in met)]
        if self.plain:
            yield from _one_of_each(met)
            return
        sums = Topic.SUMMING in self.topics
        parts = ranged_parts([goal, *situation.held, *(one.statement for one in met if one.cited.named)])
        if not (sums or (parts and Topic.JENSEN in self.topics)):
            yield met, premises
        own = list(dict.fromkeys((part.args[2], part.args[3]) for part in parts))
        guessed = [*filter(None, [self.limits]), *telescoped_limits(goal, situation)] if sums and not own else []
        for group in [own[:MOST_RANGES]] if own else [[limits] for limits in dict.fromkeys(guessed)][:MOST_RANGES]:
            used, more, spans = list(met), [], []
            for limits in group:
                if inside := situation.over(*limits, goal, *premises):
                    span = Range(limits, *inside)
                    terms = span.terms(parts)
                    found = self._throughout(span, offer, goal, terms)
                    used, more = used + found, more + [span.every(one.statement) for one in found]
                    spans.append((span, [*terms, *(one.statement for one in found if one.cited.own and sums)]))
            yield used, [*premises, *(more := [part for part in more if not any(situation.missing(part))])]
            step = self._with(offers=[offer], topics=frozenset())
            falling = [pair for span, terms in spans for pair in span.by_monotony(terms, step._tries)]
            if falling := [(least, how) for least, how in falling if not any(situation.missing(least))]:
                yield used + [one for _, how in falling for one in how], [*premises, *more, *(p for p, _ in falling)]
        yield met, premises

    def _throughout(self, span: Range, offer: Offer, goal: Node, terms: list[Node]) -> list[Instance]:
        """What is offered, at each index of the range. With no terms to go by, a line is taken at that index."""
        if terms:
            inside = replace(span.inside, held=())
            outer = [goal] if Topic.JENSEN in self.topics else []
            found = self.selector.select(offer, Node("and", (*terms, *outer)), inside)[0]
        else:
            k = nodes.name("k")
            lines = (cited for cited in offer.cited if cited.named and "k" in cited.source.variables)
            at_index = tuple(replace(cited, stated={k: span.index}, matched=False) for cited in lines)
            inside = replace(span.inside, held=(), values={})
            found = self.selector.select(Offer(at_index), Node("and"), inside)[0]
        return [instance for instance in found if span.varies(instance.statement)]

    def _tries(self, statement: Node, situation: Situation) -> list[Instance] | None:
        with suppress(DoesNotFollow):
            return self.show(statement, replace(situation, held=()), 0)
        return None

    def _follows(self, goal: Node, situation: Situation, premises: list[Node]) -> bool:
        question = (goal, situation.silent, situation.shapes.by_entries, self.plain, frozenset(premises))
        if question in self._failed:
            return False
        signs = [part for part in premises if is_sign(part.args[0] if part.op == "forall" else part)]
        situation = situation if self.plain else situation.given(*signs)
        try:
            with work_limit(ATTEMPT_WORK) if self._failed or not self.is_formal else nullcontext():
                if situation.reasoner(self.plain).follows(goal, premises):
                    return True
            self.first = self.first or (situation, goal, premises)
        except (Inexact, OutOfWork) as error:
            self.obstacle = self.obstacle or error
        self._failed.add(question)
        return False

    def _follows_by_entries(self, goal: Node, situation: Situation, premises: list[Node]) -> bool:
        shapes = situation.shapes
        if self.plain or not any(shape and "n" not in shape for shape in shapes.free.values()):
            return False
        entrywise = replace(situation, shapes=replace(shapes, by_entries=True))
        follows = self._follows(goal, entrywise, [*situation.held, *premises])
        self.by_entries |= follows
        return follows

    def _by_cases(self, goal: Node, situation: Situation, unmet: list[Unmet], splits: int) -> list[Instance]:
        """On the first condition of a citation that may hold or fail."""
        conditions = dict.fromkeys(fault.condition for fault in unmet if fault.condition is not None)
        cases = next(filter(None, (_cases(condition, situation) for condition in conditions)), None)
        if not cases:
            raise DoesNotFollow("", False)
        return [used for case in cases for used in self.show(Node("implies", (case, goal)), situation, splits)]


def _one_of_each(met: list[Instance]) -> Iterator[tuple[list[Instance], list[Node]]]:
    choices = [[one for one in met if one.cited is cited] for cited in dict.fromkeys(one.cited for one in met)]
    for chosen in islice(product(*choices), 30):
        yield list(chosen), [instance.statement for instance in chosen]


def _cases(condition: Node, situation: Situation) -> list[Node] | None:
    """Conditions of which one must hold. For an index, the first values are taken one by one."""
    if condition.op not in RELATIONS or not condition.names():
        return None
    opposite = replace(condition, op=OPPOSITE[condition.op])
    if situation.knows(opposite):
        return None
    form = affine(condition.args[0] - condition.args[1]) or {}
    names = [name for name in form if name]
    if len(names) == 1 and names[0] in situation.shapes.indices and form[names[0]] in (1, -1):
        k, edge = nodes.name(names[0]), -form.get("", 0) / form[names[0]]
        includes_edge = condition.op in (("<", ">=") if form[names[0]] > 0 else (">", "<="))
        if edge % 1 == 0 and 0 < (count := int(edge) + (not includes_edge)) <= MOST_FIRST_CASES:
            first = [Node("=", (k, nodes.number(i))) for i in range(count)]
            possible = [case for case in first if not situation.knows(replace(case, op=">"))]
            return [*possible, Node(">=", (k, nodes.number(count)))]
    # A condition may be undefined, and x ≥ 0 and x < 0 may both fail for a vector.
    is_number = all(situation.has_kind(side, 0) for side in condition.args)
    is_split = is_number or condition.op in ("=", "!=")
    return [condition, opposite] if is_split and situation.knows(Node("or", (condition, opposite))) else None
