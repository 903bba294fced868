"""The quadratic model of f at a point, along conjugate axes, in floats or in 100 digits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tutor.certificates.optimality.rounding import gradient_rounding
from tutor.numerics.definite import principal_axes
from tutor.numerics.tolerances import PRECISE_CLEAR, ROOT_OF_TINY, ROUGH, ROUNDING, SIX_DIGITS
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector

# Newton's step changes the curvature by half or more at any singular point, and on the way to any asymptote.
STEADY = 0.1


@dataclass(frozen=True, eq=False)
class NewtonModel:
    """axesᵀ H axes is the diagonal matrix of `curvatures`, in which a mere rounding error is exactly 0."""

    x: Vector
    g: Vector
    H: Matrix
    rounding: Vector
    curvatures: Vector
    axes: Matrix

    @staticmethod
    def by_eigenvalues(f: Function, x: Vector, g: Vector) -> "NewtonModel":
        H, curvatures, axes = _of_quadratic(f, len(x)) if f.quadratic else _decomposed(f.hessian(x))
        return NewtonModel(x, g.astype(float), H, gradient_rounding(f, x, H), curvatures, axes)

    @staticmethod
    def by_elimination(x: Vector, g: Vector, H: Matrix, rounding: Vector, way: Vector) -> "NewtonModel":
        """Axis j moves unknown j by 1, with those before it at their best. Those whose `way` weighs most go first."""
        H, n = _defined(H), len(x)
        rest, axes, terms = H.copy(), np.eye(n).astype(H.dtype), abs(np.diag(H))
        share, least = (PRECISE_CLEAR, 0) if H.dtype == object else (n * ROUNDING, ROOT_OF_TINY**2)
        curvatures, is_left = 0 * terms, np.ones(n, dtype=bool)
        while (clear := np.flatnonzero(is_left & (abs(np.diag(rest)) > share * terms + least))).size:
            pivots = abs(rest[clear, clear])
            j = clear[np.lexsort(((pivots / terms[clear]).astype(float), (pivots * way[clear] ** 2).astype(float)))[-1]]
            is_left[j], curvatures[j] = False, rest[j, j]
            coupled = np.flatnonzero(is_left & (rest[j] != 0))
            factors = rest[j, coupled] / rest[j, j]
            terms[coupled] += abs(factors * rest[j, coupled])
            rest[np.ix_(coupled, coupled)] -= np.outer(factors, rest[j, coupled])
            axes[:, coupled] -= np.outer(axes[:, j], factors)
        return NewtonModel(x, g, H, rounding, curvatures, axes)

    @cached_property
    def slopes(self) -> Vector:
        return self.axes.T @ self.g

    @cached_property
    def slope_rounding(self) -> Vector:
        return abs(self.axes.T) @ (
            self.rounding + abs(self.g) * (PRECISE_CLEAR if self.g.dtype == object else ROUNDING)
        )

    @cached_property
    def clear_slopes(self) -> Vector:
        return np.where(abs(self.slopes) > self.slope_rounding, self.slopes, 0 * self.slopes)

    @property
    def is_definite(self) -> bool:
        return bool(np.all(self.curvatures > 0))

    @property
    def slides(self) -> Vector | None:
        """A direction with a slope and no curvature."""
        sliding = np.where(self.curvatures == 0, self.clear_slopes, 0)
        return -self.axes @ sliding if sliding.any() else None

    def strides(self, slopes: Vector) -> Vector:
        """Newton's step along each axis. A negative curvature is mirrored, so that the step goes down."""
        is_flat = self.curvatures == 0
        return np.where(is_flat, 0 * slopes, -slopes) / np.where(is_flat, 1, abs(self.curvatures))

    def step(self, along: Vector | bool = True) -> Vector:
        """Newton's step on some of the axes, for the slopes that are more than rounding."""
        return self.axes @ (self.strides(self.clear_slopes) * along)

    def gain(self, along: Vector | bool = True) -> float:
        """The square of that step's Newton decrement."""
        return -self.clear_slopes @ (self.strides(self.clear_slopes) * along)

    def steep(self, way: Vector) -> Vector:
        """After elimination: the axes that go across the valley, if there is one."""
        weights = self.curvatures * way**2
        return (self.curvatures > ROUGH * abs(np.diag(self.H))) & (weights >= SIX_DIGITS * weights.max())

    def is_on_floor(self, way: Vector) -> bool:
        """Whether there is far more to gain along a valley than across it."""
        steep = self.steep(way)
        return bool(self.gain(~steep) > 1000 * self.gain(steep))

    def is_steady(self, f: Function) -> bool:
        """Whether H hardly changes over twice Newton's step, give or take rounding.

        That is Kantorovich's condition: a stationary point lies within this reach, and has the same kind of Hessian.
        """
        return bool(np.all(self.curvatures != 0)) and all(np.linalg.norm(each) <= STEADY for each in self._changes(f))

    def unsteady_axes(self, f: Function) -> Vector:
        """Those along which the curvature is not positive, or is too unsteady to be believed."""
        changes = np.max([abs(np.diag(each)) for each in self._changes(f)], axis=0)
        return np.flatnonzero((self.curvatures <= 0) | ~(changes <= STEADY))

    def _changes(self, f: Function) -> Iterator[Matrix]:
        ahead, blur = (self.axes @ self.strides(slopes) for slopes in (2 * self.slopes, self.slope_rounding))
        units = self.axes / np.where(self.curvatures == 0, 1, abs(self.curvatures)) ** 0.5
        for side in (1, -1):
            change = (f.hessian(self.x + ahead + side * blur) - self.H).astype(units.dtype)
            yield (units.T @ change @ units).astype(float)


def _decomposed(H: Matrix) -> tuple[Matrix, Vector, Matrix]:
    H = _defined(H.astype(float))
    return H, *principal_axes(H)


@lru_cache(maxsize=1)
def _of_quadratic(f: Function, n: int) -> tuple[Matrix, Vector, Matrix]:
    return _decomposed(f.hessian(np.zeros(n)))


def _defined(H: Matrix) -> Matrix:
    """An unknown whose curvature is infinite or undefined, as that of |x|^1.5 is at 0, counts as having none."""
    is_defined = abs(H) < np.inf
    if is_defined.all():
        return H
    kept = np.diag(is_defined)
    return np.where(is_defined & kept & kept[:, None], H, 0)
