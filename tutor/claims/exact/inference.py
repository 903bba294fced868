"""Whether a statement follows from others: freely, or by a stated combination."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import sympy

from tutor.claims.exact import combination as combinations
from tutor.claims.exact.missing import undefined, what_is_missing
from tutor.claims.exact.step import SIMPLE, Setting, Step
from tutor.claims.exact.translation import Inexact, Linear, Shapes, Translator
from tutor.claims.truth.rounded import OPPOSITE
from tutor.errors import InputError
from tutor.language import Node, nodes, show
from tutor.language.nodes import CONNECTIVES, RELATIONS, conjuncts, two_ends

# How many distinctions of cases may lie one within another.
MOST_CASES = 4
_FALSE = Node(">", (nodes.number(0), nodes.number(1)))


class Reasoner:
    """The `silent` statements may be used at any time. The `background` only settles signs and domains.

    A `plain` one takes only small steps: it finds no multipliers for several inequalities, completes no square, and
    tells no cases of its premises apart.
    """

    def __init__(
        self, shapes: Shapes, silent: Sequence[Node], background: Sequence[Node] = (), plain: bool = False
    ) -> None:
        self._setting = Setting(shapes, _parts(silent), _parts(background), plain)

    def methods(self) -> str:
        *first, last = ["algebra", *sorted(self._setting.used)]
        return f"{', '.join(first)} and {last}" if first else last

    def follows(self, goal: Node, premises: Sequence[Node] = ()) -> bool:
        return self._follows(goal, _parts(premises), MOST_CASES)

    def _follows(self, goal: Node, premises: Sequence[Node], cases: int) -> bool:
        if goal.op == "and":
            return all(self._follows(part, premises, cases) for part in goal.args)
        if goal.op == "implies":
            return self._given(goal.args[0])._follows(goal.args[1], premises, cases)
        if goal.op == "not" and goal.args[0].op in RELATIONS:
            return self._follows(replace(goal.args[0], op=OPPOSITE[goal.args[0].op]), premises, cases)
        if goal.op == "or":
            defined = all(self._is_defined(part, premises) for part in goal.args)
            return defined and self._given(*map(_denial, goal.args[:-1]))._follows(goal.args[-1], premises, cases)
        if goal.op not in SIMPLE:
            raise Inexact
        usable, undecided = self._sorted(premises)
        for written in dict.fromkeys([goal, *([goal.rewrite(_whole_square)] if self._setting.plain else [])]):
            step = self._step(written, usable)
            if step.lacking() is None and step.follows():
                return True
        return bool(undecided and cases and not self._setting.plain) and self._by_cases(goal, usable, undecided, cases)

    def _by_cases(self, goal: Node, usable: Sequence[Node], undecided: Sequence[Node], cases: int) -> bool:
        """On the first premise that has alternatives, or a condition."""
        first, *others = undecided
        narrower = self._without(first)
        if first.op == "or":
            branches = [(narrower, _parts([part])) for part in first.args]
        elif not Step(self._setting, goal, _relations(condition := first.args[0])).doubtful:
            branches = [(narrower._given(condition), _parts(first.args[1:])), (narrower._given(_denial(condition)), [])]
        else:
            return narrower._follows(goal, [*usable, *others], cases)
        self._setting.used.add("cases")
        rest = [*usable, *(other for other in others if other not in self._setting.silent)]
        return all(
            case._follows(goal, [*rest, *more], cases - 1) or case._is_impossible([*usable, *more])
            for case, more in branches
        )

    def finds_contradiction(self) -> bool:
        """Among all that it knows."""
        return self._is_impossible([])

    def _is_impossible(self, premises: Sequence[Node]) -> bool:
        step = self._step(_FALSE, premises)
        return step.given.with_background().shows(step.goal.facts[0])

    def has_kind(self, formula: Node, axes: int, whole: bool) -> bool:
        try:
            value = Translator(self._setting.shapes)(formula)
        except Inexact:
            return False
        if axes:
            return isinstance(value, Linear) and value.kind == ("vector", "matrix")[axes - 1]
        return isinstance(value, sympy.Expr) and (not whole or bool(value.is_integer))

    def lengths(self, formula: Node) -> tuple[int | None, ...]:
        """Of a vector's or a matrix's axes, where they are stated as numbers."""
        with suppress(Inexact):
            if isinstance(value := (translate := Translator(self._setting.shapes))(formula), Linear):
                found = (translate.sizes.of(value, axis) for axis in range(1 + (value.kind == "matrix")))
                return tuple(length if isinstance(length, int) else None for length in found)
            return getattr(value, "shape", ())
        return ()

    def _with(self, silent: Sequence[Node]) -> Reasoner:
        other = copy(self)
        other._setting = replace(self._setting, silent=silent)
        return other

    def _given(self, *statements: Node) -> Reasoner:
        return self._with([*self._setting.silent, *_parts(statements)])

    def _without(self, statement: Node) -> Reasoner:
        return self._with([other for other in self._setting.silent if other != statement])

    def _step(self, goal: Node, premises: Sequence[Node]) -> Step:
        """Without the premises that are not known to be defined."""
        step = Step(self._setting, goal, premises)
        if not step.doubtful:
            return step
        kept = [premise for premise in premises if premise not in step.doubtful or step.lacking(premise) is None]
        return Step(self._setting, goal, kept, trusted=True)

    def _is_defined(self, statement: Node, premises: Sequence[Node]) -> bool:
        usable = [premise for premise in premises if _is_simple(premise)]
        return all(self._step(relation, usable).lacking() is None for relation in _relations(statement))

    def _sorted(self, premises: Sequence[Node]) -> tuple[list[Node], list[Node]]:
        """The relations that hold, among them what conditional statements give; and the statements that leave cases."""
        usable = [premise for premise in premises if _is_simple(premise)]
        pending = [s for s in dict.fromkeys([*premises, *self._setting.silent]) if s.op in ("implies", "or")]
        while met := self._met(pending, usable):
            found = _parts([s.args[1] for s in pending if s.op == "implies" and s.args[0] in met])
            # That k = 0 is worth knowing too, as it is put in.
            usable += [
                part for part in (*_parts(met), *found) if _is_simple(part) and (part in found or part.op == "=")
            ]
            pending = [s for s in (*pending, *found) if s.op == "or" or (s.op == "implies" and s.args[0] not in met)]
        if self._setting.plain:
            return usable, []
        conditions = dict.fromkeys(s.args[0] for s in pending if s.op == "implies")
        failed = [c for c in conditions if c.op in RELATIONS and self._is_known(_denial(c), usable)]
        return usable, [s for s in pending if s.op == "or" or s.args[0] not in failed]

    def _met(self, statements: Sequence[Node], premises: Sequence[Node]) -> list[Node]:
        conditions = dict.fromkeys(statement.args[0] for statement in statements if statement.op == "implies")
        return [condition for condition in conditions if self._is_known(condition, premises)]

    def _is_known(self, condition: Node, premises: Sequence[Node]) -> bool:
        if all(part in self._setting.silent or part in premises for part in _parts([condition])):
            return True
        simple = self._with([statement for statement in self._setting.silent if _is_simple(statement)])
        background = [statement for statement in self._setting.background if _is_simple(statement)]
        # A condition on the constants seldom follows from anything about the points.
        if not any(node.op in ("index", "call") for node in condition.walk()):
            premises = [p for p in premises if not p.calls() & {"dot", "norm", "grad"}]
        with suppress(Inexact):
            return simple._follows(condition, [*premises, *background], 0)
        return False

    def missing(self, goal: Node, premises: Sequence[Node] = ()) -> str | None:
        """What a step that does not follow lacks, as a clause, if that can be told."""
        if goal.op == "implies":
            return self._given(goal.args[0]).missing(goal.args[1], premises)
        if goal.op == "and":
            for part in (part for part in conjuncts(goal) if not self.follows(part, premises)):
                why = self.missing(part, premises)
                return f"its part {show(part)} is not shown" + (f": {why}" if why else "")
        if goal.op not in SIMPLE:
            return None
        usable, undecided = self._sorted(_parts(premises))
        step = Step(self._setting, goal, usable)
        if need := next(filter(None, map(step.lacking, step.doubtful)), None):
            return undefined(need, "a statement that it cites")
        step = Step(self._setting, goal, usable, trusted=True) if step.doubtful else step
        if need := step.lacking():
            return undefined(need)
        for condition in (s.args[0] for s in undecided if s.op == "implies"):
            if self._given(condition).follows(goal, premises):
                return f"it follows if {show(condition)}, but that is not known here"
        facts = (
            fact for fact in step.goal.facts if len(step.goal.facts) == 1 or not step.given.shows(fact, step.effort)
        )
        has_cases = any(s.op == "implies" and not set(_parts(s.args[1:])) <= set(usable) for s in _parts(premises))
        if undecided or has_cases or (fact := next(facts, None)) is None:
            return None
        return what_is_missing(step, step.given, fact)

    def fault_of(self, goal: Node, combination: Node, cited: Mapping[str, tuple[str, Node]]) -> str | None:
        """Why the goal does not follow from a combination, in which each key of `cited` stands for a statement.

        The equations of a key that the combination does not have are put in.
        """
        if goal.op == "implies":
            return self._given(goal.args[0]).fault_of(goal.args[1], combination, cited)
        if goal.op == "and":
            return self._fault_of_parts(conjuncts(goal), combination, cited)
        if goal.op not in SIMPLE:
            raise Inexact
        keys = [key for key in cited if key in combination.names()]
        labels, statements = [cited[key][0] for key in keys], self._applying([node for _, node in cited.values()])
        weighted = [_as_one(label, parts) for (key, (label, _)), parts in zip(cited.items(), statements) if key in keys]
        equations = [p for key, parts in zip(cited, statements) if key not in keys for p in parts if p.op == "="]
        step = Step(self._setting, goal, equations, weighted)
        if step.doubtful:
            if need := next(filter(None, map(step.lacking, step.doubtful)), None):
                return undefined(need, "a statement that it cites")
            step = Step(self._setting, goal, equations, weighted, trusted=True)
        weights = combinations.weights_in(step, combination, keys)
        need = step.lacking()
        return undefined(need) if need else combinations.fault_of(step, labels, weights)

    def _applying(self, statements: Sequence[Node]) -> list[list[Node]]:
        """The relations that each gives here. A condition that many share is looked at once."""
        known: dict[Node, bool] = {}

        def relations(statement: Node) -> Iterator[Node]:
            for part in _parts([statement]):
                if part.op != "implies":
                    yield part
                    continue
                if (condition := part.args[0]) not in known:
                    known[condition] = self._is_known(condition, [])
                yield from relations(part.args[1]) if known[condition] else ()

        return [list(relations(statement)) for statement in statements]

    def _fault_of_parts(
        self, parts: list[Node], combination: Node, cited: Mapping[str, tuple[str, Node]]
    ) -> str | None:
        """The combination gives one link of a chain, or its ends. The other links follow from what is cited."""
        faults = [self.fault_of(part, combination, cited) for part in parts]
        premises = [] if self._setting.plain else [node for _, node in cited.values()]
        if left := [fault for part, fault in zip(parts, faults) if fault and not self.follows(part, premises)]:
            return left[0]
        if all(faults) and not self._setting.plain and (ends := two_ends(parts)):
            return self.fault_of(ends, combination, cited)
        return faults[0] if all(faults) else None


def _parts(statements: Sequence[Node]) -> list[Node]:
    """Split at each `and`, and with each `not` moved inwards."""
    parts = (part for statement in statements for part in conjuncts(statement))
    moved = (_denial(part.args[0]) if part.op == "not" else part for part in parts)
    return [inner for part in moved for inner in (_parts([part]) if part.op == "and" else [part])]


def _denial(statement: Node) -> Node:
    """An inequality keeps its `not`: where x ≥ 0 fails for a vector, x < 0 need not hold."""
    if statement.op in ("and", "or"):
        return Node("or" if statement.op == "and" else "and", tuple(map(_denial, statement.args)))
    if statement.op == "implies":
        return Node("and", (statement.args[0], _denial(statement.args[1])))
    if statement.op in ("=", "!="):
        return replace(statement, op=OPPOSITE[statement.op])
    return statement.args[0] if statement.op == "not" else Node("not", (statement,))


def _relations(statement: Node) -> list[Node]:
    return [r for part in statement.args for r in _relations(part)] if statement.op in CONNECTIVES else [statement]


def _is_simple(statement: Node) -> bool:
    return statement.op not in ("implies", "or")


def _whole_square(node: Node) -> Node:
    """Keeps a square from being multiplied out."""
    return nodes.call("square", node) if node.op == "pow" and node.args[1] == nodes.number(2) else node


def _as_one(label: str, parts: Sequence[Node]) -> Node:
    if (ends := parts[0] if [part.op for part in parts] == ["forall"] else two_ends(parts)) is None:
        raise InputError(f"{label} is not one relation that is known to apply, so it takes no multiplier.")
    return ends
