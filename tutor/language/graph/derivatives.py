"""Derivatives of a graph, as graphs.

`tangent` applies the chain rule once, and gives a term that is linear in a direction. Evaluated, that is a product with
the Jacobian. Run backwards, it is the gradient. Run on the identity matrix, it is the Jacobian itself (jacobian.py).
At a kink each rule takes one active piece, which gives a subgradient of any convex composition.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from tutor.language.arithmetic import COMPARISONS
from tutor.language.graph.kernels import Groups, Place
from tutor.language.graph.terms import (
    Term,
    add,
    apply,
    entrywise,
    expand,
    gather,
    in_order,
    linear,
    make,
    scatter,
    total,
    variable,
)

_FLAT = ("sign", "floor", "ceil", "pick", "spectral_slope", *COMPARISONS)
_SELECTING = ("where", "max", "largest", "times0")


def _root(term: Term) -> Term:
    return entrywise("sqrt", term)


def _inverse(term: Term) -> Term:
    return entrywise("div", term.like(1), term)


# The slope of each function of one number, from its argument u and its value y.
_SLOPES: dict[str, Callable[[Term, Term], Term]] = {
    "exp": lambda u, y: y,
    "ln": lambda u, y: _inverse(u),
    "log2": lambda u, y: _inverse(u * apply("ln", u.like(2))),
    "log10": lambda u, y: _inverse(u * apply("ln", u.like(10))),
    "sqrt": lambda u, y: _inverse(y * 2),
    "abs": lambda u, y: apply("sign", u),
    "sin": lambda u, y: apply("cos", u),
    "cos": lambda u, y: -apply("sin", u),
    "tan": lambda u, y: y**2 + 1,
    "asin": lambda u, y: _inverse(_root(-(u**2) + 1)),
    "acos": lambda u, y: -_inverse(_root(-(u**2) + 1)),
    "atan": lambda u, y: _inverse(u**2 + 1),
    "sinh": lambda u, y: apply("cosh", u),
    "cosh": lambda u, y: apply("sinh", u),
    "tanh": lambda u, y: entrywise("sech", u) ** 2,
    "sech": lambda u, y: -(y * apply("tanh", u)),
    "asinh": lambda u, y: _inverse(_root(u**2 + 1)),
    "acosh": lambda u, y: _inverse(_root(u**2 - 1)),
    "atanh": lambda u, y: _inverse(-(u**2) + 1),
    "softplus": lambda u, y: entrywise("sigmoid", u),
    "sigmoid": lambda u, y: y * entrywise("sigmoid", -u),
    "over": lambda u, y: -(y**2),
}


def _partial(term: Term, i: int) -> Term:
    """Of an entrywise operation, by its argument i."""
    op, args = term.op, term.args
    first, last = args[0], args[-1]
    if op in ("mul", "times0"):
        return args[1 - i]
    if op == "div":
        return -(term / last) if i else _inverse(last)
    if op == "pow" and i:
        return entrywise("times0", term, apply("ln", first))  # tᵇ is 0 at t = 0, whatever b is
    if op == "pow":
        is_plain = last.is_constant and last.size is None and not last.equals(0)
        return entrywise("mul" if is_plain else "times0", last, first ** (last - 1))
    if op == "max":
        return entrywise("<" if i else ">=", first, last)
    if op == "where":
        return first if i == 1 else -first + 1
    return _SLOPES[op](first, term)


def _weights(term: Term) -> Term:
    """Of a reduction, by each entry of its argument."""
    inside = term.args[0]
    if term.op == "largest":
        return make("pick", [inside], inside.size, term.data)
    if term.op == "spectral":
        return make("spectral_slope", [inside], inside.size, term.data)
    if term.op in ("det", "logdet"):
        weights = transposed(make("inverse", [inside], inside.size, term.data), term.data[0])
        return weights if term.op == "logdet" else weights * term
    if term.op == "length":
        return inside * spread(entrywise("over", term), term.data)
    return apply("exp", inside - spread(term, term.data))


def spread(term: Term, groups: Groups | None) -> Term:
    """The value of each group at each of its entries."""
    return gather(term, groups.owners) if groups and term.size else term


def transposed(term: Term, shape: tuple[int, ...]) -> Term:
    return gather(term, np.arange(shape[0] * shape[1]).reshape(shape).T.ravel())


def _square_product(left: Term, right: Term, n: int) -> Term:
    i, j, k = np.indices((n, n, n)).reshape(3, -1)
    return total(entrywise("mul", gather(left, i * n + k), gather(right, k * n + j)), Groups.even(n * n, n))


def tangent(output: Term, careful: bool = False) -> Term | None:
    """The change of the output along the direction in slot 1, or None if it has none.

    With `careful`, 0 · ∞ is 0. That is also so wherever the graph chooses among pieces.
    """
    order = in_order([output])
    times = "times0" if careful or any(term.op in _SELECTING for term in order) else "mul"
    changes: dict[Term, Term] = {}
    direction = None
    for term in order:
        moving = [(i, changes[arg]) for i, arg in enumerate(term.args) if arg in changes]
        if term.op == "variable":
            changes[term] = direction = direction or variable(term.size or 1, term.arithmetic, 1)
        elif moving and term.op not in _FLAT:
            changes[term] = expand(_change(term, moving, times), term.size)
    return changes.get(output)


def _change(term: Term, moving: list[tuple[int, Term]], times: str) -> Term:
    op, change = term.op, moving[0][1]
    if op == "add":
        return add([change if term.data[i] > 0 else -change for i, change in moving])
    if op == "scatter":
        return make(op, [change for _, change in moving], term.size, tuple(term.data[i] for i, _ in moving))
    if op in ("neg", "gather", "expand", "linear", "total"):
        return make(op, [change], term.size, term.data)
    if op == "inverse":
        n = term.data[0][0]
        return -_square_product(_square_product(term, change, n), term, n)
    if op in ("length", "largest", "logsumexp", "spectral", "det", "logdet"):
        return total(entrywise(times, _weights(term), change), term.data if term.size else None)
    return add([entrywise(times, _partial(term, i), expand(change, term.size)) for i, change in moving])


def along_direction(output: Term) -> list[Term]:
    """The terms that depend on the direction, in order. Each is linear in it."""
    found: dict[Term, None] = {}
    for term in in_order([output]):
        if (term.op == "variable" and term.data == 1) or any(arg in found for arg in term.args):
            found[term] = None
    return list(found)


def gradient(output: Term, n: int) -> Term:
    """Of a number: its tangent, run backwards."""
    change = tangent(output)
    zero = expand(output.like(0), n)
    if change is None:
        return zero
    order = along_direction(change)
    is_linear = set(order)
    # What each term passes on to the output. For an array, a number stands for the same value at every entry.
    whole: dict[Term, list[Term]] = defaultdict(list, {change: [output.like(1)]})
    placed: dict[Term, list[tuple[Term, Place]]] = defaultdict(list)
    for term in reversed(order):
        weight = add([*whole[term], *([scatter(placed[term], term.size or 1)] if placed[term] else [])])
        if term.op == "variable":
            return expand(weight, n)
        for i, arg in enumerate(term.args):
            if term.op == "gather":
                placed[arg].append((weight, term.data))
            elif arg in is_linear:
                whole[arg].append(backwards(term, i, weight))
    return zero


def backwards(term: Term, i: int, weight: Term) -> Term:
    """Of a linear step, the weight of argument i, given the weight of the result."""
    op, arg = term.op, term.args[i]
    if op == "scatter":
        return gather(weight, term.data[i].indices) if weight.size else weight
    if op == "linear":
        return linear(term.data.matrix.T, expand(weight, term.size), term.data.columns)
    if op == "total":
        return spread(weight, term.data)
    if op in ("mul", "times0"):
        weight = _product(op, term.args[1 - i], weight)
    elif op == "neg" or (op == "add" and term.data[i] < 0):
        weight = _product("mul", weight.like(-1), weight)
    return total(expand(weight, term.size)) if arg.size is None else weight


def _product(op: str, left: Term, right: Term) -> Term:
    """The constant factors of both are gathered into one, which saves a pass over the array for each."""
    (a, left_rest), (b, right_rest) = _split(left), _split(right)
    factor, rests = (
        entrywise("mul", left.like(a), left.like(b)),
        [rest for rest in (left_rest, right_rest) if rest is not None],
    )
    if not rests:
        return factor
    rest = entrywise(op, *rests) if rests[1:] else rests[0]
    return -rest if factor.equals(-1) else entrywise(op, factor, rest) if factor.equals(0) else factor * rest


def _split(term: Term) -> tuple[Any, Term | None]:
    if term.is_constant and term.size is None:
        return term.data, None
    if term.op == "neg":
        factor, rest = _split(term.args[0])
        return -factor, rest
    if term.op == "mul" and term.args[0].is_constant and term.args[0].size is None:
        return term.args[0].data, term.args[1]
    return term.like(1).data, term
