"""A function of one variable, cut into the stretches on which it has one smooth and convex formula.

sympy proposes the cuts, and may miss some. So what each stretch is taken to be is then proved with intervals.
"""

from itertools import combinations, pairwise
from typing import Any, NamedTuple

import sympy
from sympy import oo
from sympy.core.relational import Relational

from tutor.convex.typed_numbers import enclosed
from tutor.language import Node, evaluate
from tutor.language.extrema.enclosing import enclose
from tutor.language.extrema.expressions import Expression, Tracer, lift
from tutor.language.intervals import INTERVALS
from tutor.language.symbolic import from_sympy
from tutor.numerics.interval import MINUS, Interval
from tutor.numerics.tolerances import PRECISE_HALF_DIGITS

_SOME_SHARE = sympy.Rational(3, 7)
_BRANCHING = (sympy.Abs, sympy.Max, sympy.Min, sympy.Piecewise)
_TRACER = Tracer(INTERVALS)


class Stretch(NamedTuple):
    low: Any
    high: Any
    piece: Any


def between(low: Any, high: Any, share: Any = _SOME_SHARE) -> Any:
    """A point of the interval, whose ends may be infinite."""
    if low == -oo:
        return 7 * share - 1 if high == oo else high - 7 * share
    return low + 7 * share if high == oo else low + share * (high - low)


def is_real(f: Any, x: Any, at: Any) -> bool:
    return bool(f.subs(x, at).evalf().is_real)


def convex_stretches(f: Any, typed: Node, x: Any, lower: Any, upper: Any, is_convex: bool) -> list[Stretch] | None:
    """They adjoin, f is continuous across them, and it is +∞ off them. None if that cannot be shown.

    `typed` is the formula that f was made from, which says where it is defined: sympy turns (√x)² into x.
    """
    if f.has(sympy.sign, sympy.floor, sympy.ceiling):
        return None
    if not is_convex and _is_seen_not_convex(typed, x, lower, upper):
        return None
    ends = [lower, *sorted(a for a in _breaks(f, x) if lower < a < upper), upper]
    found = []
    for a, b in pairwise(ends):
        if not is_real(f, x, at := between(a, b)):
            outside = _highest(-typed, x, a, b, margin=True)
            if not (outside.is_empty or outside is MINUS):
                return None
            continue
        piece, signs = _smooth_piece(f, x, at)
        if not (is_convex or _is_convex(piece, x, a, b)):
            return None
        if not all(_highest(from_sympy(-sign), x, a, b).high <= 0 for sign in signs):
            return None
        inside = (enclosed(between(a, b, sympy.Rational(share, 13))) for share in (1, 6, 12))
        if not all(Interval.of(evaluate(typed, {x.name: point}, INTERVALS)).is_defined for point in inside):
            return None
        found.append(Stretch(a, b, piece))
    if not found or any(before.high != after.low for before, after in pairwise(found)):
        return None
    return found if all(_is_level(f, x, a, found) for a in ends if a.is_finite) else None


def _is_seen_not_convex(typed: Node, x: Any, lower: Any, upper: Any) -> bool:
    """A quick look, which spares sympy the roots of a function that has no use for them."""
    points = (enclosed(between(lower, upper, sympy.Rational(share, 41))) for share in range(1, 41))
    values = [Interval.of(evaluate(typed, {x.name: point}, INTERVALS)) for point in points]
    bends = (a - 2 * b + c for a, b, c in zip(values, values[1:], values[2:]))
    return any(bend.is_defined and bend.high < 0 for bend in bends)


def _is_convex(piece: Any, x: Any, a: Any, b: Any) -> bool:
    bend = piece.diff(x, 2)
    plain = _highest(from_sympy(-bend), x, a, b)
    if plain.high <= 0 or plain.low > 0:
        return bool(plain.high <= 0)
    return bool(_highest(from_sympy(-sympy.factor(bend)), x, a, b).high <= 0)  # with less cancellation


def _is_level(f: Any, x: Any, a: Any, stretches: list[Stretch]) -> bool:
    """Whether f has no jump at a, and no value of its own there."""
    sides = [(s.piece, "-" if a == s.high else "+") for s in stretches if a in (s.low, s.high)]
    if sides and not f.has(sympy.Piecewise):
        return True
    values = [sympy.limit(piece, x, a, side) for piece, side in sides] or [oo]
    values += [f.subs(x, a)] if is_real(f, x, a) else []
    return all(value == values[0] or sympy.simplify(value - values[0]) == 0 for value in values)


def _highest(formula: Node, x: Any, a: Any, b: Any, margin: bool = False) -> Interval:
    """Between a and b. An irrational end, at which the formula may be 0, is not reached in the last digits."""
    t, ends = Expression("variable"), []
    for end, side in ((a, 1), (b, -1)):
        at = enclosed(end)
        if end.is_finite and (margin or not end.is_Rational):
            at += side * PRECISE_HALF_DIGITS * (abs(float(end)) or PRECISE_HALF_DIGITS**5)
        ends.append(lift(at))
    return enclose(lift(evaluate(formula, {x.name: t}, _TRACER)), t, *ends).value


def _breaks(f: Any, x: Any) -> set[Any]:
    """Where f may have a kink, a pole or an end of its domain."""
    zeros = [a - b for part in f.atoms(sympy.Max, sympy.Min) for a, b in combinations(part.args, 2)]
    zeros += [part.args[0] for part in f.atoms(sympy.Abs)] + [test.lhs - test.rhs for test in f.atoms(Relational)]
    # An odd root, as in the conjugate of x⁴, has one formula on each side of the minimum.
    zeros += [f.diff(x)] if f.is_polynomial(x) and sympy.degree(f, x) > 2 else []
    return {root for zero in zeros + _edges(f) if zero.has(x) for root in sympy.solve(zero, x) if root.is_real}


def _edges(f: Any) -> list[Any]:
    """What is 0 at a pole or at an end of the domain."""
    zeros = [part.args[0] for part in f.atoms(sympy.log)]
    zeros += [part.base for part in f.atoms(sympy.Pow) if not (part.exp.is_Integer and part.exp > 0)]
    zeros += [1 - part.args[0] ** 2 for part in f.atoms(sympy.asin, sympy.acos, sympy.atanh, sympy.acosh)]
    return zeros + [sympy.cos(part.args[0]) for part in f.atoms(sympy.tan)]


def _smooth_piece(f: Any, x: Any, at: Any) -> tuple[Any, list[Any]]:
    """f with the branches that it takes at this point, and what must not be negative for it to keep to them."""
    signs = []

    def keeps_its_sign(part: Any) -> None:
        signs.append(part if part.subs(x, at).evalf() > 0 else -part)

    def branch(part: Any) -> Any:
        if isinstance(part, sympy.Piecewise):
            for test in part.atoms(Relational):
                keeps_its_sign(test.lhs - test.rhs)
            return next(value for value, test in part.args if test.subs(x, at))
        options = (part.args[0], -part.args[0]) if isinstance(part, sympy.Abs) else part.args
        chosen = (min if isinstance(part, sympy.Min) else max)(options, key=lambda one: one.subs(x, at).evalf())
        for other in options:
            keeps_its_sign(chosen - other)
        return chosen

    piece = f.replace(lambda part: isinstance(part, _BRANCHING), branch)
    for edge in _edges(piece):
        keeps_its_sign(edge)
    return piece, [sign for sign in dict.fromkeys(signs) if sign.has(x)]
