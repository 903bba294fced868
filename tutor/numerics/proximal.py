"""Proximal maps and projections, for floats and for long numbers alike.

The proximal map of h with step t takes v to the minimiser of h(x) + ‖x − v‖²/(2t). If h is 0 on a set and ∞ outside it,
that is the projection on the set.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tutor.numerics.decimals import is_typed, last_place
from tutor.numerics.linalg import has_balls, or_one, solve
from tutor.numerics.matrices import SMALL, Operator, dense, entries
from tutor.numerics.null_space import row_basis
from tutor.numerics.tolerances import CLEAR, EPS, PRECISE_EPS, ROUNDING, SUM_ERROR

Array: TypeAlias = NDArray[Any]


def shrink(z: Array, threshold: Any) -> Array:
    """Soft thresholding: each entry moves towards 0 by its threshold, and stops there."""
    return z - np.minimum(np.maximum(z, -threshold), threshold)


def falling_root(excess: Callable[[Any], Any], scale: Any) -> Any:
    """The t > 0 at which a falling function that is positive at 0 vanishes, searched for from `scale` outwards.

    Every other step is a secant's, which lands exactly once both ends are on one linear piece.
    """
    if has_balls(first := excess(0 * scale)):
        from tutor.numerics.ball_roots import enclosed_falling_root

        return enclosed_falling_root(excess, 0 * first + scale)
    low, above, high = 0 * scale, first, scale
    for _ in range(400):
        if (below := excess(high)) <= 0:
            break
        low, above, high = high, below, 4 * high
    else:
        return low
    resolution = EPS / 2 if isinstance(above, float) else PRECISE_EPS
    for step in range(800):
        if -below <= resolution * first or high - low <= 2 * resolution * high:
            break
        middle = (low + high) / 2 if step % 2 else high - (high - low) * below / (below - above)
        if (value := excess(middle)) > resolution * first:
            low, above = middle, value
        else:
            high, below = middle, value
    return high


@dataclass(frozen=True, eq=False)
class Part(ABC):
    """A function of the entries of x at `places`. Its methods take and give only those entries."""

    places: Array

    @property
    @abstractmethod
    def name(self) -> str: ...

    def __call__(self, x: Array) -> Any:
        """A set adds nothing at the points that belong to it."""
        return 0

    @property
    def extent(self) -> Any:
        """The size of a set's own numbers, whose rounding errors reach every projection on it."""
        return 0

    @abstractmethod
    def prox(self, v: Array, t: Any) -> Array: ...


@dataclass(frozen=True, eq=False)
class Kinks(Part):
    """Σ right·(x − centre)₊ + left·(centre − x)₊: an ℓ₁ norm, or hinges."""

    centre: Array
    left: Array
    right: Array

    @property
    def is_l1(self) -> bool:
        return bool(np.all(self.left == self.right) and not np.any(self.centre != 0))

    @property
    def name(self) -> str:
        return "an ℓ₁ norm" if np.all(self.left == self.right) else "a sum of hinges"

    def __call__(self, x: Array) -> Any:
        return self.right @ np.maximum(x - self.centre, 0) + self.left @ np.maximum(self.centre - x, 0)

    def prox(self, v: Array, t: Any) -> Array:
        return np.minimum(np.maximum(self.centre, v - self.right * t), v + self.left * t)


@dataclass(frozen=True, eq=False)
class GroupNorms(Part):
    """Σ weight·‖x − centre‖₂ over groups of `sizes` neighbouring entries."""

    centre: Array
    sizes: Array
    weights: Array

    @property
    def name(self) -> str:
        return "a Euclidean norm" if len(self.sizes) == 1 else "a sum of the norms of groups"

    def _lengths(self, x: Array) -> Array:
        return np.add.reduceat((x - self.centre) ** 2, np.cumsum(self.sizes) - self.sizes) ** 0.5

    def __call__(self, x: Array) -> Any:
        return self.weights @ self._lengths(x)

    def prox(self, v: Array, t: Any) -> Array:
        lengths = self._lengths(v)
        kept = np.maximum(lengths - self.weights * t, 0) / (lengths + (lengths == 0))
        return self.centre + np.repeat(kept, self.sizes) * (v - self.centre)


@dataclass(frozen=True, eq=False)
class Largest(Part):
    """weight·max(x − centre), or with `absolute` the ∞-norm. Its proximal map cuts off the highest entries."""

    centre: Array
    weight: Any
    absolute: bool

    @property
    def name(self) -> str:
        return "an ℓ∞ norm" if self.absolute else "a largest entry"

    def __call__(self, x: Array) -> Any:
        return self.weight * (abs(x - self.centre) if self.absolute else x - self.centre).max()

    def prox(self, v: Array, t: Any) -> Array:
        u = v - self.centre
        tallest = np.sort(abs(u) if self.absolute else u)[::-1]
        level = ((np.cumsum(tallest) - self.weight * t) / np.arange(1, len(u) + 1)).max()
        if not self.absolute:
            return self.centre + np.minimum(u, level)
        return self.centre + u - shrink(u, max(level, 0))


