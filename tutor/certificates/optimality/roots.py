"""Is a root of r at x? A small residual is not enough: eˣ and x² + 1e-12 get small and have no root."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.nearness import is_near, is_roughly_near, regular_share, singular_share
from tutor.certificates.optimality.newton_model import STEADY
from tutor.certificates.optimality.rounding import exactly
from tutor.numerics.balancing import balancing
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import HALF_DIGITS, NEGLIGIBLE, SIX_DIGITS
from tutor.problems.functions import LeastSquares
from tutor.trace import Matrix, Vector

_CORRECTIONS, _MANY = 100, 8


class Root(NamedTuple):
    """The corrections end at x. `residuals` has a row for each point on the way."""

    x: Vector
    residuals: Matrix


def beside_root(f: LeastSquares, x: Vector, tolerance: Tolerance, at_zero: float) -> Finding:
    """Whether Newton corrections from x close in on a root without moving far. `at_zero` is far for an entry at 0.

    Where floats cannot tell a root from a plateau, as for tanh x = 1 at x = 20, the test is made in 100 digits.
    """
    if tolerance.is_brief:
        return NOT_YET
    corrections = count()
    is_root = _is_beside_root(f, x, tolerance, at_zero, corrections)
    return Finding(is_root, was_costly=next(corrections) > _MANY)


def _is_beside_root(f: LeastSquares, x: Vector, tolerance: Tolerance, at_zero: float, tally: Iterator[int]) -> bool:
    J, share = np.nan_to_num(f.jacobian(x).astype(float), posinf=0, neginf=0), singular_share(tolerance)
    way = abs(x - tolerance.start).astype(float)
    terms, rounding = abs(J) @ way, f.rounding(x)
    # With each equation measured by its own terms, none of them can lend its units to another.
    rows = J / np.where(terms > 0, terms, or_one(abs(J).max(axis=1)))[:, None]
    coupling = rows.T @ rows

    def is_in_reach(error: Vector, share: float = share) -> bool:
        next(tally)
        has_digits = tolerance.exhausted or np.all(abs(error) <= singular_share(tolerance) * abs(x) + at_zero)
        return bool(has_digits) and is_near(x, error, coupling, tolerance, share)

    root = _root(f, x, is_in_reach)
    if x.dtype != object:
        is_blurred = bool(np.all(abs(f.residuals(x)) <= rounding))
        is_coarse = np.any(rounding >= SIX_DIGITS * terms) or np.linalg.norm(rounding) > max(
            tolerance.value, HALF_DIGITS
        )
        if root is not None and (is_coarse or not _is_steady(f, root.x)) and (precise := f.precise()):
            if is_blurred:
                return (
                    _root(precise, exactly(x), lambda error: is_roughly_near(x, error, coupling, tolerance)) is not None
                )
            at_zero = max(at_zero, NEGLIGIBLE)
            root = _root(precise, exactly(x), is_in_reach)
    if root is None:
        return False
    levels = (abs(root.residuals) / or_one(terms)).max(axis=1)
    is_simple = len(levels) == 2 or (len(levels) > 2 and np.any(levels[2:] < levels[1:-1] / 1000))
    if tolerance.exhausted or not is_simple:
        return True
    # A far start makes the way long. So x must also be where Newton's method gains several digits a step.
    return is_in_reach(root.x - x, regular_share(tolerance)) and (len(levels) == 2 or levels[1] <= share * levels[0])


def _root(f: LeastSquares, start: Vector, is_in_reach: Callable[[Vector], bool]) -> Root | None:
    x, strides, levels, ranks, residuals = start, [], [], [], []
    for _ in range(_CORRECTIONS):
        r = f.residuals(x)
        residuals.append(r.astype(float))
        r = np.where(abs(r) <= f.rounding(x), 0, r)
        if not r.any():
            return Root(x, np.array(residuals))
        if (found := _correction(f.jacobian(x), r)) is None:
            return None
        d, rank = found
        strides.append(abs(d))
        levels.append((strides[-1] / or_one(np.max(strides, axis=0))).max())
        ranks.append(rank)
        if rank < ranks[0] and _have_vanished(residuals):
            return Root(x, np.array(residuals))  # so close to a singular root that floats lose a direction of J
        is_stuck = len(levels) > 8 and not min(levels[-4:]) < 0.9 * min(levels[:-4])
        if is_stuck or not d.any() or not is_in_reach((x + d - start).astype(float)):
            return None
        for _ in range(8):  # the root may be the edge of the domain, as that of √x is
            if np.isfinite(f.residuals(x + d).astype(float)).all():
                break
            d = d / 2
        x = x + d
    # At a multiple root the corrections shrink by a constant factor, and never reach rounding.
    return Root(x, np.array(residuals)) if levels[-1] <= 1e-2 and _have_vanished(residuals) else None


def _have_vanished(residuals: list[Vector]) -> bool:
    sizes = np.abs(residuals)
    return bool(np.all(sizes[-1] <= SIX_DIGITS * sizes.max(axis=0)))


def _correction(J: Matrix, r: Vector) -> tuple[Vector, int] | None:
    """Newton's step and the rank of J. Long numbers are scaled first, as they may lie beyond the range of floats."""
    if J.dtype == object:
        sizes = or_one(abs(J).max(axis=1))
        J, r = (J / sizes[:, None]).astype(float), (r / sizes).astype(float)
    if not (np.isfinite(J).all() and np.isfinite(r).all()):
        return None
    rows, columns = balancing(J)
    if not np.isfinite(r / rows).all():
        return None
    d, _, rank, _ = np.linalg.lstsq(J / rows[:, None] / columns, -r / rows)
    return d / columns, int(rank)


def _is_steady(f: LeastSquares, x: Vector) -> bool:
    """Whether J hardly changes within the distance by which rounding could move the root."""
    J = f.jacobian(x)
    if (found := _correction(J, f.rounding(x) * np.cos(np.arange(len(J)) ** 2))) is None:
        return False
    blur = 4 * found[0]
    changes = (_correction(J, (f.jacobian(x + side * blur) - J) @ blur) for side in (1, -1))
    return all(change is not None and np.all(abs(change[0]) <= STEADY * abs(blur)) for change in changes)
