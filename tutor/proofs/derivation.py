"""The search for the way in which one line follows from what its reason offers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from itertools import islice, product

from tutor.claims.exact.translation import Inexact
from tutor.claims.truth.rounded import OPPOSITE
from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.proofs.indices import affine
from tutor.proofs.induction import by_induction, closed_forms
from tutor.proofs.jensen import jensen_inequalities
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offer, is_sign
from tutor.proofs.premises import Selector, Unmet
from tutor.proofs.ranges import MOST_RANGES, Limits, Range, ranged_parts, telescoped_limits, without_ranges
from tutor.proofs.scope import Source
from tutor.proofs.situation import DoesNotFollow, Situation, conditions_of
from tutor.proofs.sources import Cited
from tutor.proofs.words import Topic
from tutor.work_limit import OutOfWork, work_limit

# The first attempt at a reason that `is_formal` has just what is cited, and may use all the work of the line.
ATTEMPT_WORK, WIDE_WORK = 1_500_000, 500_000
MOST_FIRST_CASES, MOST_GUESSES = 3, 30


@dataclass
class Record:
    """`first` is the first question that failed, and `obstacle` what kept one from being decided. `by_entries` tells
    that one was decided for vectors of the stated sizes only. `fault` is why the way that the reason names failed.
    `on_failure` is told of each question that fails."""

    on_failure: Callable[[], None] = lambda: None
    failed: set[tuple[object, ...]] = field(default_factory=set)
    first: tuple[Situation, Node, list[Node]] | None = None
    obstacle: Exception | None = None
    fault: DoesNotFollow | None = None
    by_entries: bool = False


@dataclass(frozen=True)
class Derivation:
    """Each method gives the instances that it used, or raises DoesNotFollow. `splits` may lie one within another."""

    offers: Sequence[Offer]
    selector: Selector
    topics: frozenset[Topic] = frozenset()
    limits: Limits | None = None
    plain: bool = False
    is_formal: bool = False
    splits: int = 3
    record: Record = field(default_factory=Record)

    def derive(self, statement: Node, situation: Situation) -> list[Instance]:
        """Where there are several ways, each is first tried with the least that is offered."""
        if self.plain or not self.topics & {Topic.INDUCTION, Topic.UNROLLING, Topic.SUMMING}:
            repeats = self.topics & {Topic.INDUCTION, Topic.UNROLLING} and self._needs_induction(statement, situation)
            return self._by_induction(statement, situation) if repeats else self.show(statement, situation)
        ways = [Derivation._by_induction, Derivation._by_closed_form, Derivation.show]
        first = 2 if Topic.SUMMING in self.topics else 1 if Topic.INDUCTION not in self.topics else 0
        blamed = ways[2 if first == 2 else 0]
        for derivation in (replace(self, offers=self.offers[:2], splits=0), self):
            for way in dict.fromkeys([ways[first], *ways]) if derivation is not self else [blamed]:
                try:
                    return way(derivation, statement, situation)
                except DoesNotFollow as fault:
                    self.record.fault = fault if way is blamed else self.record.fault
        if self.offers[2:]:
            with suppress(DoesNotFollow):
                return self._by_closed_form(statement, situation)
        raise self.record.fault or DoesNotFollow("", False)

    def _needs_induction(self, statement: Node, situation: Situation) -> bool:
        """Its steps need not be small ones, so in a plain proof the word must not be a way round them."""
        return replace(self, plain=False, record=Record())._tries(statement, situation) is None

    def _by_induction(self, statement: Node, situation: Situation) -> list[Instance]:
        return by_induction(statement, situation, replace(self, topics=self.topics - {Topic.SUMMING}, plain=False).show)

    def _by_closed_form(self, statement: Node, situation: Situation) -> list[Instance]:
        """A line may be too weak for an induction of its own."""
        lemmas, used, k = list[Cited](), list[Instance](), situation.scope.sequences.counter
        for cited in (cited for cited in self.offers[0].cited if _is_recursion(cited)):
            about_k = [part for part in situation.assumed if k in part.free_names()]
            general = situation.without(cited.local if cited.lines else about_k)
            lasting = (situation if cited.lines else general).assumed
            conditions = [part for part in cited.source.conditions if part not in lasting]
            line = cited.source.statement
            line = Node("implies", (Node("and", tuple(conditions)), line)) if conditions else line
            for lemma in closed_forms(line, general):
                with suppress(DoesNotFollow):
                    used += replace(self, offers=self.offers[:2])._by_induction(lemma, general)
                    needed, conclusion = conditions_of(lemma)
                    lemmas.append(Cited(cited.label, Source(conclusion, tuple(needed), {k: ()}), own=True))
        if not lemmas:
            raise DoesNotFollow("", False)
        offers = [replace(offer, cited=(*lemmas, *offer.cited)) for offer in self.offers]
        return used + replace(self, offers=offers, topics=frozenset()).show(statement, situation)

    def show(self, statement: Node, situation: Situation) -> list[Instance]:
        situation, goal = situation.about(statement)
        if goal.op == "and":
            used = []
            for part in conjuncts(goal):
                used += self.show(part, situation)
                situation = situation.about(part)[0] if part.op in RELATIONS else situation
            return used
        unmet, tried = list[Unmet](), set[Node | None]()
        for offer in self.offers:
            met, left = self.selector.select(offer, goal, situation)
            unmet += [fault for fault in left if fault.instance.cited.named]
            for used in self._attempts(offer, goal, situation, met):
                if self._follows(goal, situation, used, WIDE_WORK if offer.wide else ATTEMPT_WORK):
                    return used
            lost = [fault for fault in unmet if all(fault.instance.cited is not one.cited for one in met)]
            fresh = [fault for fault in lost if fault.condition not in tried]
            if fresh and self.splits and not self.plain:
                tried |= {fault.condition for fault in fresh}
                with suppress(DoesNotFollow):
                    return replace(self, offers=[offer])._by_cases(goal, situation, fresh)
        if self._follows_by_entries(goal, situation, met):
            return met
        if self.splits and not self.plain:
            with suppress(DoesNotFollow):
                return self._by_cases(goal, situation, unmet)
        fault = next((fault for fault in lost if fault in left and fault.instance.cited.cited_outright), None)
        raise DoesNotFollow(fault.message if fault else "", fault is not None)

    def _attempts(
        self, offer: Offer, goal: Node, situation: Situation, met: list[Instance]
    ) -> Iterator[list[Instance]]:
        if self.plain:
            yield from _one_of_each(met)
            return
        sums = Topic.SUMMING in self.topics
        if not sums and not (Topic.JENSEN in self.topics and any(jensen_inequalities(goal, situation))):
            yield met
        parts = ranged_parts([goal, *situation.held, *(one.statement for one in met if one.cited.named)])
        own = list(dict.fromkeys((part.args[2], part.args[3]) for part in parts))[:MOST_RANGES]
        guessed = [*filter(None, [self.limits]), *telescoped_limits(goal, situation)] if sums and not own else []
        for limits in [own] if own else [[pair] for pair in dict.fromkeys(guessed)][:MOST_RANGES]:
            yield from self._over_ranges(limits, offer, goal, situation, met, parts)
        yield met

    def _over_ranges(
        self,
        limits: list[Limits],
        offer: Offer,
        goal: Node,
        situation: Situation,
        met: list[Instance],
        parts: list[Node],
    ) -> Iterator[list[Instance]]:
        """With what holds at each index. At first the same sources are not also taken at single indices."""
        sums, statements = Topic.SUMMING in self.topics, [instance.statement for instance in met]
        spans = [Range(pair, *inside) for pair in limits if (inside := situation.over(*pair, goal, *statements))]
        found = [(span, span.instances(offer, span.terms(parts), self.selector)) for span in spans]
        throughout = _existing([span.every(one) for span, instances in found for one in instances], situation)
        labels = {one.cited.label for one in throughout}
        rest = [one for one in met if one.cited.label not in labels or ranged_parts([one.statement])]
        rest += [one for span in spans if sums for one in span.at_ends(offer, self.selector, situation)]
        signs = [one for one in throughout if is_sign(one.statement)]
        rest += (averages := list(self._averages(goal, situation, [*rest, *signs])))
        if averages and not sums:
            yield [*(one for one in rest if one.cited.own), *averages, *signs]
        if sums and ranged_parts([goal]):
            yield [*rest, *throughout]
        step, falling = replace(self, offers=[without_ranges(offer)], topics=frozenset(), splits=0), list[Instance]()
        for span, instances in found:
            summed = [*span.terms(parts), *(one.statement for one in instances if one.cited.own and sums)]
            falling += _existing(span.by_monotony(summed, step._tries), situation)
        if falling and not sums:
            yield [*rest, *falling, *signs]
        yield [*rest, *falling, *throughout]
        if offer is self.offers[-1]:
            yield [*met, *falling, *averages, *throughout]

    def _averages(self, goal: Node, situation: Situation, known: list[Instance]) -> Iterator[Instance]:
        for statement in jensen_inequalities(goal, situation) if Topic.JENSEN in self.topics else ():
            conditions, bound = conditions_of(statement)
            signs = [one.statement for one in known if is_sign(one.statement)]
            if not any(situation.missing(bound)) and all(situation.given(*signs).knows(part) for part in conditions):
                yield Instance(Cited("Jensen's inequality", Source(bound, (), {})), {})

    def _tries(self, statement: Node, situation: Situation) -> list[Instance] | None:
        with suppress(DoesNotFollow):
            return self.show(statement, replace(situation, held=()))
        return None

    def _follows(self, goal: Node, situation: Situation, used: list[Instance], work: int = ATTEMPT_WORK) -> bool:
        premises = list(dict.fromkeys([*situation.held, *(instance.statement for instance in used)]))
        question = (goal, situation.silent, situation.shapes.by_entries, self.plain, frozenset(premises))
        if any(one.cited.lines and one.is_unchanged and goal in conjuncts(one.statement) for one in used):
            return True
        if question in self.record.failed:
            return False
        signs = [part for part in premises if is_sign(part)]
        situation = situation if self.plain else situation.given(*signs)
        try:
            with work_limit(work) if self.record.failed or not self.is_formal else nullcontext():
                tries = filter(None, (situation.in_letters([goal, *premises]), situation))
                if any(one.reasoner(self.plain).follows(goal, premises) for one in tries):
                    return True
            self.record.first = self.record.first or (situation, goal, premises)
        except (Inexact, OutOfWork) as error:
            self.record.obstacle = self.record.obstacle or error
        self.record.failed.add(question)
        self.record.on_failure()
        return False

    def _follows_by_entries(self, goal: Node, situation: Situation, used: list[Instance]) -> bool:
        shapes = situation.shapes
        if self.plain or not any(shape and "n" not in shape for shape in shapes.free.values()):
            return False
        entrywise = replace(situation, shapes=replace(shapes, by_entries=True))
        follows = self._follows(goal, entrywise, used)
        self.record.by_entries |= follows
        return follows

    def _by_cases(self, goal: Node, situation: Situation, unmet: list[Unmet]) -> list[Instance]:
        """On the first condition of a citation that may hold or fail."""
        conditions = dict.fromkeys(fault.condition for fault in unmet if fault.condition is not None)
        cases = next(filter(None, (_cases(condition, situation) for condition in conditions)), None)
        if not cases:
            raise DoesNotFollow("", False)
        inner = replace(self, splits=self.splits - 1)
        return [used for case in cases for used in inner.show(Node("implies", (case, goal)), situation)]


def _is_recursion(cited: Cited) -> bool:
    """Whether it is a line, or a hypothesis about every k, that is cited as it stands."""
    return cited.own and cited.named and bool(cited.lines or cited.source.variables) and not cited.stated


def _existing(instances: Iterable[Instance], situation: Situation) -> list[Instance]:
    return [instance for instance in instances if not any(situation.missing(instance.statement))]


def _one_of_each(met: list[Instance]) -> Iterator[list[Instance]]:
    choices = [[one for one in met if one.cited is cited] for cited in dict.fromkeys(one.cited for one in met)]
    return map(list, islice(product(*choices), MOST_GUESSES))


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
        k, edge = nodes.name(names[0]), -form.get("", 0) * form[names[0]]
        includes_edge = condition.op in (("<", ">=") if form[names[0]] > 0 else (">", "<="))
        if edge % 1 == 0 and 0 < (count := int(edge) + (not includes_edge)) <= MOST_FIRST_CASES:
            first = [Node("=", (k, nodes.number(i))) for i in range(count)]
            possible = [case for case in first if not situation.knows(replace(case, op=">"))]
            return [*possible, Node(">=", (k, nodes.number(count)))]
    # A condition may be undefined, and x ≥ 0 and x < 0 may both fail for a vector.
    is_number = all(situation.has_kind(side, 0) for side in condition.args)
    is_split = is_number or condition.op in ("=", "!=")
    return [condition, opposite] if is_split and situation.knows(Node("or", (condition, opposite))) else None
