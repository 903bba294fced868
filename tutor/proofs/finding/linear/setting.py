"""What is known beside a goal, and how each premise is written into the draft."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from tutor.language import Node, nodes, show
from tutor.language.nodes import conjuncts
from tutor.proofs.finding.algebra.constants import Sign, index_of
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ONE, OutOfReach, Ratio
from tutor.proofs.finding.algebra.reading import Reading, Use
from tutor.proofs.finding.draft import Draft, Goal, citation, implication
from tutor.proofs.finding.linear.display import Display
from tutor.proofs.finding.linear.numbers import Numbers

MOST_STEPS = 4


@dataclass(frozen=True, eq=False)
class Premise:
    """That `form` is at least 0, or is 0. It follows from the axiom `use`, the `definitions` and the `parents`.

    With none of these it is a square or a hypothesis. `weights` are those of the parents, if it is their sum.
    Otherwise its reason is `by`, with the citations in the place of the braces.
    """

    statement: Node
    form: Form
    note: str = ""
    use: Use | None = None
    definitions: tuple[Use, ...] = ()
    parents: tuple[Premise, ...] = ()
    weights: tuple[Ratio, ...] = ()
    by: str = "{}"
    is_hypothesis: bool = False

    @property
    def is_equation(self) -> bool:
        return self.statement.op == "="

    @property
    def lines(self) -> int:
        return (not self.is_hypothesis) + sum(parent.lines for parent in self.parents)


class Setting:
    """`bounds` are what the rules say of numbers alone, such as α[k] > 0. Unlike a hypothesis, they must be cited.

    `indices` are those from the goal's first iterate to its last.
    Settings such as c₁ stay letters, unless their `values` are asked for.
    """

    def __init__(self, draft: Draft, goal: Goal, values: bool = False) -> None:
        self.draft, self.goal = draft, goal
        self.numbers = numbers = Numbers(draft, goal)
        self.reading = Reading(draft, numbers)
        self._definitions = {Node("=", (left, right)) for _, left, right in self.reading.definitions}
        letters = [(name, left, right) for name, left, right in self.reading.definitions if left.op == "name"]
        self.has_letters = bool(letters) and not values
        self.reading.definitions = [one for one in self.reading.definitions if values or one not in letters]
        self.display = Display(self.reading)
        self.bounds: dict[Premise, Sign] = {}
        self._assume([*draft.scope.facts(), *draft.assumed])
        self._lasting = len(numbers.signs)
        self._conditions = self._assume(goal.conditions)
        self._given = len(numbers.signs)
        self.indices = self._indices()
        if not numbers.allowed.any():
            raise OutOfReach

    def sign(self, relation: Node) -> Sign | None:
        with suppress(OutOfReach):
            return self.reading.sign(relation)
        return None

    def _assume(self, statements: Iterable[Node]) -> list[Node]:
        about_numbers = []
        for part in statements:
            if sign := self.sign(part):
                self.numbers.assume(sign)
                about_numbers.append(part)
        return about_numbers

    def iterations(self, formula: Node) -> Iterator[Node]:
        """Those that it names. A step length α[k] belongs to iterations k and k + 1."""
        scope = self.draft.scope
        for node in formula.walk():
            if node.op == "index" and node.args[0].op == "name" and scope.axes(node.args[0].value + "[]") is not None:
                yield self.numbers.tidied(node.args[1])
                if scope.is_late(node.args[0].value):
                    yield self.numbers.tidied(node.args[1] + nodes.number(1))

    def _indices(self) -> list[Node]:
        found = sorted(map(self.numbers.offset, self.iterations(self.goal.statement)))
        if not found:
            return []
        moves, last = found[-1]
        first = min(at for own, at in found if own) if moves else 0
        if first < 0 or last - first > MOST_STEPS:
            raise OutOfReach
        return [index_of(moves, at) for at in range(first, last + 1)]

    def hypotheses(self) -> Iterator[Premise]:
        for part in self.numbers.given:
            with suppress(OutOfReach):
                if isinstance((slack := self.reading.slack(part)).value, Form):
                    yield Premise(part, slack.value, definitions=slack.uses, is_hypothesis=True)

    def instances(self, use: Use) -> Iterator[Premise]:
        """Those parts of the axiom that can be read and are more than definitions, if its conditions seem to be met."""
        source = self.draft.scope.axioms[use.name]
        parts = [part for part in conjuncts(source.statement) if part not in self._definitions]
        for part in parts if parts and self.reading.applies(use) else ():
            with suppress(OutOfReach):
                if form := Form.of(self.reading.slack(part := self.reading.instance(use, part)).value):
                    yield Premise(part, form, source.title, use)

    def add_bound(self, premise: Premise) -> None:
        self.bounds[premise] = sign = self.reading.sign(premise.statement)
        self.numbers.assume(sign)

    def needed(self, signs: Sequence[Sign]) -> list[Premise]:
        """A few of the bounds, from which the signs seem to follow."""
        kept = list(self.bounds) if signs else []
        for bound in sorted(kept, key=lambda premise: -premise.lines):
            others = [self.bounds[other] for other in kept if other is not bound]
            if not len(self.numbers.failures(signs, self.numbers.where([*self.numbers.signs[: self._given], *others]))):
                kept.remove(bound)
        return kept

    def domain(self, statement: Node, use: Use | None = None) -> list[Sign]:
        """That its denominators are not 0, and that the axiom's conditions hold."""
        conditions = self.draft.scope.axioms[use.name].conditions if use and statement.op != "implies" else ()
        asked = [self.reading.instance(use, part) for part in conditions if use]
        below = (node.args[1] for node in statement.walk() if node.op == "div")
        asked += [Node(">", (node ** nodes.number(2), nodes.number(0))) for node in below]
        return [sign for sign in map(self.sign, asked) if sign]

    def _is_conditional(self, premise: Premise) -> bool:
        """Whether its line needs what the goal's conditions say of numbers."""
        numbers = self.numbers
        if not self._conditions:
            return False
        lasting = numbers.where([*numbers.signs[: self._lasting], *self.bounds.values()])
        if not all(numbers.is_defined(weight, lasting) for weight in (*premise.form.values(), *premise.weights)):
            return True
        if premise.use:
            source = self.draft.scope.axioms[premise.use.name]
            asked = (self.reading.instance(premise.use, part) for part in source.conditions)
            unmet = (sign for sign in map(self.sign, asked) if sign and len(numbers.failures([sign], lasting)))
            return premise.statement.op != "implies" and any(unmet)
        return bool(premise.parents) and (premise in self.bounds or any(map(self._is_conditional, premise.parents)))

    def define(self, uses: Iterable[Use]) -> list[str]:
        """A rule of the method gets a line. A definition that holds at every point is cited where it is used."""
        uses = list(dict.fromkeys(uses))
        rules = [use for use in uses if all(name == "k" for name, _ in use.at)]
        labels = []
        for use in rules:
            source = self.draft.scope.axioms[use.name]
            rule = Premise(self.reading.instance(use, source.statement), Form(), source.title, use)
            conditions = self._conditions if self._is_conditional(rule) else ()
            labels.append(self.draft.add(implication(conditions, rule.statement), citation(*use), rule.note))
        return [*labels, *(citation(*use) for use in uses if use not in rules)]

    def reason(self, premise: Premise) -> tuple[Node, str]:
        """Writes the lines that it rests on, and gives its own statement and reason."""
        statement, uses, cited = premise.statement, list(premise.definitions), []
        if premise.use:
            cited.append(citation(*premise.use))
            if statement.op not in nodes.CONNECTIVES:
                statement, needed = self.display.relation(statement)
                uses = [*needed, *uses]
        cited += self.define(uses)
        labels = [self.write(parent) for parent in premise.parents]
        cited += (
            self.conditions_of(replace(premise, statement=statement))
            if premise not in self.bounds and (premise.use or uses)
            else []
        )
        if premise.weights:
            return statement, self.combination(labels, premise.weights)
        return statement, premise.by.format(listed([*cited, *labels]))

    def conditions_of(self, premise: Premise) -> list[str]:
        """The lines of the bounds without which it is not defined, or does not apply."""
        return [self.write(bound) for bound in self.needed(self.domain(premise.statement, premise.use))]

    def write(self, premise: Premise) -> str:
        statement, by = self.reason(premise)
        conditions = self._conditions if self._is_conditional(premise) else ()
        return self.draft.add(implication(conditions, statement), by, premise.note)

    def combination(self, labels: Sequence[str], weights: Sequence[Ratio]) -> str:
        def term(label: str, weight: Ratio) -> str:
            node = self.numbers.written(weight)
            text = show(node)
            return (
                label
                if weight == ONE
                else f"{f'({text})' if node.op in ('add', 'div', 'neg') and len(text) > 1 else text} {label}"
            )

        return " + ".join(map(term, labels, weights))


def listed(cited: Iterable[str]) -> str:
    """Axioms stand apart, and lines are in their order."""
    distinct = list(dict.fromkeys(cited))
    labels = sorted((text for text in distinct if text.startswith("(")), key=lambda label: int(label[1:-1]))
    parts = [*(text for text in distinct if text not in labels), *[", ".join(labels)] * bool(labels)]
    return "; ".join(parts) or "algebra"
