"""Does x solve r(x) = 0? A small residual is not enough: eˣ and x² + 1e-12 get small and have no root."""

import numpy as np

from tutor.certificates.optimality import fits
from tutor.language import show_number
from tutor.problems.finding import NOT_YET, Finding, Tolerance
from tutor.problems.least_squares import LeastSquares
from tutor.trace import Vector

_CORRECTIONS = 100


def assess(f: LeastSquares, x: Vector, tolerance: Tolerance) -> Finding:
    r, tol = f.residuals(x), tolerance.value
    size = float(np.hypot.reduce(abs(r.astype(float))))
    said = f"‖r‖ = {show_number(size, 3)}"
    if not np.isfinite(size):
        return Finding(False, "The equations are undefined here.")
    small = size <= tol or bool(np.all(abs(r) <= np.maximum(f.rounding(x), tol / len(r))))
    if small and is_beside_root(f, x, max(tol, 1e-6) if tolerance.exhausted else tol):
        enough = f"≤ {show_number(tol)}" if size <= tol else "is as small as rounding allows"
        return Finding(True, f"{said} {enough}, and a root lies at this point.")
    merit = NOT_YET if small else fits.stationarity(f, x, Tolerance(1e-7, tolerance.exhausted))
    if merit.dead_end:
        return Finding(False, f"This is no root. {merit.reason}", dead_end=True)
    if merit.optimal:
        advice = "The equations have no solution near here; they may have one elsewhere, or none."
        return Finding(False, f"{said} is a local minimum of ‖r‖, but no root. {advice}", dead_end=True)
    if not tolerance.exhausted:
        return NOT_YET
    if small:
        return Finding(False, f"{said} is small, but no root is near: further corrections do not close in on one.")
    return Finding(False, f"{said}, so this is no root. Another start may find one, if there is any.")


def is_beside_root(f: LeastSquares, x: Vector, tol: float) -> bool:
    """Whether Newton corrections from x close in on a root without moving far.

    Where floats cannot tell a root from a plateau, as for tanh x = 1 at x = 20, the test is made in 100 digits.
    """
    if x.dtype != object:
        slopes, rounding = abs(f.jacobian(x)) @ (1 + abs(x)), f.rounding(x)
        doubtful = np.any(rounding >= 1e-6 * slopes) or np.linalg.norm(rounding) > max(tol, 1e-8)
        if doubtful and (twin := f.precise()):
            from tutor.language.precise import sharpen

            blurred = np.all(abs(f.residuals(x)) <= rounding)
            return _closes_in(twin, sharpen(x), 1e-2 if blurred else tol**0.5, max(tol, 1e-12))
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
        if rank < ranks[0] and levels[-1] <= 1e-5 * levels[0]:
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
