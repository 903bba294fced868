"""One typed constraint or equation as rows: one for each entry, and for each value of its indices."""

from dataclasses import replace
from fractions import Fraction
from math import prod

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.graph import terms
from tutor.language.graph.lowering import Lowering
from tutor.language.printing import RELATION_SIGNS, show_name
from tutor.problems.notation import Notation, entry_name


class Rows:
    """`term` holds, for each row, the smaller side minus the larger one; of an equation, the left minus the right."""

    def __init__(self, statement: Node, notation: Notation, lowering: Lowering) -> None:
        self.notation, self.relation = notation, statement
        while self.relation.op == "forall" and lowering.count != 0:
            lowering, self.relation = lowering.inside(self.relation)[0], self.relation.args[0]
        self.is_relation, self._indices, self._count = self.relation.is_statement, lowering.indices, lowering.count
        if self._count == 0:
            self._shape: tuple[int, ...] = (0,)
            self.term = terms.constant(np.zeros(0), lowering.arithmetic)
            return
        value = lowering(self._difference(self.relation))
        self._shape = value.shape
        self.term = terms.expand(value.spread(value.shape, self._count), len(self)) if self._count else value.term

    def __len__(self) -> int:
        return (self._count or 1) * prod(self._shape)

    @property
    def is_single(self) -> bool:
        return self._count is None and len(self) == 1

    def _difference(self, relation: Node) -> Node:
        if not self.is_relation:
            return relation
        low, high = relation.args[::-1] if relation.op[0] == ">" else relation.args
        return low - high

    def _instance(self, row: int) -> tuple[Node, tuple[int, ...]]:
        """The relation with the values of its indices put in, and the entry of it that the row is."""
        which, entry = divmod(row, prod(self._shape))
        values = {nodes.name(name): nodes.number(int(at[which])) for name, at in self._indices.items()}
        relation = self.relation.substitute(values).rewrite(_with_plain_indices) if values else self.relation
        return relation, tuple(map(int, np.unravel_index(entry, self._shape))) if prod(self._shape) > 1 else ()

    def formula(self, row: int) -> Node:
        """Of that row of `term`."""
        relation, entry = self._instance(row)
        difference = self._difference(relation)
        return Node("index", (difference, *(nodes.number(i + 1) for i in entry))) if entry else difference

    def label(self, row: int) -> str:
        relation, entry = self._instance(row)
        if not entry:
            return show(relation)
        sides = [self._side(side, entry) for side in relation.args] if self.is_relation else [None]
        if None not in sides:
            return f" {RELATION_SIGNS[relation.op]} ".join(map(str, sides))
        return f"{'row' if len(entry) == 1 else 'entry'} {', '.join(str(i + 1) for i in entry)} of {show(relation)}"

    def _side(self, side: Node, entry: tuple[int, ...]) -> str | None:
        """One entry of a side that is a name or a number."""
        shape = (
            self.notation.shapes.get(side.value, np.shape(self.notation.data.get(side.value, 0)))
            if side.op == "name"
            else ()
        )
        if prod(shape) > 1:
            return show_name(entry_name(side.value, shape, entry))
        is_simple = all(part.op in ("name", "number", "neg", "div") for part in side.walk())
        return show(side) if side.op == "name" or (is_simple and not side.names()) else None


def _with_plain_indices(node: Node) -> Node:
    """x[2+1] as x[3]."""
    if node.op != "index":
        return node
    places = []
    for place in node.args[1:]:
        parts = list(nodes.signed_terms(place))
        is_known = all(part.op == "number" for _, part in parts)
        places.append(
            nodes.number(sum((sign * part.value for sign, part in parts), Fraction(0))) if is_known else place
        )
    return replace(node, args=(node.args[0], *places))
