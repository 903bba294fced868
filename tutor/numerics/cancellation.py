"""Mends a vector w with Mw ≈ 0 until each entry of Mw cancels to rounding, beside the terms that it adds up.

Every change is relative, so the units of the rows and columns play no part, and a zero of w stays a zero.
"""

from collections.abc import Iterator

import numpy as np

from tutor.numerics.least_change import sparse_least_change
from tutor.numerics.linalg import Vector
from tutor.numerics.matrices import Operator, is_sparse, scale_rows, stored
from tutor.numerics.tolerances import FACTOR_ERROR, HALF_DIGITS, NEGLIGIBLE, ROUGH

CANCELLED = 3 * FACTOR_ERROR  # a sum that is this small beside its terms counts as 0
PASSES = 16


def trimmed(w: Vector, sizes: Vector | float = 1.0) -> Iterator[Vector]:
    """w with its largest entry at 1: first without the entries whose effect |wᵢ|·sizeᵢ is faint, and at last whole."""
    effects, count = np.nan_to_num(abs(w) * sizes), 0
    for share in (10 * ROUGH, 10 * HALF_DIGITS, NEGLIGIBLE, 0) if np.isfinite(w).all() else ():
        kept = (effects >= share * effects.max(initial=0)) & (w != 0)
        if kept.sum() > count:
            count = kept.sum()
            yield np.where(kept, w, 0.0) / abs(w[kept]).max()


def into_null_space(M: Operator, w: Vector, signed: Vector) -> Vector | None:
    """A nonzero vector near w with Mw = 0. An entry that all but vanishes, or is `signed` and turns negative, is 0."""
    sizes, first = abs(M), abs(w)
    for _ in range(PASSES):
        terms, left = sizes @ abs(w), M @ w
        if np.all(abs(left) <= CANCELLED / 2 * terms):
            return w / abs(w).max() if w.any() else None
        w, used = w.copy(), np.flatnonzero(w)
        w[used] *= 1 + cancelling_change(scale_rows(w[used], M.T[used]).T, left, terms)
        w[np.where(signed, w, abs(w)) < ROUGH * first] = 0
    return None


def cancelling_change(columns: Operator, residual: Vector, terms: Vector) -> Vector:
    """The shortest combination of the columns that cancels the residual, each of whose entries has its own scale."""
    live = np.flatnonzero(terms > np.finfo(float).tiny)
    B, wanted = stored(scale_rows(1 / terms[live], columns[live])), -residual[live] / terms[live]
    return sparse_least_change(B, wanted)[0] if is_sparse(B) else np.linalg.lstsq(B, wanted, rcond=FACTOR_ERROR)[0]
