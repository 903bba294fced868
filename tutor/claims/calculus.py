"""Derivatives, and the limits of explicit sequences, worked out exactly before a claim is tested."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import sympy

from tutor.claims.claim import NoClosedForm, Shape
from tutor.errors import InputError
from tutor.language import Node, Unavailable, evaluate, nodes, show
from tutor.language.symbolic import from_sympy, to_sympy

MOST_ENTRIES = 30
_ONLY_EVALUATED = {"cases", "diff", "prox", "proj", "eigmin", "eigmax"}


def work_out(formula: Node, shapes: Mapping[str, Shape]) -> Node:
    def rule(node: Node) -> Node:
        if node.op == "call" and node.value == "diff":
            return _derivative(node, shapes)
        return _limit(node) if node.op == "call" and node.value in ("lim", "rate", "order") else node

    return formula.rewrite(rule)


def _derivative(call: Node, shapes: Mapping[str, Shape]) -> Node:
    """As a formula, where the sizes are small and known. Otherwise the call stays, and is evaluated case by case."""
    if len(call.args) not in (2, 3) or call.args[1].op != "name":
        raise InputError("write diff(formula, x) or diff(formula, x, 2), where x is a free variable.")
    times = evaluate(call.args[2], {}) if call.args[2:] else 1
    if np.ndim(times) or times not in range(1, 7):
        raise InputError("diff takes the first to the sixth derivative.")
    if call.calls() & {"f", "grad", "hess"}:
        raise InputError("diff needs an explicit formula. For f, use grad(x) and hess(x).")
    used: Any = {name: shapes[name] for name in call.free_names() if shapes.get(name)}
    is_small = not any("n" in shape for shape in used.values()) and sum(map(prod, used.values())) <= MOST_ENTRIES
    is_small = is_small and not any(part.op == "index" and part.args[-1].names() for part in call.walk())
    if not is_small or call.args[0].calls() & _ONLY_EVALUATED or (used and "norm" in call.calls()):
        return call
    entries: dict[Node, Node] = {}
    scope = {name: _symbols(name, shape, entries) for name, shape in used.items()}
    variable = scope.get(call.args[1].value, sympy.Symbol(call.args[1].value, real=True))
    try:
        slopes = np.array(to_sympy(call.args[0], scope), dtype=object)
    except Unavailable:
        raise InputError("diff needs an explicit formula. For f, use grad(x) and hess(x).") from None
    if not all(isinstance(entry, sympy.Expr) for entry in slopes.flat):
        raise InputError("diff needs a formula, not a statement.")
    for _ in range(int(times)):
        slopes = np.frompyfunc(sympy.diff, 2, 1).outer(slopes, np.array(variable, dtype=object))
        slopes = np.array(slopes, dtype=object)
    return _as_formula(slopes[()], call).substitute(entries)


def _as_formula(slope: Any, call: Node) -> Node:
    if isinstance(slope, np.ndarray):
        return Node("array", tuple(_as_formula(entry, call) for entry in slope))
    if slope.has(sympy.DiracDelta):
        raise NoClosedForm(f"{show(call)} does not exist at the kinks")
    return from_sympy(slope.replace(sympy.Heaviside, lambda u, *_: (1 + sympy.sign(u)) / 2))


def _symbols(name: str, shape: Any, entries: dict[Node, Node]) -> Any:
    array = np.empty(shape, dtype=object)
    for place in np.ndindex(shape):
        entry = nodes.name(name)
        for i in place:
            entry = Node("index", (entry, nodes.number(i + 1)))
        array[place] = sympy.Symbol(show(entry), real=True)
        entries[nodes.name(show(entry))] = entry
    return array


def _limit(call: Node) -> Node:
    names = [name for name in call.free_names() if name not in ("e", "pi")]
    if len(call.args) != 1 or len(names) > 1:
        raise NoClosedForm(f"{show(call)} needs a sequence with one index and no other unknown")
    k = sympy.Symbol("k", positive=True, integer=True)
    term = to_sympy(call.args[0], dict.fromkeys(names, k))
    limit = _tends_to(term, k, call)
    if call.value == "lim":
        return from_sympy(limit)
    if not limit.is_finite:
        raise NoClosedForm(f"{show(call.args[0])} does not converge, so it has no {call.value}")
    error = sympy.Abs(term - limit)
    following = error.subs(k, k + 1)
    if call.value == "rate":
        return from_sympy(_tends_to(sympy.powsimp(following / error), k, call))
    return from_sympy(_tends_to(sympy.expand_log(sympy.log(following) / sympy.log(error)), k, call))


def _tends_to(term: Any, k: Any, call: Node) -> Any:
    try:
        limit = sympy.limit_seq(term, k) if term.has(k) else term
    except (NotImplementedError, ValueError, TypeError, sympy.PoleError):
        limit = None
    if limit is None or not limit.is_number or not limit.is_extended_real or limit.has(sympy.AccumBounds):
        raise NoClosedForm(f"{show(call)} does not exist, or could not be found")
    return limit
