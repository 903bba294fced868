"""What can be done exactly: the supremum of a rational function, and the points at which a formula changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from tutor.language.extrema.expressions import Expression
from tutor.language.intervals import INTERVALS
from tutor.language.nodes import RELATIONS
from tutor.numerics.interval import PLUS, End, Interval, is_infinite

MOST_DEGREE, MOST_BRANCHES = 64, 8
_RATIONAL = ("add", "neg", "mul", "div", "pow")
_ONE = fmpq_poly([1])


class Ratio(NamedTuple):
    """In lowest terms, with a monic denominator."""

    top: Any
    bottom: Any

    @staticmethod
    def of(top: Any, bottom: Any) -> Ratio | None:
        if bottom == 0 or max(top.degree(), bottom.degree()) > MOST_DEGREE:
            return None
        common = top.gcd(bottom) * bottom[bottom.degree()]
        return Ratio(top // common, bottom // common)

    @property
    def slope(self) -> Any:
        """None unless it is an affine function that is not constant."""
        return self.top[1] if (self.top.degree(), self.bottom.degree()) == (1, 0) else None


def _combined(op: str, left: Ratio, right: Ratio) -> Ratio | None:
    (p, q), (r, s) = left, right
    if op == "pow":
        if max(r.degree(), s.degree()) > 0 or r[0].q != 1 or abs(r[0]) > MOST_DEGREE:
            return None
        times = int(r[0].p)
        return Ratio.of(p**times, q**times) if times >= 0 else Ratio.of(q**-times, p**-times)
    if op in ("add", "minus"):
        return Ratio.of(p * s + r * q if op == "add" else p * s - r * q, q * s)
    return Ratio.of(p * r, q * s) if op == "mul" else Ratio.of(p * s, q * r)


def _each(op: str, lefts: list[Ratio], rights: list[Ratio]) -> list[Ratio]:
    return [ratio for pair in product(lefts, rights) if (ratio := _combined(op, *pair))][:MOST_BRANCHES]


class Branches:
    """For each part of a function, the rational functions that it is known to equal on some stretch."""

    def __init__(self, parts: list[Expression], variable: Expression, constants: Mapping[int, Any]) -> None:
        self.parts = [part for part in parts if part.has(variable) and part is not variable]
        self._known = {id(variable): [Ratio(fmpq_poly([0, 1]), _ONE)]}
        for key, value in constants.items():
            if isinstance(value, Interval) and value.is_defined and value.fraction is not None:
                self._known[key] = [Ratio(fmpq_poly([value.low]), _ONE)]
        self._branching: set[int] = set()
        for part in self.parts:
            self._known[id(part)] = self._of(part)
            if part.op not in _RATIONAL or any(id(arg) in self._branching for arg in part.args):
                self._branching.add(id(part))

    def __call__(self, part: Expression) -> list[Ratio]:
        return self._known.get(id(part), [])

    def only(self, part: Expression) -> Ratio | None:
        """The part itself, if it is a rational function."""
        return self(part)[0] if self(part) and id(part) not in self._branching else None

    def _of(self, part: Expression) -> list[Ratio]:
        first, last = self(part.args[0]), self(part.args[-1])
        if part.op in ("neg", "abs"):
            return [Ratio(-top, bottom) for top, bottom in first] + first * (part.op == "abs")
        if part.op in ("max", "min", "if"):
            return self(part.args[-2]) + last
        return _each(part.op, first, last) if part.op in _RATIONAL else []

    def landmarks(self) -> dict[Any, Any]:
        """The rational points at which a kink, a pole, an edge of the domain or a change of pace may lie.

        Each has the distance over which the formula changes beside it.
        """
        found: dict[Any, Any] = {}
        for ratio in self._insides():
            for root, _ in (*ratio.top.roots(), *ratio.bottom.roots()):
                unit = 1 / abs(ratio.slope) if ratio.slope else fmpq(1)
                found[root] = min(found.get(root, unit), unit)
        return found

    def _insides(self) -> Iterator[Ratio]:
        for part in self.parts:
            first, last = self(part.args[0]), self(part.args[-1])
            if part.op in ("max", "min", *RELATIONS):
                yield from _each("minus", first, last)
            elif part.op in ("asin", "acos", "atanh", "acosh"):
                yield from _each("add", first, [Ratio(_ONE, _ONE), Ratio(-_ONE, _ONE)])
            elif part.op == "div":
                yield from last
            elif part.op not in ("add", "neg", "mul", "if"):
                yield from first + last * (part.op == "pow")


def _real_roots(polynomial: Any) -> Iterator[tuple[Interval, Any, int]]:
    """Each with its minimal polynomial and its multiplicity."""
    for factor, times in polynomial.factor()[1]:
        if factor.degree() == 1:
            yield Interval.of(-factor[0] / factor[1]), factor, times
        else:
            roots = (root for root, _ in factor.complex_roots() if root.imag.is_zero())
            yield from ((Interval.of(root.real), factor, times) for root in roots)


def _at(polynomial: Any, x: Interval) -> Interval:
    value = Interval.of(0)
    for coefficient in polynomial.coeffs()[::-1]:
        value = value * x + Interval.of(coefficient)
    return value


def centred_range(polynomial: Any, x: Interval) -> Interval:
    """From its Taylor coefficients at the middle of a bounded interval."""
    if type(x.low) is not fmpq or type(x.high) is not fmpq:
        return _at(polynomial, x)
    middle = (x.low + x.high) / 2
    taylor = polynomial(fmpq_poly([middle, 1])).coeffs()
    return sum(((x - middle) ** k * c for k, c in enumerate(taylor) if k), Interval.of(taylor[0]))


def rational_supremum(ratio: Ratio, low: End, high: End) -> tuple[Interval, End]:
    """With a point at which it is attained or approached. It needs low < high, and may raise `Undecided`."""
    top, bottom = ratio
    first, last = (Interval.of(float(end)) if is_infinite(end) else Interval.of(end) for end in (low, high))
    for pole, _, times in _real_roots(bottom):
        if first <= pole <= last:
            leading = bottom
            for _ in range(times):
                leading = leading.derivative()
            rises_after = _at(top * leading, pole) > 0
            if (rises_after and pole < last) or (rises_after != (times % 2 == 1) and pole > first):
                return PLUS, pole.low
    candidates = []
    for end in (low, high):
        excess, leading = top.degree() - bottom.degree(), top[max(top.degree(), 0)]
        if not is_infinite(end):
            candidates.append((_at(top, Interval.of(end)) / _at(bottom, Interval.of(end)), end))
        elif excess <= 0:
            candidates.append((Interval.of(leading if excess == 0 else 0), end))
        elif (leading > 0) == (end > 0 or excess % 2 == 0):
            return PLUS, end
    slope = top.derivative() * bottom - top * bottom.derivative()
    for root, factor, _ in _real_roots(slope) if slope != 0 else ():
        if bottom % factor != 0 and first < root < last:
            # Modulo the root's polynomial, a rational value such as that of (x² − 2)² at √2 comes out exactly.
            value = top * bottom.xgcd(factor)[1] % factor
            candidates.insert(
                0, (_at(value, root) if value.degree() < 1 else _at(top, root) / _at(bottom, root), root.low)
            )
    if slope == 0:
        candidates.insert(0, (Interval.of(top[0]), max(low, min(high, fmpq(0)))))
    candidates = [(value, x) for value, x in candidates if not value.is_empty]
    best = max(candidates, key=lambda candidate: candidate[0].low)
    return INTERVALS.extreme("max", [value for value, _ in candidates]), best[1]
