"""The values of its variables at which a cited statement bears on a line. Any values give a true instance."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product

from tutor.language import Node, nodes, show
from tutor.language.vocabulary import RUN_INDICES
from tutor.proofs.indices import ONE, ZERO, affine, lookups, put, simplest
from tutor.proofs.situation import DoesNotFollow, Situation
from tutor.proofs.sources import Cited, defined_by
from tutor.proofs.terms import XSTAR, Terms, evaluations

MOST_GUESSES, MOST_INSTANCES = 400, 12
_AT_MINIMISER = nodes.call("grad", XSTAR)
_SAFE_STEP = ONE / nodes.name("M")
Values = Mapping[Node, Node]


@dataclass(frozen=True, eq=False)
class Instance:
    """One that holds throughout a range has the `origin` from which it was shown at each index."""

    cited: Cited
    values: Values
    origin: "Instance | None" = None

    @cached_property
    def statement(self) -> Node:
        return put(self.cited.source.statement, self.values)

    @cached_property
    def conditions(self) -> list[Node]:
        return [put(part, self.values) for part in self.cited.source.conditions]

    @property
    def is_unchanged(self) -> bool:
        return self.origin is None and all(old == new for old, new in self.values.items())

    @property
    def place(self) -> str:
        """As in " at x = x[k], y = x*"."""
        used = self.cited.source.statement.free_names()
        moved = (
            (old, new) for old, new in self.values.items() if old.value in used and (old != new or old.value != "k")
        )
        text = ", ".join(f"{show(old)} = {show(new)}" for old, new in moved if old != new or not self.cited.own)
        return f" at {text}" if text else ""


class Matcher:
    """A `wide` one also takes instances that bring in terms of their own. One that `swaps` exchanges variables."""

    def __init__(self, terms: Terms, wide: bool = False, swaps: bool = False) -> None:
        self.terms, self.situation, self.wide, self.swaps = terms, terms.situation, wide, swaps

    def instances(self, cited: Cited) -> list[Instance]:
        """The likeliest first."""
        here = self.situation.values
        stated = {name: put(value, here) for name, value in cited.stated.items()}
        starts = [stated, *[dict(cited.stated)] * (stated != cited.stated), *[{}] * (bool(stated) and cited.matched)]
        found = [
            Instance(cited, {**(here if cited.own else {}), **start, **indices, **others})
            for start in starts
            for indices in self._indices(cited, start)
            for others in self._others(cited, start | indices)
        ]
        return list({tuple(instance.values.items()): instance for instance in found}.values())[:MOST_INSTANCES]

    def _open(self, cited: Cited, chosen: Values) -> list[Node]:
        source = cited.source
        used = Node("and", (source.statement, *(() if cited.own else source.conditions))).free_names()
        return [nodes.name(name) for name in source.variables if name in used and nodes.name(name) not in chosen]

    def _indices(self, cited: Cited, chosen: Values) -> list[dict[Node, Node]]:
        situation, terms = self.situation, self.terms
        names = [name for name in self._open(cited, chosen) if is_index(name.value, cited, situation)]
        same = {name: situation.values.get(name, name) for name in names}
        if not names:
            return [same] if cited.named or self._bears(cited, chosen) else []
        read = list(dict.fromkeys(at for at, _ in lookups(cited.source.statement, situation.is_sequence)))
        defined = {at.args[0].value for at in defined_by(cited.source)} - {"x"}
        if not (cited.named or cited.own) and defined and not any(at.args[0].value in defined for at in terms.entries):
            return []
        ranked, indices = [], dict.fromkeys(at.args[1] for at in read)
        for guess in islice(product(*(self._shifts(name, read) for name in names)), MOST_GUESSES):
            values = dict(zip(names, guess))
            places = {index: simplest(index.substitute({**chosen, **values})) for index in indices}
            entries = [Node("index", (at.args[0], places[at.args[1]])) for at in read]
            absent = len(set(places.values()) - terms.indices.keys())
            ranked.append((absent, -sum(at in terms.entries for at in entries), values))
        ranked.sort(key=lambda entry: entry[:2])
        if terms.counts and not self.wide:  # x[0] is in many lines that are not about the first step
            ranked = [(absent, hits, at) for absent, hits, at in ranked if not is_fixed(at) or -hits == len(read)]
        fitting = [values for absent, _, values in ranked if read and not absent]
        touching = [values for _, hits, values in ranked if hits or not read] if self.wide else []
        if not cited.named:
            found = [*[same] * cited.own, *(fitting or touching)]
            return [values for values in found if self._bears(cited, {**chosen, **values})]
        most = min((hits for _, hits, _ in ranked), default=0)
        found = [*(fitting or [values for _, hits, values in ranked if hits == most < 0]), *touching]
        return [same, *found] if self.wide or not found or self._bears(cited, {**chosen, **same}) else found

    def _bears(self, cited: Cited, values: Values) -> bool:
        """A definition bears on a step that has what it defines."""
        parts = ([] if cited.own else defined_by(cited.source)) or [cited.source.statement]
        read = [at for part in parts for at, _ in lookups(put(part, values), self.situation.is_sequence)]
        return not read or any(map(self.terms.has, read))

    def _shifts(self, name: Node, read: list[Node]) -> list[Node]:
        """The values of an index that make one of these entries one of the step's."""
        here = self.situation.values.get(name, name)
        offsets = dict.fromkeys(at.args[1] - name for at in read if (affine(at.args[1]) or {}).get(name.value) == 1)
        offsets = {offset: None for offset in map(simplest, offsets) if not offset.names()}
        moved = [index - offset for index in self.terms.indices for offset in offsets]
        found = dict.fromkeys(map(simplest, [here, *(moved if offsets else [here + ONE, here - ONE, ZERO])]))
        return [index for index in found if index.op != "neg" and self.situation.is_whole(index)]

    def _others(self, cited: Cited, chosen: Values) -> list[dict[Node, Node]]:
        """The points, numbers and matrices."""
        names = self._open(cited, chosen)
        if not names:
            return [{}]
        if not cited.own:
            return self._ranked(cited, chosen, {name: self._candidates(cited, name) for name in names})
        tied = {name for part in self.situation.assumed for name in part.names()}
        points = [name for name in names if cited.source.variables[name.value] == ("n",) and name.value not in tied]
        guessed = dict.fromkeys(points, self.terms.points) if cited.named and 0 < len(points) <= 2 else {}
        evaluates = any(evaluations(cited.source.statement, self.situation))
        moved = self._ranked(cited, chosen, guessed) if guessed and evaluates and self.wide else []
        return [{}, *(_exchanges(names, cited) if self.swaps else ()), *moved]

    def _candidates(self, cited: Cited, name: Node) -> list[Node]:
        shape, own = cited.source.variables[name.value], self.situation.scope.of_author(name)
        if shape == ("n",):
            if not any(name in call.walk() for call in evaluations(cited.source.statement, self.situation)):
                return self.terms.directions or ([] if "hess" in cited.source.statement.calls() else self.terms.points)
            steps = self.terms.gradient_steps if self.wide and cited.label == "upper-bound" else []
            return [*self.terms.points, *steps]
        same = [own] if self.situation.has_kind(own, len(shape)) else []
        is_step = not cited.label.startswith("jensen") and self.situation.has_kind(_SAFE_STEP, 0)
        return same if shape else list(dict.fromkeys([*same, *self.terms.numbers, *[_SAFE_STEP] * is_step]))

    def _ranked(self, cited: Cited, chosen: Values, candidates: Mapping[Node, list[Node]]) -> list[dict[Node, Node]]:
        """Those that evaluate nothing new. Failing that, for a source that is named, those that come nearest."""
        calls = list(dict.fromkeys(evaluations(cited.source.statement, self.situation)))
        ranked = []
        for guess in islice(product(*candidates.values()), MOST_GUESSES):
            values = dict(zip(candidates, guess))
            points = [
                value for name, value in (values | dict(chosen)).items() if cited.source.variables.get(name.value)
            ]
            if len(set(points)) == len(points):
                ranked.append((sum(self.terms.lacks(put(call, {**chosen, **values})) for call in calls), values))
        ranked.sort(key=lambda entry: entry[0])
        # An instance with the gradient at x* seldom lacks anything, and seldom is all that is meant.
        others = [new for new, values in ranked if _AT_MINIMISER not in (put(call, values) for call in calls)]
        most = len(calls) if self.wide else min(others or [new for new, _ in ranked] or [0]) if cited.named else 0
        return [values for new, values in ranked if new <= most]


