"""Evidence that a problem is unbounded: a feasible ray, or curve, on which f is proved to fall without bound.

Here floats turn a method's rough direction into candidates. `rays` checks them, and `curves` goes on where there is no
ray. A function that has no formula, such as one in Python, can be sampled only, and is never called unbounded.
"""

from collections.abc import Iterator

import numpy as np

from tutor.certificates.polyhedron import Polyhedron
from tutor.certificates.unboundedness.rays import Certificate, certified, curvature_of, looks_unbounded, recession_cone
from tutor.numerics.cancellation import into_null_space, trimmed
from tutor.numerics.linalg import unit_rows
from tutor.numerics.matrices import Operator, from_entries, stack_columns, stack_rows
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR
from tutor.problems import Constraints, Function, Problem, Quadratic
from tutor.problems.limits import too_large_for_dense
from tutor.trace import Halt, Matrix, Vector
from tutor.work_meter import spend

_MOST_FOR_CURVES, _MOST_FOR_QP = 200, 4  # unknowns


def falling_directions(f: Function, rows: Constraints | None, x: Vector, rough: Vector) -> Iterator[Vector]:
    """Directions near `rough`, with their largest entry at ±1, that pass the test in floats. They prove nothing yet."""
    candidates, quadratic = list(trimmed(rough)), f.quadratic
    yield from (d for d in candidates if looks_unbounded(f, rows, x, d))
    M, signed = recession_cone(rows or Constraints.of(len(x)))
    for d in candidates:
        cones = [(M, signed)]
        if quadratic and not quadratic.is_linear:
            # A quadratic falls where its curvature is negative, or else where it has none.
            cones = cones if d @ quadratic.hessian_product(x, d) <= 0 else []
            if min(quadratic.q @ d, f.gradient(x) @ d) < 0:
                cones.append((stack_rows([curvature_of(quadratic), M]), np.pad(signed, (len(x), 0))))
        elif not f.gradient(x) @ d < 0:
            continue
        for cone in cones:
            if (mended := _into_cone(*cone, d)) is not None and looks_unbounded(f, rows, x, mended):
                yield mended


def unbounded_ray(f: Function, rows: Constraints | None, x: Vector, rough: Vector) -> Certificate | None:
    """A ray that is proved, from about x in about the direction `rough`."""
    x, tried = x.astype(float), list[Vector]()
    with np.errstate(all="ignore"):
        for d in falling_directions(f, rows, x, rough.astype(float)):
            if not any(np.array_equal(d, other) for other in tried) and (found := certified(f, rows, x, d)):
                return found
            tried.append(d)
    return None


def unbounded_verdict(f: Function, rows: Constraints | None, x: Vector, rough: Vector) -> Halt | None:
    """The verdict `unbounded`, if there is such a ray."""
    found = unbounded_ray(f, rows, x, rough)
    return found and found.verdict()


def require_bounded(problem: Problem, x: Vector, travelled: Vector) -> None:
    """Halts the run as unbounded if that can be proved. x is about feasible; the method went along `travelled`."""
    f, rows = problem.objective, problem.constraints
    if f.least_squares or ((q := f.quadratic) and q.eigenvalues[0] > 0):
        return
    verdict = _along_a_ray(problem, x, travelled) or (rows and unbounded_verdict(f, rows, x, travelled))
    if verdict := verdict or _along_a_curve(problem, x):
        raise verdict


def ray_verdict(problem: Problem, x: Vector, travelled: Vector) -> Halt | None:
    """The verdict `unbounded` for a run that has ended at x, unless the run is closing in on a local minimum."""
    if problem.objective.least_squares:
        return None
    verdict = _along_a_ray(problem, x, travelled)
    if verdict or problem.n > _MOST_FOR_CURVES or _is_in_a_valley(problem.objective, x):
        return verdict
    return _along_a_curve(problem, x)


def _is_in_a_valley(f: Function, x: Vector) -> bool:
    with np.errstate(all="ignore"):
        H = f.hessian(x)
    return bool(np.isfinite(H).all() and scaled_eigh(H)[0][0] > AGREEMENT)


def _along_a_curve(problem: Problem, x: Vector) -> Halt | None:
    """The search hardly depends on x, so it is made once for a problem."""
    if problem.n > _MOST_FOR_CURVES or x.dtype == object or problem.objective.least_squares:
        return None
    if problem.is_qp and problem.n > _MOST_FOR_QP:  # if it is unbounded, it is so on a ray
        return None
    spend(50_000)
    if "_curve_verdict" not in vars(problem):
        from tutor.certificates.unboundedness.curves import curve_verdict

        with np.errstate(all="ignore"):
            found = curve_verdict(problem, x)
        vars(problem)["_curve_verdict"] = found and found.outcome
    outcome = vars(problem)["_curve_verdict"]
    return outcome and Halt(outcome.status, outcome.reason)


def _along_a_ray(problem: Problem, x: Vector, travelled: Vector) -> Halt | None:
    """By one of the natural directions from x."""
    f, rows = problem.objective, problem.constraints
    if f.quadratic and (rows or not too_large_for_dense(len(x))):
        candidates = _constrained_candidates(problem, travelled) if rows else _principal_candidates(f.quadratic)
        return next(filter(None, (unbounded_verdict(f, rows, x, d) for d in candidates)), None)
    x, axes = x.astype(float), np.eye(min(len(x), 10), len(x))
    onward = next(_constrained_candidates(problem, travelled)) if rows else travelled
    with np.errstate(all="ignore"):
        for d in (d.astype(float) / abs(d).max() for d in (-f.gradient(x), onward, *axes, *-axes)):
            if np.isfinite(d).all() and looks_unbounded(f, rows, x, d) and (found := certified(f, rows, x, d)):
                return found.verdict()
    return None


def _into_cone(M: Operator, signed: Vector, d: Vector) -> Vector | None:
    """d, mended together with a slack for each inequality."""
    at, n = np.flatnonzero(signed), len(d)
    with_slacks = stack_columns([M, from_entries(at, np.arange(len(at)), np.ones(len(at)), (len(signed), len(at)))])
    w = into_null_space(with_slacks, np.append(d, np.maximum(-(M @ d)[at], 0)), np.arange(n + len(at)) >= n)
    return None if w is None or not w[:n].any() else w[:n] / abs(w[:n]).max()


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
    M, signed = recession_cone(problem.constraints)
    region = Polyhedron.of(Problem.of(f, n, Constraints(M, np.zeros(len(signed)), ~signed, ("",) * len(signed))))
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
