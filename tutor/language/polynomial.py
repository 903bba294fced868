"""Recognising a linear or quadratic formula, exactly and without sympy."""

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction
from math import isfinite

from tutor.language.nodes import Node
from tutor.language.scalar import compile_scalar

# A coefficient for each sorted tuple of variables: () is the constant, ("x", "y") the term xy.
Polynomial = dict[tuple[str, ...], Fraction]


class _NotQuadratic(Exception):
    pass


def as_quadratic(written_out: Node, variables: Collection[str]) -> Polynomial | None:
    """The formula's coefficients, or None if it is no polynomial of degree at most 2."""
    try:
        return _expand(written_out, set(variables))
    except _NotQuadratic:
        return None


def _expand(node: Node, variables: set[str]) -> Polynomial:
    if node.op == "number":
        return {(): node.value}
    if node.op == "name" and node.value in variables:
        return {(node.value,): Fraction(1)}
    if node.op in ("name", "call"):
        return _constant(node, variables)
    parts = [_expand(arg, variables) for arg in node.args]
    if node.op == "add":
        total: Polynomial = defaultdict(Fraction)
        for part in parts:
            for term, coefficient in part.items():
                total[term] += coefficient
        return {term: coefficient for term, coefficient in total.items() if coefficient or not term}
    if node.op == "neg":
        return _times(parts[0], {(): Fraction(-1)})
    if node.op == "mul":
        return _times(*parts)
    right = parts[1].get((), Fraction(0))
    if any(parts[1]):
        raise _NotQuadratic
    if node.op == "div" and right:
        return _times(parts[0], {(): 1 / right})
    if node.op == "pow" and right in (1, 2):
        return parts[0] if right == 1 else _times(parts[0], parts[0])
    return _constant(node, variables)


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    if max(map(len, left), default=0) + max(map(len, right), default=0) > 2:
        raise _NotQuadratic
    product: Polynomial = defaultdict(Fraction)
    for a, p in left.items():
        for b, q in right.items():
            product[tuple(sorted(a + b))] += p * q
    return dict(product)


def _constant(node: Node, variables: set[str]) -> Polynomial:
    if variables.intersection(node.names()) or not isfinite(value := compile_scalar(node, ())(())):
        raise _NotQuadratic
    return {(): Fraction(float(value))}
