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
    """D⁻¹HD⁻¹ and the diagonal of D. In this form the units of the variables cannot make H look singular."""
    scale, largest = np.sqrt(abs(np.diag(H))), np.sqrt(abs(H).max(initial=0))
    scale[scale <= ROOT_OF_TINY] = largest if largest > ROOT_OF_TINY else 1.0
    return np.clip(H / scale / scale[:, None], -1 / ROOT_OF_TINY, 1 / ROOT_OF_TINY), scale


def _is_definite(scaled: Matrix) -> bool:
    try:
        return bool(np.diag(np.linalg.cholesky(scaled)).min(initial=1) ** 2 > len(scaled) * ROUNDING)
    except np.linalg.LinAlgError:
        return False
