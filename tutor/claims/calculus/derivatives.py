"""A derivative as a formula. It has a value only where the original is defined nearby and differentiable."""

from collections.abc import Iterator, Mapping
from functools import reduce
from math import prod
from typing import Any

import numpy as np
import sympy

from tutor.claims.claim import NoClosedForm, Shape
from tutor.errors import InputError
from tutor.language import Node, Unavailable, evaluate, nodes, show
from tutor.language.conditions import Conditional, Sign, with_conditions
from tutor.language.nodes import RELATIONS
from tutor.language.symbolic import from_sympy

MOST_ENTRIES = 30
_ONLY_EVALUATED = {"diff", "prox", "proj", "eigmin", "eigmax"}
_JUMPS = (sympy.sign, sympy.floor, sympy.ceiling)
_ZERO = nodes.number(0)


def derivative(call: Node, shapes: Mapping[str, Shape]) -> Node:
    """Where the sizes are small and known. Otherwise the call stays, and is evaluated case by case."""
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
    has_cases = any(part.is_call("cases") and part.spelling != "diff" for part in call.walk())
    if not is_small or has_cases or call.args[0].calls() & _ONLY_EVALUATED or (used and "norm" in call.calls()):
        return _only_where(call, list(_away_from_kinks(call.args[0], call.args[1], bool(used))))
    entries: dict[Node, Node] = {}
    scope = {name: _symbols(name, shape, entries) for name, shape in used.items()}
    variable = np.array(scope.get(call.args[1].value, sympy.Symbol(call.args[1].value, real=True)), dtype=object)
    moving = set(variable.flat)
    inner = [part.args[1] for part in call.args[0].walk() if part.is_call("cases")]
    try:
        formula = with_conditions(
            call.args[0].rewrite(lambda part: part.args[0] if part.is_call("cases") else part), scope
        )
    except Unavailable:
        raise InputError("diff needs an explicit formula. For f, use grad(x) and hess(x).") from None
    slopes = np.array(formula.value, dtype=object)
    if not all(isinstance(entry, sympy.Expr) for entry in slopes.flat):
        raise InputError("diff needs a formula, not a statement.")
    if any(entry.has(sympy.nan, sympy.zoo, sympy.I) for entry in slopes.flat):
        raise NoClosedForm(f"{show(call.args[0])} is defined nowhere")
    conditions = [*inner, *_defined_nearby(formula, moving)]
    for _ in range(int(times)):
        steps = [[_differentiated(entry, x, call) for x in variable.flat] for entry in slopes.flat]
        conditions += [condition for row in steps for _, more in row for condition in more]
        slopes = np.array([[slope for slope, _ in row] for row in steps]).reshape(slopes.shape + variable.shape)
    return _only_where(_as_formula(slopes[()]), conditions).substitute(entries)


def _only_where(slope: Node, conditions: list[Node]) -> Node:
    if not (distinct := tuple(dict.fromkeys(conditions))):
        return slope
    return Node("call", (slope, Node("and", distinct) if distinct[1:] else distinct[0]), "cases", spelling="diff")


def _away_from_kinks(node: Node, x: Node, has_vectors: bool) -> Iterator[Node]:
    """For a derivative that is evaluated, and would take one side's slope at a kink. A square has no kink at 0."""

    def nonzero(u: Node) -> Node:
        return Node(">", (nodes.call("min", nodes.call("abs", u)), _ZERO))

    if x not in node.walk() or node.bound_name:
        return
    parts = node.args
    if node.op in ("pow", "epow") and parts[1].op == "number" and parts[1].value > 1:
        is_hinge = parts[0].is_call("max", "min") and _ZERO in parts[0].args
        is_length = parts[0].is_call("abs", "norm") and parts[0].args[1:] != (nodes.number(1),)
        parts = parts[0].args if is_hinge or is_length else parts
    elif node.is_call("abs", "sign") or (node.is_call("norm") and parts[1:] == (nodes.number(1),)):
        yield nonzero(parts[0])
    elif node.is_call("norm"):
        yield nonzero(node)
    elif node.is_call("max", "min") and len(parts) == 2:
        yield nonzero(parts[0] - parts[1])
    elif node.is_call("cases") and len(parts) == 3 and parts[1].op in RELATIONS and not has_vectors:
        jump = parts[0] - parts[2]
        is_smooth = Node("and", tuple(Node("=", (gap, _ZERO)) for gap in (jump, nodes.call("diff", jump, x))))
        yield from [Node("or", (Node("!=", parts[1].args), is_smooth))] if x in parts[1].walk() else []
    for part in parts:
        yield from _away_from_kinks(part, x, has_vectors)


def _defined_nearby(formula: Conditional, moving: set[Any]) -> Iterator[Node]:
    for value, relation in formula.signs:
        yield from _stated(Sign(value, ">" if relation == ">=" and value.free_symbols & moving else relation))
    for base, exponent in formula.powers:
        if exponent.free_symbols & moving:
            yield from _stated(Sign(base, ">"))
        elif base.free_symbols & moving or not exponent.is_integer:
            power = from_sympy(base) ** from_sympy(exponent)
            yield Node("=", (power, power))


