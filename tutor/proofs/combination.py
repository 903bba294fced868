"""A line that is a sum of earlier ones, each with a stated multiplier."""

from collections.abc import Iterator, Mapping

from tutor.language import Node
from tutor.language.nodes import conjuncts
from tutor.proofs.derivation import Derivation
from tutor.proofs.indices import put
from tutor.proofs.matching import Instance
from tutor.proofs.offers import Offer
from tutor.proofs.situation import DoesNotFollow, Situation
from tutor.proofs.sources import Cited

Reading = dict[str, tuple[Instance, Node]]


def by_combination(
    statement: Node, combination: Node, weighted: Mapping[str, Cited], derivation: Derivation, outer: Situation
) -> list[Instance]:
    """Each key of `weighted` stands in the combination. What else is offered needs no multiplier."""
    situation, goal = outer.about(statement)
    combination, labels = put(combination, situation.values), {cited.label for cited in weighted.values()}
    faults: dict[tuple[Node, ...], str] = {}
    for reading in _readings(goal, weighted, derivation, situation):
        cited = {key: (instance.cited.label, said) for key, (instance, said) in reading.items()}
        spoken = Node("and", (goal, *(said for _, said in cited.values())))
        for offer in (offer for offer in derivation.offers if not offer.wide):
            others = Offer(tuple(one for one in offer.cited if one.label not in labels))
            met = derivation.selector.select(others, spoken, situation)[0]
            free = [part for instance in met for part in conjuncts(instance.statement)]
            if (question := (spoken, *free)) not in faults:
                equations = ("", Node("and", tuple(part for part in free if part.op == "=")))
                reasoner = situation.given(*(part for part in free if part.op != "=")).reasoner(derivation.plain)
                fault = reasoner.fault_of(goal, combination, {**cited, "": equations})
                if fault is None:
                    return [*(instance for instance, _ in reading.values()), *met]
                faults[question] = fault
    raise DoesNotFollow(next(iter(faults.values())))


def _readings(
    goal: Node, weighted: Mapping[str, Cited], derivation: Derivation, situation: Situation
) -> Iterator[Reading]:
    """Each line as it stands; then a chain for its last link; then each line at the index that suits the goal."""
    choices: dict[str, list[Instance]] = {}
    for key, cited in weighted.items():
        choices[key], unmet = derivation.selector.select(Offer((cited,)), goal, situation)
        if not choices[key]:
            raise DoesNotFollow(unmet[0].message)
    for chosen in (0,) if derivation.plain else (0, -1):
        for part in (-1, 0):
            instances = {key: found[chosen] for key, found in choices.items()}
            yield {key: (one, _relation(one, part)) for key, one in instances.items()}


def _relation(instance: Instance, part: int) -> Node:
    """A line of a chain gives its own link first, and the chain's two ends last."""
    parts = conjuncts(instance.statement)
    if len(instance.cited.lines) > 1:
        return parts[part]
    is_chain = len(parts) > 2 and parts[-1].args == (parts[0].args[0], parts[-2].args[-1])
    return parts[-1] if is_chain and instance.cited.lines else instance.statement
