"""The last lines of a direct proof."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from tutor.language import Node, nodes, show
from tutor.language.nodes import low_and_high
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.forms import Form
from tutor.proofs.finding.algebra.ratios import ONE, ZERO, Ratio
from tutor.proofs.finding.algebra.reading import Use
from tutor.proofs.finding.draft import citation
from tutor.proofs.finding.linear.display import vectors_in
from tutor.proofs.finding.linear.setting import Premise, Setting, listed
from tutor.proofs.finding.linear.weights import Sum, signs_of
from tutor.proofs.finding.trying import add_checked


class Conclusion:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.draft, self.display = setting, setting.draft, setting.display
        self.relation, self.statement = setting.goal.conclusion, setting.goal.statement

    def by_definitions(self, uses: Sequence[Use]) -> str | None:
        """An equation whose sides are the same once the rules are put in."""
        if len(set(uses)) == 1:
            title = self.draft.scope.axioms[uses[0].name].title
            return add_checked(self.draft, self.statement, [citation(*uses[0])], title)
        return add_checked(self.draft, self.statement, [listed(self.setting.define(uses))], "put the rules in")

    def by_bounds(self, sign: Sign) -> str | None:
        """A claim about numbers alone."""
        if not self.setting.numbers.allows(sign):
            return None
        bounds, uses = self.setting.needed([sign]), self.display.number_uses(self.relation)
        if len(bounds) == 1 and not uses and (label := self._in_place_of(bounds[0])):
            return label
        cited = [*self.setting.define(uses), *map(self.setting.write, bounds)]
        return add_checked(self.draft, self.statement, [listed(cited)])

    def by_sum(self, found: Sum, remainders: Collection[Premise]) -> str | None:
        """With its weights, unless a hypothesis or the sign of a step comes into it. They are then in its note."""
        setting, weights = self.setting, found.weights
        given = [p for p in found.premises if p.is_hypothesis]
        lines = sorted((p for p in found.premises if p not in (*given, *remainders)), key=lambda p: p.lines)
        uses = [*self.display.number_uses(self.relation), *(use for p in given for use in p.definitions)]
        signs = None if weights is None else [*signs_of(weights), *setting.domain(self.relation)]
        bounds = list(setting.bounds) if signs is None else setting.needed(signs)
        is_one = len(found.premises) == len(lines) == 1 and not bounds and not (uses and lines[0].weights)
        if is_one and (label := self._in_place_of(lines[0], uses)):
            return label
        shares = self._expansions() | {p: weights[p] if weights else ONE for p in lines}
        labels = [setting.write(premise) for premise in shares]
        cited = listed([*labels, *setting.define(uses), *map(setting.write, bounds)])
        if not weights or not labels:
            return add_checked(self.draft, self.statement, [cited])
        total = setting.combination(labels, [self._unsigned(w) if p.is_equation else w for p, w in shares.items()])
        is_sum = len(labels) > 1 and not (given or bounds or uses)
        note = "add these up" if is_sum else f"take {total}" + ", with the hypotheses" * bool(given)
        if left := [(weight, p.statement.args[0]) for p, weight in weights.items() if p in remainders]:
            note += f", and leave out {show(self.display.total(left))} ≥ 0"
        return (
            self.draft.add(self.statement, total, note)
            if is_sum
            else add_checked(self.draft, self.statement, [cited], note)
        )

    def _in_place_of(self, premise: Premise, uses: Sequence[Use] = ()) -> str | None:
        """The goal, by the reason of the one premise that gives it."""
        before = list(self.draft.lines)
        if premise.use and not uses and self._terms(premise.statement) == self._terms(self.relation):
            by = listed([citation(*premise.use), *self.setting.conditions_of(premise)])
        else:
            _, by = self.setting.reason(replace(premise, definitions=(*premise.definitions, *uses)))
        if not (label := add_checked(self.draft, self.statement, [by], premise.note)):
            self.draft.lines = before
        return label

    def _terms(self, relation: Node) -> set[Node]:
        sides = self.display.named(relation).args
        return {node for side in sides for _, node in self.display.terms(side) if node != nodes.number(1)}

    def _expansions(self) -> dict[Premise, Ratio]:
        """The goal's values and inner products that the premises write in another way, each with its weight."""
        weights: dict[Node, Ratio] = {}
        for side, sign in zip(low_and_high(self.relation), (ONE, -ONE)):
            for weight, node in self.display.terms(side):
                weights[node] = weights.get(node, ZERO) + sign * weight
        found = {}
        for node, weight in weights.items():
            new = self.display.put_in(node, expanded=True)
            if weight and new != [(ONE, node)] and (uses := self.display.uses(node, new)):
                note = "put the rule in, and multiply out" if vectors_in(node) else "put the definitions in"
                equation = Node("=", (node, self.display.total(new)))
                found[Premise(equation, Form(), note, definitions=tuple(uses))] = weight
        return found

    def _unsigned(self, weight: Ratio) -> Ratio:
        """An equation may be read in either direction."""
        return -weight if self.setting.numbers.written(weight).op == "neg" else weight
