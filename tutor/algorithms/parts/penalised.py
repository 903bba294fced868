"""The function that the penalty method and the method of multipliers minimise."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.tolerances import EPS, ROUNDING
from tutor.problems import Constraints, Function
from tutor.trace import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Multiple(Function):
    factor: float
    c: Function

    def __call__(self, x: Vector) -> float:
        return self.factor * self.c(x)

    def gradient(self, x: Vector) -> Vector:
        return self.factor * self.c.gradient(x)

    def hessian(self, x: Vector) -> Matrix:
        return self.factor * self.c.hessian(x)


def multiplied(rows: Constraints, factors: Vector) -> Constraints:
    """The same constraints in other units."""
    if np.all(factors == 1):
        return rows
    curved = {i: Multiple(factors[i], c) for i, c in rows.curved.items()}
    return replace(rows, coefficients=factors[:, None] * rows.matrix, rhs=factors * rows.rhs, curved=curved)


@dataclass(frozen=True, eq=False)
class Violation:
    """c(x): the constraints' values, where that of an inequality is raised to `low` if it lies below."""

    rows: Constraints
    low: Vector | float = 0.0
    __array_ufunc__ = None

    @cached_property
    def floor(self) -> Vector:
        return np.where(self.rows.is_equality, -np.inf, self.low) + 0.0

    def at_least(self, low: Vector) -> Violation:
        return Violation(self.rows, low)

    def __call__(self, x: Vector) -> Vector:
        return np.maximum(self.rows(x), self.floor)

    def __rmatmul__(self, y: Vector) -> Penalised:
        return Penalised(None, self, 0.0, y)

    @property
    def squared(self) -> Penalised:
        """‖c‖²."""
        return Penalised(None, self, 2.0, np.zeros(len(self.rows)))


@dataclass(frozen=True, eq=False)
class Penalised(Function):
    """f + yᵀc + ½σ‖c‖², written as `f + y @ c + sigma / 2 * c.squared`. σ may also be one weight for each constraint.

    It is smooth if an inequality's entry of c stops at −yᵢ/σ.
    """

    f: Any
    c: Violation
    sigma: Any
    y: Vector

    @staticmethod
    def of(f: Function, rows: Constraints, sigma: float | Vector, y: Vector | None = None) -> Penalised:
        y = np.zeros(len(rows)) if y is None else y
        return Penalised(f, Violation(rows, -y / sigma), sigma, y)

    def __radd__(self, f: Function) -> Penalised:
        return replace(self, f=f)

    def __add__(self, other: Penalised) -> Penalised:
        return replace(self, sigma=self.sigma + other.sigma, y=self.y + other.y)

    def __rmul__(self, factor: float) -> Penalised:  # type: ignore[override]
        return replace(self, sigma=factor * self.sigma, y=factor * self.y)

    def multipliers(self, c: Vector) -> Vector:
        """y + σc, which is exactly zero for an inequality that is out of play."""
        return np.where(c <= self.c.floor, 0.0, self.y + self.sigma * c)

    def __call__(self, x: Vector) -> float:
        c = self.c(x)
        return self.f(x) + c.dot(self.y + self.sigma * c / 2)

    def values(self, points: Matrix) -> Vector:
        rows = self.c.rows
        c = points @ rows.matrix.T - rows.rhs
        for i, function in rows.curved.items():
            c[:, i] = function.values(points)
        c = np.maximum(c, self.c.floor)
        return self.f.values(points) + (c * (self.y + self.sigma * c / 2)).sum(axis=1)

    def gradient(self, x: Vector) -> Vector:
        return self.f.gradient(x) + self.multipliers(self.c(x)) @ self.c.rows.jacobian(x)

    def hessian(self, x: Vector) -> Matrix:
        """At a kink, the piece on which the inequality is out of play."""
        rows, c = self.c.rows, self.c(x)
        on = c > self.c.floor
        B = (np.sqrt(self.sigma * on)[:, None] * rows.jacobian(x))[on]
        return self.f.hessian(x) + rows.hessian(x, self.multipliers(c)) + B.T @ B

    def condition(self, x: Vector) -> float:
        """Of the Hessian. Infinite if it is singular to working precision."""
        H = self.hessian(x)
        curvatures = abs(np.linalg.eigvalsh(H)) if np.isfinite(H).all() else np.zeros(1)
        regular = curvatures.min() > 4 * EPS * curvatures.max()
        return float(curvatures.max() / curvatures.min()) if regular else math.inf

    def rounding(self, x: Vector, H: Matrix | None = None) -> Vector:
        """The error of the gradient's sum. With a Hessian, also what the rounding of x itself does to the gradient."""
        terms = abs(self.f.gradient(x)) + abs(self.multipliers(self.c(x))) @ abs(self.c.rows.jacobian(x))
        return ROUNDING * (terms + np.nan_to_num(abs(self.f.hessian(x) if H is None else H), posinf=0) @ abs(x))

    @property
    def minimise_along(self) -> Callable[[Vector, Vector], float] | None:
        """The exact line search has a closed form if the function is piecewise quadratic."""
        return self._first_minimum if self.f.quadratic and not self.c.rows.curved else None

    def _first_minimum(self, x: Vector, d: Vector) -> float:
        root, rows = np.sqrt(self.sigma), self.c.rows
        w, r = root * (rows(x) + self.y / self.sigma), root * (rows.matrix @ d)
        return first_minimum(self.gradient(x).dot(d), (d @ self.f.hessian(x)).dot(d), w, r, rows.is_equality)


def first_minimum(slope: float, curvature: float, w: Vector, r: Vector, two_sided: Vector) -> float:
    """Of a quadratic in α ≥ 0 plus ½Σ max(0, wᵢ + αrᵢ)², with no max where `two_sided`. Infinite if there is none.

    `slope` is that of the whole at α = 0, and `curvature` that of the quadratic alone.
    """
    on = two_sided | (w > 0) | ((w == 0) & (r > 0))
    crossing = np.flatnonzero(~two_sided & (np.sign(w) * np.sign(r) < 0))
    kinks = -w[crossing] / r[crossing]
    order, squares, alpha = np.argsort(kinks), r * r, 0.0
    for i, kink in zip(crossing[order], kinks[order]):
        at_kink = slope + (curvature + squares @ on) * (kink - alpha)
        if at_kink >= 0:
            break
        alpha, slope, on[i] = kink, at_kink, not on[i]
    curvature += squares @ on
    if curvature > 0:
        return max(alpha - slope / curvature, 0.0)
    return math.inf if slope < 0 or (slope == 0 and curvature < 0) else alpha
