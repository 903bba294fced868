"""The instances of the axioms that a textbook would think of, the plainest first."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

from tutor.language import Node, nodes
from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.forms import Vector
from tutor.proofs.finding.algebra.ratios import ONE, OutOfReach, Ratio
from tutor.proofs.finding.algebra.reading import GRADIENTS, MAPS, XSTAR, Use
from tutor.proofs.finding.linear.display import square_of
from tutor.proofs.finding.linear.feasibility import points_of_the_set, without_projections
from tutor.proofs.finding.linear.setting import Premise, Setting
from tutor.proofs.finding.linear.step_bounds import with_least_step

MOST_POINTS = 6


class Parabola(NamedTuple):
    """An axiom whose slack is some values + c ‖y − (x − t ∇f(x))‖² − c t² ‖∇f(x)‖². An upper one has c > 0."""

    is_upper: bool
    gradient: str
    t: Ratio
    c: Ratio


class Premises:
    """`points` are the iterates, x*, and the points at which the goal or a rule asks for a value or a gradient."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.reading, scope = setting, setting.reading, setting.draft.scope
        names = [axiom.name for axiom in scope.subject.family.axioms] if scope.subject.family else []
        self.of_family = {name: scope.axioms[name] for name in names}
        self._rules = {name: source for name, source in scope.axioms.items() if name not in names}
        iterates = [Node("index", (nodes.name("x"), index)) for index in setting.indices]
        own = [nodes.name(name) for name, shape in scope.variables.items() if len(shape) == 1]
        for point in [*iterates, *[XSTAR] * setting.numbers.has_minimiser] if self.of_family else ():
            self.reading.read(nodes.call("f", point))
        for side in setting.goal.conclusion.args:
            with suppress(OutOfReach):
                self.reading.read(side)
        self.first = list(setting.hypotheses())
        for use in self.rule_uses():
            for premise in setting.instances(use):
                if setting.sign(premise.statement):
                    setting.add_bound(premise)
                else:
                    self.first.append(premise)
        self.points = list(self.reading.points.values())
        self.points += own if len(self.points) < 2 else []
        if len(self.points) > MOST_POINTS:
            raise OutOfReach
        self._maps = list(self.reading.maps.values())
        self._inside = points_of_the_set(setting, self._maps)
        self._maps += self._inside
        for use in self.rule_uses():
            self.first += with_least_step(setting, use, self.first, self._around)
        for length in self._step_lengths():
            uses = self.rule_uses(length)
            self.first += [premise for use in uses for premise in setting.instances(use)]

    def rule_uses(self, *chosen: Node) -> Iterator[Use]:
        """The rules that stay among the goal's iterates: those with as many numbers to choose as are `chosen`."""
        indices = self.setting.indices
        for name, source in self._rules.items():
            own = [variable for variable in source.variables if variable != "k"]
            if len(own) != len(chosen) or any(source.variables[variable] for variable in own):
                continue
            places = [(("k", index),) for index in indices] if "k" in source.variables else [()]
            for place in places:
                use = Use(name, (*place, *zip(own, chosen)))
                if all(at in indices for at in self.setting.iterations(self.reading.instance(use, source.statement))):
                    yield use

    def _step_lengths(self) -> list[Node]:
        """Those that lead to the lowest point of an upper parabola, and those that the goal's own points take."""
        found = [parabola.t for parabola in self._parabolas.values() if parabola.is_upper]
        for point in self.points:
            found += [-weight for i, weight in self.reading.read(point).value.items() if i in self.reading.gradients]
        return [self.setting.numbers.written(length) for length in dict.fromkeys(found)]

    @cached_property
    def _parabolas(self) -> dict[str, Parabola]:
        return {name: shape for name in self.of_family if (shape := self._measure(name))}

    def _measure(self, name: str) -> Parabola | None:
        source, numbers = self.of_family[name], self.setting.numbers
        gradients = {node for node in source.statement.walk() if node.is_call(*GRADIENTS)}
        base = next((point for point in self.points if point != XSTAR), None)
        if list(source.variables.values()) != [("n",)] * 2 or len(gradients) != 1 or base is None:
            return None
        function = gradients.pop().value
        for premise in self.setting.instances(Use(name, tuple(zip(source.variables, (base, XSTAR))))):
            move, slope = (self.reading.read(node).value for node in (XSTAR - base, nodes.call(function, base)))
            (origin,) = self.reading.read(XSTAR).value
            if len(slope) != 1 or not (c := premise.form.entry(origin, origin)):
                continue
            t = premise.form.entry(origin, min(slope)) / c
            rest = premise.form - (move.dot(move) + move.dot(slope).scaled(t * Ratio(2))).scaled(c)
            if not rest.vectors and numbers.is_defined(t):
                return Parabola(numbers.allows(Sign(c, ">")), function, t, c)
        return None

    def _around(self, point: Node) -> Iterator[Premise]:
        """The parabolas at the goal's points, taken at this one."""
        for name, base in product(self._parabolas, self.points):
            yield from self.setting.instances(Use(name, tuple(zip(self.of_family[name].variables, (base, point)))))

    def _trials(self, name: str) -> Iterator[Premise]:
        """An upper parabola at its lowest point, and what the axioms about one point say there."""
        _, function, t, _ = self._parabolas[name]
        display = self.setting.display
        for base in (point for point in self.points if point != XSTAR):
            vector = self.reading.read(base).value - self.reading.read(nodes.call(function, base)).value.scaled(t)
            trial = self.reading.points.get(vector.frozen) or display.vector(vector)
            if trial not in self.points:
                yield from self.setting.instances(Use(name, tuple(zip(self.of_family[name].variables, (base, trial)))))
                for other, source in self.of_family.items():
                    if list(source.variables.values()) == [("n",)]:
                        yield from self.setting.instances(Use(other, tuple(zip(source.variables, [trial]))))

    def _completed(self, premise: Premise) -> Iterator[Premise]:
        """A lower parabola is nowhere lower than at its lowest point."""
        assert premise.use is not None
        _, function, t, c = self._parabolas[premise.use.name]
        (_, base), (_, other) = premise.use.at
        move, slope = (self.reading.read(node).value for node in (other - base, nodes.call(function, base)))
        if slope:
            square = self.square(move + slope.scaled(t))
            form = premise.form + square.form.scaled(-c)
            note = "complete the square: the quadratic is nowhere below its minimum"
            yield Premise(
                self.setting.display.inequality(form), form, note, parents=(premise, square), weights=(ONE, -c)
            )

    def square(self, vector: Vector) -> Premise:
        statement = Node(">=", (square_of(self.setting.display.vector(vector)), nodes.number(0)))
        return Premise(statement, vector.dot(vector), "a square is not negative")

    def uses(self, name: str) -> Iterator[Use]:
        """A variable inside a proximal map or a projection takes the values that the rules give it."""
        source = self.of_family[name]
        variables = {nodes.name(variable) for variable in source.variables}
        maps = (node for node in source.statement.walk() if node.is_call(*MAPS) and set(node.args) <= variables)
        patterns = list(dict.fromkeys(maps))
        matches = ([known for known in self._maps if known.value == pattern.value] for pattern in patterns)
        for matched in product(*matches):
            pairs = [(old.value, new) for p, known in zip(patterns, matched) for old, new in zip(p.args, known.args)]
            fixed = dict(pairs)
            rest = [variable for variable in source.variables if variable not in fixed]
            if all(source.variables[variable] for variable in rest) and len(rest) <= 2 and set(pairs) == fixed.items():
                for points in permutations(self.points, len(rest)):
                    chosen = fixed | dict(zip(rest, points))
                    yield Use(name, tuple((variable, chosen[variable]) for variable in source.variables))

    def growing(self, with_m: bool) -> Iterator[list[Premise]]:
        """The hypotheses and the rules, and then one axiom of the family more each time."""
        found = list(self.first)
        yield found
        for name in (name for name, source in self.of_family.items() if with_m or "m" not in source.statement.names()):
            new = [premise for use in self.uses(name) for premise in self.setting.instances(use)]
            new = [without_projections(self.setting, premise, self._inside) for premise in new]
            if shape := self._parabolas.get(name):
                new += (
                    [*self._trials(name)] if shape.is_upper else [more for one in new for more in self._completed(one)]
                )
            if new := [p for p in new if p.form and all(map(self.setting.numbers.is_defined, p.form.values()))]:
                found = [*found, *new]
                yield found
