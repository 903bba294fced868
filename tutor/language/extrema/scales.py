"""Rates of growth as t → ∞, such as t² ln t or t e⁻³ᵗ, with their order and their values for t ≥ T.

A monomial is held as its logarithm, Σ c·S. The scale S has the rank p > 0 for tᵖ, 0 for ln t, −1 for ln ln t, and so
on. The pairs (rank, c) are exact, with the highest rank first.
"""

from functools import cmp_to_key
from typing import Any

from flint import fmpq

from tutor.language.intervals import INTERVALS
from tutor.numerics.interval import INFINITY, ONE, ZERO, End, Interval

Monomial = tuple[tuple[Any, Any], ...]
CONSTANT: Monomial = ()
T: Monomial = ((ZERO, ONE),)


def times(left: Monomial, right: Monomial, power: Any = 1) -> Monomial:
    """left · rightᵖᵒʷᵉʳ"""
    logarithm = dict(left)
    for rank, c in right:
        logarithm[rank] = logarithm.get(rank, ZERO) + power * c
    return tuple(sorted(((rank, c) for rank, c in logarithm.items() if c), reverse=True))


def growth(monomial: Monomial) -> int:
    """1 if it tends to ∞, −1 if it tends to 0, and 0 for the constant."""
    return 0 if not monomial else 1 if monomial[0][1] > 0 else -1


fastest_first = cmp_to_key(lambda left, right: growth(times(right, left, -1)))  # type: ignore[arg-type]


def scale(rank: Any) -> Monomial:
    return ((ZERO, rank),) if rank > 0 else ((rank - 1, ONE),)


def rank_of(monomial: Monomial) -> Any:
    """None unless the monomial is one of the scales."""
    if len(monomial) != 1:
        return None
    [(rank, c)] = monomial
    return c if rank == 0 and c > 0 else rank + 1 if rank < 0 and c == 1 else None


class Tail:
    """The t from `start` on, which is more than 1."""

    def __init__(self, start: End) -> None:
        self.start = Interval(start, start)
        self._ranges: dict[Monomial, Interval] = {CONSTANT: Interval(ONE, ONE)}

    def at_start(self, rank: Any) -> Interval:
        if rank > 0:
            return self.start ** fmpq(rank)
        return INTERVALS.elementary("ln", self.start if rank == 0 else self.at_start(rank + 1))

    def _pace(self, rank: Any) -> Interval:
        """t·S′(t) at the start. Over that of a higher rank, it falls as t grows."""
        if rank >= 0:
            return self.at_start(rank) * rank if rank else Interval(ONE, ONE)
        return self._pace(rank + 1) / self.at_start(rank + 1)

    def range(self, monomial: Monomial) -> Interval:
        if monomial not in self._ranges:
            (rank, c), sign = monomial[0], growth(monomial)
            against = (self._pace(lower) * abs(d) for lower, d in monomial[1:] if d * c < 0)
            found = Interval(ZERO, INFINITY)
            if (self._pace(rank) * abs(c) - sum(against)).low >= 0:
                first = INTERVALS.elementary("exp", sum(self.at_start(rank) * c for rank, c in monomial))
                if len(monomial) == 1 and rank == 0:
                    first = self.start**c
                found = Interval(first.low, INFINITY) if sign > 0 else Interval(ZERO, first.high)
            self._ranges[monomial] = found
        return self._ranges[monomial]
