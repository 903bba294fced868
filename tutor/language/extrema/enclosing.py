"""The enclosure of a supremum whose body may hold further suprema, as a biconjugate or a minimax does.

Where an inner supremum is subtracted, any few of its values make it smaller, and so give a bound from above that has
one variable only. They are taken at the inner maximisers that a search in floating point finds.
"""

import math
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
from tutor.numerics.tolerances import CLEAR, FACTOR_ERROR, SIX_DIGITS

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
        if body.op == "opaque" or not lower.is_defined:
            return Enclosure(lower, at)
        upper, top = _upper_bound(body, x, at, *ends)
        again = _value_at(body, x, Interval(top, top), *ends)  # it may be exactly on a kink
        best = greatest(lower.low, again.low) if again.is_defined else lower.low
        return Enclosure(Interval(best, upper, lower.defined), at)


def _guess(body: Expression, x: Expression, low: Interval, high: Interval) -> float:
    found = highest(body, x, float(low), float(high))
    return math.nan if np.isnan(found.value) else float(found.x)


def _value_at(body: Expression, x: Expression, point: Any, low: Interval, high: Interval) -> Interval:
    here = Interval.of(point)
    if here.is_bounded and low.compared("<=", here) and here.compared("<=", high):
        with suppress(Undecided):
            return Interval.of(body.value(point)) if body.op == "opaque" else value_of(replaced(body, {id(x): point}))
    return UNKNOWN


def _lower_bound(body: Expression, x: Expression, at: float, low: Interval, high: Interval) -> Interval:
    """From the value at the guess, or else beside it, as it may lie just outside the domain."""
    best = MINUS_INFINITY
    nearby: tuple[Any, ...] = (
        (f"{at:.11e}", at, at * (1 - FACTOR_ERROR), at * (1 + FACTOR_ERROR)) if math.isfinite(at) else ()
    )
    for tries, point in enumerate(dict.fromkeys(map(Fraction, nearby))):
        if tries > 1 and best > MINUS_INFINITY:
            break
        if (value := _value_at(body, x, point, low, high)) is PLUS:
            return PLUS
        best = greatest(best, value.low) if value.is_defined else best
    return Interval(best, INFINITY, Defined.EVERYWHERE) if best > MINUS_INFINITY else UNKNOWN


def _subtracted(body: Expression) -> list[Expression]:
    """The suprema in the body with which it can only fall."""
    signs: dict[int, set[int]] = {id(body): {1}}
    parts = in_order(body)
    for part in reversed(parts):
        for i, arg in enumerate(part.args):
            other, own = part.args[-1 - i], 0
            if part.op in ("add", "max", "min", "exp", "neg"):
                own = -1 if part.op == "neg" else 1
            elif (part.op == "mul" or (part.op, i) == ("div", 0)) and other.op == "number":
                factor = Interval.of(other.value)
                own = int(factor.low > 0) - int(factor.high < 0)
            signs.setdefault(id(arg), set()).update(sign * own for sign in signs[id(part)])
    return [part for part in parts if part.op == "sup" and signs[id(part)] == {-1}]


def _upper_bound(body: Expression, x: Expression, at: float, low: Interval, high: Interval) -> tuple[End, End]:
    """With the point at which the bounding function is highest."""
    subtracted = {id(inner): inner for inner in _subtracted(body)}
    witnesses: dict[int, dict[float, Expression]] = {key: {} for key in subtracted}
    goal, nudge = float(highest(body, x, at, at).value), SIX_DIGITS * (abs(at) or 1)
    points, model = [at, at - nudge, at + nudge], body
    for cut in range(_MOST_CUTS if subtracted else 0):
        for key, inner in subtracted.items():
            for point in points:
                there = replaced(inner, {id(x): point}).args
                first, last = (highest(end, x, 0, 0).value for end in there[2:])
                if math.isfinite(y := float(highest(there[0], there[1], first, last).x)):
                    is_first, is_last = (math.isclose(y, end, rel_tol=CLEAR) for end in (first, last))
                    place = -math.inf if is_first else math.inf if is_last else float(f"{y:.11e}")
                    witnesses[key].setdefault(place, _witness(inner, place))
        cuts = {key: reduce(lambda a, b: make("max", a, b), own.values()) for key, own in witnesses.items() if own}
        model = replaced(body, cuts)
        top = highest(model, x, float(low), float(high))
        if not top.value > goal + FACTOR_ERROR * abs(goal) + 4 * top.error:
            break
        # While the model has no bound, its maximiser says only on which side a cut is missing.
        step = math.copysign(FACTOR_ERROR * (abs(at) + 1) * 1e4**cut, top.x - at)
        points = [float(top.x) if top.value < math.inf else at + step]
    search = BranchAndBound(Function(_over_all(model), x), low, high, _CUT_BITS)
    return search.run().value.high, search.x


def _witness(inner: Expression, y: float) -> Expression:
    """A value that the supremum is at least. It is −∞ where the body is undefined. An infinite y stands for an end."""
    body, variable, low, high = inner.args
    point = lift(Fraction(repr(y))) if math.isfinite(y) else high if y > 0 else low
    for op, end in (("min", high), ("max", low)) if math.isfinite(y) else ():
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
