"""The inequalities that a proof might use: each axiom at each of the points in play."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts
from tutor.proofs.finding.algebra.constants import index_of
from tutor.proofs.finding.algebra.forms import CONSTANT, Form
from tutor.proofs.finding.algebra.ratios import ONE, OutOfReach
from tutor.proofs.finding.algebra.reading import GRADIENTS, MAPS, SAFE_STEP, XSTAR, Reading, Use
from tutor.proofs.scope import Source

MOST_POINTS = 14


class Level(NamedTuple):
    is_plain: bool
    with_m: bool


@dataclass(frozen=True)
class Inequality:
    """`form` ≥ 0, or = 0, by `use` with the definitions put in. One that has no `use` is the line `label`, a
    hypothesis, or 1 ≥ 0.

    One that `is_plain` compares no two gradients: the two parabolas are, and the interpolation inequality is not.
    """

    form: Form
    statement: Node | None
    use: Use | None = None
    is_plain: bool = True
    label: str = ""

    @property
    def is_equation(self) -> bool:
        return self.statement is not None and self.statement.op == "="

    @property
    def cost(self) -> float:
        """Neighbouring iterates and short formulas make a proof easier to read."""
        points = [value for _, value in self.use.at] if self.use else []
        numbers = [sum(n.value for n in p.args[1].walk() if n.op == "number") for p in points if p.op == "index"]
        apart = float(max(numbers) - min(numbers)) if numbers else 0
        length = sum(1 for _ in self.statement.walk()) if self.statement else 0
        return 1 + (not self.is_plain) + apart**2 / 4 + length / 100


class Candidates:
    """For the iterations from k, or from 0, up to `reach` more. The points are those that the `formulas` lead to."""

    def __init__(self, reading: Reading, formulas: Sequence[Node], moves: bool, reach: int) -> None:
        self.reading, self.axioms = reading, reading.axioms
        self._indices = [index_of(moves, at) for at in range(reach + 1)]
        self.rules = [*self._hypotheses(), *self._rules()]
        seen = [*formulas, *(one.statement for one in self.rules if one.statement and one.use is None)]
        self.points, self.maps = self._reached(seen)
        if len(self.points) > MOST_POINTS:
            raise OutOfReach

    def _reached(self, formulas: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The points at which f is asked on the way, and the proximal steps."""
        fresh = Reading(self.reading.draft, self.reading.constants)
        for formula in formulas:
            (fresh.slack if formula.is_statement else fresh.read)(formula)
        for node in [*fresh.atoms]:
            if node.op == "index" and node.args[0].value == "x":
                fresh.read(nodes.call("f", node))
        if self.reading.constants.has_minimiser:
            fresh.read(nodes.call("f", XSTAR))
        for index in self._indices if self.reading.draft.subject.algorithm else ():
            fresh.read(nodes.call("f", Node("index", (nodes.name("x"), index))))
        return list(fresh.points.values()), list(fresh.maps.values())

    def _hypotheses(self) -> Iterator[Inequality]:
        for statement in self.reading.constants.given:
            if not any(node.op == "index" and self._is_elsewhere(node) for node in statement.walk()):
                yield from self._read(statement)

    def _is_elsewhere(self, lookup: Node) -> bool:
        return lookup.args[1] not in self._indices

    def _rules(self) -> Iterator[Inequality]:
        """What the method says beyond its definitions, with the safe step for a step length that is left to choose."""
        for name, source in self.axioms.items():
            numbers = [variable for variable, shape in source.variables.items() if variable != "k" and not shape]
            if "k" in source.variables and len(numbers) + 1 == len(source.variables):
                for index in self._indices[:-1]:
                    yield from self._used(Use(name, (*((number, SAFE_STEP) for number in numbers), ("k", index))))

    @property
    def levels(self) -> list[Level]:
        """The book's plain inequalities first, and of each kind those without m first."""
        has_m = any(2 in one.form.symbols for one in self.rules) or self.reading.constants.has_m
        is_strong = has_m or self.reading.draft.scope.family in ("strongly-convex", "quadratic")
        levels = [Level(is_plain, with_m) for is_plain in (True, False) for with_m in (False, True)[: 1 + is_strong]]
        return levels[has_m:]

    def at(self, level: Level) -> list[Inequality]:
        names = []
        for name, source in self.axioms.items():
            is_single = len(source.variables) < 2 or len(_maps_in(source)) == 1
            is_paired, has_m = _compares_gradients(source), "m" in source.statement.names()
            is_wanted = (
                is_paired and has_m == level.with_m if not level.is_plain else not is_paired and has_m <= level.with_m
            )
            names += [name] * ("k" not in source.variables and bool(is_single or is_wanted))
        found = [*self.rules, *(one for name in names for one in self._instances(name))]
        return _distinct([*found, *(self._safe_steps(names) if level.is_plain else ())])

    def _instances(self, name: str) -> Iterator[Inequality]:
        """An axiom about proximal steps is taken at those that the method makes."""
        source, patterns = self.axioms[name], _maps_in(self.axioms[name])
        for calls in permutations(self.maps, len(patterns)):
            pairs = {(old, new) for pattern, call in zip(patterns, calls) for old, new in zip(pattern.args, call.args)}
            at = {old.value: new for old, new in sorted(pairs, key=str)}
            rest = [variable for variable in source.variables if variable not in at]
            fits = all(pattern.value == call.value for pattern, call in zip(patterns, calls)) and len(at) == len(pairs)
            if fits and at.keys() <= source.variables.keys() and all(map(source.variables.get, rest)):
                for points in permutations(self.points, len(rest)):
                    whole = at | dict(zip(rest, points))
                    yield from self._used(
                        Use(name, tuple((variable, whole[variable]) for variable in source.variables))
                    )

    def _safe_steps(self, names: Sequence[str]) -> Iterator[Inequality]:
        """The upper parabola at x − ∇f(x)/M, where it is lowest, and the bounds from below there."""
        if "upper-bound" not in names or len(self.points) > 4:
            return
        for x in (point for point in self.points if point != XSTAR):
            gradient = Node("index", (nodes.name("g"), x.args[1])) if x.args[:1] == (nodes.name("x"),) else None
            y = x - (gradient or nodes.call("grad", x)) / nodes.name("M")
            yield from self._used(Use("upper-bound", (("x", x), ("y", y))))
            yield from self._used(Use("minimum", (("x", y),))) if "minimum" in names else ()

    def _used(self, use: Use) -> Iterator[Inequality]:
        source = self.axioms[use.name]
        if self.reading.applies(use) and len(conjuncts(source.statement)) == 1:
            yield from self._read(self.reading.instance(use, source.statement), use, not _compares_gradients(source))

    def _read(self, statement: Node, use: Use | None = None, is_plain: bool = True) -> Iterator[Inequality]:
        with suppress(OutOfReach):
            slack = self.reading.slack(statement)
            if isinstance(slack.value, Form) and slack.value:
                yield Inequality(slack.value, statement, use, is_plain)


def _distinct(inequalities: Sequence[Inequality]) -> list[Inequality]:
    first = {one.form.frozen: one for one in reversed(inequalities)}
    has_constant = any(CONSTANT in one.form for one in inequalities)
    return [*reversed(first.values()), *[Inequality(Form({CONSTANT: ONE}), None)] * has_constant]


def _compares_gradients(source: Source) -> bool:
    return len({node for node in source.statement.walk() if node.is_call(*GRADIENTS) and XSTAR not in node.args}) > 1


def _maps_in(source: Source) -> list[Node]:
    """The proximal steps, projections and vertices that the axiom is about."""
    return list(dict.fromkeys(node for node in source.statement.walk() if node.is_call(*MAPS)))
