"""The function that the penalty method and the method of multipliers minimise, and what Newton's method needs of it."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tutor.algorithms.parts.hessians import newton_direction
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.tolerances import EPS
from tutor.problems import Constraints, Function
from tutor.trace import Halt, Matrix, Vector


class Heading(NamedTuple):
    """Newton's step; or a way down along which the function is `flat`; or one that is `mirrored` at a hill."""

    d: Vector
    kind: Literal["newton", "flat", "mirrored"]


class Penalised(Function):
    """f + yᵀc + ½σ‖c‖², where an inequality's entry of c is max(cᵢ(x), −yᵢ/σ). With y = 0 it is the plain penalty.

    σ may also be one weight for each constraint.
    """

    def __init__(self, f: Function, rows: Constraints, sigma: float | Vector, y: Vector | None = None) -> None:
        self.f, self.rows, self.sigma = f, rows, sigma
        self.y = np.zeros(len(rows)) if y is None else y
        self.floor = np.where(rows.is_equality, -np.inf, -self.y / sigma) + 0.0
        self._is_piecewise_quadratic = f.quadratic is not None and not rows.curved

    def violation(self, x: Vector) -> Vector:
        return np.maximum(self.rows.values(x), self.floor)

    def _weights(self, x: Vector) -> Vector:
        """y + σc, which is exactly zero for an inequality that is out of play."""
        c = self.rows.values(x)
        return np.where(c <= self.floor, 0.0, self.y + self.sigma * c)

    def __call__(self, x: Vector) -> float:
        c = self.violation(x)
        return self.f(x) + c.dot(self.y + self.sigma * c / 2)

    def values(self, points: Matrix) -> Vector:
        c = points @ self.rows.matrix.T - self.rows.rhs
        for i, function in self.rows.curved.items():
            c[:, i] = function.values(points)
        c = np.maximum(c, self.floor)
        return self.f.values(points) + (c * (self.y + self.sigma * c / 2)).sum(axis=1)

    def gradient(self, x: Vector) -> Vector:
        return self.f.gradient(x) + self._weights(x) @ self.rows.jacobian(x)

    def hessian(self, x: Vector) -> Matrix:
        """At a kink, the piece on which the inequality is out of play."""
        on = self.rows.values(x) > self.floor
        B = (np.sqrt(self.sigma * on)[:, None] * self.rows.jacobian(x))[on]
        return self.f.hessian(x) + self.rows.hessian(x, self._weights(x)) + B.T @ B

    def condition(self, x: Vector) -> float:
        """Of the Hessian. Infinite if it is singular to working precision."""
        H = self.hessian(x)
        curvatures = abs(np.linalg.eigvalsh(H)) if np.isfinite(H).all() else np.zeros(1)
        regular = curvatures.min() > 4 * EPS * curvatures.max()
        return float(curvatures.max() / curvatures.min()) if regular else math.inf

    def rounding(self, x: Vector, H: Matrix | None = None) -> Vector:
        """The error of the gradient's sum. With a Hessian, also what the rounding of x itself does to the gradient."""
        terms = abs(self.f.gradient(x)) + abs(self._weights(x)) @ abs(self.rows.jacobian(x))
        return 8 * EPS * (terms + np.nan_to_num(abs(self.f.hessian(x) if H is None else H), posinf=0) @ abs(x))

    def heading(self, x: Vector, g: Vector, H: Matrix) -> Heading:
        """A singular Hessian is the rule for an LP. Its flat directions are followed first, each to a constraint."""
        d, modified, lowest = newton_direction(H, g, x)
        # On a curve of minimisers the curvature is nil, and the rounding of σc gives it either sign.
        if self.rows.curved and lowest and -lowest <= (blur := self._curvature_rounding(x)):
            d, modified, lowest = newton_direction(H + 2 * blur * np.eye(len(x)), g, x)
        if lowest != 0:
            return Heading(d, "mirrored" if modified else "newton")
        scale = np.sqrt(abs(np.diag(H)))
        scale[scale <= 1e-140] = scale.max() if scale.max() > 1e-140 else 1.0
        curvatures, axes = np.linalg.eigh(H / scale / scale[:, None])
        axes = axes / scale[:, None]
        flat, slopes = curvatures <= 8 * len(x) * EPS * curvatures.max(), g @ axes
        downhill = flat & (abs(slopes) > 10 * self.rounding(x) @ abs(axes) + 1e-8 * abs(slopes).max())
        if downhill.any():
            d = -axes[:, flat] @ slopes[flat]
            return Heading(d * (1 + abs(x).max()) / abs(d).max(), "flat")
        if flat.any() and np.all(abs(g) <= self.rounding(x, H)) and (off := self._off_plateau(x, axes[:, flat])):
            return off
        return Heading(-axes[:, ~flat] @ (slopes[~flat] / curvatures[~flat]), "newton")

    def _curvature_rounding(self, x: Vector) -> float:
        errors = 8 * EPS * self.sigma * (abs(self.rows.jacobian(x)) @ abs(x)) * (self.rows.values(x) > self.floor)
        return float(sum(errors[i] * abs(c.hessian(x)).max() for i, c in self.rows.curved.items() if errors[i]))

    def _off_plateau(self, x: Vector, flat: Matrix) -> Heading | None:
        """With neither slope nor curvature, as for −xyz at 0, only the values can tell a saddle from a minimum."""
        if self._is_piecewise_quadratic:
            return None
        mixtures = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], 8))
        value = self(x)
        for v in (flat @ flat.sum(axis=0), *mixtures.T):
            d = 0.01 * (1 + abs(x).max()) * v / (abs(v).max() or 1)
            for way in (d, -d):
                if self(x + way) < self(x + way / 2) < value - 1e-13 * abs(value):
                    return Heading(way, "mirrored")
        return None

    def stride(self, x: Vector, g: Vector, heading: Heading) -> float:
        """The first minimum along the line, or infinity. Unless that has a closed form, a good full step is taken."""
        alpha = self._forwards(x, g, heading.d, heading.kind == "newton")
        if alpha == 0 and heading.kind == "mirrored":  # off a saddle, a constraint may bar one of the two ways
            return -self._forwards(x, g, -heading.d, False)
        return alpha

    def _forwards(self, x: Vector, g: Vector, d: Vector, try_full: bool) -> float:
        if self._is_piecewise_quadratic:
            root, rows = np.sqrt(self.sigma), self.rows
            w, r = root * (rows.values(x) + self.y / self.sigma), root * (rows.matrix @ d)
            return first_minimum(g.dot(d), (d @ self.f.hessian(x)).dot(d), w, r, rows.is_equality)
        ray = Ray(self, x, d, g)
        try:
            if try_full and ray.rise(1.0) <= 0.1 * ray.slope:
                return 1.0
        except Halt:
            return 0.0
        if not ray.slope < 0:
            return next((alpha for alpha in 0.5 ** np.arange(30) if ray(alpha) < ray(0)), 0.0)
        try:
            return ray.minimiser()
        except Halt:
            return math.inf

    def polished(self, x: Vector, d: Vector) -> tuple[Vector, Vector]:
        """x + d and its violation, for a last Newton step d that may be shorter than the spacing of the numbers.

        σc is the multiplier, so c must be known to more digits than x has. It is carried along d, not evaluated anew.
        """
        return x + d, np.maximum(self.rows.values(x) + self.rows.jacobian(x) @ d, self.floor)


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
