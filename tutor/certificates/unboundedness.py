"""Evidence that a problem is unbounded: a feasible ray on which f falls without bound, or ever lower feasible points.

`unbounded_direction` turns a method's rough direction into such a ray, `is_unbounded_along` checks one, and
`unbounded` words it. Each takes the caller's word that x is feasible.
"""

from collections.abc import Iterator

import numpy as np

from tutor.certificates.infeasibility import satisfies
from tutor.certificates.polyhedron import Polyhedron
from tutor.language import show_number, show_value
from tutor.numerics.cancellation import CANCELLED, into_null_space, trimmed
from tutor.numerics.linalg import unit_rows
from tutor.numerics.matrices import Operator, entries, from_entries, stack_columns, stack_rows
from tutor.numerics.tolerances import AGREEMENT, CLEAR, EPS, FACTOR_ERROR, ROUGH, ROUNDING, SIX_DIGITS, SUM_ERROR
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Halt, Matrix, Status, Vector

_STRIDES = 2.0 ** np.arange(-4, 250)  # a function that is not quadratic is followed out to 1e75


def unbounded(d: Vector, x: Vector | None = None) -> Halt:
    """The verdict for a direction that was verified. x is the feasible start of the ray, if there are constraints."""
    ray = "" if x is None else f" on the feasible ray from {show_value(x + 0.0, 4)}"
    along = show_value(d / abs(d).max() + 0.0, 4)
    return Halt(Status.UNBOUNDED, f"The objective improves without bound{ray} along {along}.")


def is_unbounded_along(f: Function, rows: Constraints | None, x: Vector, d: Vector) -> bool:
    """Whether x + αd stays feasible for every α ≥ 0, while f falls without bound."""
    if rows:
        M, signed = _recession_cone(rows)
        rates = M @ d
        if not np.all(np.where(signed, rates, abs(rates)) <= CANCELLED * (abs(M) @ abs(d))):
            return False
    falls = _quadratic_falls(f.quadratic, x, d) if f.quadratic else _falls_along(f, x, d)
    if not falls or f.least_squares:
        return False
    return not rows or all(
        not rows.is_equality[i] and np.all(c.values(x + np.outer((1 + abs(x).max()) * _STRIDES, d)) <= max(c(x), 0))
        for i, c in rows.curved.items()
        if not c.quadratic
    )


def unbounded_direction(f: Function, rows: Constraints | None, x: Vector, rough: Vector) -> Vector | None:
    """A direction near `rough`, with its largest entry at ±1, that passes `is_unbounded_along`."""
    candidates, quadratic = list(trimmed(rough)), f.quadratic
    for d in candidates:
        if is_unbounded_along(f, rows, x, d):
            return d
    M, signed = _recession_cone(rows or Constraints.of(len(x)))
    for d in candidates:
        cones = [(M, signed)]
        if quadratic and not quadratic.is_linear:
            # A quadratic falls where its curvature is negative, or else where it has none.
            cones = cones if d @ quadratic.hessian_product(x, d) <= 0 else []
            if min(quadratic.q @ d, f.gradient(x) @ d) < 0:
                cones.append((stack_rows([_curvature(quadratic), M]), np.pad(signed, (len(x), 0))))
        elif not f.gradient(x) @ d < 0:
            continue
        for cone in cones:
            if (exact := _into_cone(*cone, d)) is not None and is_unbounded_along(f, rows, x, exact):
                return exact
    return None


def unbounded_verdict(f: Function, rows: Constraints | None, x: Vector, rough: Vector) -> Halt | None:
    """The verdict `unbounded`, if there is such a ray from x in about the direction `rough`."""
    d = unbounded_direction(f, rows, x.astype(float), rough.astype(float))
    return None if d is None else unbounded(d, x if rows else None)


def require_bounded(problem: Problem, x: Vector, travelled: Vector) -> None:
    """Halts the run as unbounded if there is evidence of it. x is feasible; the method went along `travelled`."""
    f, rows = problem.objective, problem.constraints
    if not rows.curved and (verdict := ray_verdict(problem, x, travelled)):
        raise verdict
    if not ((q := f.quadratic) and (q.eigenvalues[0] > 0 or (problem.is_qp and q.eigenvalues[0] == 0))):
        _follow_levels(problem, x)