@dataclass(frozen=True, eq=False)
class NuclearNorm(Part):
    """weight·Σσᵢ(X − centre). `svd` is that of the arithmetic in use."""

    centre: Array
    shape: tuple[int, int]
    weight: Any
    svd: Callable[[Array], tuple[Array, Array, Array]]
    name = "a nuclear norm"

    def __call__(self, x: Array) -> Any:
        return self.weight * self.svd((x - self.centre).reshape(self.shape))[1].sum()

    def prox(self, v: Array, t: Any) -> Array:
        U, sizes, Vt = self.svd((v - self.centre).reshape(self.shape))
        return self.centre + ((U * np.maximum(sizes - self.weight * t, 0)) @ Vt).ravel()


@dataclass(frozen=True, eq=False)
class Box(Part):
    lower: Array
    upper: Array
    name = "a box"

    def prox(self, v: Array, t: Any) -> Array:
        return np.minimum(np.maximum(v, self.lower), self.upper)


@dataclass(frozen=True, eq=False)
class Ball(Part):
    """The points where a norm is at most `radius`. The projection is the norm's proximal map, with the right step."""

    norm: Part
    radius: Any

    @property
    def name(self) -> str:
        return (
            self.norm.name.replace(" norm", " ball")
            if self.norm.name.endswith(" norm")
            else f"a ball of {self.norm.name}"
        )

    @property
    def extent(self) -> Any:
        return abs(self.norm.centre).max()  # type: ignore[attr-defined]

    def prox(self, v: Array, t: Any) -> Array:
        if not self.norm(v) > self.radius:
            return v
        if isinstance(self.norm, GroupNorms) and len(self.norm.sizes) == 1:  # shrinking a far v would cancel
            return self.norm.centre + (v - self.norm.centre) * (self.radius / self.norm(v))
        return self.norm.prox(
            v, falling_root(lambda s: self.norm(self.norm.prox(v, s)) - self.radius, abs(v).max() or 1)
        )


@dataclass(frozen=True, eq=False)
class AffineSet(Part):
    """Ax = b, where `inverse` is the pseudoinverse of A."""

    A: Array
    b: Array
    inverse: Array
    name = "an affine set"

    def prox(self, v: Array, t: Any) -> Array:
        if v.dtype == object:  # the pseudoinverse is in floats, and would lead to a point beside the nearest
            rows = row_basis(self.A.astype(float)).basis
            A = self.A[rows]
            return v - A.T @ solve(A @ A.T, A @ v - self.b[rows])
        for _ in range(2):  # the second pass removes the rounding of the first
            v = v - self.inverse @ (self.A @ v - self.b)
        return v


@dataclass(frozen=True, eq=False)
class SemidefiniteCone(Part):
    eigh: Callable[[Array], tuple[Array, Array]]
    name = "the semidefinite cone"

    def prox(self, v: Array, t: Any) -> Array:
        V = v.reshape(round(len(v) ** 0.5), -1)
        values, vectors = self.eigh((V + V.T) / 2)
        return ((vectors * np.maximum(values, 0)) @ vectors.T).ravel()


@dataclass(frozen=True, eq=False)
class Penalty:
    """The sum of `parts`, on the points that also meet one linear `row`: aᵀx ≤ b, or aᵀx = b if its flag is set."""

    parts: tuple[Part, ...] = ()
    row: tuple[Array, Any, bool] | None = None

    def __call__(self, x: Array) -> Any:
        return sum(part(x[part.places]) for part in self.parts)

    @property
    def is_zero(self) -> bool:
        return not (self.parts or self.row)

    @property
    def is_set(self) -> bool:
        """Whether it only confines x, so that its proximal map is a projection."""
        return not self.is_zero and all(type(part).__call__ is Part.__call__ for part in self.parts)

    def prox(self, v: Array, t: Any) -> Array:
        """`t` is a number, or for an ℓ₁ norm one step for each entry."""
        x = self._without_row(v, t)
        if self.row is None:
            return x
        a, b, is_equality = self.row
        if (excess := a @ x - b) == 0 or (excess < 0 and not is_equality) or excess != excess:
            return x
        a, b = (a, b) if excess > 0 else (-a, -b)
        multiplier = falling_root(lambda y: a @ self._without_row(v - a * y, t) - b, abs(excess) / (a @ a))
        return self._without_row(v - a * multiplier, t)

    def distance(self, x: Array) -> tuple[Any, Any]:
        """How far x lies outside the set, and the size of the numbers that this was computed from."""
        nearest = self.prox(x, 0)
        return abs(x - nearest).max(), max(abs(x).max(), abs(nearest).max(), *(part.extent for part in self.parts))

    def _without_row(self, v: Array, t: Any) -> Array:
        x = v.copy()
        for part in self.parts:
            x[part.places] = part.prox(x[part.places], t[part.places] if np.ndim(t) else t)
        return x

    @cached_property
    def name(self) -> str:
        names = list(dict.fromkeys(part.name for part in self.parts))
        if self.row and self.row[2] and names == ["a box"]:
            is_simplex = np.all(self.row[0] == self.row[0][0]) and len(self.parts[0].places) == len(self.row[0])
            if is_simplex and not np.any(self.parts[0].lower != 0):  # type: ignore[attr-defined]
                return "a simplex"
        return " with ".join([*names, *([("a half-space", "a hyperplane")[self.row[2]]] if self.row else [])])

    def plus(self, other: Penalty) -> Penalty | None:
        """None if the proximal map of the sum is not that of one part after another."""
        if self.row and other.row:
            return None
        order = (Kinks, Box, GroupNorms)
        parts = sorted(
            [*self.parts, *other.parts], key=lambda p: order.index(type(p)) if type(p) in order else len(order)
        )
        every = np.concatenate([[], *(part.places for part in parts)])
        overlap = len(np.unique(every)) < len(every)
        if overlap and not all(
            _may_follow(first, second) for i, first in enumerate(parts) for second in parts[i + 1 :]
        ):
            return None
        return replace(self, parts=tuple(parts), row=self.row or other.row)