def is_fixed(values: Values) -> bool:
    return not any(value.names() for value in values.values())


def is_index(name: str, cited: Cited, situation: Situation) -> bool:
    of_run = RUN_INDICES if situation.scope.subject.algorithm else ()
    return name in (situation.shapes.indices if cited.own else of_run) and not cited.source.variables[name]


def _exchanges(names: list[Node], cited: Cited) -> Iterator[dict[Node, Node]]:
    """Of two variables, or of two pairs at once."""
    shapes = cited.source.variables
    pairs = [{a: b, b: a} for a, b in combinations(names, 2) if shapes[a.value] == shapes[b.value]]
    yield from (one | other for one, other in combinations(pairs[:10], 2) if not one.keys() & other.keys())
    yield from pairs


def check_kinds(cited: Cited, situation: Situation) -> None:
    """A theorem about numbers says nothing of vectors, nor one about iterations of k = ½."""
    used = Node("and", (cited.source.statement, *cited.source.conditions, *cited.local)).free_names()
    for name, value in cited.stated.items():
        shape, counts = cited.source.variables[name.value], is_index(name.value, cited, situation)
        if name.value in used and not (situation.is_whole(value) if counts else situation.has_kind(value, len(shape))):
            kind = "an index" if counts else ("a number", "a vector", "a matrix")[len(shape)]
            raise DoesNotFollow(
                f"{cited.label} needs {kind} for {show(name)}, as in: {cited.label} at {show(name)} = …"
            )
