"""What the shape pass is given."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from tutor.errors import located
from tutor.language import nodes
from tutor.language.nodes import Node
from tutor.language.printing import show
from tutor.language.vocabulary import Vocabulary


class Use(Enum):
    """An open name is a free variable of a claim, an unknown of a problem, or a parameter of a fit."""

    CLAIM = auto()
    PROBLEM = auto()
    FIT = auto()


class Formula(NamedTuple):
    """`place` goes in front of a message. An objective `is_number`."""

    node: Node
    place: str = ""
    is_number: bool = False

    def located(self) -> AbstractContextManager[None]:
        return located(self.place) if self.place else nullcontext()


@dataclass(frozen=True)
class Context:
    """A name that `known` lacks is open. One that it has without a shape may be anything, and is judged when evaluated.

    `data` are the names that a problem gives values, and `numbers` those values that an index may use. `entries` is how
    many the open names have in all, as a start shows.
    """

    known: Vocabulary
    use: Use = Use.CLAIM
    data: frozenset[str] = frozenset()
    numbers: Mapping[str, float] = field(default_factory=dict)
    entries: int | None = None


def renamed_apart(formulas: Sequence[Formula]) -> list[Formula]:
    """Each bound variable gets a name of its own, such as i#1, so that a name has one shape throughout."""
    serial = count(1)

    def rename(node: Node) -> Node:
        if not node.bound_name:
            return node
        new = nodes.name(f"{node.bound_name}#{next(serial)}")
        return replace(node, args=(node.args[0].substitute({node.args[1]: new}), new, *node.args[2:]))

    return [
        formula._replace(node=formula.node.rewrite(rename))
        if any(n.bound_name for n in formula.node.walk())
        else formula
        for formula in formulas
    ]


def is_bound(name: str) -> bool:
    return "#" in name


def restored(node: Node) -> Node:
    if not any(map(is_bound, node.names())):
        return node
    return node.rewrite(lambda n: replace(n, value=n.value.partition("#")[0]) if n.op == "name" else n)


def shown(node: Node) -> str:
    text = show(restored(node))
    return text if len(text) <= 60 else text[:57] + "…"
