"""Where a claim would fail if its sides went on as they have along a ladder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tutor.claims.truth.rounded import Reading
from tutor.numerics.tolerances import AGREEMENT, ROUGH, SIX_DIGITS
from tutor.trace import Vector

POINTS = 4
FARTHEST = 1e100


@dataclass(frozen=True)
class Point:
    """At the rung t, the side that should be smaller is `ratio` times the other, and exceeds it by `gap`.

    Sides of unlike sign have no ratio.
    """

    t: float
    ratio: float | None
    gap: float

    @staticmethod
    def of(t: float, reading: Reading | None) -> "Point | None":
        if reading is None or reading.left is None or reading.relation.op[0] not in "<>":
            return None
        sides = (np.ravel(np.asarray(side, dtype=float)) for side in (reading.left, reading.right))
        small, large = np.broadcast_arrays(*sides)[:: 1 if reading.relation.op[0] == "<" else -1]
        if not (small.size and np.isfinite(small - large).all()):
            return None
        ratios = np.where(small > 0, small / large, large / small)[np.sign(small) * np.sign(large) > 0]
        return Point(t, float(ratios.max(initial=0)) or None, float((small - large).max()))


def nearness(points: Sequence[Point]) -> list[float]:
    """Numbers that reach 1 where the claim fails."""
    if all(point.ratio for point in points):
        return [point.ratio or 0.0 for point in points]
    return [1 + point.gap for point in points]


def is_rising(points: Sequence[Point]) -> bool:
    before, last = nearness(points[-2:]) if len(points) > 1 else (0.0, 0.0)
    return last - before > SIX_DIGITS * abs(last) and last < 1 - AGREEMENT


def crossing(points: Sequence[Point], may_turn: bool = False) -> float | None:
    """The t at which the sides would cross, from the last rungs of a geometric ladder. None if they show no such trend.

    A ratio that still falls is followed only if it `may_turn`, as 1/k over 0.999^k does.
    """
    if may_turn and (found := _of_hidden_exponential(points[-POINTS - 1 :])):
        return found
    if found := _of_limit(points[-POINTS - 1 :]):
        return found
    points = points[-POINTS:]
    if len(points) < POINTS or not _is_geometric(points) or nearness(points)[-1] >= 1 - AGREEMENT:
        return None
    values, t, base = np.array(nearness(points)), points[-1].t, points[-1].t / points[-2].t
    rises = bool(np.all(np.diff(values) > AGREEMENT * abs(values[1:])))
    if all(point.ratio for point in points):
        earlier, bend = np.diff(np.log(values), 2)
        if bend < -SIX_DIGITS and bend < 1.05 * min(earlier, 0):
            return None  # it bends down more and more, as t/(t + c) does before it levels off
        if (rises or may_turn) and earlier > SIX_DIGITS and 0.7 * base < bend / earlier < 1.6 * base:
            return _where_zero(_fit(points, 3), t)
    return _of_power(values, t, base) if rises else None


def _is_geometric(points: Sequence[Point]) -> bool:
    return bool(np.allclose(np.diff(np.log([point.t for point in points]), 2), 0))


def _fit(points: Sequence[Point], terms: int) -> Vector:
    """The first terms of a + b ln s + c s + d/s + e/s², for the ratio's logarithm. The last rung is s = 1."""
    s = np.array([point.t for point in points[-terms:]]) / points[-1].t
    basis = np.column_stack([s**0, np.log(s), s, 1 / s, 1 / s**2])[:, :terms]
    return np.linalg.solve(basis, np.log(nearness(points[-terms:])))


def _where_zero(coefficients: Vector, t: float) -> float:
    (a, b, c), s = coefficients[:3], 1.0
    while a + b * math.log(s) + c * s + coefficients[3:].sum() / s < 0:
        s *= 1.02
    return t * s


def _of_hidden_exponential(points: Sequence[Point]) -> float | None:
    """A factor such as 1.00001^k, which is still small beside the corrections to a power. Two fits must agree on it."""
    if len(points) <= POINTS or not (_is_geometric(points) and all(0 < (point.ratio or 0) < 1 for point in points)):
        return None
    rough, fine = _fit(points, POINTS), _fit(points, POINTS + 1)
    return _where_zero(fine, points[-1].t) if fine[2] > max(ROUGH, 5 * abs(fine[2] - rough[2])) else None


def _of_limit(points: Sequence[Point]) -> float | None:
    """A ratio that levels off just above 1. Three estimates of its limit, by Aitken's rule, must be closing in."""
    if len(points) <= POINTS or not _is_geometric(points):
        return None
    values = np.array(nearness(points))
    rises = np.diff(values)
    if not (values[-1] < 1 - AGREEMENT and np.all(rises[1:] > 0) and np.all(rises[1:] < rises[:-1])):
        return None
    limits = values[2:] + rises[1:] ** 2 / (rises[:-1] - rises[1:])
    earlier, change = abs(np.diff(limits))
    if not (change < earlier / 4 and limits[-1] - 1 > 3 * change**2 / earlier + AGREEMENT):
        return None
    rungs = math.log((limits[-1] - 1) / (limits[-1] - values[-1])) / math.log(rises[-1] / rises[-2])
    return points[-1].t * (points[-1].t / points[-2].t) ** min(rungs, 100)


def _of_power(values: Vector, t: float, base: float) -> float | None:
    """The values are taken as a + b t^p, or a + b ln t: each rise is a fixed multiple of the one before."""
    rises = np.diff(values)
    earlier, multiple = rises[1:] / rises[:-1]
    if multiple < 0.7 * earlier or (earlier < 1 and multiple > 1.5 * earlier):
        return None  # too irregular to go by
    needed = (1 - values[-1]) / rises[-1]
    limit = multiple + 1.5 * (multiple - earlier) / (base - 1)
    if 0.9 < multiple < 1 < limit or (multiple >= 1 and 0.97 < limit < 1.02):
        multiple = 1.0  # as it tends to be for a logarithm, from either side
    elif (least := min(multiple, 3 * multiple - 2 * earlier)) < 1:
        # The rises may have a finite sum. It must be enough by more than its estimate has just changed.
        total = least / (1 - least)
        change = abs(earlier / (1 - earlier) / multiple - 1 - total) if earlier < 1 else 0
        if (total - 2 * change - needed) * rises[-1] <= AGREEMENT:
            return None
    if abs(multiple - 1) < SIX_DIGITS:
        rungs = needed
    elif (reached := 1 + needed * (multiple - 1) / multiple) > 0:
        rungs = math.log(reached) / math.log(multiple)
    else:
        rungs = needed
    return t * base**rungs if rungs * math.log(base) < math.log(FARTHEST) else math.inf
