"""Building formulas that read well: like terms are collected, and numbers are multiplied out."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from tutor.language import Node, nodes
from tutor.language.numbers import exact_text
from tutor.numerics.tolerances import ROUNDING

ZERO, ONE = nodes.number(0), nodes.number(1)


def fraction(value: float) -> Fraction:
    """The simple fraction that a float stands for, or else its decimal."""
    simple = Fraction(float(value)).limit_denominator(10_000)
    return simple if abs(simple - value) <= ROUNDING * abs(value) else Fraction(exact_text(value))


def number(value: float) -> Node:
    return _scaled(fraction(value), ONE)


def split_factor(node: Node) -> tuple[Fraction, Node]:
    """A product as a number times the rest."""
    if node.op == "number":
        return node.value, ONE
    if node.op not in ("neg", "transpose", "mul", "div", "emul") and not (node.is_call("sum") and not node.bound_name):
        return Fraction(1), node
    (a, left), (b, right) = split_factor(node.args[0]), split_factor(node.args[-1])
    if node.op == "neg":
        return -a, left
    if len(node.args) == 1:
        return a, ONE if left == ONE else Node(node.op, (left,), node.value)
    if node.op == "div":
        return a / b, left if right == ONE else left / right
    if left.op == "div" and left.args[0] == ONE:
        return a * b, right / left.args[1]
    return a * b, right if left == ONE else left if right == ONE else Node(node.op, (left, right))


def _in_front(scalar: Node, node: Node) -> Node:
    if scalar == ONE or node == ONE:
        return node if scalar == ONE else scalar
    return _in_front(scalar, node.args[0]) * node.args[1] if node.op == "mul" else scalar * node


def _scaled(factor: Fraction, node: Node) -> Node:
    if factor < 0:
        return -_scaled(-factor, node)
    if node.op != "div" and (factor.denominator > 12 and 10**400 % factor.denominator == 0 or factor.denominator == 1):
        return _in_front(nodes.number(factor), node)
    if factor == Fraction(1, 2) and node.op != "div":
        return _in_front(ONE / nodes.number(2), node)
    above, below = node.args if node.op == "div" else (node, ONE)
    return _in_front(nodes.number(factor.numerator), above) / _in_front(nodes.number(factor.denominator), below)


def _terms(node: Node, outer: Fraction = Fraction(1)) -> Iterable[tuple[Fraction, Node]]:
    factor, rest = split_factor(node)
    if rest.op != "add":
        return [(outer * factor, rest)]
    return [term for arg in rest.args for term in _terms(arg, outer * factor)]


def total(parts: Iterable[Node], plus_first: bool = False) -> Node:
    collected: dict[Node, Fraction] = defaultdict(Fraction)
    for factor, rest in (term for part in parts for term in _terms(part)):
        collected[rest] += factor
    kept = [_scaled(factor, rest) for rest, factor in collected.items() if factor]
    if plus_first:
        kept.sort(key=lambda term: term.op == "neg")
    return Node("add", tuple(kept)) if len(kept) > 1 else kept[0] if kept else ZERO


def times(scalar: Node, node: Node) -> Node:
    (a, left), (b, right) = split_factor(scalar), split_factor(node)
    return total([_scaled(a * b, _in_front(left, right))]) if a * b else ZERO


def over(node: Node, scalar: Node) -> Node:
    factor, rest = split_factor(scalar)
    if rest.op == "div":
        return times(rest.args[1], over(node, _scaled(factor, rest.args[0])))
    return total([node / scalar])


def squared(scalar: Node) -> Node:
    factor, rest = split_factor(scalar)
    return total([_scaled(factor**2, ONE if rest == ONE else rest ** nodes.number(2))])


def up_to_sign(node: Node) -> Node:
    """The formula or its negative, whichever does not start with a minus sign."""
    return total([-node]) if split_factor(node.args[0] if node.op == "add" else node)[0] < 0 else node


def transposed(node: Node) -> Node:
    factor, rest = split_factor(node)
    return _scaled(factor, rest.args[0] if rest.op == "transpose" else Node("transpose", (rest,)))


def entries(vector: Node, start: int, stop: int) -> Node:
    """Those from `start` up to `stop`, counted as Python does."""
    ends = nodes.number(start + 1), nodes.number(stop)
    factor, rest = split_factor(vector)
    return _scaled(factor, Node("index", (rest, ends[0] if stop == start + 1 else Node("range", ends))))


def ones(size: int) -> Node:
    return nodes.call("ones", nodes.number(size))
