"""A bound from above on a concave gain, from its tangent planes near the maximiser.

The gain lies below each of them, and so below any mean of them. If the slopes of the mean cancel, it is a constant.
Floats choose the planes, and the weights are then solved for exactly or enclosed.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, fmpq_mat

from tutor.convex.gain import Gain, Point
from tutor.numerics.interval import INFINITY, Defined, End, Interval, to_fraction
from tutor.numerics.tolerances import EPS, HALF_DIGITS, NEGLIGIBLE, ROUGH, SIX_DIGITS

_NEWTON_STEPS = 60


class _Plane(NamedTuple):
    """The gain is at most weight·height + slopeᵀ(y − x). A bound of the box has the weight 0, and a tangent 1."""

    slope: list[Interval]
    weight: int
    height: Interval


def _exact(value: Any) -> Interval:
    return Interval.of(to_fraction(arb(value).mid()))


def _ball(value: Interval) -> Any:
    return arb(value.low).union(arb(value.high))


def _inside(gain: Gain, x: Point, free: Sequence[int]) -> list[int]:
    return [i for i in free if gain.lower[i].compared("<", x[i]) and x[i].compared("<", gain.upper[i])]


def _newton_steps(gain: Gain, x: Point, among: Sequence[int], slopes: Sequence[Sequence[Any]]) -> Any:
    """−H⁻¹g for each column g, or None where the gain is not strictly concave enough for that."""
    H = gain.hessian(x, among)
    if not all(entry.is_defined for row in H for entry in row):
        return None
    try:
        return -arb_mat([[*map(_ball, row)] for row in H]).solve(arb_mat(slopes))
    except ZeroDivisionError:
        return None


def polished(gain: Gain, x: Point, free: Sequence[int]) -> Point:
    """By Newton's method in long numbers, which follows a valley that is too thin or too long for floats."""
    value = gain(x)
    for _ in range(_NEWTON_STEPS):
        g, among = gain.gradient(x), _inside(gain, x, free)
        if not among or not all(g[i].is_defined for i in among):
            break
        if (step := _newton_steps(gain, x, among, [[_ball(g[i])] for i in among])) is None:
            break
        for halvings in range(0, 40, 2):
            moved = {i: _exact(x[i].low + step[k, 0] / 2**halvings) for k, i in enumerate(among)}
            y = [moved.get(i, at) for i, at in enumerate(x)]
            if gain.contains(y) and (found := gain(y)).is_defined and found.low > value.high:
                x, value = y, found
                break
        else:
            break
    return x


def _offsets(gain: Gain, x: Point, free: Sequence[int]) -> Iterator[list[dict[int, Any]]]:
    """Sets of steps from x, each of which may give slopes that surround 0."""
    yield [{}]
    g, among = gain.gradient(x), _inside(gain, x, free)
    sizes = np.array([abs(float(x[i])) for i in free])
    sizes = np.maximum(sizes, ROUGH * sizes.max() or 1)
    if among and (inverse := _newton_steps(gain, x, among, np.eye(len(among)).tolist())) is not None:
        least = arb(EPS) ** 3 * sizes.max() / max(abs(entry).upper() for entry in inverse.entries())
        radius = least + 4 * len(among) * sum(abs(_ball(g[i])) for i in among)
        corners = [*np.eye(len(among)).tolist(), [-1] * len(among)]
        steps = (inverse * arb_mat(corners).transpose() * radius).transpose().tolist()
        yield [dict(zip(among, step)) for step in steps]
    rng = np.random.default_rng(0)
    for radius in (HALF_DIGITS, SIX_DIGITS, ROUGH):
        scattered = radius * sizes * rng.standard_normal((24 * len(free), len(free)))
        yield [dict(zip(free, step.tolist())) for step in scattered]


def upper_bounds(gain: Gain, x: Point, free: Sequence[int]) -> Iterator[End]:
    """Of the gain where only the `free` entries of x move. It must be concave."""
    zero, walls = Interval.of(0), []
    for i in free:
        for sign, end in ((1, gain.lower[i]), (-1, gain.upper[i])):
            if end.is_bounded:
                walls.append(_Plane([Interval.of(sign * (i == j)) for j in free], 0, (x[i] - end) * sign))
    for offsets in _offsets(gain, x, free):
        planes = []
        for offset in offsets:
            y = [at + _exact(offset[i]) if i in offset else at for i, at in enumerate(x)]
            value, g = gain(y), gain.gradient(y)
            is_smooth = value.defined is Defined.CONTINUOUS and all(g[i].defined is Defined.CONTINUOUS for i in free)
            if is_smooth and gain.contains(y):
                planes.append(_Plane([g[i] for i in free], 1, value + sum((g[i] * (x[i] - y[i]) for i in free), zero)))
        yield _level([*planes, *walls]) if planes else INFINITY


def _level(planes: list[_Plane]) -> End:
    from scipy.optimize import linprog

    slopes = np.array([[*map(float, plane.slope)] for plane in planes]).T
    weights = np.array([plane.weight for plane in planes], dtype=float)
    heights = np.array([float(plane.height - planes[0].height * plane.weight) for plane in planes])
    if not (np.isfinite(slopes).all() and np.isfinite(heights).all()):
        return INFINITY
    # The same equations with orthonormal rows, so that a slope which is tiny on all the planes still has to cancel.
    sizes = abs(slopes * weights).max(axis=1, keepdims=True)
    stretch = np.where(weights, 1, (abs(slopes) * sizes).sum(axis=0))
    _, values, rows = np.linalg.svd(slopes * stretch / np.where(sizes, sizes, 1), full_matrices=False)
    rows = rows[values > NEGLIGIBLE * values[0]]
    cost = heights * stretch / (abs(heights * weights).max() or 1)
    found = linprog(
        np.minimum(cost, 1 / NEGLIGIBLE), A_eq=[*rows, weights], b_eq=[0] * len(rows) + [1], method="highs-ds"
    )
    chosen = [plane for plane, share in zip(planes, found.x) if share > 0] if found.success else []
    shares = _shares(chosen) if chosen else None
    if shares is None or not all(share.low >= 0 for share in shares):
        return INFINITY
    return sum((share * plane.height for share, plane in zip(shares, chosen)), Interval.of(0)).high


def _shares(planes: list[_Plane]) -> list[Interval] | None:
    """Those with which the slopes cancel and the weights sum to 1."""
    rows = [row for row in zip(*(plane.slope for plane in planes)) if not all(entry.fraction == 0 for entry in row)]
    if all(entry.fraction is not None for row in rows for entry in row):
        system = [*([*(entry.low for entry in row), 0] for row in rows), [*(plane.weight for plane in planes), 1]]
        solved, rank = fmpq_mat(system).rref()
        if rank != len(planes) or solved[rank - 1, rank - 1] != 1:
            return None
        return [Interval.of(solved[i, rank]) for i in range(rank)]
    try:
        matrix = arb_mat([*([*map(_ball, row)] for row in rows), [plane.weight for plane in planes]])
        return [*map(Interval.of, matrix.solve(arb_mat([[0]] * len(rows) + [[1]])).entries())]
    except (ZeroDivisionError, ValueError):
        return None