def ray_verdict(problem: Problem, x: Vector, travelled: Vector) -> Halt | None:
    """The verdict `unbounded`, if one of the natural directions from x shows it. The constraints must be linear."""
    f, rows = problem.objective, problem.constraints
    if f.least_squares:
        return None
    if f.quadratic and (rows or not too_large_for_dense(len(x))):
        candidates = _constrained_candidates(problem, travelled) if rows else _principal_candidates(f.quadratic)
        return next(filter(None, (unbounded_verdict(f, rows, x, d) for d in candidates)), None)
    axes = np.eye(min(len(x), 10), len(x))
    onward = next(_constrained_candidates(problem, travelled)) if rows else travelled
    for d in (-f.gradient(x), onward, *axes, *-axes):
        if 0 < abs(d).max() < np.inf and is_unbounded_along(f, rows, x, d / abs(d).max()):
            return unbounded(d, x if rows else None)
    return None


def _recession_cone(rows: Constraints) -> tuple[Operator, Vector]:
    """M and a mask: the linear and quadratic constraints allow d if Md ≤ 0 in the marked rows, and = 0 in the rest."""
    quadratics = {i: c.quadratic for i, c in rows.curved.items() if c.quadratic}
    if not quadratics:
        return rows.coefficients, ~rows.is_equality
    normals = rows.matrix.copy()
    normals[list(quadratics)] = [c.q for c in quadratics.values()]
    M = np.vstack([normals, *(c.P[c.P.any(axis=1)] for c in quadratics.values())])
    return M, np.pad(~rows.is_equality, (0, len(M) - len(rows)))


def _into_cone(M: Operator, signed: Vector, d: Vector) -> Vector | None:
    """d, mended together with a slack for each inequality."""
    at, n = np.flatnonzero(signed), len(d)
    with_slacks = stack_columns([M, from_entries(at, np.arange(len(at)), np.ones(len(at)), (len(signed), len(at)))])
    w = into_null_space(with_slacks, np.append(d, np.maximum(-(M @ d)[at], 0)), np.arange(n + len(at)) >= n)
    return None if w is None or not w[:n].any() else w[:n] / abs(w[:n]).max()


def _curvature(f: Quadratic) -> Operator:
    """P. A product RᵀR leaves rounding where it should have zeros, and Pd could never cancel such an entry."""
    (i, j, values), roots = entries(f.curvature), abs(f.curvature.diagonal()) ** 0.5
    kept = abs(values) > ROUNDING * roots[i] * roots[j]
    return f.curvature if kept.all() else from_entries(i[kept], j[kept], values[kept], f.curvature.shape)


def _quadratic_falls(f: Quadratic, x: Vector, d: Vector) -> bool:
    P = _curvature(f)
    change, change_terms = P @ d, abs(P) @ abs(d)
    curvature, terms = d @ change, abs(d) @ change_terms
    if np.all(abs(change) <= CANCELLED * change_terms) and f.q @ d < -CLEAR * (abs(f.q) @ abs(d)):
        return True
    # The second term allows for d being feasible only to within rounding.
    if curvature < -2 * len(d) * EPS * terms - CLEAR * abs(d) @ abs(change):
        return bool(f.eigenvalues[0] < 0)
    # An indefinite P can cancel along d, as x² − y² does on x = y, without Pd being zero.
    slope, slope_terms = f.gradient(x) @ d, abs(x) @ change_terms + abs(f.q) @ abs(d)
    is_steep = slope < -(ROUGH if terms else CLEAR) * slope_terms
    return bool(curvature <= 4 * EPS * terms and is_steep and f.eigenvalues[0] < 0)


def _falls_along(f: Function, x: Vector, d: Vector) -> bool:
    """The falls over doubling strides must not die away, as they do above an asymptote."""
    values: list[float] = []
    for stride in (1 + abs(x).max()) * _STRIDES:
        value = float(f(x + stride * d))
        if not np.isfinite(value):
            return len(values) >= 3 and value == -np.inf and values[-1] < -1e100
        if values and value >= values[-1]:
            return False
        values.append(value)
    return values[-2] - values[-1] >= 0.9 * (values[-51] - values[-50])


