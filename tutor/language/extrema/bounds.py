"""The values of an expression's parts on an interval."""

from collections.abc import Iterable
from typing import Any

from tutor.language.extrema.expressions import Expression, apply
from tutor.language.intervals import INTERVALS
from tutor.numerics.interval import UNKNOWN, ZERO, Defined, Interval, greatest, least


def fill_in(parts: Iterable[Expression], known: dict[int, Any]) -> dict[int, Any]:
    """Add the parts, which are in order, to the values that are known by id."""
    for part in parts:
        if id(part) not in known:
            known[id(part)] = _value(part, known)
    return known


def _value(part: Expression, known: dict[int, Any]) -> Any:
    op = part.op
    if op == "number":
        return Interval.of(part.value)
    if op in ("sup", "opaque"):
        return UNKNOWN
    args = [known[id(arg)] for arg in part.args]
    if op == "both":  # two formulas for one quantity, of which the second may not apply
        first, second = args
        if first.is_empty or not second.is_defined:
            return first
        return Interval(greatest(first.low, second.low), least(first.high, second.high), first.defined)
    if op not in ("side", "jump"):
        return apply(INTERVALS, op, args)
    is_above, is_below = args[0].low >= 0, args[0].high <= 0
    if op == "jump":
        return Interval(ZERO, ZERO) if is_above != is_below else UNKNOWN
    return args[1 if is_above else 2] if is_above != is_below else args[1].hull(args[2]).at_best(Defined.EVERYWHERE)
