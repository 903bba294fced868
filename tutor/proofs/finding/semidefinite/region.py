"""The values that the constants may take, as a few points to solve at and many to test at."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpq

from tutor.proofs.finding.algebra.constants import Sign
from tutor.proofs.finding.algebra.ratios import MOST_SYMBOLS, ONE, K, OutOfReach, Point, as_fraction

MOST_FREE = 3
_ITERATIONS = (0, 1, 2, 3, 5, 8, 15, 40)
_SHARES = tuple(Fraction(share, 100) for share in (4, 12, 25, 40, 55, 70, 85, 95))
_CLOSE = (Fraction(1, 10_000), Fraction(1, 200), Fraction(199, 200), Fraction(9999, 10_000))
_SIZES = (Fraction(1, 100), Fraction(1, 10), Fraction(1, 2), 1, 2, 10, 100)


class Region:
    """The `free` symbols vary, and the others are 1. `samples` keep clear of the edges, `edges` come close, and
    `tests` are many.
    """

    def __init__(self, signs: Sequence[Sign], free: Collection[int], first_k: int = 0) -> None:
        self.free = sorted(free)
        if len(self.free) > MOST_FREE:
            raise OutOfReach
        ones = {symbol: ONE for symbol in range(MOST_SYMBOLS) if symbol not in free and symbol != K}
        self._signs = [Sign(sign.value.replaced(ones), sign.relation) for sign in signs]
        self._signs = [sign for sign in self._signs if sign.value.symbols and sign.value.symbols <= set(free)]
        self._first_k = first_k
        stride = max(1, len(self.free))
        self.samples = self._points(_ITERATIONS[::stride] if stride > 1 else _ITERATIONS, _SHARES[stride > 1 :: stride])
        shares = (*_CLOSE, *(Fraction(i, 37) for i in range(1, 37, stride**2)))
        self.tests = self._points((*range(0, 12, stride), Fraction(1, 2), Fraction(3, 2), 60, 10**4), shares)
        self.edges = self._points((Fraction(1, 2), 150, 2000), _CLOSE[1:3]) if self.free else []
        if not self.samples:
            raise OutOfReach

    def _points(self, iterations: Sequence[Fraction | int], shares: Sequence[Fraction]) -> list[Point]:
        """One symbol after the other, each within what the earlier ones leave to it."""
        points: list[Point] = [(fmpq(self._first_k), *[fmpq(1)] * (MOST_SYMBOLS - 1))]
        for turn, symbol in enumerate(self.free):
            signs = [s for s in self._signs if s.value.symbols <= set(self.free[: turn + 1])]
            points = [
                moved
                for point in points
                for value in self._values(symbol, point, signs, iterations, shares)
                if all(sign.holds(moved := _with(point, symbol, value)) for sign in signs)
                and (moved := _with(point, symbol, value))
            ]
        return points

    def _values(
        self,
        symbol: int,
        point: Point,
        signs: Sequence[Sign],
        counts: Sequence[Fraction | int],
        shares: Sequence[Fraction],
    ) -> list[Fraction]:
        edges = sorted({edge for sign in signs for edge in _roots(sign, symbol, point)})
        if symbol == K:
            return [max([Fraction(self._first_k), *edges[:1]]) + count for count in counts]
        inside = [low + share * (high - low) for (low, high), share in product(zip(edges, edges[1:]), shares)]
        first, last = (edges[0], edges[-1]) if edges else (Fraction(0), Fraction(0))
        return [*inside, *(edge + side * size for edge, side in ((first, -1), (last, 1)) for size in _SIZES)]


def _with(point: Point, symbol: int, value: Fraction) -> Point:
    return (*point[:symbol], fmpq(value.numerator, value.denominator), *point[symbol + 1 :])


def _roots(sign: Sign, symbol: int, point: Point) -> list[Fraction]:
    """Where its sign may change as this symbol moves, near enough."""
    others = {i: value for i, value in enumerate(point) if i != symbol}
    polynomial = (sign.value.top * sign.value.bottom).subs(others)
    if polynomial.is_constant():
        return []
    found = []
    for factor, _ in polynomial.factor()[1]:
        weights = np.zeros(int(factor.total_degree()) + 1)
        for powers, weight in factor.terms():
            weights[int(powers[symbol])] = as_fraction(weight)
        found += [Fraction(root.real).limit_denominator(10_000) for root in np.roots(weights[::-1]) if not root.imag]
    return found
