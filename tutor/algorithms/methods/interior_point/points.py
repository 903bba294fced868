"""A primal-dual point z = (x, s, λ, v), and how far it can go before a slack or a multiplier reaches 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tutor.trace import Vector


@dataclass(frozen=True, eq=False)
class Point:
    """A point, or a direction."""

    x: Vector
    s: Vector
    lam: Vector
    v: Vector
    __array_ufunc__ = None  # so that a NumPy number times a Point is a Point

    def __iter__(self) -> Iterator[Vector]:
        return iter((self.x, self.s, self.lam, self.v))

    def __add__(self, d: Point) -> Point:
        return Point(*map(np.add, self, d))

    def __rmul__(self, alpha: float) -> Point:
        return Point(*(alpha * part for part in self))


def to_boundary(z: Point, d: Point) -> float:
    """The step along d at which the first sᵢ or λᵢ reaches 0."""
    rate = -min((d.s / z.s).min(initial=0), (d.lam / z.lam).min(initial=0))
    return float(1 / rate) if rate > 0 else np.inf


def first_at_boundary(z: Point, d: Point) -> tuple[int, bool]:
    """That i, and whether it is the slack. Some entry must shrink along d."""
    side, i = divmod(int(np.concatenate([d.s / z.s, d.lam / z.lam]).argmin()), len(z.s))
    return i, side == 0
