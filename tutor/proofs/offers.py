"""What a reason lets its line use. The least is tried first, as a step with few premises is quickly decided."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from tutor.language import Node, show
from tutor.language.nodes import conjuncts
from tutor.proofs.reasons import Reason
from tutor.proofs.situation import is_always_defined
from tutor.proofs.sources import Cited, Sources, defined_by
from tutor.proofs.words import Topic

# What the names of a class and the settings of a method mean.
_DEFINING = ("settings", "unscaled", "split", "optimal-value", "smooth-gradient", "feasible-minimiser")
# What a line with no reason is first tried with.
_BASIC = ("lower-bound|convexity", "upper-bound", "prox-inequality", "bounded-subgradient", "projection-inequality")


@dataclass(frozen=True)
class Offer:
    """A `wide` one is also taken at points and indices that the line does not evidently need."""

    cited: tuple[Cited, ...]
    wide: bool = False


def unnamed(sources: Iterable[Cited]) -> list[Cited]:
    return [replace(cited, named=False) for cited in sources]


def _first_definitions(rules: Iterable[Cited]) -> Iterator[Cited]:
    """A later rule for the same sequence only says something more of it."""
    seen: set[tuple[str, Node | None]] = set()
    for rule in rules:
        entries = {(at.args[0].value, None if at.args[1].names() else at.args[1]) for at in defined_by(rule.source)}
        if entries - seen:
            yield rule
        seen |= entries


def is_sign(statement: Node) -> bool:
    """Such as 0 < α[k] ≤ 1, or α[k] ‖g[k]‖² > 0, which keeps a divisor from 0."""

    def is_bound(part: Node) -> bool:
        if part.op == ">" and part.args[0].op == "mul" and part.args[1].value == 0:
            return part.args[0].args[0].op == "index"
        is_simple = all(side.op in ("index", "name", "number") for side in part.args)
        return part.op in ("<", "<=", ">", ">=") and is_simple and sum(side.op == "index" for side in part.args) == 1

    parts = conjuncts(statement.args[0] if statement.op == "forall" else statement)
    return all(map(is_bound, parts)) and is_always_defined(statement)


def _fixes_number(rule: Cited, sources: Sources) -> bool:
    """Such as α[k] = 1/M."""
    statement, axes = rule.source.statement, sources.scope.axes
    is_number = statement.op == "=" and any(axes(f"{at.args[0].value}[]") == 0 for at in defined_by(rule.source))
    return is_number and not any(node.op == "index" for node in statement.args[1].walk())


class Offers:
    def __init__(self, sources: Sources, number: int) -> None:
        self.sources, self.number = sources, number
        rules = [sources.cite(name, number) for name in sources.rules()]
        self.rules = unnamed(rules)
        self.silent = [rule for rule in self.rules if is_sign(rule.source.statement)]
        self.definitions = [*_first_definitions(self.rules), *self.axioms(_DEFINING)]
        self.silent += [rule for rule in self.definitions if _fixes_number(rule, sources)]
        self.silent += [Cited(show(source.statement), source, own=True, named=False) for source in sources.standing]
        self.hypotheses = [sources.hypothesis(i + 1) for i in range(len(sources.hypotheses))]

    def axioms(self, names: Iterable[str]) -> list[Cited]:
        found = (next((n for n in name.split("|") if n in self.sources.axioms), None) for name in names)
        return unnamed(self.sources.cite(name, self.number) for name in found if name)

    def lines(self, numbers: Iterable[int]) -> list[Cited]:
        return unnamed(self.sources.line(i) for i in numbers if i >= 1)

    def _previous(self) -> list[Cited]:
        """In a chain, that is the line before the chain."""
        before = self.sources.chain(self.number)[0] - 1
        return [self.sources.line(before)] if before else []

    def of_reason(self, reason: Reason, cited: Sequence[Cited]) -> list[Offer]:
        """`cited` has the reason's citations, less those that have multipliers."""
        topics, sources = reason.topics, self.sources
        meant = [one for names in reason.names for one in sources.meant(names)]
        first = [*cited, *meant, *(self.hypotheses if Topic.HYPOTHESES in topics else ())]
        if sources.plain:
            first += self._previous() if Topic.PREVIOUS in topics and not cited else []
            return [Offer(tuple(first)), Offer(tuple(link for one in first for link in one.links() or [one]))]
        if topics & {Topic.RULES, Topic.DEFINITION}:
            first += [rule for rule in self.rules if rule in self.definitions or not defined_by(rule.source)]
        repeats = bool(topics & {Topic.INDUCTION, Topic.SUMMING, Topic.UNROLLING})
        cites_line = any(citation.source.isdecimal() for citation in reason.citations)
        looks_back = reason.in_words or (repeats and not cites_line)
        if looks_back and not cites_line and (repeats or Topic.PREVIOUS in topics or not (first or reason.citations)):
            first += self._previous()
        is_algebra = not (reason.citations or looks_back or Topic.HYPOTHESES in topics)
        stages = [[*first, *self.silent], list(self.definitions)]
        is_exact = not reason.in_words or (bool(cited) and all(one.stated for one in cited))
        stages[is_exact] += self.axioms([] if is_algebra else ["minimum"])
        stages[1] += [link for one in first for link in one.links()]
        if looks_back:
            stages.append(
                [*self._previous(), *unnamed(self.hypotheses), *(self.rules if Topic.RULES in topics else ())]
            )
        # "By Cauchy–Schwarz" or "adding" says how, and leaves open to what.
        is_open = looks_back and Topic.ALGEBRA in topics and not (reason.citations or meant or Topic.PREVIOUS in topics)
        if topics & {Topic.ABOVE, Topic.DEFINITION} or (looks_back and repeats and not cites_line) or is_open:
            stages.append([*self.lines(reversed(range(self.number))), *self.rules])
        if Topic.UNKNOWN in topics:
            return [*_growing(stages[:2]), *self.of_no_reason(range(1, self.number), first)]
        offers = list(_growing(stages))
        wide = replace(offers[-1], wide=True)
        if reason.in_words:
            offers += _growing([[*wide.cited, *(rule for rule in self.rules if defined_by(rule.source))]])
        if further := [one for names in reason.further for one in sources.meant(names)]:
            instead, beside = _growing([[*further, *(one for one in wide.cited if one not in meant)], meant])
            return [*offers, instead, wide, beside]
        return [*offers, wide]

    def of_no_reason(self, proved: Sequence[int], cited: Sequence[Cited] = ()) -> list[Offer]:
        known = [*self.lines(reversed(proved)), *self.hypotheses, *self.rules, *self.axioms(["minimum"])]
        offers = list(_growing([[*cited, *self.silent, *self.definitions], known, self.basic_axioms()]))
        rest = Offer((*offers[-1].cited, *self.other_axioms(offers[-1].cited)))
        return [*offers, rest, replace(offers[-1], wide=True)]

    def basic_axioms(self) -> list[Cited]:
        return [replace(cited, named=True) for cited in self.axioms(_BASIC)]

    def other_axioms(self, beside: Iterable[Cited]) -> list[Cited]:
        taken = {cited.label for cited in beside}
        return self.axioms(name for name in self.sources.axioms if name not in taken)


def _growing(stages: Iterable[Sequence[Cited]]) -> Iterator[Offer]:
    found: list[Cited] = []
    for stage in stages:
        for cited in stage:
            alike = (one for one in found if one.source == cited.source and (one.matched or not cited.matched))
            found += [] if not cited.stated and any(one.named >= cited.named for one in alike) else [cited]
        yield Offer(tuple(found))
