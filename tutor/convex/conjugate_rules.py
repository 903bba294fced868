"""Each atom h with a weight w, as a supremum: w h(z) = sup of uᵀz − (w h)*(u) over the u that meet some conditions.

For the decreasing atoms, −ln z and −zᵖ, the pairing is −uᵀz, so that u is positive. In a constraint, w is a multiplier.
"""

from typing import NamedTuple

import numpy as np

from tutor.convex.algebra import (
    ONE,
    ZERO,
    fraction,
    number,
    over,
    split_factor,
    squared,
    times,
    total,
    transposed,
    up_to_sign,
)
from tutor.convex.atoms import Atom, Kind
from tutor.convex.decomposition import Piece
from tutor.language import Node, nodes
from tutor.language.nodes import call


class Rule(NamedTuple):
    value: Node
    conditions: tuple[Node, ...] = ()


def takes_multiplier(atom: Atom) -> bool:
    """Whether the conjugate can be solved for w as well as u."""
    if atom.kind in (Kind.POWER, Kind.HINGE):
        return atom.p in (1, 2)
    return atom.kind not in (Kind.HALF_POWER, Kind.ENTROPY, Kind.ROOT)


def rule_for(piece: Piece, u: Node) -> Rule:
    rules = _Conjugates(u, piece.z.size, piece.weight, piece.each)
    return rules.of_form(piece.matrix) if piece.matrix else rules.of(piece.atom)


def at_most(left: Node, right: Node) -> Node:
    return Node("<=", (left, right))


def nonnegative(u: Node) -> Node:
    return _signed(u, ">=", "<=")


def positive(u: Node) -> Node:
    return _signed(u, ">", "<")


def _signed(u: Node, relation: str, reverse: str) -> Node:
    factor, rest = split_factor(u)
    if not factor:
        return Node(relation, (ZERO, ZERO))
    side = up_to_sign(rest)
    return Node(relation if (factor > 0) == (side == rest) else reverse, (side, ZERO))


def _between(low: Node, u: Node, high: Node) -> Node:
    return Node("and", (at_most(low, u), at_most(u, high)), "chain")


def _conjugate_exponent(p: float) -> Node:
    return ONE if p == np.inf else number(float(fraction(p) / (fraction(p) - 1)))


class _Conjugates:
    """u has `size` entries. The weight w is a number, or with `each` a vector."""

    def __init__(self, u: Node, size: int, w: Node, each: bool) -> None:
        self.u, self.size, self.w, self.each = u, size, w, each

    def sum(self, node: Node) -> Node:
        return call("sum", node) if self.size > 1 else node

    def dot(self, left: Node, right: Node) -> Node:
        return (transposed(left) if self.size > 1 else left) * right

    def weighted(self, node: Node) -> Node:
        return self.dot(self.w, node) if self.each else times(self.w, self.sum(node))

    def per_weight(self, node: Node, factor: float = 1) -> Node:
        w = times(number(factor), self.w)
        return Node("ediv", (node, w)) if self.each else node / w if w.names() else over(node, w)

    def raised(self, node: Node, exponent: Node) -> Node:
        return Node("epow" if self.size > 1 else "pow", (node, exponent))

    def relative_entropy(self, u: Node) -> Node:
        return self.dot(u, call("ln", self.per_weight(u)))

    def of(self, atom: Atom) -> Rule:
        u, w, p = self.u, self.w, atom.p
        simplex = (nonnegative(u), Node("=", (self.sum(u), w)))
        match atom.kind:
            case Kind.POWER if p == 1:
                return self._ball(nodes.name("infinity"))
            case Kind.POWER:
                return Rule(self._power(up_to_sign(u), p, is_signed=True))
            case Kind.HINGE if p == 1:
                return Rule(ZERO, (_between(ZERO, u, w),))
            case Kind.HINGE:
                return Rule(self._power(u, p), (nonnegative(u),))
            case Kind.HALF_POWER:
                return Rule(self._raised_ratio(call("max", self.per_weight(u, p), ZERO), p))
            case Kind.EXP:
                return Rule(self.relative_entropy(u) - self.sum(u), (nonnegative(u),))
            case Kind.SOFTPLUS:
                value = self.relative_entropy(u) + self.relative_entropy(total([w, -u]))
                return Rule(value, (_between(ZERO, u, w),))
            case Kind.ENTROPY:
                return Rule(self.weighted(call("exp", total([self.per_weight(u), -ONE]))))
            case Kind.LOG:
                count = call("sum", w) if self.each else times(number(self.size), w)
                return Rule(-self.weighted(call("ln", self.per_weight(u))) - count, (positive(u),))
            case Kind.ROOT if p == 0.5 and self.size == 1:
                return Rule(over(over(squared(w), u), number(4)), (positive(u),))
            case Kind.ROOT:
                power = self.raised(self.per_weight(u, p), _conjugate_exponent(p))
                return Rule(times(number(float(1 - fraction(p))), self.weighted(power)), (positive(u),))
            case Kind.NORM:
                return self._ball(_conjugate_exponent(p))
            case Kind.MAX:
                return Rule(ZERO, simplex)
        return Rule(self.relative_entropy(u), simplex)

    def of_form(self, matrix: Node) -> Rule:
        """w zᵀPz has the conjugate uᵀP⁻¹u/(4w). Paired with Pz in place of z, it has uᵀPu/(4w)."""
        u = up_to_sign(self.u)
        return Rule(over(transposed(u) * matrix * u, times(number(4), self.w)))

    def _ball(self, order: Node) -> Rule:
        u = up_to_sign(self.u)
        if self.each or self.size == 1:
            return Rule(ZERO, (_between(total([-self.w]), u, self.w),))
        return Rule(ZERO, (at_most(call("norm", u, order), self.w),))

    def _power(self, u: Node, p: float, is_signed: bool = False) -> Node:
        if p == 2 and self.each:
            return self.sum(self.per_weight(self.raised(u, number(2)), 4))
        if p == 2:
            return over(over(call("norm", u) ** number(2) if self.size > 1 else squared(u), self.w), number(4))
        ratio = self.per_weight(u, p)
        return self._raised_ratio(call("abs", ratio) if is_signed else ratio, p)

    def _raised_ratio(self, ratio: Node, p: float) -> Node:
        return times(number(float(fraction(p) - 1)), self.weighted(self.raised(ratio, _conjugate_exponent(p))))
