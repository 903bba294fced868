"""One typed constraint or equation as rows: one for each entry, and for each value of its indices."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from math import prod

import numpy as np

from tutor.language import Node, nodes, show
from tutor.language.graph import terms
from tutor.language.graph.lowering import Lowering
from tutor.language.printing import RELATION_SIGNS, show_name
from tutor.problems.divisors import require_nonzero_divisors
from tutor.problems.notation import Notation, entry_name


def difference(relation: Node) -> Node:
    """What is at most 0, or 0, where the relation holds. A bare formula stands for itself."""
    if not relation.is_statement:
        return relation
    low, high = nodes.low_and_high(relation)
    return low - high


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
        value = lowering(difference(self.relation))
        require_nonzero_divisors(self.relation)
        self._shape = value.shape
        self.term = terms.expand(value.spread(value.shape, self._count), len(self)) if self._count else value.term

    def __len__(self) -> int:
        return (self._count or 1) * prod(self._shape)

    @property
    def is_single(self) -> bool:
        return self._count is None and len(self) == 1

    def _instance(self, row: int) -> tuple[Node, tuple[int, ...]]:
        """The relation with the values of its indices put in, and the entry of it that the row is."""
        which, entry = divmod(row, prod(self._shape))
        values = {nodes.name(name): nodes.number(int(at[which])) for name, at in self._indices.items()}
        relation = self.relation.substitute(values).rewrite(_with_plain_indices) if values else self.relation
        return relation, tuple(map(int, np.unravel_index(entry, self._shape))) if prod(self._shape) > 1 else ()

    def formula(self, row: int) -> Node:
        """Of that row of `term`."""
        relation, entry = self._instance(row)
        whole = difference(relation)
        return Node("index", (whole, *(nodes.number(i + 1) for i in entry))) if entry else whole

    def label(self, row: int) -> str:
        return self.labels([row])[0]

    def labels(self, rows: Sequence[int]) -> list[str]:
        """x₂ ≥ 0 where both sides are names or numbers, and otherwise "row 2 of A x = b"."""
        found, width = [], prod(self._shape)
        for which, group in groupby(rows, lambda row: row // width):
            relation = self._instance(which * width)[0]
            text, sides = show(relation), [*map(self._side, relation.args)] if self.is_relation else [None]
            for row in group:
                entry = divmod(row % width, self._shape[1]) if len(self._shape) == 2 else (row % width,)
                if width == 1:
                    found.append(text)
                elif None in sides:
                    found.append(f"{'entry' if entry[1:] else 'row'} {', '.join(str(i + 1) for i in entry)} of {text}")
                else:
                    found.append(f" {RELATION_SIGNS[relation.op]} ".join(side(entry) for side in sides if side))
        return found

    def _side(self, side: Node) -> Callable[[tuple[int, ...]], str] | None:
        """How to write one entry of a side that is a name or a number."""
        if side.op != "name" and side.names():
            return None
        shape = self.notation.shapes.get(side.value, np.shape(self.notation.data.get(side.value, 0)))
        if side.op == "name" and prod(shape) > 1:
            return lambda entry: show_name(entry_name(side.value, shape, entry))
        text = show(side)
        return None if any(part.op in ("array", "call") for part in side.walk()) else lambda entry: text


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
