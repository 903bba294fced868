"""Linear systems whose matrix should be positive definite, such as Newton's."""

import numpy as np

from tutor.numerics import linalg
from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.tolerances import ROOT_OF_TINY, ROUNDING


def solve(H: Matrix, b: Vector) -> Vector:
    """The d with H d = b. It is NaN if H is not positive definite to working precision."""
    if np.isfinite(rough := H.astype(float)).all():
        scaled, scale = with_unit_diagonal(rough)
        if _is_definite(scaled):
            scale = 2 ** np.round(np.log2(scale))  # a power of two adds no rounding
            return linalg.solve(H / scale / scale[:, None], b / scale) / scale
    return np.full(len(b), np.nan)


def with_unit_diagonal(H: Matrix) -> tuple[Matrix, Vector]:
    """D⁻¹HD⁻¹ and the diagonal of D. In this form the units of the variables cannot make H look singular.

    A row with 0 on the diagonal is scaled so that its largest entry is about 1.
    """
    scale = np.sqrt(abs(np.diag(H)))
    if (is_bare := scale <= ROOT_OF_TINY).any():
        rows, largest = abs(H[is_bare]), np.sqrt(abs(H).max())
        own = np.maximum((rows / np.where(is_bare, np.inf, scale)).max(axis=1), np.sqrt(rows[:, is_bare].max(axis=1)))
        scale[is_bare] = np.where(own > ROOT_OF_TINY, own, largest if largest > ROOT_OF_TINY else 1.0)
    return np.clip(H / scale / scale[:, None], -1 / ROOT_OF_TINY, 1 / ROOT_OF_TINY), scale


def principal_axes(H: Matrix) -> tuple[Vector, Matrix]:
    """The curvatures of H along conjugate axes, ascending. One that is zero but for rounding is exactly zero."""
    scaled, scale = with_unit_diagonal(H)
    # A variable with no curvature at all keeps its own axis, as it has no scale by which to mix it with others.
    used = np.flatnonzero(abs(H).max(axis=0) > ROOT_OF_TINY**2)
    curvatures, axes = np.zeros(len(H)), np.eye(len(H))
    curvatures[used], axes[np.ix_(used, used)] = np.linalg.eigh(scaled[np.ix_(used, used)])
    curvatures[abs(curvatures) <= len(H) * ROUNDING * abs(curvatures).max()] = 0
    order = np.argsort(curvatures, kind="stable")
    return curvatures[order], axes[:, order] / scale[:, None]


def _is_definite(scaled: Matrix) -> bool:
    try:
        return bool(np.diag(np.linalg.cholesky(scaled)).min(initial=1) ** 2 > len(scaled) * ROUNDING)
    except np.linalg.LinAlgError:
        return False
