"""A supremum inside another one, in closed form where its body is linear or quadratic."""

import math
import operator
from functools import reduce
from typing import Any

from tutor.language.extrema.expressions import Expression, lift, make, replaced, summands

# From the constant one up. None stands for 0.
Coefficients = list[Expression | None]


def _total(terms: list[Expression | None]) -> Expression | None:
    present = [term for term in terms if term is not None]
    return reduce(operator.add, present) if present else None


def _product(left: Coefficients, right: Coefficients) -> Coefficients | None:
    if len(left) + len(right) > 4:
        return None
    pairs = [(i + j, a * b) for i, a in enumerate(left) for j, b in enumerate(right) if a is not None and b is not None]
    return [_total([term for power, term in pairs if power == k]) for k in range(len(left) + len(right) - 1)]


def _coefficients(part: Expression, y: Expression) -> Coefficients | None:
    """None unless the part is a polynomial in y of degree at most 2."""
    if part is y or not part.has(y):
        return [None, lift(1)] if part is y else [part]
    if part.op == "add":
        terms = [found for term in summands(part) if (found := _coefficients(term, y)) is not None]
        if len(terms) < sum(1 for _ in summands(part)):
            return None
        return [_total([c for term in terms for c in term[k : k + 1]]) for k in range(max(map(len, terms)))]
    if part.op not in ("neg", "mul", "div", "pow") or (left := _coefficients(part.args[0], y)) is None:
        return None
    last = part.args[-1]
    if part.op == "neg":
        return _product(left, [lift(-1)])
    if part.op == "pow":
        return _product(left, left) if last.op == "number" and float(last.value) == 2 and last.value == 2 else None
    if part.op == "div":
        return None if last.has(y) else _product(left, [1 / last])
    right = _coefficients(last, y)
    return None if right is None else _product(left, right)


def in_closed_form(body: Expression, y: Expression, low: Expression, high: Expression) -> Expression | None:
    """The supremum of A y² + B y + C between two numbers."""
    if low.op != "number" or high.op != "number" or not float(low.value) < float(high.value):
        return None
    if (found := _coefficients(body, y)) is None:
        return None
    C, B, A = (lift(0) if c is None else c for c in [*found, None, None][:3])

    def at(end: Expression) -> Any:
        if math.isfinite(float(end.value)):
            return replaced(body, {id(y): end})
        grows = make("or", make(">", A, 0), make(">" if end is high else "<", B, 0))
        infinity = math.inf + 0 * (A + B + C)  # undefined where they are
        return make("if", grows, infinity, make("if", make("=", B, 0), C, -infinity))

    outermost, vertex = make("max", at(low), at(high)), -B / (2 * A)
    if len(found) < 3:
        return outermost
    for op, end in (("max", low), ("min", high)):
        vertex = make(op, vertex, end) if math.isfinite(float(end.value)) else vertex
    top = C - B**2 / (4 * A) if vertex.op == "div" else replaced(body, {id(y): vertex})
    return make("if", make("<", A, 0), top, outermost)


def apart(body: Expression, y: Expression) -> tuple[Expression | None, Expression]:
    """The terms without y, and those with it."""
    terms = list(summands(body))
    inside = _total([term for term in terms if term.has(y)])
    return (None, body) if inside is None else (_total([term for term in terms if not term.has(y)]), inside)


def swapped(body: Expression, x: Expression, low: Expression, high: Expression) -> tuple[Expression, ...] | None:
    """Two suprema may be taken in either order. This is the other one, if the outer then has a closed form."""
    terms = list(summands(body))
    for inner in (term for term in terms if term.op == "sup" and not any(end.variables for end in term.args[2:])):
        joint = reduce(operator.add, (term for term in terms if term is not inner), inner.args[0])
        if (closed := in_closed_form(joint, x, low, high)) is not None:
            return closed, *inner.args[1:]
    return None
