"""Whether a ray proves a problem unbounded. Floats rule most rays out, and what is left is checked exactly.

Where the data were computed in floats, or are too many for exact arithmetic, linear and quadratic parts may instead
hold to within their rounding, with a clear margin for the fall of f. The verdict then says so.
"""

from typing import NamedTuple

import numpy as np

from tutor.certificates.infeasibility import satisfies
from tutor.language import show_value
from tutor.language.graph.translation import constants_of
from tutor.numerics.cancellation import CANCELLED, cancelling_change
from tutor.numerics.decimals import is_typed, uncertainty
from tutor.numerics.linalg import or_one
from tutor.numerics.matrices import Operator, entries, from_entries, scale_rows, stored_values
from tutor.numerics.tolerances import AGREEMENT, CLEAR, EPS, ROUGH, ROUNDING
from tutor.problems import Constraints, Function, Quadratic
from tutor.problems.exact_graph import graph_of
from tutor.trace import Halt, Status, Vector

_STRIDES = 2.0 ** np.arange(-4, 250)  # a function that is not quadratic is first sampled out to 1e75


class Certificate(NamedTuple):
    """f falls without bound on x + td. The linear constraints hold for t ≥ 0, and the curved ones for all large t."""

    x: Vector
    d: Vector
    rows: Constraints | None = None
    is_exact: bool = True

    def verdict(self) -> Halt:
        start, along = show_value(self.x + 0.0, 4), show_value(self.d / abs(self.d).max() + 0.0, 4)
        if self.rows and self.rows.curved:
            where = f"on the ray from {start} along {along}, all of whose far points are feasible"
        else:
            where = f"on the {'feasible ' * bool(self.rows)}ray from {start} along {along}"
        limit = "" if self.is_exact else " This holds to within the rounding of the data."
        return Halt(Status.UNBOUNDED, f"The objective improves without bound {where}.{limit}")


def looks_unbounded(f: Function, rows: Constraints | None, x: Vector, d: Vector) -> bool:
    """The test in floats: the constraints allow d, and f keeps falling along it. It proves nothing."""
    if rows:
        M, signed = recession_cone(rows)
        rates = M @ d
        if not np.all(np.where(signed, rates, abs(rates)) <= CANCELLED * (abs(M) @ abs(d))):
            return False
    if not (_quadratic_falls(f.quadratic, x, d, needs_margin=False) if f.quadratic else _keeps_falling(f, x, d)):
        return False
    if f.least_squares or not rows:
        return not f.least_squares
    far = x + np.outer((1 + abs(x).max()) * _STRIDES[::10], d) if rows.curved else x
    return not any(np.any(c.values(far) > max(c(x), 0)) for c in rows.curved.values() if not c.quadratic)


def certified(f: Function, rows: Constraints | None, x: Vector, d: Vector) -> Certificate | None:
    """For a direction that `looks_unbounded`. x need be feasible only to the accuracy of a method."""
    from tutor.certificates.unboundedness import ray_check
    from tutor.numerics.rational import TooLarge, rational

    every = rows or Constraints.of(len(x))
    linear = every.select([i for i in range(len(every)) if i not in every.curved])
    x = _polished(linear, x)
    functions = dict[int | None, Function]([(None, f), *every.curved.items()])

    def passes(i: int | None, point: list, direction: list) -> bool:
        if i is None:
            return ray_check.falls(f, point, direction)
        return ray_check.holds(every.curved[i], every.is_equality[i], point, direction)

    has_typed_rows = is_typed(stored_values(linear.coefficients))
    try:
        if has_typed_rows:
            direction = ray_check.exact_direction(linear, [c.quadratic for c in functions.values() if c.quadratic], d)
            point = direction and ray_check.exact_point(linear, x)
            if direction and point and all(passes(i, point, direction) for i in functions):
                return Certificate(np.array([*map(float, point)]), np.array([*map(float, direction)]), rows)
            is_met = direction is not None and (point is not None or not is_typed(linear.rhs))
            if not (is_met and (point is None or any(_is_computed(c, len(x)) for c in functions.values()))):
                return None
    except TooLarge:
        pass
    if not _holds_to_rounding(f, every, x, d):
        return None
    try:
        point, direction = [*map(rational, x)], [*map(ray_check.simplified, d.tolist())]
        is_shown = all(passes(i, point, direction) for i, c in functions.items() if not c.quadratic)
    except TooLarge:
        return None
    return Certificate(x, d, rows, is_exact=False) if is_shown else None