def _may_follow(first: Part, second: Part) -> bool:
    """A box may cut off any function of one entry. A group's norm may follow what keeps each ray from 0 in place."""
    if not np.isin(first.places, second.places).any() or (isinstance(first, Kinks) and isinstance(second, Box)):
        return True
    if not isinstance(second, GroupNorms) or np.any(second.centre != 0):
        return False
    if isinstance(first, Box):
        return all(bound in (0, np.inf, -np.inf) for bound in (*first.lower, *first.upper))
    return isinstance(first, Kinks) and not np.any(first.centre != 0)


def bounds_of(rows: Operator, rhs: Array, is_equality: Array) -> tuple[Array, Array, Array]:
    """The lower and upper bounds that the rows on a single variable set, and which rows those are."""
    i, j, a = entries(rows)
    is_bound = np.bincount(i, minlength=len(rhs)) == 1
    i, j, a = (part[is_bound[i]] for part in (i, j, a))
    lower, upper = (np.full(rows.shape[1], end, dtype=np.result_type(rhs, float)) for end in (-np.inf, np.inf))
    above, below = (a > 0) | is_equality[i], (a < 0) | is_equality[i]
    np.minimum.at(upper, j[above], (rhs[i] / a)[above] + 0)
    np.maximum.at(lower, j[below], (rhs[i] / a)[below] + 0)
    return lower, upper, is_bound


def _clash_as_typed(A: Array, b: Array) -> bool:
    """Far from the origin, or in a row with small units, a contradiction is a tiny share of the right sides."""
    if A.dtype == object or A.size > SMALL or not is_typed(data := np.append(A, b)) or last_place(data):
        return False
    lengths = or_one(np.linalg.norm(A, axis=1))
    A, b, x = A / lengths[:, None], b / lengths, np.zeros(A.shape[1])
    for _ in range(2):  # the second pass removes the rounding of the first
        x = x + np.linalg.lstsq(A, b - A @ x)[0]
    return bool(abs(A @ x - b).max() > ROUNDING * (abs(A) @ abs(x)).max())


def polyhedron(rows: Operator, rhs: Array, is_equality: Array) -> Penalty | None:
    """A box with at most one more row, or an affine set. None for any other, and for one that is empty."""
    lower, upper, is_bound = bounds_of(rows, rhs, is_equality)
    places, others = np.flatnonzero((lower > -np.inf) | (upper < np.inf)), np.flatnonzero(~is_bound)
    box = (Box(places, lower[places], upper[places]),) if len(places) else ()
    if np.any(lower > upper):
        return None
    if len(others) > 1:
        if not is_equality.all() or rows.shape[0] * rows.shape[1] > 4_000_000:
            return None
        A = dense(rows)
        whole = AffineSet(np.arange(A.shape[1]), A, rhs, np.linalg.pinv(A.astype(float)))
        miss = A @ whole.prox(np.zeros(A.shape[1]), 1) - rhs
        if abs(miss).max() > CLEAR * abs(rhs).max():
            return None
        return None if _clash_as_typed(A, rhs) else Penalty((whole,))
    if not len(others):
        return Penalty(box)
    a, b, equal = dense(rows[others])[0], rhs[others[0]], bool(is_equality[others[0]])
    least, most = (_reach(a, *ends) for ends in ((lower, upper), (upper, lower)))
    slack = SUM_ERROR * abs(b)
    return (
        Penalty(box, (a, b, equal))
        if np.any(a != 0) and least <= b + slack and (b - slack <= most or not equal)
        else None
    )


def _reach(a: Array, lower: Array, upper: Array) -> Any:
    return a[a != 0] @ np.where(a > 0, lower, upper)[a != 0]


def combined(penalties: Sequence[Penalty | None]) -> Penalty | None:
    total: Penalty | None = Penalty()
    for penalty in penalties:
        total = total.plus(penalty) if total and penalty else None
    return total
