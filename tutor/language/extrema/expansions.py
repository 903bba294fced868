"""Bounds that hold all the way to infinity, or up to an edge of the domain, where intervals give ∞ − ∞ or 0·∞.

For every t of a tail, a `Series` equals Σ cᵢ(t) mᵢ(t). The mᵢ are monomials, fastest first, and each cᵢ(t) lies in its
interval. So nothing is dropped: a small term joins the coefficient of a larger one, and a Taylor polynomial keeps its
remainder. Exact coefficients cancel, as in x − ln(1 + eˣ).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from math import factorial
from typing import Any, NamedTuple

from flint import fmpq

from tutor.language.extrema.bounds import fill_in
from tutor.language.extrema.derivatives import derivative
from tutor.language.extrema.expressions import Expression, apply, in_order, make
from tutor.language.extrema.scales import CONSTANT, Monomial, Tail, fastest_first, growth, rank_of, scale, times
from tutor.language.intervals import INTERVALS
from tutor.language.nodes import RELATIONS
from tutor.numerics.interval import (
    EMPTY,
    INFINITY,
    MINUS,
    ONE,
    PLUS,
    UNKNOWN,
    ZERO,
    Defined,
    Interval,
    greatest,
    least,
    to_fraction,
)

MOST_TERMS, ORDER = 5, 3
_LARGEST_RATE = fmpq(2**1000)
Term = tuple[Monomial, Interval]
_NOUGHT, _UNIT, _HALF = Interval(ZERO, ZERO), Interval(ONE, ONE), Interval.of(fmpq(1, 2))
_U, _P = Expression("variable"), Expression("variable")
_EXP = make("exp", _U)
# Functions of a large argument, in terms that have rules. The last three are for positive arguments.
_REWRITTEN = {
    "log2": make("ln", _U) / make("ln", 2),
    "log10": make("ln", _U) / make("ln", 10),
    "sinh": (_EXP - 1 / _EXP) / 2,
    "cosh": (_EXP + 1 / _EXP) / 2,
    "tanh": 1 - 2 / (1 + _EXP**2),
    "atanh": (make("ln", 1 + _U) - make("ln", 1 - _U)) / 2,
    "atan": make("acos", 0) - make("atan", 1 / _U),
    "asinh": make("ln", _U + make("sqrt", _U**2 + 1)),
    "acosh": make("ln", _U + make("sqrt", _U**2 - 1)),
}


class Series(NamedTuple):
    terms: tuple[Term, ...]
    defined: Defined = Defined.CONTINUOUS

    @property
    def is_real(self) -> bool:
        """False for the constants ±∞ and for what is defined nowhere."""
        return self.defined > 0 and not any(c.is_point and not c.is_bounded for _, c in self.terms)

    @property
    def is_large(self) -> bool:
        return bool(self.terms) and growth(self.terms[0][0]) > 0

    @property
    def level(self) -> Interval:
        return dict(self.terms).get(CONSTANT, _NOUGHT)

    def where(self, sign: int) -> Series:
        return Series(tuple(term for term in self.terms if growth(term[0]) == sign))

    def scaled(self, c: Interval, monomial: Monomial = CONSTANT) -> Series:
        return Series(tuple((times(m, monomial), c * own) for m, own in self.terms), min(self.defined, c.defined))


def constant(value: Interval, monomial: Monomial = CONSTANT) -> Series:
    return Series(() if value.low == 0 == value.high else ((monomial, value),), value.defined)


@cache
def _taylor_formulas(function: str) -> tuple[list[Expression], list[Expression]]:
    formulas = [_U**_P if function == "pow" else make(function, _U)]
    for _ in range(ORDER):
        formulas.append(derivative(formulas[-1], _U))
    return formulas, in_order(*formulas)


class Expansions:
    def __init__(self, tail: Tail) -> None:
        self.tail = tail

    def of(self, parts: Iterable[Expression], given: Mapping[int, Any]) -> Series:
        """The last of the parts. `given` has a series for the variable, and may have intervals for constants."""
        known = {key: constant(value) if isinstance(value, Interval) else value for key, value in given.items()}
        for part in parts:
            if id(part) not in known:
                if part.op in ("number", "sup", "opaque"):
                    known[id(part)] = constant(Interval.of(part.value) if part.op == "number" else UNKNOWN)
                else:
                    known[id(part)] = self._apply(part.op, [known[id(arg)] for arg in part.args])
        return known[id(part)]

    def leading(self, u: Series) -> Term:
        """u as one term."""
        return self._joined(u.terms) if u.terms else (CONSTANT, _NOUGHT)

    def range(self, u: Series) -> Interval:
        if not u.is_real:
            return u.level if u.defined else EMPTY
        each = [c * self.tail.range(m) for m, c in u.terms]
        found = sum(each, _NOUGHT)
        for i in range(len(each) - 1):
            m, c = self._joined(u.terms[i:])
            other = sum(each[:i], c * self.tail.range(m))
            found = Interval(greatest(found.low, other.low), least(found.high, other.high), found.defined)
        return found.at_best(u.defined)

    def limit(self, u: Series) -> Interval:
        """It holds every value that u approaches as t → ∞."""
        if not u.is_real or u.defined < Defined.EVERYWHERE:
            return u.level if u.level.is_infinity else UNKNOWN
        if not u.is_large:
            return u.level if all(c.is_bounded for _, c in u.where(-1).terms) else self.range(u)
        c = u.terms[0][1] if all(c.is_bounded for _, c in u.terms[1:]) else self.leading(u)[1]
        return PLUS if c.low > 0 else MINUS if c.high < 0 else self.range(u)

    def _joined(self, terms: tuple[Term, ...]) -> Term:
        (first, c), rest = terms[0], terms[1:]
        return first, sum((d * self.tail.range(times(m, first, -1)) for m, d in rest), c)

    def _sum(self, terms: Iterable[Term], defined: Defined = Defined.CONTINUOUS) -> Series:
        merged: dict[Monomial, Interval] = {}
        for m, c in terms:
            merged[m], defined = merged[m] + c if m in merged else c, min(defined, c.defined)
        order = sorted((m for m, c in merged.items() if not c.low == 0 == c.high), key=fastest_first)
        kept = tuple((m, merged[m]) for m in order)
        if len(kept) > MOST_TERMS:
            kept = (*kept[: MOST_TERMS - 1], self._joined(kept[MOST_TERMS - 1 :]))
        return Series(kept if defined else (), defined)

    def _add(self, *series: Series) -> Series:
        return self._sum((term for u in series for term in u.terms), min(u.defined for u in series))

    def _multiply(self, u: Series, v: Series) -> Series:
        return self._sum(((times(m, n), c * d) for m, c in u.terms for n, d in v.terms), min(u.defined, v.defined))

    def _apply(self, op: str, args: list[Any]) -> Any:
        if op in ("and", "or", "not"):
            return INTERVALS.connect(op, args)
        if op == "if" and args[0] is not None:
            return args[1] if args[0] else args[2]
        if op == "if":
            return constant(INTERVALS.choose([None], [self.range(u) for u in args[1:]]))
        if op in RELATIONS and all(u.is_real for u in args):
            return self._holds(op, self._add(args[0], args[1].scaled(-_UNIT)))
        if op in ("max", "min") and any(losing := [u.level is (MINUS if op == "max" else PLUS) for u in args]):
            return args[losing[0]]
        found = self._by_rule(op, args[0], args[-1]) if all(u.is_real for u in args) else None
        if found is None:
            value = apply(INTERVALS, op, [self.range(u) for u in args])
            return value if op in RELATIONS else constant(value)
        defined = min(found.defined, *(u.defined for u in args))
        return Series(found.terms if defined else (), defined)

    def _holds(self, relation: str, difference: Series) -> bool | None:
        answer = self.leading(difference)[1].at_best(difference.defined).compared(relation, _NOUGHT)
        return self.range(difference).compared(relation, _NOUGHT) if answer is None else answer

    def _by_rule(self, op: str, u: Series, v: Series) -> Series | None:
        match op:
            case "add":
                return self._add(u, v)
            case "neg":
                return u.scaled(-_UNIT)
            case "mul":
                return self._multiply(u, v)
            case "div":
                inverse = self._power(v, -_UNIT)
                return inverse and self._multiply(u, inverse)
            case "sqrt":
                return self._power(u, _HALF)
            case "pow" if v.terms == v.where(0).terms and v.level.fraction is not None:
                return self._power(u, v.level)
            case "pow":
                logarithm = self._logarithm(u) if self.leading(u)[1].low > 0 else None
                return logarithm and self._exponential(self._multiply(v, logarithm))
            case "exp":
                return self._exponential(u)
            case "ln":
                return self._logarithm(u)
            case "abs":
                return self._larger(u, u.scaled(-_UNIT)) or constant(abs(self.leading(u)[1]), self.leading(u)[0])
            case "max" | "min":
                sign = _UNIT if op == "max" else -_UNIT
                if larger := self._larger(u.scaled(sign), v.scaled(sign)):
                    return larger.scaled(sign)
                m, c = self.leading(self._add(u, v.scaled(-_UNIT)))
                return self._add(v, constant(INTERVALS.extreme(op, [c, _NOUGHT]), m))
            case "sign":
                return constant(INTERVALS.elementary(op, self.leading(u)[1]))
            case "floor" | "ceil":
                offset = Interval(-ONE, ZERO) if op == "floor" else Interval(ZERO, ONE)
                return self._add(u, constant(offset.at_best(Defined.EVERYWHERE))) if u.is_large else None
        if not (u.is_large or op in ("log2", "log10", "atanh")):
            return self._taylor(op, u)
        if op in ("atan", "asinh") and self.leading(u)[1].high < 0:
            return self._apply(op, [u.scaled(-_UNIT)]).scaled(-_UNIT)
        if op not in _REWRITTEN or (op in ("atan", "asinh", "acosh") and not self.leading(u)[1].low > 0):
            return None
        return self.of(in_order(_REWRITTEN[op]), {id(_U): u})

    def _larger(self, u: Series, v: Series) -> Series | None:
        difference = self._add(u, v.scaled(-_UNIT))
        for bound in (self.leading(difference)[1], self.range(difference)):
            if bound.low >= 0 or bound.high <= 0:
                return u if bound.low >= 0 else v
        return None

    def _taylor(self, function: str, u: Series, exponent: Interval = _UNIT) -> Series | None:
        """Around the constant term of a series that has no larger one."""
        formulas, parts = _taylor_formulas(function)
        rest = u.where(-1)
        reach = u.level + self.range(rest).hull(_NOUGHT)
        there, around = (fill_in(parts, {id(_U): x, id(_P): exponent}) for x in (u.level, reach))
        if not all(around[id(formula)].is_defined for formula in formulas) or not reach.is_bounded:
            return None
        power, terms = constant(_UNIT), []
        for k, formula in enumerate(formulas):
            terms.append(power.scaled((around if k == ORDER else there)[id(formula)] / factorial(k)))
            power = self._multiply(power, rest) if k < ORDER else power
        return self._add(*terms)

    def _near_one(self, u: Series) -> Series | None:
        """u over its first term."""
        if not u.terms or not (u.terms[0][1].low > 0 or u.terms[0][1].high < 0):
            return None
        first, c = u.terms[0]
        rest = Series(u.terms[1:]).scaled(1 / c, times(CONSTANT, first, -1))
        return Series(((CONSTANT, _UNIT), *rest.terms)) if self.range(rest).low > -1 else None

    def _power(self, u: Series, p: Interval) -> Series | None:
        if p.fraction in (2, 3, 4) and self._near_one(u) and len(u.terms) > 1:
            return self._multiply(u, self._power(u, p - 1) or u)
        if p.fraction == 1:
            return u
        if (ratio := self._near_one(u)) and len(u.terms) > 1 and (factor := self._taylor("pow", ratio, p)):
            m, c = u.terms[0]
        else:
            (m, c), factor = self.leading(u), constant(_UNIT)
        return self._add(factor.scaled(c**p, times(CONSTANT, m, p.low)))

    def _logarithm(self, u: Series) -> Series | None:
        if (ratio := self._near_one(u)) and (rest := self._taylor("ln", ratio)):
            m, c = u.terms[0]
        else:
            (m, c), rest = self.leading(u), constant(_NOUGHT)
        if c.high < 0:
            return constant(EMPTY)
        # ln ln t is no monomial unless it is positive.
        if not c.high > 0 or not all(self.tail.at_start(rank).low > 0 for rank, _ in m):
            return None
        scales = ((scale(rank), Interval.of(d)) for rank, d in m)
        return self._sum([*scales, (CONSTANT, INTERVALS.elementary("ln", c)), *rest.terms])

    def _exponential(self, u: Series) -> Series | None:
        large, small = u.where(1).terms, Series(u.terms[len(u.where(1).terms) :])
        exact = [(rank_of(m), c.low) for m, c in large if rank_of(m) is not None and c.fraction is not None]
        others = tuple((m, c) for m, c in large if rank_of(m) is None or c.fraction is None)
        factor = self._taylor("exp", small) or constant(INTERVALS.elementary("exp", self.range(small)))
        if not others:
            return factor.scaled(_UNIT, tuple(exact))
        # What is no monomial is bounded by one: exp(c m) is beyond exp(d S) for a scale S that is at most m.
        m, c = self._joined(others)
        rank = next((r for r in (rank_of(m), ONE, ZERO) if r is not None and growth(times(m, scale(r), -1)) >= 0), None)
        if rank is None:
            return None
        d = c * self.tail.range(times(m, scale(rank), -1))
        if not (d.low > 0 or d.high < 0):
            return None
        if not (size := least(abs(d).low, _LARGEST_RATE)) > 1 / _LARGEST_RATE:
            return None
        excess, sign = (Interval(ONE, INFINITY), 1) if d.low > 0 else (Interval(ZERO, ONE), -1)
        return factor.scaled(excess, times(tuple(exact), ((rank, to_fraction(size)),), sign))
