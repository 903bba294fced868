"""The lengths that a problem itself gives to its unknowns. The safeguards measure in these, and never in units of 1."""

import numpy as np

from tutor.algorithms.parts.scales import scales_at
from tutor.numerics.scaling import WELL_SCALED
from tutor.problems import Constraints, Function
from tutor.trace import Vector


def units_at(f: Function, rows: Constraints, x: Vector) -> Vector:
    """A power of 2 for each unknown, near its length. A length that is not far from 1 counts as 1."""
    with np.errstate(all="ignore"):
        powers = np.round(np.log2(scales_at(f, rows, x).lengths))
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
