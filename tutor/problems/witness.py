"""The search for a point, or a chord, which shows that a function is not convex."""

import numpy as np

from tutor.language import show_number, show_value
from tutor.language.arithmetic import FLOATS
from tutor.language.graph.box import Box
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.rounding import Rounding
from tutor.language.graph.terms import total
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR, HALF_DIGITS, ROOT_OF_TINY, ROUGH
from tutor.problems.functions import Function
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Matrix, Vector


def points_around(around: Vector) -> Matrix:
    rng, centre = np.random.default_rng(0), around.astype(float)
    scales = np.repeat([0.1, 1.0, 4.0], 40 if len(centre) <= 20 else 3)[:, None] * (1 + abs(centre))
    return np.vstack([centre, centre + scales * rng.standard_normal(scales.shape)])


def points_within(box: Box, around: Vector) -> Matrix:
    """Those near `around` come first. The others lie at many distances from a side of the box, or from `around`."""
    (low, high), centre = box, around.astype(float)
    rng, shape = np.random.default_rng(0), (200 if len(low) <= 20 else 20, len(low))
    units = np.where(rng.random((shape[0], 1)) < 0.5, 1.0, np.where(centre != 0, abs(centre), 1.0))
    far = units * 10 ** rng.uniform(-3, 3, (shape[0], 1)) * rng.exponential(size=shape)
    with np.errstate(invalid="ignore"):
        spread = np.select(
            [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
            [low + rng.beta(0.5, 0.5, shape) * (high - low), low + far, high - far],
            centre + far * rng.choice([-1, 1], shape),
        )
    points = np.vstack([points_around(around), spread])
    return points[np.all((low == high) | ((low < points) & (points < high)), axis=1) & box.holds(points)]


def nonconvex_point(f: Function, points: Matrix, is_free: Vector | None = None) -> str | None:
    """A clause that gives the witness, if there is one among the points. Only the variables that are free may move."""
    if not len(points) or too_large_for_dense(points.shape[1]):
        return None
    free = np.arange(points.shape[1]) if is_free is None else np.flatnonzero(is_free)
    with np.errstate(all="ignore"):
        inside = points[np.isfinite(f.values(points))]
        for x in inside if len(free) else ():
            if (value := _negative_eigenvalue(f, x, free)) is not None:
                return f"its Hessian has the eigenvalue {show_number(value, 3)} at {show_value(x, 3)}"
        for a, b in zip(inside, inside[1:]) if not f.smooth else ():
            middle = (a + b) / 2
            if f(middle) > (f(a) + f(b)) / 2 + AGREEMENT * (_term_size(f, a) + _term_size(f, b)):
                return f"it goes above its chord from {show_value(a, 3)} to {show_value(b, 3)}"
    return None


def _term_size(f: Function, x: Vector) -> float:
    return float(Rounding(f.graph)(x)) if f.graph is not None and f.graph.arithmetic is FLOATS else 1 + abs(f(x))


def _negative_eigenvalue(f: Function, x: Vector, free: Vector) -> float | None:
    """The least eigenvalue of the Hessian, if some curvature is negative by more than its formula's rounding."""
    whole = f.hessian(x).astype(float)
    if not np.isfinite(H := whole[np.ix_(free, free)]).all():
        return None
    values, vectors, scale = scaled_eigh(H)
    if not values[0] < -HALF_DIGITS:
        return None
    d = np.zeros(len(x))
    d[free] = vectors[:, 0] / scale
    d /= np.linalg.norm(d)
    curvature = d[free] @ H @ d[free]
    if f.graph is None or f.graph.arithmetic is not FLOATS:
        noise = HALF_DIGITS * max(abs(H).max(), float(np.linalg.norm(f.gradient(x)) ** 2), ROUGH)
    else:
        along = f.graph
        for _ in range(2):
            along = total(gradient(along, len(x)) * along.like(d))
        noise = FACTOR_ERROR * float(Rounding(along)(x)) + ROOT_OF_TINY
    return min(float(np.linalg.eigvalsh(H)[0]), curvature) if curvature < -noise else None
