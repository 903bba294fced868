"""Whether first terms that meet the hypotheses can be continued for ever. Only then are they a counterexample."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import islice, product

from tutor.claims.exact.translation import Inexact
from tutor.claims.own_sequences import OwnSequences
from tutor.language import Node, nodes
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.proofs.indices import ONE, UNBOUNDED, ZERO, affine, lookups, put, simplest
from tutor.proofs.situation import Situation, conditions_of
from tutor.work_limit import OutOfWork, work_limit

WORK, QUESTION_WORK, MOST_CHOICES, MOST_STAGINGS = 4_000_000, 300_000, 2000, 6
_TWO = nodes.number(2)


def endless_stages(
    hypotheses: Sequence[Node], sequences: OwnSequences, situation: Situation
) -> Mapping[str, int] | None:
    """An `ahead` with which each stage provably leads to a next one. The situation must assume nothing of k."""
    widest = Recurrences(hypotheses, sequences)
    with suppress(OutOfWork), work_limit(WORK):
        for offsets in islice(product(*widest.furthest.values()), MOST_STAGINGS if widest.regular else 0):
            if Recurrences(hypotheses, sequences, ahead := dict(zip(widest.furthest, offsets))).go_on(situation):
                return ahead
    return None


class Recurrences:
    """The hypotheses that hold for every index. Stage n has each sequence up to its index n + `ahead`, and each
    hypothesis wherever it reads only those terms. They are `regular` if they read only terms k + c and fixed ones."""

    def __init__(
        self, hypotheses: Sequence[Node], sequences: OwnSequences, ahead: Mapping[str, int] | None = None
    ) -> None:
        self.sequences, self.regular = sequences, True
        running = [name for part in hypotheses for name in sequences.running(part)]
        self.k = nodes.name(running[0] if running else sequences.counter)
        self.hypotheses = [self._in_k(part) for part in hypotheses if sequences.running(part)]
        self.fixed_terms: list[Node] = []
        self._offsets = [list(self._read_by(part)) for part in self.hypotheses]
        last = [dict(sorted(offsets)) for offsets in self._offsets]
        # For each sequence, how far the hypotheses read ahead, the furthest first.
        self.furthest = {name: sorted({one[name] for one in last if name in one})[::-1] for one in last for name in one}
        self.ahead = ahead or {name: offsets[0] for name, offsets in self.furthest.items()}
        # From this stage on, the last two instances of each hypothesis have no index below 0.
        lowest = (lead + min([0, *(c for _, c in read)]) for (_, lead), read in zip(self.leads(), self._offsets))
        self.first_stage = 1 - min([0, *lowest])

    def _in_k(self, hypothesis: Node) -> Node:
        first, *others = self.sequences.running(hypothesis)
        if others or (first != self.k.value and self.k.value in hypothesis.free_names()):
            self.regular = False
            return hypothesis
        return put(hypothesis, {nodes.name(first): self.k})

    def _read_by(self, hypothesis: Node) -> Iterator[tuple[str, int]]:
        for term, _ in lookups(hypothesis, self.sequences.shapes.__contains__):
            place = term.args[1]
            if self.k.value in place.names() or UNBOUNDED in place.walk():
                form = affine(place) or {}
                if form.get(self.k.value) == 1 and form.keys() <= {self.k.value, ""} and form.get("", 0) % 1 == 0:
                    yield term.args[0].value, int(form.get("", 0))
                else:
                    self.regular = False
            elif self.regular:
                self.fixed_terms.append(term)

    def leads(self) -> Iterator[tuple[Node, int]]:
        """Each hypothesis, with how far its last instance at a stage lies beyond the stage's number."""
        for hypothesis, offsets in zip(self.hypotheses, self._offsets):
            yield hypothesis, min((self.ahead[name] - c for name, c in offsets), default=0)

    def _added_at(self, shift: int) -> list[Node]:
        """The instances that the stage k + shift has, and the one before has not."""
        return [put(part, {self.k: simplest(self.k + nodes.number(lead + shift))}) for part, lead in self.leads()]

    def go_on(self, situation: Situation) -> bool:
        """Whether some formulas for the next terms provably lead from any stage to the next."""
        if not self.hypotheses:
            return True
        situation = situation.given(Node(">=", (self.k, nodes.number(self.first_stage))))
        known, wanted = [*self._added_at(-1), *self._added_at(0)], self._added_at(1)
        new = [
            Node("index", (nodes.name(name), simplest(self.k + nodes.number(c + 1)))) for name, c in self.ahead.items()
        ]
        answers: dict[tuple[Node, ...], bool] = {}

        def follows(goal: Node, choice: Mapping[Node, Node]) -> bool:
            equations = [Node("=", pair) for pair in self._needed(goal, choice).items()]
            if (question := (goal, *equations)) not in answers:
                answers[question] = False
                with suppress(Inexact, OutOfWork), work_limit(QUESTION_WORK):
                    answers[question] = situation.reasoner().follows(goal, [*situation.assumed, *known, *equations])
            return answers[question]

        choices = islice(product(*(self._choices(term, wanted, situation) for term in new)), MOST_CHOICES)
        explicit = filter(self._is_explicit, (dict(zip(new, values)) for values in choices))
        # What is cheap to ask, as it needs few of the new terms, comes first.
        wanted.sort(key=lambda goal: len(self._terms(goal).intersection(new)))
        return any(all(follows(goal, choice) for goal in wanted) for choice in explicit)

    def _terms(self, formula: Node) -> set[Node]:
        return {term for term, _ in lookups(formula, self.sequences.shapes.__contains__)}

    def _needed(self, formula: Node, choice: Mapping[Node, Node]) -> dict[Node, Node]:
        found: dict[Node, Node] = {}
        for term in (term for term in choice if term in self._terms(formula)):
            found |= {**self._needed(choice[term], choice), term: choice[term]}
        return found

    def _is_explicit(self, choice: Mapping[Node, Node]) -> bool:
        try:
            TopologicalSorter({term: self._terms(value) for term, value in choice.items()}).prepare()
        except CycleError:
            return False
        return True

    def _choices(self, term: Node, wanted: Sequence[Node], situation: Situation) -> list[Node]:
        """What an equation gives, or else the term before, 0, and values at and near each bound."""
        axes = len(self.sequences.shapes[term.args[0].value])
        relations = [part for one in wanted for part in conjuncts(conditions_of(one)[1]) if part.op in RELATIONS]
        solved = [(part.op, value) for part in relations if (value := _solved(part, term)) is not None]
        solved = [(op, value) for op, value in solved if situation.has_kind(value, axes)]
        given, bounds = [value for op, value in solved if op == "="], [value for op, value in solved if op != "="]
        is_defined = any(part.op == "=" and part.args[0] == term for part in relations)
        before = Node("index", (term.args[0], simplest(term.args[1] - ONE)))
        near = [value for bound in bounds for value in (bound / _TWO, bound - ONE, bound + ONE)]
        near = [*(nodes.call(end, *bounds) for end in ("min", "max") if bounds[1:] and not axes), *near]
        return list(dict.fromkeys(given if given and is_defined else [before, ZERO, *given, *bounds, *near]))


def _solved(relation: Node, term: Node) -> Node | None:
    """A value of the term that makes the sides equal, if it stands once, among sums, products and quotients."""
    left, right = relation.args if term in relation.args[0].walk() else relation.args[::-1]
    if list(relation.walk()).count(term) != 1:
        return None
    while left != term:
        at = next(i for i, arg in enumerate(left.args) if term in arg.walk())
        others = [arg for i, arg in enumerate(left.args) if i != at]
        if left.op == "add":
            right = Node("add", (right, *(-other for other in others)))
        elif left.op == "neg":
            right = -right
        elif left.op == "mul":
            right = right / others[0]
        elif left.op == "div":
            right = others[0] / right if at else right * others[0]
        else:
            return None
        left = left.args[at]
    return right
