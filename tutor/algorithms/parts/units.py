"""The lengths that a problem itself gives to its unknowns. The safeguards measure in these, and never in units of 1."""

import numpy as np

from tutor.numerics.scaling import WELL_SCALED
from tutor.numerics.tolerances import NEGLIGIBLE, SUM_ERROR
from tutor.problems import Constraints, Function
from tutor.trace import Matrix, Vector

ROUNDS = 12


def units_at(f: Function, rows: Constraints, x: Vector) -> Vector:
    """A power of 2 for each unknown, near its length. A length that is not far from 1 counts as 1."""
    with np.errstate(all="ignore"):
        powers = np.round(np.log2(lengths(f, rows, x)))
    return np.exp2(np.where(abs(powers) > np.log2(WELL_SCALED), powers.clip(-300, 300), 0))


def reach(x: Vector, units: Vector) -> Vector:
    """How far from x is still near it. A distant origin does not count."""
    return units + np.minimum(abs(x), WELL_SCALED * units)


def row_lengths(rows: Constraints, x: Vector, units: Vector) -> Vector:
    """How much each constraint changes over one unit from x. The gradient of a ball vanishes at its middle."""
    norms = np.linalg.norm(rows.jacobian(x) * units, axis=1)
    for i, c in rows.curved.items():
        bend = abs(np.nan_to_num(c.hessian(x), posinf=0, neginf=0) * units * units[:, None]).max()
        norms[i] = max(norms[i], np.sqrt(abs(c(x))) * np.sqrt(bend)) or bend
    return np.where((norms > 0) & np.isfinite(norms), norms, 1.0)


def variation(f: Function, x: Vector, units: Vector) -> float:
    """About how much f changes over one unit from x."""
    bend = 0 if f.is_linear else np.nan_to_num(abs(f.hessian(x).diagonal()), posinf=0) * units / 2
    return float(((abs(f.gradient(x)) + bend) * units).max())


def lengths(f: Function, rows: Constraints, x: Vector) -> Vector:
    """For each unknown, a typical distance from x to a constraint's boundary, or to the least f, along its axis.

    Where x shows none, as on y ≥ x² at 0, the unknown gets the length over which it weighs as much as the others.
    """
    slopes, bends = abs(np.vstack([rows.jacobian(x), f.gradient(x)])), np.zeros((len(rows) + 1, len(x)))
    for i, c in {**rows.curved, len(rows): f}.items():
        bends[i] = 0 if c.is_linear else abs(c.hessian(x).diagonal()) / 2
    slopes, bends = (np.where(np.isfinite(part), part, 0) for part in (slopes, bends))
    levels, blur = np.append(abs(rows.values(x)), 0), _rounding(slopes[:-1][rows.is_equality], x)
    levels[~(levels > slopes @ blur)] = 0
    found = _medians(np.vstack([_distances(levels, slopes, bends), slopes[-1] / (2 * bends[-1])]), blur)
    matters = (slopes + bends).any(axis=0)
    for _ in range(ROUNDS):
        if not len(unknown := np.flatnonzero(matters & (found == 0))):
            break
        levels = slopes @ found + bends @ found**2
        found[unknown] = _medians(_distances(levels, slopes[:, unknown], bends[:, unknown]), blur[unknown])
        if not found[unknown].any():  # a cone has no size, but it does have proportions
            found[unknown[0]] = abs(x[unknown[0]]) if abs(x[unknown[0]]) > blur[unknown[0]] else 1
    return np.where(found > 0, found, np.maximum(1, NEGLIGIBLE * abs(x)))


def _rounding(equalities: Matrix, x: Vector) -> Vector:
    """Of each entry of x. One that was solved for from an equality has the rounding of that row's other terms."""
    shares = np.divide((equalities @ abs(x))[:, None], equalities, out=0 * equalities, where=equalities > 0)
    return SUM_ERROR * np.maximum(abs(x), _medians(np.vstack([shares, 0 * x]), 0 * x))


def _distances(levels: Vector, slopes: Matrix, bends: Matrix) -> Matrix:
    """The positive roots of slope · d + bend · d² = level."""
    return 2 * levels[:, None] / (slopes + np.hypot(slopes, 2 * np.sqrt(bends) * np.sqrt(levels[:, None])))


def _medians(distances: Matrix, least: Vector) -> Vector:
    """Of each column's entries that are finite and above its entry of `least`. It is 0 where there is none."""
    counts = (telling := np.isfinite(distances) & (distances > least)).sum(axis=0)
    ordered = np.sort(np.where(telling, distances, np.inf), axis=0)
    return np.where(counts > 0, ordered[counts // 2, np.arange(len(least))], 0)
