"""The proximal maps of polyhedral functions and sets. A projection lands in its set from any distance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.linalg import solve
from tutor.numerics.proximal import Array, Part
from tutor.numerics.tolerances import EPS, PRECISE_EPS


@dataclass(frozen=True, eq=False)
class LargestAffine(Part):
    """max(slopes · x − drops)."""

    slopes: Array
    drops: Array
    name = "a maximum of affine functions"

    def __call__(self, x: Array) -> Any:
        return (self.slopes.dot(x) - self.drops).max()

    @cached_property
    def _products(self) -> Array:
        return self.slopes.dot(self.slopes.T)

    def prox(self, v: Array, t: Any) -> Array:
        if t == 0:
            return v
        weights = least_on_simplex(self._products * t, self.drops - self.slopes.dot(v))
        return v - weights.dot(self.slopes) * t


@dataclass(frozen=True, eq=False)
class Hull(Part):
    """The convex hull of the rows of `corners`."""

    corners: Array
    name = "a convex hull"

    @property
    def extent(self) -> Any:
        return abs(self.corners).max()

    def prox(self, v: Array, t: Any) -> Array:
        edges = self.corners - self.corners[0]
        return least_on_simplex(edges.dot(edges.T), edges.dot(self.corners[0] - v)).dot(self.corners)


@dataclass(frozen=True, eq=False)
class Simplex(Part):
    """x ≥ 0 with Σxᵢ = total."""

    total: Any
    name = "a simplex"

    def prox(self, v: Array, t: Any) -> Array:
        u = v - v.max()
        level = ((np.cumsum(np.sort(u)[::-1]) - self.total) / np.arange(1, len(u) + 1)).max()
        return np.maximum(u - level, 0 * u)


@dataclass(frozen=True, eq=False)
class HalfSpace(Part):
    """normalᵀx ≤ offset."""

    normal: Array
    offset: Any
    name = "a half-space"

    def prox(self, v: Array, t: Any) -> Array:
        if self.normal.dot(v) > self.offset:
            for _ in range(3):  # each pass removes the rounding of the one before
                v = v - self.normal * ((self.normal.dot(v) - self.offset) / self.normal.dot(self.normal))
        return v


def least_on_simplex(Q: Array, c: Array) -> Array:
    """The minimiser of ½wᵀQw + cᵀw by an active-set method, in floats or in long numbers."""
    long = c.dtype == object
    if not np.isfinite(c.astype(float)).all():
        return c * np.nan
    # A trace of curvature makes the faces of dependent anchors solvable.
    tiny = (Q.diagonal().max() or 1) * (1e5 * PRECISE_EPS if long else 4 * EPS)
    w, face = c * 0, [int(np.argmin(Q.diagonal() / 2 + c))]
    w[face] += 1
    for _ in range(10 * len(c)):
        slopes = Q[:, face].dot(w[face]) + c
        best = int(np.argmin(slopes))
        if best in face or slopes[best] >= slopes.dot(w) - 4 * tiny:
            break
        face.append(best)
        while True:
            within = Q[np.ix_(face, face)]
            move = _move_in_face(within, within.dot(w[face]) + c[face], tiny)
            share, blocked = min([(1, -1), *((w[i] / -step, i) for i, step in zip(face, move) if step < 0)])
            w[face] += move * share
            if blocked < 0:
                break
            w[blocked] *= 0
            face.remove(blocked)
    return w


def _move_in_face(Q: Array, slopes: Array, tiny: float) -> Array:
    count = len(slopes) - 1
    if not count:
        return slopes * 0
    Z = np.vstack([-np.ones(count, dtype=int), np.eye(count, dtype=int)])
    H, g = Z.T.dot(Q).dot(Z) + np.eye(count, dtype=int) * (4 * tiny), Z.T.dot(slopes)
    step = solve(H, -g)
    # The second solve gives back what the added curvature has taken.
    return Z.dot(step + solve(H, step * (4 * tiny)))
