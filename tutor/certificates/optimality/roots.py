"""Is a root of r at x? A small residual is not enough: eˣ and x² + 1e-12 get small and have no root."""

import numpy as np

from tutor.numerics.tolerances import HALF_DIGITS, NEGLIGIBLE, SIX_DIGITS
from tutor.problems.functions import LeastSquares
from tutor.trace import Vector

_CORRECTIONS = 100


def is_beside_root(f: LeastSquares, x: Vector, tol: float) -> bool:
    """Whether Newton corrections from x close in on a root without moving far.

    Where floats cannot tell a root from a plateau, as for tanh x = 1 at x = 20, the test is made in 100 digits.
    """
    if x.dtype != object:
        slopes, rounding = abs(f.jacobian(x)) @ (1 + abs(x)), f.rounding(x)
        doubtful = np.any(rounding >= SIX_DIGITS * slopes) or np.linalg.norm(rounding) > max(tol, HALF_DIGITS)
        if doubtful and (precise := f.precise()):
            from tutor.language.precise import to_precise

            blurred = np.all(abs(f.residuals(x)) <= rounding)
            return _closes_in(precise, to_precise(x), 1e-2 if blurred else tol**0.5, max(tol, NEGLIGIBLE))
    return _closes_in(f, x, tol**0.5, tol)


def _closes_in(f: LeastSquares, start: Vector, relative: float, absolute: float) -> bool:
    x, strides, levels, ranks, sizes = start, [], [], [], []
    for _ in range(_CORRECTIONS):
        r = f.residuals(x)
        r = np.where(abs(r) <= f.rounding(x), 0, r)
        if not r.any():
            return True
        J = f.jacobian(x)
        rows = abs(J).max(axis=1)
        rows = np.where(rows == 0, 1, rows)
        J, distances = (J / rows[:, None]).astype(float), (r / rows).astype(float)
        if not (np.isfinite(J).all() and np.isfinite(distances).all()):
            return False
        columns = np.where(J.any(axis=0), abs(J).max(axis=0), 1)
        d, _, rank, _ = np.linalg.lstsq(J / columns, -distances)
        d = d / columns
        levels.append(abs(distances).max())
        ranks.append(rank)
        sizes.append(abs(r).max())
        if rank < ranks[0] and levels[-1] <= 10 * SIX_DIGITS * levels[0]:
            return True  # so close to a singular root that floats lose a direction of J
        stuck = len(levels) > 4 and not min(levels[-4:]) < 0.9 * min(levels[:-4])
        if stuck or np.any(abs(x + d - start) > relative * abs(start) + absolute):
            return False
        for _ in range(8):  # the root may be the edge of the domain, as that of √x is
            if np.isfinite(f.residuals(x + d).astype(float)).all():
                break
            d = d / 2
        x = x + d
        strides.append(abs(d).max())
    # At a multiple root the corrections shrink by a constant factor, and never reach rounding.
    return bool(strides[-1] <= 1e-2 * strides[0] and sizes[-1] <= 0.9 * sizes[-10])
