"""The quadratic model of f around an iterate, in the coordinates in which the trust region is a ball."""

from typing import Any

import numpy as np

from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.numerics.linalg import norm, or_one
from tutor.numerics.tolerances import EPS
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
    """Its variable p stands for the step d = S p, and ‖p‖ = ‖D d‖."""

    def __init__(self, f: Function, x: Vector, D: Vector) -> None:
        self.x = x
        if not np.isfinite((g := f.gradient(x)).astype(float)).all():
            raise Halt(Status.STALLED, "The gradient is undefined here, so there is no model.")
        if (system := f.stated_residuals) and x.dtype != object:
            # Forming JᵀJ would square the condition number. Along the singular vectors of J it is diagonal.
            J = np.nan_to_num(system.jacobian(x) / D, nan=0.0, posinf=0.0, neginf=0.0)
            U, sigma, axes = np.linalg.svd(J, full_matrices=False)
            sigma[sigma <= 2 * EPS * np.linalg.norm(abs(J) @ abs(axes.T), axis=0) * len(x)] = 0
            self.S = axes.T / D[:, None]
            super().__init__(np.diag(sigma**2), sigma * (U.T @ system.residuals(x)), f(x))
        else:
            self.S = np.diag((1 + 0 * x) / D)
            super().__init__(curvature(f, x) / D / D[:, None], g / D, f(x))

    def report(self, d: Vector, lam: float) -> dict[str, Any]:
        return {"x": self.x + self.S @ d, "f": self(d)}


class Scales:
    """The diagonal D of the region ‖D d‖ ≤ Δ: ones, or the largest √|Bⱼⱼ| so far, which makes units irrelevant."""

    def __init__(self, f: Function, scaled: bool) -> None:
        self.f, self.scaled = f, scaled
        self._largest: Vector | None = None

    def __call__(self, x: Vector) -> Vector:
        if not self.scaled:
            return np.ones(len(x))
        sizes = np.nan_to_num(np.sqrt(abs(np.diag(curvature(self.f, x)).astype(float))), nan=0.0, posinf=0.0)
        self._largest = or_one(sizes) if self._largest is None else np.maximum(self._largest, sizes)
        return self._largest


def first_radius(f: Function, x: Vector, scaled: bool) -> float:
    """The size of the start, which is the only hint of how far the solution may be."""
    size = float(norm(Scales(f, scaled)(x) * x))
    return (size or float(abs(2 * f(x))) ** 0.5 or 1.0) if scaled else max(size, 1.0)
