"""The enclosure of a supremum whose body may hold further suprema, as a biconjugate or a minimax does.

Where an inner supremum is subtracted, any few of its values make it smaller, and so give a bound from above that has
one variable only. They are taken at the inner maximisers that a search in floating point finds.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from flint import ctx

from tutor.language.extrema.bounds import fill_in
from tutor.language.extrema.branch_and_bound import BranchAndBound, Enclosure
from tutor.language.extrema.expressions import Expression, in_order, lift, make, replaced
from tutor.language.extrema.function import Function
from tutor.language.extrema.sampling import highest
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import INFINITY, MINUS_INFINITY, PLUS, UNKNOWN, Defined, End, Interval, greatest
from tutor.numerics.tolerances import FACTOR_ERROR, SIX_DIGITS

MOST_PRECISION = 512
_MOST_CUTS, _CUT_BITS = 8, 50


def value_of(expression: Expression) -> Interval:
    """Of one with no free variable."""
    parts = in_order(expression)
    return fill_in(parts, {id(part): enclose(*part.args).value for part in parts if part.op == "sup"})[id(expression)]


def enclose(body: Expression, x: Expression, low: Expression, high: Expression) -> Enclosure:
    with ctx.workprec(min(ctx.prec, MOST_PRECISION)), np.errstate(all="ignore"):
        ends = value_of(low), value_of(high)
        if body.op != "opaque" and not any(part.op == "sup" for part in in_order(body)):
            search = BranchAndBound(Function(body, x), *ends)
            return search.run(lambda: _guess(body, x, *ends))
        at = _guess(body, x, *ends)
        lower = _lower_bound(body, x, at, *ends)
        if lower is PLUS:
            return Enclosure(PLUS, at)
        upper = INFINITY if body.op == "opaque" or math.isnan(at) else _upper_bound(body, x, at, *ends)
        return Enclosure(Interval(lower.low, upper, lower.defined), at)


def _guess(body: Expression, x: Expression, low: Interval, high: Interval) -> float:
    found = highest(body, x, float(low), float(high))
    return math.nan if np.isnan(found.value) else float(found.x)


def _lower_bound(body: Expression, x: Expression, at: float, low: Interval, high: Interval) -> Interval:
    """From the value at the guess, or else beside it, as it may lie just outside the domain."""
    best = MINUS_INFINITY
    nearby: tuple[Any, ...] = (
        (f"{at:.11e}", at, at * (1 - FACTOR_ERROR), at * (1 + FACTOR_ERROR)) if math.isfinite(at) else ()
    )
    for tries, point in enumerate(dict.fromkeys(map(Fraction, nearby))):
        value, here = UNKNOWN, Interval.of(point)
        if tries > 1 and best > MINUS_INFINITY:
            break
        if low.compared("<=", here) and here.compared("<=", high):
            with suppress(Undecided):
                is_opaque = body.op == "opaque"
                value = Interval.of(body.value(point)) if is_opaque else value_of(replaced(body, {id(x): point}))
        if value is PLUS:
            return PLUS
        best = greatest(best, value.low) if value.is_defined else best
    return Interval(best, INFINITY, Defined.EVERYWHERE) if best > MINUS_INFINITY else UNKNOWN


def _signs(part: Expression, sign: int = 1) -> Iterator[tuple[Expression, int]]:
    """Each supremum in the part, with 1 or −1 if the whole rises or falls with it, and else 0."""
    if part.op == "sup":
        yield part, sign
        return
    for i, arg in enumerate(part.args):
        other, own = part.args[-1 - i], 0
        if part.op in ("add", "max", "min", "exp", "neg"):
            own = -1 if part.op == "neg" else 1
        elif (part.op == "mul" or (part.op, i) == ("div", 0)) and other.op == "number":
            factor = Interval.of(other.value)
            own = int(factor.low > 0) - int(factor.high < 0)
        yield from _signs(arg, sign * own)


def _upper_bound(body: Expression, x: Expression, at: float, low: Interval, high: Interval) -> End:
    signs = list(_signs(body))
    subtracted = {id(inner): inner for inner, _ in signs if all(sign < 0 for other, sign in signs if other is inner)}
    witnesses: dict[int, dict[float, Expression]] = {key: {} for key in subtracted}
    goal, nudge = float(highest(body, x, at, at).value), SIX_DIGITS * (abs(at) or 1)
    points, model = [at, at - nudge, at + nudge], body
    for cut in range(_MOST_CUTS if subtracted else 0):
        for key, inner in subtracted.items():
            for point in points:
                there = replaced(inner, {id(x): point}).args
                first, last = (highest(end, x, 0, 0).value for end in there[2:])
                if math.isfinite(y := float(highest(there[0], there[1], first, last).x)):
                    witnesses[key].setdefault(float(f"{y:.11e}"), _witness(inner, Fraction(f"{y:.11e}")))
        cuts = {key: reduce(lambda a, b: make("max", a, b), own.values()) for key, own in witnesses.items() if own}
        model = replaced(body, cuts)
        top = highest(model, x, float(low), float(high))
        if not top.value > goal + FACTOR_ERROR * abs(goal) + 4 * top.error:
            break
        # While the model has no bound, its maximiser says only on which side a cut is missing.
        step = math.copysign(FACTOR_ERROR * (abs(at) + 1) * 1e4**cut, top.x - at)
        points = [float(top.x) if top.value < math.inf else at + step]
    return BranchAndBound(Function(_over_all(model), x), low, high, _CUT_BITS).run().value.high


def _witness(inner: Expression, y: Fraction) -> Expression:
    """A value that the supremum is at least. It is −∞ where the body is undefined."""
    body, variable, low, high = inner.args
    point = lift(y)
    for op, end in (("min", high), ("max", low)):
        point = point if end.op == "number" and math.isinf(float(end.value)) else make(op, point, end)
    value = replaced(body, {id(variable): point})
    return make("if", make(">=", value, -math.inf), value, -math.inf)


def _over_all(expression: Expression) -> Expression:
    """Each supremum gives way to its body, with the whole range for its variable."""
    while suprema := [part for part in in_order(expression) if part.op == "sup"]:
        body, y, low, high = suprema[0].args
        ends = [UNKNOWN if end.variables else value_of(end) for end in (low, high)]
        anywhere = replaced(body, {id(y): Interval(ends[0].low, ends[1].high)})
        expression = replaced(expression, {id(suprema[0]): anywhere})
    return expression
