"""The Newton direction, with a stand-in for a Hessian that is not positive definite."""

from typing import NamedTuple

import numpy as np

from tutor.numerics.linalg import solve
from tutor.numerics.tolerances import EPS
from tutor.trace import Matrix, Vector


class NewtonDirection(NamedTuple):
    """d solves H d = −g unless `modified`. Then `lowest` is H's least eigenvalue: 0 if singular, NaN if undefined."""

    d: Vector
    modified: bool = False
    lowest: float | None = None


def newton_direction(H: Matrix, g: Vector, x: Vector | None = None) -> NewtonDirection:
    """A descent direction, or at a saddle one of negative curvature. x sets the stride where f has no curvature.

    H is judged after scaling to a unit diagonal, so that the units of the variables do not make it look singular.
    """
    rough, reach = H.astype(float), 1.0 if x is None else 1 + float(abs(x).max())
    if not np.isfinite(rough).all():
        return NewtonDirection(-g * (reach / (abs(g).max() or 1)), True, np.nan)
    scale = np.sqrt(abs(np.diag(rough)))
    scale[scale <= 1e-140] = np.sqrt(abs(rough).max()) if abs(rough).max() > 1e-280 else 1.0
    scaled = np.clip(rough / scale / scale[:, None], -1e150, 1e150)
    if _is_definite(scaled):
        scale = 2 ** np.round(np.log2(scale))  # a power of two adds no rounding
        return NewtonDirection(-solve(H / scale / scale[:, None], g / scale) / scale)
    curvatures, axes = np.linalg.eigh(scaled)
    curvatures[abs(curvatures) <= max(8 * len(g) * EPS * abs(curvatures).max(), 1e-250)] = 0
    axes = axes / scale[:, None]
    slopes, lengths = axes.T @ g.astype(float), np.linalg.norm(axes, axis=0)
    flat = curvatures == 0
    # A negative curvature is mirrored, so that the step goes down the hill instead of to its top.
    strides = -slopes / np.where(flat, 1, abs(curvatures))
    rounding = 8 * EPS * abs(axes.T) @ (abs(g) + (0 if x is None else abs(rough) @ abs(x))).astype(float)
    downhill = np.where(flat & (abs(slopes) > rounding), -slopes / lengths, 0)
    # With no curvature the true step is endless. A long one keeps that character, and a line search can shorten it.
    strides[flat] = (4 * reach * downhill / (np.linalg.norm(downhill) or 1) / lengths)[flat]
    if curvatures[0] < 0 and abs(axes @ strides).max() <= 1e-8 * reach:
        strides[0] = (-1 if slopes[0] > 0 else 1) * reach / lengths[0]
    lowest = 0.0 if curvatures[0] >= 0 else min(np.linalg.eigvalsh(rough)[0], curvatures[0] / lengths[0] ** 2)
    return NewtonDirection(axes @ strides + 0 * g, True, float(lowest))


def _is_definite(scaled: Matrix) -> bool:
    try:
        return bool(np.diag(np.linalg.cholesky(scaled)).min() ** 2 > 8 * len(scaled) * EPS)
    except np.linalg.LinAlgError:
        return False
