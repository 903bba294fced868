"""Whether a proof's line follows in the way that it says."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

from tutor.claims.exact.translation import Inexact
from tutor.claims.free_values import FreeValues
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import Node, nodes, parse, show
from tutor.language.nodes import conjuncts, two_ends
from tutor.proofs.combination import by_combination
from tutor.proofs.derivation import Derivation, Record
from tutor.proofs.indices import ONE, lookups, put
from tutor.proofs.library import Library
from tutor.proofs.matching import Instance, check_kinds
from tutor.proofs.offers import Offer, Offers
from tutor.proofs.premises import Selector
from tutor.proofs.proof_file import Proof
from tutor.proofs.reasons import Citation, Reason, mark
from tutor.proofs.recurring import at_every_k, standing
from tutor.proofs.scope import ProofScope
from tutor.proofs.situation import DoesNotFollow, Situation, conditions_of
from tutor.proofs.sources import Cited, Sources
from tutor.proofs.words import Topic
from tutor.work_limit import OutOfWork, work_limit

__all__ = ["DoesNotFollow", "Justifier", "Library"]
FORMAL_WORK, WORDS_WORK, GENERAL_WORK, FACT_WORK = 3_500_000, 2_500_000, 1_000_000, 400_000


class Justifier:
    """`lines` ends with the goal, if there is one. `continuing` numbers those that begin with a relation."""

    def __init__(
        self, proof: Proof, subject: Subject, lines: Sequence[Node], continuing: set[int], library: Library
    ) -> None:
        self.subject, self.plain, reader = subject, proof.plain, subject.reader
        numbered = [Node("and", tuple(reader.assumption(text))) for text in proof.hypotheses]
        silent = reader.assumed[: len(reader.assumed) - sum(len(node.args) for node in numbered)]
        whole = reader.bind([*lines, *numbered, *silent], len(lines))
        if len(whole.parts) != len(lines) + len(numbered) + len(silent) or whole.measured:
            raise DoesNotFollow("a limit or a whole run cannot be reasoned about exactly")
        self.scope = scope = ProofScope(subject, whole.free)
        parts = [put(scope.of_author(part), {}) for part in whole.parts]
        free = {scope.authors(name): shape for name, shape in whole.free.items()}
        self.lines, hypotheses = parts[: len(lines)], parts[len(lines) :][: len(numbered)]
        self.given = given = [part for node in parts[len(lines) :] for part in conjuncts(node)]
        assumed = [part for part in given if not scope.sequences.running(part)]
        # With no run, the whole numbers of the conclusion, such as the n of a sum, serve as indices.
        values = FreeValues(reader.bind([lines[-1], *reader.assumed]))
        counts = [scope.authors(name) for name in values.whole if name in values.positive and not subject.algorithm]
        shapes = scope.shapes({n: shape for n, shape in free.items() if n not in counts}, [*scope.run_indices, *counts])
        starts = [Node(">=", (nodes.name(name), ONE)) for name in counts]
        bounds = [part for node in hypotheses for part in conjuncts(node) if _is_simple_bound(part)]
        unnumbered = [part for node in parts[len(lines) + len(numbered) :] for part in conjuncts(node)]
        uncited = (*scope.facts(), *(part for part in unnumbered if part in assumed), *bounds, *starts)
        self.situation = Situation(
            scope, shapes, uncited, (*assumed, *starts), recurring=at_every_k(given, scope, shapes)
        )
        self.sources = Sources(self.situation, self.lines, hypotheses, continuing, library, proof.plain)
        self.sources.standing = standing(given, unnumbered, scope)
        self.reasons: Sequence[Reason | None] = ()
        self.proved: list[int] = []
        self.on_failure: Callable[[], None] = lambda: None
        self.is_general = cache(self._is_general)

    def read(self, text: str, more_names: Iterable[str] = ()) -> Node:
        return put(self.scope.of_author(self.subject.reader.formula(text, more_names)), {})

    def hypotheses_contradict(self) -> bool:
        return bool(self.situation.assumed) and self.situation.reasoner().finds_contradiction()

    def restates(self, goal: Node, line: Node, loose: bool = False) -> bool:
        """Whether the goal is the line again, rearranged or plainly weakened."""
        situation = replace(self.situation, shapes=replace(self.situation.shapes, loose=loose))
        is_there = goal == line or loose or not any(situation.about(goal)[0].missing(line))
        return goal == line or (is_there and situation.reasoner(plain=True).follows(goal, [line]))

    def reaches_goal(self) -> bool:
        """By the last line, or the chain that it ends. A goal in several parts may have them on several lines."""
        *lines, goal = self.lines
        first = len(lines)
        while first > 1 and two_ends(
            [link for line in lines[first - 2 :] for link in conjuncts(conditions_of(line)[1])]
        ):
            first -= 1
        ends = [self.sources.line(len(lines), range(start, len(lines) + 1)) for start in range(first, len(lines) + 1)]
        others = map(self.sources.line, reversed(range(1, len(lines)))) if conditions_of(goal)[1].op == "and" else ()
        offers = [Offer((one,)) for cited in (*ends, *others) for one in (cited, *cited.links())]
        with suppress(DoesNotFollow):
            selector = Selector((), False, self.is_general, self.plain)
            Derivation(offers, selector, plain=True, is_formal=True).show(goal, self.situation)
            return True
        return self.restates(goal, lines[-1])

    @cached_property
    def _at_any_index(self) -> Situation:
        """A hypothesis such as ‖g[k]‖ ≤ G stays if the axioms give it at every k."""
        bare = self.situation.without(self.sources.local)

        def is_always_true(part: Node) -> bool:
            if not self.plain and any(lookups(part, bare.is_sequence)) and not any(bare.missing(part)):
                with suppress(DoesNotFollow, Inexact, OutOfWork), work_limit(FACT_WORK):
                    derivation = self.derivation(1, None, ())
                    fullest = [offer for offer in derivation.offers if not offer.wide][-1:]
                    replace(derivation, offers=fullest, splits=0).derive(part, bare)
                    return True
            return False

        return self.situation.without([part for part in self.sources.local if not is_always_true(part)])

    def _is_general(self, number: int) -> bool:
        """Whether the line follows without the assumptions about an index, such as k ≥ 1."""
        general = self._at_any_index
        with suppress(DoesNotFollow, Inexact, OutOfWork), work_limit(GENERAL_WORK):
            used = self.justify(number, general)
            return all(self.is_general(line) for instance in used for line in instance.cited.lines)
        return False

    def justify(self, number: int, situation: Situation | None = None) -> list[Instance]:
        """What the line was shown from. Raises DoesNotFollow, Inexact or OutOfWork."""
        goal, reason, situation = self.lines[number - 1], self.reasons[number - 1], situation or self.situation
        if reason and reason.combination:
            try:
                combination = self.read(reason.combination, map(mark, range(reason.weighted)))
                return self.combined(number, reason, combination, situation)
            except (DoesNotFollow, Inexact, InputError) as fault:
                if self.plain or reason.has_multipliers:
                    raise
                with suppress(DoesNotFollow):
                    return self._derived(self.derivation(number, reason, reason.citations), goal, situation)
                raise fault from None
        facts = self._stated_facts(number, reason) if reason and not self.plain else {}
        derivation = self.derivation(number, reason, reason.citations if reason else (), list(facts))
        try:
            return [*self._derived(derivation, goal, situation), *(one for used in facts.values() for one in used)]
        except DoesNotFollow as fault:
            if not fault.is_specific and derivation.record.obstacle and not derivation.record.first:
                raise derivation.record.obstacle from None
            refusal = DoesNotFollow(str(fault) or self._refusal(reason), fault.is_specific)
            refusal.question = derivation.record.first
            raise refusal from None

    def _stated_facts(self, number: int, reason: Reason) -> dict[Cited, list[Instance]]:
        """The ‖g[k]‖ ≤ G of "since ‖g[k]‖ ≤ G" may be used once it is shown, as a line with no reason is."""
        found, general = {}, self.situation.without(self.sources.local)
        for text in (text for text in reason.formulas if re.search(r"[<>≤≥]|\\[lg]e", text)):
            with suppress(DoesNotFollow, InputError, OutOfWork), work_limit(FACT_WORK):
                if (fact := self.read(text)).is_statement and fact not in self.situation.silent:
                    found[self.sources.lemma(fact)] = self.derivation(number, None, ()).derive(fact, general)
        return found

    def combined(self, number: int, reason: Reason, combination: Node, situation: Situation) -> list[Instance]:
        weighted = {mark(i): self.cited(one, number) for i, one in enumerate(reason.citations[: reason.weighted])}
        derivation = self.derivation(number, reason, reason.citations[reason.weighted :])
        return by_combination(self.lines[number - 1], combination, weighted, derivation, situation)

    def _derived(self, derivation: Derivation, goal: Node, situation: Situation) -> list[Instance]:
        try:
            with work_limit(FORMAL_WORK if derivation.is_formal else WORDS_WORK):
                used = derivation.derive(goal, situation)
        except OutOfWork:
            if derivation.record.first is None:
                raise
            raise derivation.record.fault or DoesNotFollow("", False) from None
        if derivation.record.by_entries:  # from here on, a line may be false for vectors of another size
            self.sources.variables = {name: shape for name, shape in self.sources.variables.items() if not shape}
        return used

    def derivation(
        self, number: int, reason: Reason | None, citations: Sequence[Citation], more: Sequence[Cited] = ()
    ) -> Derivation:
        offers, record = Offers(self.sources, number), Record(self.on_failure)
        if reason is None:
            earlier = [line for line in self.proved if line < number]
            return Derivation(offers.of_no_reason(earlier), Selector((), False, self.is_general), record=record)
        cited = [*(self.cited(citation, number, reason.in_words) for citation in citations), *more]
        selector = Selector(
            self._formulas(reason.formulas), Topic.SYMMETRY in reason.topics, self.is_general, self.plain
        )
        first, last = limits if len(limits := self._formulas(reason.limits)) == 2 else (None, None)
        span = (first, last) if first and last else None
        is_formal = self.plain or not (reason.in_words or reason.names or more)
        offered = offers.of_reason(reason, cited)
        return Derivation(offered, selector, reason.topics, span, self.plain, is_formal, record=record)

    def _formulas(self, texts: Iterable[str]) -> list[Node]:
        """Those that can be read. Of y = x − g/M, the right side counts."""
        found = []
        for text in texts:
            with suppress(InputError):
                found.append(self.read(text.rpartition("=")[2].lstrip("<>")))
        return found

    def cited(self, citation: Citation, number: int, in_words: bool = False) -> Cited:
        """In a sentence, an equation need not give the value of a variable."""
        cited, stated = self.sources.cite(citation.source, number), dict[Node, Node]()
        for written, text in citation.at.items():
            with suppress(*[DoesNotFollow, InputError] * in_words):
                name = self.scope.of_author(parse(written)) if cited.own else parse(written)
                if name.op != "name" or name.value not in cited.source.variables:
                    why = ": a hypothesis speaks only of the points that it names, so state it for each that you need"
                    why *= cited.own and not cited.lines and bool(self.subject.reader.functions)
                    raise DoesNotFollow(f"{cited.label} has no variable {show(name)} that may be chosen{why}")
                value = {name: self.read(text)}
                check_kinds(replace(cited, stated=value), self.situation)
                stated |= value
        return replace(cited, stated=stated, matched=in_words or not stated, cited_outright=True)

    def _refusal(self, reason: Reason | None) -> str:
        if reason is None:
            return "it gives no reason"
        cited = ", ".join(dict.fromkeys(citation.label for citation in reason.citations))
        how = f"from {cited}" if cited else "from the hypotheses" if Topic.HYPOTHESES in reason.topics else ""
        if self.plain:
            advice = "Write out each square, and give several inequalities their multipliers, as in (1) + 2m (2)"
            return f"it does not follow {how or 'by algebra alone'} in one small step. {advice}"
        how = "from what it names" if reason.in_words and (reason.names or not cited) else how
        return f"no exact way was found in which it follows {how or 'by algebra alone'}"


def _is_simple_bound(hypothesis: Node) -> bool:
    """Such as 0 < m or α ≤ 1/M, which nobody cites."""
    ops = {node.op for node in hypothesis.walk()}
    return len(hypothesis.names()) <= 2 and not ops & {"add", "call", "index"} and hypothesis.op != "="
