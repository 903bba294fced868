"""One relation that is to be shown, with it and all that is given translated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tutor.claims.exact.decision import Effort
from tutor.claims.exact.pinning import pinned_indices
from tutor.claims.exact.question import Context
from tutor.claims.exact.ratios import partial_parts
from tutor.claims.exact.reduction import Given, denial
from tutor.claims.exact.translation import Fact, Inexact, Linear, Shapes, Translator
from tutor.claims.exact.vectors import Equation, Vectors
from tutor.language import Node, nodes, show
from tutor.language.nodes import RELATIONS
from tutor.language.real_closed import Solver
from tutor.language.symbolic import from_sympy

# The statements that translate to facts. A denial of one of them does too.
SIMPLE = (*RELATIONS, "forall")


@dataclass(frozen=True)
class Setting:
    """The `silent` statements may be used at any time. The `background` only settles signs and domains.

    `used` gathers the methods that were needed, in words.
    """

    shapes: Shapes
    silent: Sequence[Node]
    background: Sequence[Node]
    plain: bool
    used: set[str] = field(default_factory=set)
    solver: Solver = field(default_factory=Solver)


@dataclass(frozen=True)
class Translated:
    """What a statement says, what it `needs` to be defined, and what makes its indices `exist`."""

    facts: Sequence[Fact] = ()
    equation: Equation | None = None
    needs: Sequence[Fact] = ()
    exist: Sequence[Fact] = ()


class Step:
    """The `premises` may be used freely, and the `weighted` statements only in a combination.

    `doubtful` has those of them that were not at once seen to be defined. Unless they are `trusted`, they are not used.
    """

    def __init__(
        self,
        setting: Setting,
        goal: Node,
        premises: Sequence[Node],
        weighted: Sequence[Node] = (),
        trusted: bool = False,
    ) -> None:
        self.setting, self.translate = setting, Translator(setting.shapes)
        self._pinned: dict[Node, Node] = {}
        pins = self._pin_indices([*setting.silent, *premises])
        silent, background = ([*map(self._known, part)] for part in (setting.silent, setting.background))
        self.goal = self._translated(goal)
        self._statements = {node: self._known(node) for node in (*premises, *weighted)}
        implied = [need for s in (*silent, *background) for need in s.needs if need not in self.translate.cautious]
        self._silent = [*silent, Translated([*pins, *(need for need in implied if need.value.is_Symbol)])]
        self._background = [
            *_facts(background),
            *implied,
            *(f for s in (*silent, *background, self.goal) for f in s.exist),
        ]
        self._shown: dict[Fact, bool] = {}
        self._base = self._given(self._silent, [], [])
        self.doubtful = [n for n, s in self._statements.items() if not trusted and self._lacking(s, self._base, True)]
        self.weighted = [self._statements[node] for node in weighted]
        cited, counted = (
            [self._statements[n] for n in dict.fromkeys(ns) if n not in self.doubtful] for ns in (premises, weighted)
        )
        # Equations of vectors are put in, unless they are to add up to one.
        self.adds_vectors = bool(self.goal.equation) and all(s.equation for s in self.weighted)
        cited += [s for s in counted if s.equation and not self.adds_vectors]
        self._cited, self._counted = cited, [s for s in counted if not s.equation]

    def _translated(self, statement: Node) -> Translated:
        translate = self.translate
        translate.needs, translate.exists = [], []
        statement = statement.substitute(self._pinned) if self._pinned else statement
        relation = statement.args[0] if statement.op == "not" else statement
        if relation.op not in SIMPLE:
            raise Inexact
        facts, equation = translate.facts(relation), None
        if statement.op == "not":
            if len(facts) != 1:  # where x ≥ 0 fails for a vector, only one entry need be negative
                raise Inexact
            facts = [denial(facts[0])]
        elif relation.op == "=":
            equation = self._equation(relation)
        return Translated(facts, equation, [*dict.fromkeys(translate.needs)], [*dict.fromkeys(translate.exists)])

    def _equation(self, relation: Node) -> Equation | None:
        sides = [self.translate(side) for side in relation.args]
        zero = self.translate.subtract(*sides)
        if not isinstance(zero, Linear) or zero.kind == "matrix":
            return None
        alone = (name for side in sides if isinstance(side, Linear) and len(side.terms) == 1 for _, name in side.terms)
        return Linear("vector", zero.terms), next(alone, None)

    def _without_length(self, fact: Fact) -> Equation | None:
        """‖v‖ = 0 and ‖v‖² ≤ 0 say that v = 0."""
        value, sign = fact
        sides = {"=": (value, -value), ">=": (-value,)}.get(sign, ()) if self.translate.lengths else ()
        found = (v for length, v in self.translate.lengths.items() if length in sides or length**2 in sides)
        defined = (v for v in found if all(partial_parts(w) <= partial_parts(value) for w in v.terms.values()))
        return next(((Linear("vector", vector.terms), None) for vector in defined), None)

    def _known(self, statement: Node) -> Translated:
        """A statement that has no exact form is left out, which can only make less follow."""
        try:
            said = self._translated(statement)
        except Inexact:
            return Translated()
        if said.equation or self.setting.plain or len(said.facts) != 1:
            return said
        return replace(said, equation=self._without_length(said.facts[0]))

    def _pin_indices(self, statements: Sequence[Node]) -> list[Fact]:
        """Where k < 1 is given, x[k] is x[0]. Gives the facts that say so, as k then stands in no other."""
        indices = set(self.setting.shapes.indices)
        about = [s for s in statements if (own := set(s.names())) and own <= indices and not s.calls()]
        facts = [fact for s in map(self._known, about) if not s.needs for fact in s.facts]
        names = [nodes.name(name) for name in sorted({name for statement in about for name in statement.names()})]
        values = pinned_indices([self.translate(name) for name in names], facts)
        self._pinned = {name: from_sympy(values[x]) for name in names if (x := self.translate(name)) in values}
        return [Fact(index - value, "=") for index, value in values.items()]

    def _given(self, silent: Sequence[Translated], cited: Sequence[Translated], aside: Sequence[Translated]) -> Given:
        """Of the statements `aside`, only the signs are used, and the equations for the arguments of functions."""
        translate, setting, every = self.translate, self.setting, [*silent, *cited]
        context = Context(Vectors(translate), setting.solver, setting.used)
        facts = [_facts([s for s in part if not s.equation or translate.shapes.loose]) for part in (silent, cited)]
        given = Given(facts[0], facts[1], [*self._background, *_facts(aside)], context)
        equations = [s.equation for s in every if s.equation]
        usable = [*given.silent, *given.cited, *_facts(aside)]
        vectors = Vectors(translate, equations, usable, lambda w: given.knows(Fact(w, "!="), Effort.LINEAR))
        return replace(given, context=replace(context, vectors=vectors))

    @cached_property
    def _without_side_facts(self) -> Given:
        return self._given(self._silent, self._cited, self._counted) if self._cited or self._counted else self._base

    @cached_property
    def _side_facts(self) -> list[Fact]:
        given = self._without_side_facts
        known = _facts([*self._silent, *self._cited, *self._counted])

        def holds(fact: Fact, also: Sequence[Fact] = ()) -> bool:
            return given.also(*also).knows(fact, Effort.LINEAR)

        return self.translate.side_facts(known, holds)

    @cached_property
    def _for_domains(self) -> Given:
        """A side fact with a denominator would tell that it is not zero."""
        return self._without_side_facts.also(*[fact for fact in self._side_facts if not partial_parts(fact.value)])

    def knows(self, given: Given, fact: Fact, effort: Effort = Effort.FULL) -> bool:
        """A sign or a domain. In a small step it rests on the bounds of numbers, or plainly on one more inequality.
        Otherwise an exercise's goal could be had as the sign of a multiplier."""
        if not self.setting.plain:
            return given.knows(fact, effort)

        def is_bound(one: Fact) -> bool:
            symbols = one.value.free_symbols
            is_short = len(symbols) <= (2 if symbols.isdisjoint(self.translate.products) else 1)
            return is_short or one.sign == "="

        facts = dict.fromkeys([*given.background, *given.cited])
        bounded = replace(given, background=[*filter(is_bound, facts)], cited=[])
        others = (replace(bounded, cited=[one]) for one in facts if not is_bound(one))
        return bounded.knows(fact, effort) or any(other.knows(fact, Effort.PLAIN) for other in others)

    def _lacking(self, statement: Translated, given: Given, briefly: bool = False) -> Fact | None:
        used = set(self.setting.used)
        try:
            for need in () if self.setting.shapes.loose else (*statement.needs, *statement.exist):
                if not (self._shown.get(need) or self.knows(given, need, Effort.LINEAR if briefly else Effort.FULL)):
                    return need
                self._shown[need] = True
            return None
        finally:
            self.setting.used.intersection_update(used)

    def lacking(self, premise: Node | None = None) -> Fact | None:
        """What is not known, and must be for the premise or else the goal to be defined."""
        statement = replace(self.goal, exist=()) if premise is None else self._statements[premise]
        if all(need in self._shown for need in (*statement.needs, *statement.exist)):
            return None
        return self._lacking(statement, self._for_domains)

    @cached_property
    def given(self) -> Given:
        """All that may be used, once the goal and the premises are known to be defined."""
        given = self._without_side_facts.also(*self._side_facts)
        shown = [need for need in self.goal.needs if need in self._shown]
        return replace(given.also(*given.context.vectors.orthogonality()), background=[*given.background, *shown])

    @property
    def effort(self) -> Effort:
        return Effort.PLAIN if self.setting.plain else Effort.FULL

    def follows(self) -> bool:
        if self.goal.equation and self.vanishes(self.goal.equation[0], min(self.effort, Effort.LINEAR)):
            return True
        return all(self.given.shows(goal, self.effort) for goal in self.goal.facts)

    def vanishes(self, vector: Linear, effort: Effort) -> bool:
        weights = self.given.context.vectors.reduced(vector).terms.values()
        return all(self.given.shows(Fact(weight, "="), effort) for weight in weights)

    def omits(self, name: str) -> bool:
        """Whether something is cited, and the name is nowhere in it."""
        facts = _facts(list(self._statements.values()))
        texts = [*map(show, self._statements), *(str(x) for fact in facts for x in fact.value.free_symbols)]
        return bool(texts) and not re.search(rf"(?<!\w){re.escape(name)}(?![\w\[*])", " ".join(texts))

    def formula(self, node: Node, numbers: Sequence[str]) -> Any:
        """A formula with some further names. What it needs to be defined, the goal needs too."""
        translate = self.translate
        translate.shapes = replace(translate.shapes, free={**translate.shapes.free, **dict.fromkeys(numbers, ())})
        translate.needs, translate.exists = [], []
        value = translate(node.substitute(self._pinned))
        self.goal = replace(self.goal, needs=[*dict.fromkeys([*self.goal.needs, *translate.needs, *translate.exists])])
        return value


def _facts(statements: Sequence[Translated]) -> list[Fact]:
    return [fact for statement in statements for fact in statement.facts]
