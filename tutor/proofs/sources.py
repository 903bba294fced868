"""What a line may cite: earlier lines, hypotheses, axioms, and the theorems that cover the proof's setting."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

from tutor.claims.claim import Claim, Shape
from tutor.claims.exact.inference import Reasoner
from tutor.claims.subject import Subject
from tutor.language import Node, show
from tutor.language.nodes import conjuncts, two_ends
from tutor.proofs.indices import put
from tutor.proofs.library import Library
from tutor.proofs.recurring import source_of
from tutor.proofs.scope import Source
from tutor.proofs.situation import DoesNotFollow, Situation, conditions_of


class NotAllowed(Exception):
    """A library may keep some of its theorems from being cited."""


@dataclass(frozen=True, eq=False)
class Cited:
    """A source as one line uses it. The variables of the proof's `own` statements are the proof's.

    It is taken at the `stated` values, and if it is `matched` also where the line suggests. One that the reason has not
    `named` is taken only where it plainly bears on the line. A line was shown under the `local` assumptions, which are
    about an index, and perhaps did not need them. It rests on the `lines`, and says something only where they do.
    """

    label: str
    source: Source
    own: bool = False
    stated: Mapping[Node, Node] = field(default_factory=dict)
    matched: bool = True
    named: bool = True
    cited_outright: bool = False
    local: tuple[Node, ...] = ()
    lines: Mapping[int, Node] = field(default_factory=dict)
    link: "Cited | None" = None

    def links(self) -> "list[Cited]":
        """Of a chain, what stands on the line itself."""
        return [replace(self, source=self.link.source, lines=self.link.lines, link=None)] if self.link else []


def defined_by(rule: Source) -> list[Node]:
    """The entries of the run that it defines, if that is all it does."""
    parts = conjuncts(rule.statement)
    is_definition = all(part.op == "=" and part.args[0].op == "index" for part in parts)
    return [part.args[0] for part in parts] if is_definition else []


class Sources:
    """`continuing` has the numbers of the lines that begin with a relation. A `plain` proof has no axioms."""

    def __init__(
        self,
        situation: Situation,
        lines: Sequence[Node],
        hypotheses: Sequence[Node],
        continuing: set[int],
        library: Library,
        plain: bool,
    ) -> None:
        self.situation, self.scope, self.subject = situation, situation.scope, situation.scope.subject
        self.lines, self.hypotheses, self.continuing = lines, hypotheses, continuing
        self.library, self.plain = library, plain
        self.variables: dict[str, Shape] = {**situation.shapes.free, **dict.fromkeys(situation.shapes.indices, ())}
        self.variables = {name: shape for name, shape in self.variables.items() if name not in self.scope.fixed}
        # The hypotheses about every k that need no citing.
        self.standing: list[Source] = []
        self.local = tuple(part for part in situation.assumed if self.is_local(part))
        self._theorem = cache(self._read_theorem)

    def is_local(self, statement: Node) -> bool:
        return any(name in self.situation.shapes.indices for name in statement.free_names())

    @property
    def axioms(self) -> Mapping[str, Source]:
        return {} if self.plain else self.scope.axioms

    def rules(self) -> list[str]:
        """The names of the method's axioms."""
        return [] if self.plain else [rule.name for rule in self.scope.rules]

    def cite(self, word: str, number: int) -> Cited:
        if word.isdecimal():
            if not 1 <= int(word) < number:
                raise DoesNotFollow(f"it cites ({word}), which is not an earlier line")
            return self.line(int(word))
        if word[0] == "H":
            if not 1 <= int(word[1:]) <= len(self.hypotheses):
                raise DoesNotFollow(f"there is no hypothesis ({word})")
            return self.hypothesis(int(word[1:]))
        return Cited(word, self.axioms.get(word) or self._theorem(word))

    def meant(self, names: str) -> Iterator[Cited]:
        """The first of these names, which are joined by |, that applies here."""
        for name in names.split("|"):
            if name in self.axioms or name in self.library.titles():
                with suppress(DoesNotFollow, NotAllowed):
                    yield self.cite(name, 0)
                    return

    def hypothesis(self, number: int) -> Cited:
        return Cited(f"(H{number})", source_of(self.hypotheses[number - 1], self.scope), own=True)

    def chain(self, number: int) -> range:
        """The lines of the chain that ends with this one."""
        first = number
        while first in self.continuing:
            first -= 1
        return range(first, number + 1)

    def line(self, number: int, chain: range | None = None) -> Cited:
        """A long chain, or a line that continues one, first of all compares the chain's two ends."""
        lines = {i: self.lines[i - 1] for i in chain or self.chain(number)}
        conditions, links = zip(*map(conditions_of, lines.values()))
        is_chain = len(lines) > 1 or (links[0].value == "chain" and len(links[0].args) > 2)
        ends = two_ends([link for part in links for link in conjuncts(part)]) if is_chain else None
        alone = self._cited(number, links[-1], conditions[-1], {number: lines[number]})
        if ends is None:
            return alone
        return replace(self._cited(number, ends, [part for own in conditions for part in own], lines), link=alone)

    def lemma(self, statement: Node) -> Cited:
        """A statement that has been shown without the local assumptions."""
        return replace(self._cited(0, statement, [], {}), label=show(statement), local=())

    def _cited(self, number: int, statement: Node, conditions: list[Node], lines: Mapping[int, Node]) -> Cited:
        lasting = (part for part in self.situation.assumed if part not in self.local)
        source = Source(statement, tuple(dict.fromkeys([*conditions, *lasting])), self.variables)
        return Cited(f"({number})", source, own=True, local=self.local, lines=lines)

    def _read_theorem(self, word: str) -> Source:
        for claim in self.library(word):
            if self._may_cover(claim) and self._covers(theorem := Subject(claim)) and not theorem.statement.measured:
                said = theorem.statement
                sized = (name for name, shape in said.free.items() if set(shape) - {"n"})
                if any(said.free[name] != self.scope.variables.get(name) for name in sized):
                    raise DoesNotFollow(f"the theorem {word} is stated for vectors of one size only")
                variables = {**said.free, **dict.fromkeys(said.indices, ())}
                parts = [part if theorem.algorithm else self.scope.of_problem(part, variables) for part in said.parts]
                return Source(put(parts[0], {}), tuple(parts[1:]), variables)
        raise DoesNotFollow(f"the theorem {word} is about another method, setting or family")

    def _may_cover(self, claim: Claim) -> bool:
        """A quick look that spares reading a theorem about another method."""
        return claim.algorithm is None or claim.algorithm == getattr(self.subject.algorithm, "name", None)

    def _covers(self, theorem: Subject) -> bool:
        ours = self.subject
        if not self.scope.has_problems_of(theorem):
            return False
        if theorem.algorithm is None:
            return True
        if theorem.algorithm is not ours.algorithm:
            return False
        defaults = {parameter.name: parameter.default for parameter in theorem.algorithm.parameters}
        chosen = defaults | ours.settings | ({"step": "any"} if ours.has_any_step else {})
        return all(self._same_setting(name, text, chosen[name]) for name, text in theorem.settings.items())

    def _same_setting(self, name: str, one: str, other: str) -> bool:
        if one == other or any(text.isalpha() and len(text) > 1 for text in (one, other)):
            return one == other
        equation = Node("=", (self.scope.setting(name, one), self.scope.setting(name, other)))
        # A setting must be the same at every iteration, whatever the hypotheses say of this one.
        lasting = [part for part in self.situation.silent if not self.is_local(part)]
        return Reasoner(self.situation.shapes, lasting).follows(equation)
