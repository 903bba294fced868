"""An enclosure of the supremum of sᵀx − f(x).

In one variable it comes from branch and bound. In several, floats look for the maximiser. Points and lines then give
the lower end, and prove +∞. For a convex f, tangent planes give the upper end.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx

from tutor.certificates.descent import settle
from tutor.convex.gain import Gain, Point, is_surely_convex
from tutor.convex.perturbation import FAR, LinearPerturbation
from tutor.convex.tangent_planes import polished, upper_bounds
from tutor.errors import InputError
from tutor.language.graph.box import Box
from tutor.numerics.decimals import decimal
from tutor.numerics.interval import INFINITY, ONE, PLUS, UNKNOWN, Defined, Interval, greatest, least
from tutor.numerics.matrices import dense
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.problems import FormulaFunction
from tutor.trace import Vector

PRECISION = 256
_NO_POINT = "no point was found at which f is defined. Say where it is with --domain."


class Supremum(NamedTuple):
    """`x` attains or approaches the value, and may be infinite. Unless it is `settled`, the value is a lower bound."""

    enclosure: Interval
    x: Vector
    settled: bool = True

    @property
    def value(self) -> float:
        low, high = self.enclosure.floats
        if not self.settled or self.enclosure is PLUS:
            return low
        return 0.0 if low <= 0 <= high else float(self.enclosure)


def is_narrow(enclosure: Interval, scale: Any = 0) -> bool:
    """Whether its ends agree, or it is 0 beside numbers of this scale."""
    if not (enclosure.is_defined and enclosure.is_bounded):
        return enclosure is PLUS
    size = scale if enclosure.low <= 0 <= enclosure.high else abs(enclosure).low
    return bool(enclosure.high - enclosure.low <= arb(AGREEMENT) * size)


def supremum(f: FormulaFunction, s: Sequence[Any], lower: Sequence[Any], upper: Sequence[Any]) -> Supremum:
    """Over a box. s and the bounds are in sympy's exact numbers."""
    with np.errstate(all="ignore"), ctx.workprec(PRECISION):
        gain = Gain(f, s, lower, upper)
        straight = gain.straight_directions() if gain.n > 1 else []
        # The gain is the same all along a level direction, so one entry for each may be held at 0.
        free = [i for i in range(gain.n) if not any(i == held and slope == 0 for held, _, slope in straight)]
        if len(free) <= 1:
            return _on_line(gain, free[0] if free else 0)
        return _in_space(gain, free, [direction for _, direction, slope in straight if slope != 0])


def _on_line(gain: Gain, i: int) -> Supremum:
    axis = [Fraction(i == j) for j in range(gain.n)]
    value, t = gain.along([Interval.of(0)] * gain.n, axis)
    if not (value.is_defined or value is PLUS):
        raise InputError(_NO_POINT)
    return Supremum(value, np.where(np.arange(gain.n) == i, t, 0.0), is_narrow(value, NEGLIGIBLE**2))


def _in_space(gain: Gain, free: list[int], rising: list[list[Fraction]]) -> Supremum:
    ends = (np.array([float(end) if i in free else 0 for i, end in enumerate(b)]) for b in (gain.lower, gain.upper))
    box = Box(*ends)
    start, rough = _search(LinearPerturbation(gain.f, np.array(gain.s, dtype=float), *box))
    x, value = _best(gain, [*_roundings(gain, rough), *_roundings(gain, start)])
    if not value.is_defined:
        raise InputError(_NO_POINT)
    found = Interval(value.low, INFINITY, Defined.EVERYWHERE)
    if not rising and is_surely_convex(gain.f, box):
        x = polished(gain, x, free)
        x, value = _best(gain, [*_roundings(gain, _floats(x)), x])
        found.low, scale = value.low, _variation(gain, x, free)
        for bound in upper_bounds(gain, x, free):
            found.high = least(found.high, bound)
            if is_narrow(found, scale):
                return Supremum(found, _floats(x))
    at, inner = _floats(x), _best(gain, _roundings(gain, start)[-1:])[0]
    ways = [rough - start, *_most_concave(gain.f, at)]
    for origin, direction in _lines(inner, x, rising, ways, free) if found.high == INFINITY else ():
        if not gain.contains(origin):
            continue
        line, t = gain.along(origin, direction)
        there = _floats(origin) + np.array([t * step if step else 0 for step in direction])
        if line is PLUS:
            return Supremum(PLUS, there)
        if line.is_defined and line.low > found.low:
            found.low, at = line.low, there
    return Supremum(found, at, False)


