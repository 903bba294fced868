"""min ½xᵀPx + qᵀx with Ax = b, Gx + s = h, s ≥ 0, and its primal-dual points."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from tutor.trace import Vector

Sparse: TypeAlias = Any  # scipy.sparse.csr_array


@dataclass(frozen=True, eq=False)
class Point:
    """A point z = (x, v, s, λ), or a direction."""

    x: Vector
    v: Vector
    s: Vector
    lam: Vector

    def moved(self, alpha: float, d: Point) -> Point:
        return Point(self.x + alpha * d.x, self.v + alpha * d.v, self.s + alpha * d.s, self.lam + alpha * d.lam)

    @property
    def y(self) -> Vector:
        return np.concatenate([self.v, self.lam])

    @property
    def mu(self) -> float:
        """The mean of the products sᵢλᵢ."""
        return float(self.s @ self.lam) / max(len(self.s), 1)

    def to_boundary(self, d: Point) -> float:
        """The step along d at which the first sᵢ or λᵢ reaches 0."""
        rate = max((-d.s / self.s).max(initial=0), (-d.lam / self.lam).max(initial=0))
        return float(1 / rate) if rate > 0 else np.inf


@dataclass(frozen=True, eq=False)
class Program:
    """J stacks A, with p rows, on G; `rhs` stacks b on h. No row is empty."""

    P: Sparse
    q: Vector
    J: Sparse
    rhs: Vector
    p: int

    @property
    def n(self) -> int:
        return len(self.q)

    @property
    def m(self) -> int:
        return len(self.rhs) - self.p

    @cached_property
    def Jt(self) -> Sparse:
        return self.J.T.tocsr()

    @cached_property
    def sizes(self) -> Sparse:
        return abs(self.J)

    @cached_property
    def is_inequality(self) -> Vector:
        return np.arange(len(self.rhs)) >= self.p

    @cached_property
    def is_bound(self) -> Vector:
        """Marks the inequalities on a single variable."""
        return self.is_inequality & (np.diff(self.J.indptr) == 1)

    def residuals(self, z: Point) -> tuple[Vector, Vector]:
        """Px + q + Aᵀv + Gᵀλ, and Ax − b stacked on Gx + s − h."""
        primal = self.J @ z.x - self.rhs
        primal[self.p :] += z.s
        return self.P @ z.x + self.q + self.Jt @ z.y, primal

    def violations(self, x: Vector) -> Vector:
        c = self.J @ x - self.rhs
        return np.where(self.is_inequality, np.maximum(c, 0), abs(c))
