"""The quadratic model of f around an iterate, in the coordinates in which the trust region is a ball."""

import math
from typing import Any

import numpy as np

from tutor.algorithms.methods.newton.residuals import Merit
from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import epsilon_of
from tutor.problems import Function
from tutor.trace import Halt, Matrix, Status, Vector


def curvature(f: Function, x: Vector) -> Matrix:
    """The model's B: JᵀJ for least squares, which makes the method Levenberg–Marquardt, and otherwise ∇²f."""
    if f.stated_residuals:
        J = f.stated_residuals.jacobian(x)
        return J.T.dot(J)
    H = f.hessian(x)
    return np.where(np.isfinite(H.astype(float)), H, 0 * H[0, 0] if H.dtype == object else 0.0)


class LocalModel(Model):
    """Its variable p stands for the step d = `step(p)`, and ‖p‖ = ‖D d‖."""

    def __init__(self, f: Function, x: Vector, D: Vector) -> None:
        self.f, self.x, self.D, self._axes = f, x, D, None
        if not np.isfinite((g := f.gradient(x)).astype(float)).all():
            raise Halt(Status.STALLED, "The gradient is undefined here, so there is no model.")
        if (system := f.stated_residuals) and x.dtype != object:
            # Forming JᵀJ would square the condition number. Along the singular vectors of J it is diagonal.
            J = np.nan_to_num(system.jacobian(x) / D, nan=0.0, posinf=0.0, neginf=0.0)
            U, sigma, self._axes = np.linalg.svd(J, full_matrices=False)
            sigma[sigma <= 4e-16 * np.linalg.norm(abs(J) @ abs(self._axes.T), axis=0) * len(x)] = 0
            super().__init__(np.diag(sigma**2), sigma * (U.T @ system.residuals(x)), f(x))
        else:
            super().__init__(curvature(f, x) / D / D[:, None], g / D, f(x))

    def step(self, p: Vector) -> Vector:
        return (p if self._axes is None else self._axes.T @ p) / self.D

    def report(self, d: Vector, lam: float) -> dict[str, Any]:
        return {"x": self.x + self.step(d), "f": self(d), "lam": lam, "reach": norm(d)}

    def actual_decrease(self, p: Vector) -> float:
        """f(x) − f(x + d), or NaN outside the domain. Halts the run once d is too short to move x."""
        f, x, d = self.f, self.x, self.step(p)
        if (x + d == x).all():
            raise Halt(Status.STALLED, "The model finds no step that changes x.")
        ray = Merit(f.stated_residuals, x, d) if f.stated_residuals else Ray(f, x, d, f.gradient(x))
        fall, promise = -ray.rise(1), self.decrease(p)
        if not f.stated_residuals and fall < promise / 4:
            fall = self._despite_rounding(ray, fall, promise)
        # A point with no gradient has no model, so it counts as outside the domain.
        if fall > 0 and not np.isfinite(f.gradient(x + d).astype(float)).all():
            return math.nan
        return fall

    def _despite_rounding(self, ray: Ray, fall: float, promise: float) -> float:
        """Where large terms cancel in f, its values can deny a small fall that the slopes at both ends confirm."""
        size = abs(self.x * self.D)
        rounding = 8 * epsilon_of(self.x) * abs(self.H).dot(size)
        if promise - fall > rounding.dot(size):
            return fall
        by_slopes = -(ray.slope + ray.slope_at(1)) / 2
        if abs(by_slopes - promise) <= promise / 10:
            return by_slopes
        if self.is_definite and np.all(abs(self.g) <= rounding):
            raise Halt(Status.STALLED, "The gradient is down to its own rounding.")
        return fall


def scales(f: Function, x: Vector, earlier: Vector | None, scaled: bool) -> Vector:
    """The diagonal D of the region ‖D d‖ ≤ Δ: ones, or the largest √|Bⱼⱼ| so far, which makes units irrelevant."""
    if not scaled:
        return np.ones(len(x))
    sizes = np.nan_to_num(np.sqrt(abs(np.diag(curvature(f, x)).astype(float))), nan=0.0, posinf=0.0)
    return np.where(sizes > 0, sizes, 1) if earlier is None else np.maximum(earlier, sizes)


def first_radius(f: Function, x: Vector, scaled: bool) -> float:
    """The size of the start, which is the only hint of how far the solution may be."""
    size = float(norm(scales(f, x, None, scaled) * x))
    return (size or float(abs(2 * f(x))) ** 0.5 or 1.0) if scaled else max(size, 1.0)
