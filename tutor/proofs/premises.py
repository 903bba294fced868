"""The instances of what is offered whose conditions are met."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from tutor.language import Node, show
from tutor.proofs.indices import ZERO, lookups, put
from tutor.proofs.matching import Instance, Matcher, is_fixed, is_index
from tutor.proofs.offers import Offer
from tutor.proofs.situation import Situation
from tutor.proofs.sources import Cited
from tutor.proofs.terms import Terms


@dataclass(frozen=True)
class Unmet:
    """`condition` is None where the run may end too early."""

    instance: Instance
    condition: Node | None
    message: str


@dataclass(frozen=True)
class Selector:
    """`is_general` tells whether a line also holds where the assumptions about an index do not.

    In a `plain` proof, the condition of a line is met in one small step, or G ⇒ G would prove G.
    """

    hints: Sequence[Node]
    swaps: bool
    is_general: Callable[[int], bool]
    plain: bool = False

    def select(self, offer: Offer, goal: Node, situation: Situation) -> tuple[list[Instance], list[Unmet]]:
        """The lines and rules come first, as they show at which points an inequality is needed."""
        assumed = [part for part in situation.silent if any(lookups(part, situation.is_sequence))]
        spoken, met, unmet = [goal, *situation.held, *assumed], dict[Node, Instance](), list[Unmet]()
        hints = [put(hint, situation.values) for hint in self.hints]
        for turn, kinds in enumerate(_TURNS):
            if group := [cited for cited in offer.cited if _turn(cited, situation) in kinds]:
                matcher = Matcher(
                    Terms(situation, spoken, hints, offer.wide), offer.wide and turn in (0, 1, 3), self.swaps
                )
                for instance in (one for cited in group for one in matcher.instances(cited)):
                    if instance.statement in met or any(_is_same(instance, one.instance) for one in unmet):
                        continue
                    # Showing a line again without its assumptions is costly, and seldom needed for a first index.
                    is_extra = not (offer.wide or situation.values) and _is_at_start(instance, met.values())
                    if fault := self._unmet(instance, situation, (), not is_extra):
                        unmet.append(fault)
                        # The rules may settle a theorem's condition, such as α[k] M ≤ 1.
                        is_theorem = instance.cited.cited_outright and not instance.cited.own
                        spoken += instance.conditions if is_theorem and fault.condition in instance.conditions else []
                    else:
                        met[instance.statement] = instance
                        spoken.append(instance.statement)
        return self._with_derived_conditions(list(met.values()), unmet, situation)

    def allows(self, instance: Instance, situation: Situation) -> bool:
        return self._unmet(instance, situation, (), False) is None

    def _with_derived_conditions(
        self, met: list[Instance], unmet: list[Unmet], situation: Situation
    ) -> tuple[list[Instance], list[Unmet]]:
        """The condition of one citation may follow from the others."""
        left = []
        for fault in unmet:
            known = [one.statement for one in met if _turn(one.cited, situation) < 2]
            may_follow = known and fault.instance.cited.named and fault.condition in fault.instance.conditions
            if remaining := self._unmet(fault.instance, situation, known, False) if may_follow else fault:
                left.append(remaining)
            else:
                met.append(fault.instance)
        return met, left

    def _unmet(self, instance: Instance, situation: Situation, premises: Sequence[Node], widens: bool) -> Unmet | None:
        cited, values = instance.cited, instance.values
        counted = [value for name, value in values.items() if _counts(name, cited, situation)]
        if (other := next((index for index in counted if not situation.is_whole(index)), None)) is not None:
            return Unmet(instance, None, f"{cited.label} needs an index where it has {show(other)}")
        if (name := _of_other_size(instance, situation)) is not None:
            return Unmet(instance, None, f"{cited.label} is stated for one size of {show(name)} only")
        conditions = [
            *instance.conditions,
            *(Node(">=", (index, ZERO)) for index in counted if not situation.exists(index)),
        ]
        passed = [put(line, values) for line in cited.lines.values()]
        if fault := _first_unmet(instance, conditions, [instance.statement, *passed], situation, premises):
            return fault
        for part in instance.conditions if self.plain and cited.own else ():
            if not _is_met_plainly(part, situation, premises):
                return Unmet(instance, part, f"{cited.label} needs {show(part)}, which takes more than one small step")
        fault = _first_unmet(instance, [put(part, values) for part in cited.local], [], situation, premises)
        return None if fault and widens and all(map(self.is_general, cited.lines)) else fault


def _first_unmet(
    instance: Instance, conditions: list[Node], read: Iterable[Node], situation: Situation, premises: Sequence[Node]
) -> Unmet | None:
    label = instance.cited.label
    missing = next(situation.missing(*read, *conditions), None)
    unknown = (part for part in conditions if not situation.knows(part, premises))
    if missing is not None:
        index = missing.args[1]
        starts = Node(">=", (index, ZERO)) if situation.is_whole(index) and not situation.exists(index) else None
        return Unmet(instance, starts, f"{label} says nothing where its index {show(index)} does not exist")
    if (condition := next(unknown, None)) is not None:
        return Unmet(instance, condition, f"{label} needs {show(condition)}, which is not known here")
    return None


def _is_met_plainly(condition: Node, situation: Situation, premises: Sequence[Node]) -> bool:
    if condition in (*situation.silent, *situation.assumed):
        return True
    return situation.reasoner(plain=True).follows(condition, [*situation.assumed, *premises])


def _of_other_size(instance: Instance, situation: Situation) -> Node | None:
    """A variable with a stated size whose value may have another: Σ (xᵢ + 1) = Σ xᵢ + 3 holds for three entries."""
    for name, value in instance.values.items():
        shape = instance.cited.source.variables.get(name.value, ())
        if name != value and set(shape) - {"n"}:
            lengths = situation.reasoner().lengths(value)
            if len(lengths) != len(shape) or any(own not in ("n", length) for own, length in zip(shape, lengths)):
                return name
    return None


def _counts(name: Node, cited: Cited, situation: Situation) -> bool:
    return name.value in cited.source.variables and is_index(name.value, cited, situation)


def _is_at_start(instance: Instance, met: Iterable[Instance]) -> bool:
    """Whether it is for fixed indices, beside another instance of its source."""
    return is_fixed(instance.values) and any(other.cited is instance.cited for other in met)


def _is_same(one: Instance, other: Instance) -> bool:
    return one.cited is other.cited and one.values == other.values


# What is named and has no points to choose; the rules, twice; named inequalities; all that is not named, twice.
_TURNS = ({0}, {1}, {1}, {2}, {1, 3}, {1, 3})


def _turn(cited: Cited, situation: Situation) -> int:
    variables = cited.source.variables
    has_points = not cited.own and any(
        shape and name not in map(show, cited.stated) for name, shape in variables.items()
    )
    return (2 if has_points else 0) + (not cited.named)
