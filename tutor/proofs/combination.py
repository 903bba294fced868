"""A line that is a sum of earlier ones, each with a stated multiplier."""

from collections.abc import Iterator, Mapping

from tutor.language import Node
from tutor.language.nodes import RELATIONS, conjuncts
from tutor.proofs.derivation import Derivation
from tutor.proofs.indices import put
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offer, is_sign
from tutor.proofs.situation import DoesNotFollow, Situation
from tutor.proofs.sources import Cited

Reading = dict[str, Instance]


def by_combination(
    statement: Node, combination: Node, weighted: Mapping[str, Cited], derivation: Derivation, outer: Situation
) -> list[Instance]:
    """Each key of `weighted` stands in the combination. What else is offered needs no multiplier."""
    situation, goal = outer.about(statement)
    combination, labels = put(combination, situation.values), {cited.label for cited in weighted.values()}
    faults: dict[tuple[Node, ...], str] = {}
    for reading in _readings(goal, weighted, derivation, situation):
        cited = {key: (instance.cited.label, instance.statement) for key, instance in reading.items()}
        spoken = Node("and", (goal, *(said for _, said in cited.values())))
        for offer in (offer for offer in derivation.offers if not offer.wide):
            others = Offer(tuple(one for one in offer.cited if one.label not in labels))
            met = derivation.selector.select(others, spoken, situation)[0]
            free = [
                part
                for instance in met
                for part in conjuncts(instance.statement)
                if part.op == "=" or (not derivation.plain and _is_safe(part, situation))
            ]
            if (question := (spoken, *free)) not in faults:
                equations = ("", Node("and", tuple(part for part in free if part.op == "=")))
                reasoner = situation.given(*(part for part in free if part.op != "=")).reasoner(derivation.plain)
                fault = reasoner.fault_of(goal, combination, {**cited, "": equations})
                if fault is None:
                    return [*reading.values(), *met]
                faults[question] = fault
    raise DoesNotFollow(next(iter(faults.values())))


def _is_safe(statement: Node, situation: Situation) -> bool:
    """An inequality will be taken as given, and with it that its denominators are not zero."""
    if is_sign(statement):
        return True
    return statement.op in RELATIONS and all(situation.knows(Node("=", (side, side))) for side in statement.args)


def _readings(
    goal: Node, weighted: Mapping[str, Cited], derivation: Derivation, situation: Situation
) -> Iterator[Reading]:
    """Each line as it stands, or at the index that suits the goal. A chain counts whole, or else by its last link."""
    for by_links in (False, True)[: 1 + any(cited.link for cited in weighted.values())]:
        choices: Reading = {}
        others: Reading = {}
        for key, cited in weighted.items():
            offer = Offer((*cited.links(),) if by_links and cited.link else (cited,))
            found, unmet = derivation.selector.select(offer, goal, situation)
            if not found:
                raise DoesNotFollow(unmet[0].message)
            choices[key], others[key] = found[0], found[-1]
        yield choices
        if not derivation.plain:
            yield others