def _principal_candidates(f: Quadratic) -> Iterator[Vector]:
    """The direction of least curvature if that is negative, or else the part of −q that has none."""
    if f.eigenvalues[0] <= 0:
        axes, q = np.linalg.eigh(f.P.astype(float))[1], f.q.astype(float)
        flat = axes[:, f.eigenvalues == 0]
        if f.eigenvalues[0] < 0:
            yield axes[:, 0]
        elif np.linalg.norm(q @ flat) > AGREEMENT * np.linalg.norm(q):
            yield -flat @ (q @ flat)


def _constrained_candidates(problem: Problem, travelled: Vector) -> Iterator[Vector]:
    """Projections on the recession cone: of the way travelled, of −q where Pd = 0, and of the axes of a saddle."""
    n = problem.n
    f = problem.objective.quadratic or Quadratic.linear(np.zeros(n))
    region = Polyhedron.of(Problem.of(f, n, problem.constraints))
    scale, straight = region.scale, unit_rows(f.P[f.P.any(axis=1)] * region.scale)
    cone = np.vstack([region.C, -region.C[region.rows.is_equality]])
    yield scale * _projection(cone, travelled / scale)
    yield scale * _projection(np.vstack([cone, straight, -straight]), -f.q * scale)
    if f.eigenvalues[0] < 0:  # a constraint may bar one way down a saddle, and leave the opposite one open
        axes = np.linalg.eigh(f.P)[1].T[f.eigenvalues < 0][:10]
        yield from (scale * _projection(cone, axis / scale) for axis in (*axes, *-axes))


def _projection(C: Matrix, v: Vector) -> Vector:
    """The projection of v on {d : Cd ≤ 0}, which is what is left of v after the rows' cone has taken its part."""
    if not (v.any() and np.isfinite(v).all()):
        return np.zeros(len(v))
    v = v / abs(v).max()
    tight = C[_nonnegative_fit(C.T, v) > 0]
    for _ in range(2):  # the second pass removes the rounding of the first
        v = v - np.linalg.lstsq(tight, tight @ v)[0]
    return np.where(abs(v) > FACTOR_ERROR * abs(v).max(), v, 0.0) * (abs(v).max() > FACTOR_ERROR)


def _nonnegative_fit(matrix: Matrix, target: Vector) -> Vector:
    from scipy.optimize import nnls

    try:
        return nnls(matrix, target, maxiter=30 * matrix.shape[1])[0]
    except RuntimeError:
        return np.zeros(matrix.shape[1])


def _follow_levels(problem: Problem, x: Vector) -> None:
    """A curved set, such as y ≥ x², may hold no ray on which f falls. So ever lower feasible points are sought."""
    f = problem.objective
    start = f(x)
    unit = 1 + abs(start) + abs(f.gradient(x)) @ (1 + abs(x))
    for fall in unit * 10.0 ** np.arange(25):
        if (lower := _reach_level(problem, x, start - fall)) is None:
            return
        x = lower
        if not fall >= SIX_DIGITS * abs(f.gradient(x)) @ abs(x):  # the fall might be the rounding of a large x
            return
    value = show_number(problem.in_users_sense(f(x)), 3)
    reason = f"it was followed through feasible points, tenfold at a time, to {value} at {show_value(x, 3)}"
    raise Halt(Status.UNBOUNDED, f"The objective improves without bound: {reason}.")


def _reach_level(problem: Problem, x: Vector, level: float) -> Vector | None:
    """A feasible point with f about at the level or below, by shortest steps onto the linearised conditions."""
    f, rows = problem.objective, problem.constraints
    for _ in range(60):
        J, c, excess = rows.jacobian(x), rows.values(x), f(x) - level
        if excess <= 1e-3 * abs(level) and satisfies(rows, x):
            return x
        scale = 1 + abs(x)
        normals = np.vstack([J, -J[rows.is_equality], f.gradient(x)]) * scale
        system = np.column_stack([-normals, np.concatenate([c, -c[rows.is_equality], [excess]])])
        if not np.isfinite(system).all():
            return None
        system, last = unit_rows(system).T, np.eye(len(x) + 1)[-1]
        residual = system @ _nonnegative_fit(system, last) - last
        if not residual[-1] < -SUM_ERROR:
            return None
        x = x - scale * residual[:-1] / residual[-1]
    return None