def _is_computed(f: Function, n: int) -> bool:
    return bool(f.quadratic) and (graph := graph_of(f, n)) is not None and not is_typed(constants_of(graph))


def _holds_to_rounding(f: Function, rows: Constraints, x: Vector, d: Vector) -> bool:
    i, j, a = entries(rows.coefficients)
    doubt, terms = (np.bincount(i, size * abs(d[j]), len(rows)) for size in (uncertainty(a), abs(a)))
    if np.any((doubt > AGREEMENT * terms) & (rows.coefficients @ d + doubt > 0)):  # d leans on an entry that is noise
        return False
    if q := f.quadratic:
        parts = ((q.q, d), (q.curvature.diagonal(), d**2))
        rests_on_noise = any(-uncertainty(data) @ abs(v) < data @ v < 0 for data, v in parts)
        if rests_on_noise or not _quadratic_falls(q, x, d, needs_margin=True):
            return False
    return satisfies(rows, x)


def _polished(rows: Constraints, x: Vector) -> Vector:
    """x, moved onto the linear rows that it misses."""
    tight = rows.is_equality
    for _ in range(8):
        if not rows or satisfies(rows, x):
            break
        tight, size = tight | (rows.values(x) > 0), or_one(abs(x))
        A, missed = rows.coefficients[np.flatnonzero(tight)], rows.values(x)[tight]
        x = x + size * cancelling_change(scale_rows(size, A.T).T, missed, abs(A) @ size)
    return x


def recession_cone(rows: Constraints) -> tuple[Operator, Vector]:
    """M and a mask: the linear and quadratic constraints allow d if Md ≤ 0 in the marked rows, and = 0 in the rest."""
    quadratics = {i: c.quadratic for i, c in rows.curved.items() if c.quadratic}
    if not quadratics:
        return rows.coefficients, ~rows.is_equality
    normals = rows.matrix.copy()
    normals[list(quadratics)] = [c.q for c in quadratics.values()]
    M = np.vstack([normals, *(c.P[c.P.any(axis=1)] for c in quadratics.values())])
    return M, np.pad(~rows.is_equality, (0, len(M) - len(rows)))


def curvature_of(f: Quadratic) -> Operator:
    """P. A product RᵀR leaves rounding where it should have zeros, and Pd could never cancel such an entry."""
    (i, j, values), roots = entries(f.curvature), abs(f.curvature.diagonal()) ** 0.5
    kept = abs(values) > ROUNDING * roots[i] * roots[j]
    return f.curvature if kept.all() else from_entries(i[kept], j[kept], values[kept], f.curvature.shape)


def _quadratic_falls(f: Quadratic, x: Vector, d: Vector, needs_margin: bool) -> bool:
    """No margin is needed where an exact check follows."""
    P, margin = curvature_of(f), CLEAR * needs_margin
    change, change_terms = P @ d, abs(P) @ abs(d)
    curvature, terms = d @ change, abs(d) @ change_terms
    if np.all(abs(change) <= CANCELLED * change_terms) and f.q @ d < -margin * (abs(f.q) @ abs(d)):
        return True
    # The second term allows for d being feasible only to within rounding.
    if curvature < -2 * len(d) * EPS * terms - margin * abs(d) @ abs(change):
        return bool(f.eigenvalues[0] < 0)
    # An indefinite P can cancel along d, as x² − y² does on x = y, without Pd being zero.
    slope, slope_terms = f.gradient(x) @ d, abs(x) @ change_terms + abs(f.q) @ abs(d)
    is_steep = not needs_margin or slope < -(ROUGH if terms else CLEAR) * slope_terms
    return bool(curvature <= 4 * EPS * terms and is_steep and f.eigenvalues[0] < 0)


def _keeps_falling(f: Function, x: Vector, d: Vector) -> bool:
    """A ray that first climbs says little about the run that ended at x. A large constant in f may hide a slow fall."""
    last = float(f(x + (1 + abs(x).max()) * _STRIDES[0] * d))
    for stride in (1 + abs(x).max()) * _STRIDES[1:]:
        value = float(f(x + stride * d))
        if not np.isfinite(value) or value > last:
            return value == -np.inf or (np.isnan(value) and last < -1e100)
        last = value
    return bool(last < f(x))
