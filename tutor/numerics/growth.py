"""How a function of t behaves for all large t: a sum of terms such as t², ln t and exp(−t), with interval coefficients.

A coefficient stands for some function that stays in its interval from some t on, so sin t is [−1, 1] and a remainder
needs no term of its own. A polynomial stays exact. What cannot be told, or is undefined, raises `Undecided`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cmp_to_key, lru_cache
from typing import Any

from tutor.numerics.ball import Undecided
from tutor.numerics.interval import Interval, is_infinite, to_fraction

# A scale is exp(Σ q·e), as the set of its pairs (e, q). An e is a whole k, for the k-fold logarithm of t, or another
# scale that tends to ∞. So t³ is {(1, 3)}, and exp(−t) is {({(1, 1)}, −1)}.
Scale = frozenset[tuple[Any, Fraction]]
CONSTANT: Scale = frozenset()
_MOST_TERMS = 20
_SMALL = Fraction(1, 2**100)  # whatever tends to 0 is eventually smaller than this
_AROUND_ZERO = Interval.between(-_SMALL, _SMALL)
NEAR_ONE = 1 + _AROUND_ZERO


@lru_cache(maxsize=4096)
def _product(first: Scale, second: Scale, power: Fraction | int = 1) -> Scale:
    exponents = dict(first)
    for element, q in second:
        exponents[element] = exponents.get(element, 0) + power * q
    return frozenset((element, q) for element, q in exponents.items() if q)


def _as_scale(element: Any) -> Scale:
    return frozenset({(element + 1, Fraction(1))}) if isinstance(element, int) else element


@lru_cache(maxsize=4096)
def _order(first: Any, second: Any) -> int:
    """1 if the first scale or element outgrows the second, −1 for the reverse, and 0 if they are the same."""
    if isinstance(first, int) and isinstance(second, int):
        return (first < second) - (first > second)
    ratio = dict(_product(_as_scale(first), _as_scale(second), -1))
    return 0 if not ratio else 1 if ratio[max(ratio, key=_BY_ORDER)] > 0 else -1


_BY_ORDER = cmp_to_key(_order)


def _operator(operation: Callable[[Growth, Growth], Any], is_reflected: bool = False) -> Callable[..., Any]:
    def apply(self: Growth, other: Any) -> Any:
        if not isinstance(other, Growth | int | Fraction | Interval):
            return NotImplemented
        return operation(Growth.of(other), self) if is_reflected else operation(self, Growth.of(other))

    return apply


def _comparison(relation: Callable[[int, int], bool]) -> Callable[..., Any]:
    def compare(left: Growth, right: Growth) -> bool:
        answers = {relation(sign, 0) for sign in (left - right).signs()}
        if len(answers) > 1:
            raise Undecided
        return answers.pop()

    return _operator(compare)


class Growth:
    __slots__ = ("terms",)

    def __init__(self, parts: Iterable[tuple[Scale, Interval]]) -> None:
        sums: dict[Scale, Interval] = {}
        for scale, c in parts:
            if not c.is_defined:
                raise Undecided
            sums[scale] = sums[scale] + c if scale in sums else c
        kept = [(scale, c) for scale, c in sums.items() if not c.low == 0 == c.high]
        self.terms = sorted(kept, key=lambda term: _BY_ORDER(term[0]), reverse=True) if kept[1:] else kept
        if len(kept) > _MOST_TERMS:
            self._require_bounded()
            scale, c = self.terms[_MOST_TERMS - 1]
            self.terms[_MOST_TERMS - 1 :] = [(scale, c + _AROUND_ZERO)]

    @staticmethod
    def of(number: Any) -> Growth:
        return number if isinstance(number, Growth) else Growth([(CONSTANT, Interval.of(number))])

    def _require_bounded(self) -> None:
        if not all(c.is_bounded for _, c in self.terms):
            raise Undecided

    def _floor(self) -> Scale | bool:
        """A scale, of which some positive multiple stays below the function. Failing that, whether 0 does."""
        for i, (scale, c) in enumerate(self.terms):
            if c.low > 0:
                return scale if not any(is_infinite(later.low) for _, later in self.terms[i:]) else False
            if c.low < 0:
                return False
        return True

    def signs(self) -> set[int]:
        """Those that the function may still take for large t."""
        possible = {-1, 0, 1}
        for side, floor in ((1, self._floor()), (-1, (-self)._floor())):
            if floor is not False:
                possible &= {0, side} if floor is True else {side}
        return possible

    @property
    def tends_to_infinity(self) -> bool:
        floor = self._floor()
        return not isinstance(floor, bool) and _order(floor, CONSTANT) > 0

    def parts(self) -> tuple[list[tuple[Scale, Interval]], Interval, Growth]:
        """The terms that grow, the constant, and the rest, which tends to 0."""
        small = Growth(term for term in self.terms if _order(term[0], CONSTANT) < 0)
        small._require_bounded()
        large = [term for term in self.terms if _order(term[0], CONSTANT) > 0]
        return large, dict(self.terms).get(CONSTANT, Interval.of(0)), small

    def range(self) -> Interval:
        """An interval in which the function ends up."""
        large, constant, small = self.parts()
        if large:
            low = 1 / _SMALL if self.tends_to_infinity else -float("inf")
            return Interval.between(low, -1 / _SMALL if (-self).tends_to_infinity else float("inf"))
        signs = small.signs()
        return constant + Interval.between(-_SMALL * (-1 in signs), _SMALL * (1 in signs))

    def _factored(self) -> tuple[Scale, Interval, Growth]:
        """s, c and r of c·s·(1 + r), where r tends to 0."""
        self._require_bounded()
        if not self.terms or not ((c := self.terms[0][1]).low > 0 or c.high < 0):
            raise Undecided
        scale = self.terms[0][0]
        return scale, c, Growth((_product(other, scale, -1), a / c) for other, a in self.terms[1:])

    def logarithm(self, of_number: Callable[[Interval], Interval]) -> Growth:
        scale, c, r = self._factored()
        return Growth((_as_scale(element), Interval.of(q)) for element, q in scale) + of_number(c) + r * NEAR_ONE

    def exponential(self, of_number: Callable[[Interval], Interval]) -> Growth:
        large, constant, small = self.parts()
        factor, exponents = of_number(constant), []
        for scale, c in large:
            if (q := c.fraction) is None:  # exp(πt) is at least exp(3t), and exp(−πt) at most exp(−3t)
                if not (c.low > 0 or c.high < 0):
                    raise Undecided
                end = to_fraction(c.low if c.low > 0 else c.high)
                q = Fraction(int(end.p), int(end.q))
                factor *= Interval.between(1, float("inf")) if q > 0 else Interval.between(0, 1)
            (element, power), *others = scale
            is_logarithm = not others and power == 1 and isinstance(element, int) and element > 1
            exponents.append((element - 1 if is_logarithm else scale, q))
        return Growth([(frozenset(exponents), factor)]) * (1 + small * NEAR_ONE)

    def power(self, p: Fraction) -> Growth:
        if not self.terms and p > 0:
            return self
        if len(self.terms) == 1:
            return Growth((_product(CONSTANT, scale, p), c**p) for scale, c in self.terms)
        if p.denominator == 1 and 0 <= p <= _MOST_TERMS:
            return self * self.power(p - 1) if p else Growth.of(1)
        scale, c, r = self._factored()
        return Growth([(_product(CONSTANT, scale, p), c**p)]) * (1 + r * (p * NEAR_ONE ** (p - 1)))

    def _add(self, other: Growth) -> Growth:
        return Growth([*self.terms, *other.terms]) if self.terms and other.terms else self if self.terms else other

    def _multiply(self, other: Growth) -> Growth:
        return Growth((_product(one, another), a * b) for one, a in self.terms for another, b in other.terms)

    def _divide(self, other: Growth) -> Growth:
        return self * other.power(Fraction(-1))

    def _subtract(self, other: Growth) -> Growth:
        return self + -other

    __add__, __radd__ = _operator(_add), _operator(_add, True)
    __sub__, __rsub__ = _operator(_subtract), _operator(_subtract, True)
    __mul__, __rmul__ = _operator(_multiply), _operator(_multiply, True)
    __truediv__, __rtruediv__ = _operator(_divide), _operator(_divide, True)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __neg__(self) -> Growth:
        return Growth((scale, -c) for scale, c in self.terms)

    def __abs__(self) -> Growth:
        if -1 not in (signs := self.signs()) or 1 not in signs:
            return self if 1 in signs else -self
        self._require_bounded()
        scale, c = self.terms[0]
        return Growth([(scale, abs(c + _AROUND_ZERO))])

    def __bool__(self) -> bool:
        return self != 0


T = Growth([(frozenset({(1, Fraction(1))}), Interval.of(1))])