def _stated(sign: Sign) -> list[Node]:
    return [] if sign.is_evident else [Node(sign.relation, (from_sympy(sign.value), _ZERO))]


def _differentiated(entry: Any, x: Any, call: Node) -> tuple[Any, list[Node]]:
    """The slope, and what it needs beyond the formula's domain. Each jump is held still as a symbol of its own."""
    entry = entry.replace(lambda part: isinstance(part, sympy.Max | sympy.Min) and part.has(x), _through_abs)
    conditions = [condition for power in _sorted(entry, x, sympy.Pow) for condition in _smooth_power(power, x)]
    jumps = {jump: sympy.Dummy(real=True) for jump in _sorted(entry, x, *_JUMPS)}
    level = entry.xreplace(jumps)
    for jump, symbol in jumps.items():
        u = jump.args[0]
        is_crossed = isinstance(jump, sympy.sign) or u.diff(x).is_nonzero
        if not (is_crossed and level.diff(symbol).is_nonzero):
            raise NoClosedForm(f"{show(call)} may not exist at the kinks")
        step = _ZERO if isinstance(jump, sympy.sign) else nodes.call("floor", from_sympy(u))
        conditions.append(Node("!=", (from_sympy(u), step)))
    kinks = {kink: sympy.Dummy(nonnegative=True) for kink in _sorted(level, x, sympy.Abs)}
    sides = {kink: sympy.Dummy(real=True) for kink in kinks}

    def slope_of(value: Any) -> Any:
        smooth = value.xreplace(kinks)
        through = (smooth.diff(a) * sides[kink] * slope_of(kink.args[0]) for kink, a in kinks.items() if smooth.has(a))
        return smooth.diff(x) + sympy.Add(*through)

    slope = slope_of(level)
    written = {a: kink for kink, a in kinks.items()} | {side: sympy.sign(kink.args[0]) for kink, side in sides.items()}
    unjumped = {symbol: jump for jump, symbol in jumps.items()}
    for kink, side in sides.items():
        # At a kink the slopes on the two sides must agree, whichever sides of the other kinks are taken.
        gap = sympy.expand(slope.diff(side).xreplace({kinks[kink]: sympy.S.Zero}))
        others = [other for other in sides.values() if gap.has(other)]
        gaps = [
            part.xreplace(written).xreplace(unjumped) for part in (gap.as_poly(*others).coeffs() if others else [gap])
        ]
        conditions += _no_kink(kink.args[0].xreplace(unjumped), gaps)
    slope = slope.xreplace(written).xreplace(unjumped)
    return (
        sympy.powsimp(slope, combine="exp") if any(p.exp.free_symbols for p in slope.atoms(sympy.Pow)) else slope
    ), conditions


def _through_abs(extreme: Any) -> Any:
    side = 1 if isinstance(extreme, sympy.Max) else -1
    return reduce(lambda a, b: (a + b + side * sympy.Abs(a - b)) / 2, extreme.args)


def _sorted(entry: Any, x: Any, *kinds: type) -> list[Any]:
    return sorted((part for part in entry.atoms(*kinds) if part.has(x)), key=sympy.default_sort_key)


def _smooth_power(power: Any, x: Any) -> list[Node]:
    """uᵖ has a slope at u = 0 only if p is whole, or if p > 1 and u is never negative."""
    base, exponent = power.args
    if exponent.is_integer or exponent.has(x) or (base.is_nonnegative and (exponent - 1).is_positive):
        return []
    if exponent.is_Rational:
        return _stated(Sign(base, ">"))
    p = from_sympy(exponent)
    is_smooth = Node(">", (p, nodes.number(1))) if base.is_nonnegative else Node("=", (nodes.call("floor", p), p))
    return [Node("or", (nonzero, is_smooth)) for nonzero in _stated(Sign(base, "!="))]


def _no_kink(u: Any, gaps: list[Any]) -> list[Node]:
    """u ≠ 0, unless all the gaps are 0 there."""
    if any(gap.is_nonzero or gap.has(sympy.nan, sympy.zoo) for gap in gaps):
        return _stated(Sign(u, "!="))
    gaps = [gap for gap in gaps if not sympy.denom(sympy.cancel(gap / u)).is_number]
    closed = Node("and", tuple(Node("=", (from_sympy(gap), _ZERO)) for gap in gaps))
    return [Node("or", (away, closed if gaps[1:] else closed.args[0])) for away in _stated(Sign(u, "!=")) if gaps]


def _as_formula(slope: Any) -> Node:
    return Node("array", tuple(map(_as_formula, slope))) if isinstance(slope, np.ndarray) else from_sympy(slope)


def _symbols(name: str, shape: Any, entries: dict[Node, Node]) -> Any:
    array = np.empty(shape, dtype=object)
    for place in np.ndindex(shape):
        entry = nodes.name(name)
        for i in place:
            entry = Node("index", (entry, nodes.number(i + 1)))
        array[place] = sympy.Symbol(show(entry), real=True)
        entries[nodes.name(show(entry))] = entry
    return array
