"""The factors of a formula, and the iterations that it speaks of."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from tutor.language import Node, nodes, parse
from tutor.proofs.finding.algebra.constants import K_NAME, Constants, index_of
from tutor.proofs.finding.algebra.ratios import OutOfReach
from tutor.proofs.finding.draft import Goal

# A formula, with 1 if it stands above the line and −1 if below.
Factor = tuple[Node, int]
ZERO, ONE, TWO = map(nodes.number, range(3))
ERROR, DISTANCE = parse("f[k] - pstar"), parse("norm(x[k] - xstar)^2")


class Place(NamedTuple):
    """Iteration k + `at`, or the number `at`."""

    moves: bool
    at: int


START, NOW = Place(False, 0), Place(True, 0)


def factors(node: Node, side: int = 1) -> Iterator[Factor]:
    if node.op in ("mul", "div") and node.args[0].op != "transpose":
        yield from factors(node.args[0], side)
        yield from factors(node.args[1], -side if node.op == "div" else side)
    elif node != ONE:
        yield node, side


def multiplied(parts: Iterable[Factor]) -> Node:
    """What stands both above and below is cancelled."""
    left: list[Factor] = []
    for node, side in parts:
        if (node, -side) in left:
            left.remove((node, -side))
        elif node != ONE:
            left.append((node, side))
    top, bottom = (reduce(operator.mul, [n for n, side in left if side == wanted] or [ONE]) for wanted in (1, -1))
    return top if bottom == ONE else top / bottom


def product(*parts: Node) -> Node:
    return reduce(operator.mul, [part for part in parts if part != ONE] or [ONE])


def place_of(index: Node) -> Place | None:
    with suppress(OutOfReach):
        return Place(*Constants.offset(index))
    return None


def at(formula: Node, index: Node, old: Node = K_NAME) -> Node:
    """With the index in the place of k."""
    return Constants.tidied(formula.substitute({old: index}))


def ahead(formula: Node, steps: int = 1) -> Node:
    return at(formula, index_of(True, steps))


def places(formula: Node) -> set[Place]:
    """The iterations that it names by a number, or by k and a number."""
    found = (place_of(node.args[1]) for node in formula.walk() if node.op == "index" and len(node.args) == 2)
    return set(filter(None, found))


def moved(formula: Node, old: Node, new: Node) -> Node:
    """With iteration `new` for iteration `old`."""
    return formula.rewrite(lambda n: Node("index", (n.args[0], new)) if n.op == "index" and n.args[1] == old else n)


def has_k(formula: Node) -> bool:
    return "k" in formula.free_names()


def lasting(goal: Goal) -> tuple[Node, ...]:
    """Its conditions that are the same at every k."""
    return tuple(part for part in goal.conditions if not has_k(part))


def at_most(low: Node, high: Node) -> Node:
    return Node("<=", (low, high))