def _floats(x: Point) -> Vector:
    return np.array([*map(float, x)])


def _roundings(gain: Gain, x: Vector) -> list[Point]:
    """Simplest first. Kinks and bounds are met exactly only by such points."""
    fine = [[decimal(entry) for entry in x]]
    coarse = [[entry.limit_denominator(most) for entry in fine[0]] for most in (1, 12, 1000, 10**6)]

    def inside(entry: Fraction, low: Interval, high: Interval) -> Interval:
        return Interval.of(greatest(low.high, least(high.low, Interval.of(entry).low)))

    return [[*map(inside, point, gain.lower, gain.upper)] for point in coarse + fine]


def _best(gain: Gain, points: list[Point]) -> tuple[Point, Interval]:
    values = ((x, value if (value := gain(x)).is_defined else UNKNOWN) for x in points)
    return max(values, key=lambda pair: pair[1].low)


def _variation(gain: Gain, x: Point, free: list[int]) -> Any:
    """How much the gain changes nearby, but at most 1, which is what a value of 0 is measured against."""
    size, level = max(abs(_floats(x)).max(), 1), gain(x)
    moves = ([at + sign * size * (i == j) for j, at in enumerate(x)] for i in free for sign in (1, -1))
    changes = [abs(change).low for y in moves if (change := gain(y) - level).is_defined]
    return least(min((change for change in changes if change > 0), default=ONE), ONE)


def _most_concave(f: FormulaFunction, x: Vector) -> list[Vector]:
    H = dense(f.hessian(x))
    return [np.linalg.eigh(H)[1][:, 0]] if np.isfinite(H).all() else []


def _lines(
    inner: Point, best: Point, rising: list[list[Fraction]], ways: list[Vector], free: list[int]
) -> Iterator[tuple[Point, list[Fraction]]]:
    """Those on which the gain may have no bound, or a peak that the search has missed."""
    yield from ((inner, direction) for direction in rising)
    axes, units = np.eye(len(best))[free], [way / (abs(way).max() or 1) for way in ways]
    diagonals = [a + sign * b for a, b in combinations(axes[:3], 2) for sign in (1, -1)]
    rounded = [
        [Fraction(entry).limit_denominator(most) for entry in unit] for unit in units for most in (12, 1000, 10**15)
    ]
    plain = [[*map(Fraction, row)] for row in (*axes, *diagonals)]
    for direction in dict.fromkeys(tuple(one) for one in rounded + plain if any(one)):
        yield inner, list(direction)
    origin = [Interval.of(0)] * len(best)
    for point in (best, origin) if len(free) <= 3 else (best,):
        yield from ((point, direction) for direction in plain)


def _search(perturbed: LinearPerturbation) -> tuple[Vector, Vector]:
    """A point of the domain, and the lowest one that descents find."""
    n, rng = len(perturbed.s), np.random.default_rng(0)
    scatter = np.vstack([rng.standard_normal((30, n)) * scale for scale in (0.1, 1, 10)])
    points = np.clip(np.vstack([scatter, abs(scatter), abs(scatter) / n]), perturbed.lower, perturbed.upper)
    starts = sorted((x for x in points if math.isfinite(perturbed.f(x))), key=perturbed)
    if not starts:
        raise InputError(_NO_POINT)

    # Clipping lets the search slide along a bound. The excess is charged for, so that it does not wander outside.
    def inside(y: Vector) -> Vector:
        return np.clip(y, perturbed.lower, perturbed.upper)

    def value(y: Vector) -> float:
        return perturbed(inside(y)) + abs(y - inside(y))[moves].sum() if abs(y).max() <= FAR else math.inf

    def gradient(y: Vector) -> Vector:
        return moves * np.where(y == inside(y), perturbed.gradient(inside(y)), np.sign(y - inside(y)))

    moves = perturbed.lower < perturbed.upper
    found = [(start, inside(settle(value, gradient, start))) for start in (starts[0], starts[len(starts) // 2])]
    return min(found, key=lambda pair: perturbed.exactly(pair[1]))
