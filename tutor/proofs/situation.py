"""What is known where a statement is to be shown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations_with_replacement

from tutor.claims.exact.inference import Reasoner
from tutor.claims.exact.translation import Inexact, Shapes
from tutor.language import Node, nodes
from tutor.language.nodes import conjuncts, low_and_high
from tutor.proofs.indices import UNBOUNDED, ZERO, Affine, affine, lookups, plus, put, simplest
from tutor.proofs.scope import ProofScope


class DoesNotFollow(Exception):
    """The message says why. One that is not `is_specific` only says what was tried, and `question` is the first try."""

    def __init__(self, message: str, is_specific: bool = True) -> None:
        super().__init__(message)
        self.is_specific = is_specific
        self.question: tuple[Situation, Node, list[Node]] | None = None


def conditions_of(statement: Node) -> tuple[list[Node], Node]:
    """Of a ⇒ b ⇒ c, the list of a and b, and c."""
    conditions: list[Node] = []
    while statement.op == "implies":
        conditions, statement = [*conditions, *conjuncts(statement.args[0])], statement.args[1]
    return conditions, statement


def is_always_defined(statement: Node) -> bool:
    """Evidently. A line that is taken at a = 1/t says nothing where t = 0, and must not tell that t ≠ 0."""

    def is_total(node: Node) -> bool:
        if node.op in ("pow", "epow"):
            return node.args[1] == nodes.number(2)
        if node.op == "call":
            return node.is_call("dot") or (node.is_call("norm") and len(node.args) == 1)
        return node.op not in ("div", "ediv")

    return all(map(is_total, statement.walk()))


def _is_read_whole(statement: Node) -> bool:
    """In `a or b`, b is looked at only where a fails, so that a is claimed even where an index in b does not exist."""
    return not any(node.op in ("and", "or", "implies", "forall") or node.is_call("cases") for node in statement.walk())


@dataclass(frozen=True)
class Situation:
    """`silent` needs no citing. All that is `assumed` settles signs, domains and the conditions of what is cited.

    The `present` entries of the run exist. In a case or a step of an induction, `values` have been put for the proof's
    own indices, and `held` has the hypothesis of the induction. The `recurring` hypotheses hold at every k, and settle
    signs and domains at this one.
    """

    scope: ProofScope
    shapes: Shapes
    silent: tuple[Node, ...]
    assumed: tuple[Node, ...]
    present: tuple[Node, ...] = ()
    values: Mapping[Node, Node] = field(default_factory=dict)
    held: tuple[Node, ...] = ()
    recurring: tuple[Node, ...] = ()

    def reasoner(self, plain: bool = False) -> Reasoner:
        return Reasoner(self.shapes, self.silent, (*self.assumed, *self.recurring), plain)

    def given(self, *conditions: Node) -> Situation:
        return replace(self, silent=tuple(dict.fromkeys([*self.silent, *conditions])))

    def without(self, assumptions: Sequence[Node]) -> Situation:
        silent, assumed = (tuple(p for p in parts if p not in assumptions) for parts in (self.silent, self.assumed))
        return replace(self, silent=silent, assumed=assumed)

    def in_letters(self, statements: Sequence[Node]) -> Situation | None:
        """Without the values of settings such as β = ((√κ − 1)/(√κ + 1))², if the statements seem not to need them.

        Their roots make each step several times as costly.
        """
        values = [p for p in self.silent if p.op == "=" and p.args[0].op == "name" and "sqrt" in p.args[1].calls()]
        named = {name for statement in statements for name in statement.names()}
        is_needed = any(named & set(value.args[1].names()) for value in values)
        return self.without(values) if values and not is_needed else None

    def at(self, values: Mapping[Node, Node]) -> Situation:
        silent, assumed, present, held = (
            tuple(put(part, values) for part in parts) for parts in (self.silent, self.assumed, self.present, self.held)
        )
        silent = tuple(part for part in silent if part.names() or not self._is_evident(part))
        composed = {**values, **{name: simplest(value.substitute(values)) for name, value in self.values.items()}}
        moved = replace(self, silent=silent, assumed=assumed, present=present, held=held, values=composed)
        return replace(moved, recurring=tuple(put(part, values) for part in self.recurring))

    def about(self, statement: Node) -> tuple[Situation, Node]:
        """Where the statement says anything, and what it says there."""
        conditions, conclusion = conditions_of(statement)
        inner = self.given(*conditions)
        parts = (part for part in (*self.assumed, *conditions, conclusion) if _is_read_whole(part))
        read = [found for part in parts for found in lookups(part, self.is_sequence)]
        present = [at for at, guards in read if UNBOUNDED not in at.walk() and all(map(inner._is_evident, guards))]
        bounds = (Node(">=", (at.args[1], ZERO)) for at in present if self._whole(at.args[1]) is not None)
        inner = inner.given(*(bound for bound in bounds if not inner._is_evident(bound)))
        inner = replace(inner, present=tuple(dict.fromkeys([*self.present, *present])))
        for condition in (condition for condition in conditions if condition.op == "="):
            name, value = sorted(condition.args, key=lambda side: side.op != "name")
            if name.value in self.shapes.indices and value.op == "number" and inner.is_whole(value):
                return inner.at({name: value}), put(conclusion, {name: value})
        return inner, conclusion

    def is_sequence(self, name: str) -> bool:
        return self.scope.axes(name + "[]") is not None

    def has_kind(self, formula: Node, axes: int) -> bool:
        return self.reasoner().has_kind(formula, axes, False)

    def is_whole(self, index: Node) -> bool:
        return self._whole(index) is not None or (affine(index) is None and self.reasoner().has_kind(index, 0, True))

    def _whole(self, index: Node) -> Affine | None:
        form = affine(index)
        is_whole = form is not None and all(w % 1 == 0 and (not n or n in self.shapes.indices) for n, w in form.items())
        return form if is_whole else None

    def _margins(self, relation: Node) -> list[Affine] | None:
        """The forms that are at least 0 just when a comparison of indices holds."""
        if relation.op not in ("<", "<=", ">", ">=", "="):
            return None
        low, high = map(self._whole, low_and_high(relation))
        if low is None or high is None:
            return None
        margin = plus(plus(high, low, -1), {"": -1} if relation.op in ("<", ">") else {})
        return [margin, plus({}, margin, -1)] if relation.op == "=" else [margin]

    @cached_property
    def margins(self) -> list[Affine]:
        """What is known of the indices alone, as forms that are at least 0."""
        parts = dict.fromkeys([*self.silent, *self.assumed])
        parts |= {
            Node(">", (p.args[0], ZERO)): None
            for p in parts
            if p.op == "!=" and p.args[1] == ZERO and p.args[0].op == "name"
        }
        return [margin for part in parts for margin in self._margins(part) or ()]

    def _is_evident(self, relation: Node) -> bool:
        """Whether a comparison of indices is the sum of at most two known ones and of indices, which are at least 0."""
        if (wanted := self._margins(relation)) is None:
            return False
        sums = [plus(one, other) for one, other in combinations_with_replacement([{}, *self.margins], 2)]
        return all(any(min(plus(margin, known, -1).values(), default=0) >= 0 for known in sums) for margin in wanted)

    def knows(self, condition: Node, premises: Sequence[Node] = ()) -> bool:
        if condition in (*self.silent, *self.assumed) or self._is_evident(condition):
            return True
        if condition in premises and is_always_defined(condition):
            return True
        if self._margins(condition) is not None and not self._ties_indices(premises):
            return False
        if (question := (condition, *premises)) not in self._answers:
            try:
                self._answers[question] = self.reasoner().follows(
                    condition, [*self.assumed, *self.recurring, *premises]
                )
            except Inexact:
                self._answers[question] = False
        return self._answers[question]

    @cached_property
    def _answers(self) -> dict[tuple[Node, ...], bool]:
        return {}

    def _ties_indices(self, premises: Iterable[Node]) -> bool:
        """Whether something else may bound an index, as k ≥ M/m does."""
        parts = (part for part in (*self.silent, *self.assumed, *premises) if self._margins(part) is None)
        plain = (part for part in parts if not any(lookups(part, self.is_sequence)))
        return any(name in self.shapes.indices for part in plain for name in part.free_names())

    def exists(self, index: Node) -> bool:
        """Whether it is a whole number from 0 up."""
        if any(simplest(index) == lookup.args[1] for lookup in self.present):
            return True
        return self.is_whole(index) and self.knows(Node(">=", (index, ZERO)))

    def _is_reached(self, lookup: Node) -> bool:
        if self.scope.is_endless or lookup in self.present:
            return True

        def steps(node: Node) -> Node:
            return node.args[1] + nodes.number(int(self.scope.is_late(node.args[0].value)))

        ends = dict.fromkeys([*map(steps, self.present), ZERO])
        return any(self.knows(Node("<=", (steps(lookup), end))) for end in ends)

    def missing(self, *statements: Node) -> Iterator[Node]:
        """The entries of the run that may not exist. A line about x[k − 1] says nothing at k = 0, even in its parts
        that do not look back. Nor does one about x[k + 1] say anything at the end of a run."""
        for lookup, guards in dict.fromkeys(found for part in statements for found in lookups(part, self.is_sequence)):
            where = self.given(*guards[:1]) if guards else self
            if not (where.exists(lookup.args[1]) and where._is_reached(lookup)):
                yield lookup

    def over(self, first: Node, last: Node, *beside: Node) -> tuple[Situation, Node] | None:
        """With a new index that runs from first to last, and its name. None if the range may start below 0."""
        if not (self.exists(first) and self.is_whole(last)):
            return None
        parts = (*self.silent, *self.assumed, *self.held, *self.present, *self.values.values(), first, last, *beside)
        taken = {*self.shapes.free, *(name for part in parts for name in part.free_names())}
        letters = ["i", "j", "l", *(f"i{n}" for n in range(len(taken) + 9))]
        index = nodes.name(next(name for name in letters if name not in taken and self.scope.axes(name) is None))
        wider = replace(self, shapes=replace(self.shapes, indices=[*self.shapes.indices, index.value]))
        return wider.given(Node("<=", (first, index)), Node("<=", (index, last))), index
