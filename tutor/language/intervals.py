"""Formulas in interval arithmetic: `evaluate(formula, {"x": Interval.between(0, math.inf)}, INTERVALS)`."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from flint import arb, fmpq

from tutor.language.arithmetic import Arithmetic
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import (
    EMPTY,
    INFINITY,
    MINUS,
    MINUS_INFINITY,
    ONE,
    PLUS,
    REALS,
    UNKNOWN,
    ZERO,
    Defined,
    End,
    Interval,
    down,
    greatest,
    is_infinite,
    least,
    to_fraction,
    up,
)

_HALF = Interval.of(Fraction(1, 2))
_LOGARITHMS = ("ln", "log2", "log10")
_DOMAINS = {
    **dict.fromkeys(_LOGARITHMS, (ZERO, INFINITY)),
    **dict.fromkeys(("asin", "acos", "atanh"), (-ONE, ONE)),
    "acosh": (ONE, INFINITY),
}
_RANGES = {
    **dict.fromkeys(("exp", "acos", "acosh"), (ZERO, INFINITY)),
    "cosh": (ONE, INFINITY),
    "tanh": (-ONE, ONE),
}
# Arb gives up on the exponential of a far larger number.
_LARGEST_EXPONENT = fmpq(2**100)


def _at(function: str, x: End) -> End:
    """A monotone function at an end, or its limit there."""
    if (function in _LOGARITHMS and x == 0) or (function == "atanh" and abs(x) == 1):
        return INFINITY if x > 0 else MINUS_INFINITY
    if is_infinite(x):
        sign = ONE if x > 0 else -ONE
        return {"atan": sign * arb.pi() / 2, "tanh": sign, "exp": greatest(x, ZERO)}.get(function, x)
    if function in ("log2", "log10"):
        return arb(x).log_base(int(function[3:]))
    value = getattr(arb(x), "log" if function == "ln" else function)()
    return ONE if value == 1 else value


def _monotone(function: str, x: Interval) -> Interval:
    if function in _DOMAINS and (x := x.within(*_DOMAINS[function])).is_empty:
        return EMPTY
    low, high = (x.high, x.low) if function == "acos" else (x.low, x.high)
    if function in ("exp", "sinh", "cosh") and not (x.is_point and is_infinite(low)):
        low, high = least(low, _LARGEST_EXPONENT), greatest(high, -_LARGEST_EXPONENT)
    first, last = _at(function, low), _at(function, high)
    if x.is_point and (x.is_defined or x.is_infinity):
        if is_infinite(first) and first.is_exact():
            return PLUS if first > 0 else MINUS
        x = REALS
    has_pole = function in (*_LOGARITHMS, "atanh") and any(
        is_infinite(value) and not is_infinite(end) for value, end in ((first, low), (last, high))
    )
    floor, ceiling = _RANGES.get(function, (MINUS_INFINITY, INFINITY))
    return Interval(greatest(down(first), floor), least(up(last), ceiling), Defined.PERHAPS if has_pole else x.defined)


def _may_meet(x: Interval, offset: Fraction, period: int) -> bool:
    """Whether x may hold (offset + k period) π for a whole k."""
    turns = (x / Interval.of(arb.pi()) - offset) / period
    return not turns.is_bounded or not arb(turns.low).ceil() > arb(turns.high).floor()


def _periodic(function: str, x: Interval) -> Interval:
    if x.is_point and not x.is_bounded:
        return EMPTY
    if function == "tan":
        return UNKNOWN if _may_meet(x, Fraction(1, 2), 1) else _monotone("tan", x)
    if not x.is_bounded:
        return Interval(-ONE, ONE, x.defined)
    ends = Interval.of(_at(function, x.low)).hull(Interval.of(_at(function, x.high)))
    crest = Fraction(function == "sin", 2)
    low = -ONE if _may_meet(x, crest + 1, 2) else greatest(ends.low, -ONE)
    return Interval(low, ONE if _may_meet(x, crest, 2) else least(ends.high, ONE), x.defined)


def _stepped(function: str, x: Interval) -> Interval:
    def step(end: End) -> End:
        if function == "sign":
            return fmpq(int(end > 0) - int(end < 0))
        if is_infinite(end):
            return end
        whole = getattr(end, function)()
        if type(whole) is not arb:
            return fmpq(whole)
        return to_fraction(whole) if whole.is_exact() and abs(whole) < _LARGEST_EXPONENT else whole

    found = Interval(down(step(x.low)), up(step(x.high)), x.defined)
    return found if found.is_point else found.at_best(Defined.EVERYWHERE)


class Intervals(Arithmetic):
    """A condition of `cases` is None where it may be true or false. Any other comparison is right or raises."""

    is_rigorous = True

    def number(self, value: Fraction) -> Any:
        return Interval.of(value)

    def constant(self, name: str) -> Any:
        return Interval.of(math.inf if name == "infinity" else arb.pi() if name == "pi" else arb.const_e())

    def undefined(self) -> Any:
        return EMPTY

    def elementary(self, function: str, value: Any) -> Any:
        if (x := Interval.of(value)).is_empty:
            return EMPTY
        if function in ("abs", "sqrt"):
            return abs(x) if function == "abs" else x**_HALF
        if function in ("sign", "floor", "ceil"):
            return _stepped(function, x)
        if function in ("sin", "cos", "tan"):
            return _periodic(function, x)
        return _monotone(function, abs(x) if function == "cosh" else x)

    def extreme(self, function: str, values: Sequence[Any]) -> Any:
        parts = [Interval.of(value) for value in values]
        pick: Callable[[End, End], End] = greatest if function == "max" else least
        if all(part.is_defined or part.is_infinity for part in parts):
            winner = PLUS if function == "max" else MINUS
            if any(part is winner for part in parts):
                return winner
            if not (parts := [part for part in parts if part.is_defined]):
                return -winner
        found = Interval(reduce(pick, (part.low for part in parts)), reduce(pick, (part.high for part in parts)))
        return found.at_best(min(part.defined for part in parts))

    def length(self, entries: Sequence[Any]) -> Any:
        return reduce(operator.add, (Interval.of(entry) ** 2 for entry in entries)) ** _HALF

    def whole(self, value: Any) -> int:
        exact = value.fraction if isinstance(value, Interval) else value
        if exact is None:
            raise Undecided
        return super().whole(exact)

    def holds(self, relation: str, left: Any, right: Any) -> Any:
        return Interval.of(left).compared(relation, Interval.of(right))

    def connect(self, connective: str, conditions: Sequence[Any]) -> Any:
        if connective == "not":
            return None if conditions[0] is None else not conditions[0]
        deciding = connective == "or"
        return deciding if deciding in conditions else None if None in conditions else not deciding

    def choose(self, conditions: Sequence[Any], values: Sequence[Any]) -> Any:
        possible = []
        for value, condition in zip([*values, EMPTY], [*conditions, True]):
            if condition is not False:
                possible.append(Interval.of(value))
            if condition:
                break
        return reduce(Interval.hull, possible).at_best(Defined.EVERYWHERE) if possible[1:] else possible[0]

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if function != "finite":
            return super().call(function, args)
        entries = [Interval.of(entry) for entry in np.ravel(args[0])]
        if any(entry.is_empty or entry.is_infinity for entry in entries):
            return False
        if all(entry.is_defined and entry.is_bounded for entry in entries):
            return True
        raise Undecided


INTERVALS = Intervals()
