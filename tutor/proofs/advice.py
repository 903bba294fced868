"""What a refused step lacks. Each piece of advice has been tried: with it, the line does follow."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from tutor.claims.exact.translation import Inexact
from tutor.errors import InputError
from tutor.language import nodes, show
from tutor.language.nodes import conjuncts, two_ends
from tutor.proofs.indices import ZERO
from tutor.proofs.justifying import Justifier
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offers
from tutor.proofs.reasons import Reason, mark
from tutor.proofs.situation import DoesNotFollow, conditions_of
from tutor.proofs.sources import Cited
from tutor.proofs.weights import corrections

MOST_LINES = 12


def advice(justifier: Justifier, number: int, fault: DoesNotFollow) -> str | None:
    """A clause with no full stop."""
    reason = justifier.reasons[number - 1]
    if reason is None:
        return None
    found = None if justifier.plain else _Advice(justifier, number, reason).citations()
    if found is None and fault.question and not fault.is_specific:
        situation, goal, premises = fault.question
        with suppress(Inexact):
            return situation.reasoner(justifier.plain).missing(goal, premises)
    return found


class _Advice:
    def __init__(self, justifier: Justifier, number: int, reason: Reason) -> None:
        self.justifier, self.number, self.reason = justifier, number, reason
        self.offers = Offers(justifier.sources, number)

    def citations(self) -> str | None:
        if self.reason.combination and self._used(()) is not None:
            return self._multipliers() or "it does follow from what it cites, with other multipliers"
        cited = {citation.label for citation in self.reason.citations}
        earlier = [line for line in reversed(self.justifier.proved) if line < self.number][:MOST_LINES]
        lines = [one for one in (*self.offers.lines(earlier), *self.offers.hypotheses) if one.label not in cited]
        axioms = [*self.offers.basic_axioms(), *self.offers.rules]
        if sign := self._strict_sign():
            return sign
        for more in filter(None, [lines, axioms, [*lines, *axioms], self.offers.other_axioms(axioms)]):
            if (used := self._used(more)) is not None:
                return self._also(
                    [i for i in (one.origin or one for one in used) if any(i.cited is one for one in more)]
                )
        return None

    def _strict_sign(self) -> str | None:
        for rule in self.offers.silent:
            if (weak := rule.source.statement).op == ">=":
                strict = replace(weak, op=">")
                if self._used([replace(rule, source=replace(rule.source, statement=strict))]) is not None:
                    return f"it follows if {show(strict)}, and with these settings only {show(weak)} is known"
        return None

    def _multipliers(self) -> str | None:
        justifier, reason = self.justifier, self.reason
        labels = {mark(i): citation.label for i, citation in enumerate(reason.citations[: reason.weighted])}
        cited = [justifier.cited(citation, self.number).source.statement for citation in reason.citations]
        cited = [two_ends(conjuncts(statement)) or statement for statement in cited]
        goal = conditions_of(justifier.lines[self.number - 1])[1]
        with suppress(Inexact, InputError):
            written = justifier.read(reason.combination, labels)
            for new in corrections(goal, written, dict(zip(labels, cited)), justifier.situation.shapes):
                mended = written.substitute(dict.fromkeys(map(nodes.name, new), ZERO))
                for key, text in new.items():
                    mended += justifier.read(text) * nodes.name(key)
                with suppress(DoesNotFollow):
                    justifier.combined(self.number, reason, mended, justifier.situation)
                    named = [f"of {labels[key]} is {text}" for key, text in new.items()]
                    return f"it follows if the multiplier {', and that '.join(named)}"
        return None

    def _used(self, more: Sequence[Cited]) -> list[Instance] | None:
        justifier = self.justifier
        with suppress(DoesNotFollow, Inexact, InputError):
            derivation = justifier.derivation(self.number, self.reason, self.reason.citations, more)
            derivation = replace(derivation, offers=[offer for offer in derivation.offers if not offer.wide][-1:])
            return derivation.derive(justifier.lines[self.number - 1], justifier.situation)
        return None

    def _also(self, added: list[Instance]) -> str | None:
        def suffice(instances: Sequence[Instance]) -> bool:
            return self._used([_exactly(instance) for instance in instances]) is not None

        needed = _fewest(added, suffice) if suffice(added) else added
        places = [one.cited.label + ("" if one.cited.own else one.place) for one in needed]
        places = sorted(dict.fromkeys(places), key=lambda text: (text[0] != "(", len(text), text))
        if not places:
            return None
        return f"it follows if you also cite {('; ' if any(' at ' in text for text in places) else ', ').join(places)}"


def _exactly(instance: Instance) -> Cited:
    cited = instance.cited
    return (
        replace(cited, named=True) if cited.own else replace(cited, stated=instance.values, matched=False, named=True)
    )


def _fewest(items: list[Instance], suffice: Callable[[Sequence[Instance]], bool]) -> list[Instance]:
    """Leaves out whatever can be spared, in ever smaller groups and the last first."""
    size = len(items) // 2
    while size:
        end = len(items)
        while end > 0:
            start = max(end - size, 0)
            if (rest := items[:start] + items[end:]) and suffice(rest):
                items = rest
            end = start
        size = min(size // 2 or size - 1, len(items) - 1)
    return items
