"""Evidence that a constrained problem is unbounded: a feasible ray, or feasible points that are lower without end."""

import numpy as np

from tutor.certificates.infeasibility import satisfies
from tutor.certificates.optimality.smooth import endless_descent
from tutor.certificates.polyhedron import Polyhedron
from tutor.language import show_number, show_value
from tutor.problems import Problem, Quadratic
from tutor.trace import Halt, Matrix, Status, Vector


def require_bounded(problem: Problem, x: Vector, travelled: Vector) -> None:
    """Halts the run as unbounded if there is evidence of it. x is feasible; the method went along `travelled`."""
    f = problem.objective
    if not problem.constraints.curved:
        _try_rays(problem, x, travelled)
    if not ((q := f.quadratic) and (q.eigenvalues[0] > 0 or (problem.is_qp and q.eigenvalues[0] == 0))):
        _follow_levels(problem, x)


def _try_rays(problem: Problem, x: Vector, travelled: Vector) -> None:
    f, n = problem.objective, problem.n
    quadratic = f.quadratic or Quadratic(np.zeros((n, n)), np.zeros(n))
    region = Polyhedron.of(Problem.of(quadratic, n, problem.constraints))
    scale, fixed = region.scale, region.C[region.rows.is_equality]
    cone, straight = np.vstack([region.C, -fixed]), _unit_rows(quadratic.P * scale)
    onward = scale * _into_cone(cone, travelled / scale)
    if f.quadratic:
        f = f.quadratic
        level = scale * _into_cone(np.vstack([cone, straight, -straight]), -f.q * scale)
        if verdict := region.endless(f, x, level) or region.endless(f, x, onward):
            raise verdict
        # A constraint may bar the way that the method took down a saddle, and leave the opposite one open.
        axes = np.linalg.eigh(f.P)[1].T[f.eigenvalues < 0][:10] if f.eigenvalues[0] < 0 else np.zeros((0, n))
        for axis in (*axes, *-axes):
            if verdict := region.endless(f, x, scale * _into_cone(cone, axis / scale)):
                raise verdict
    elif (d := endless_descent(f, x, onward)) is not None and region.recedes_along(d):
        ray = f"from {show_value(x, 4)} along {show_value(d, 4)}"
        raise Halt(Status.UNBOUNDED, f"The objective improves without bound on the feasible ray {ray}.")


def _unit_rows(matrix: Matrix) -> Matrix:
    lengths = np.linalg.norm(matrix, axis=1)
    return matrix[lengths > 0] / lengths[lengths > 0, None]


def _into_cone(C: Matrix, v: Vector) -> Vector:
    """The projection of v on {d : Cd ≤ 0}, which is what is left of v after the rows' cone has taken its part."""
    if not (v.any() and np.isfinite(v).all()):
        return np.zeros(len(v))
    v = v / abs(v).max()
    tight = C[_nonnegative_fit(C.T, v) > 0]
    for _ in range(2):  # the second pass removes the rounding of the first
        v = v - np.linalg.lstsq(tight, tight @ v)[0]
    return np.where(abs(v) > 1e-13 * abs(v).max(), v, 0.0) * (abs(v).max() > 1e-13)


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
        if not fall >= 1e-6 * abs(f.gradient(x)) @ abs(x):  # the fall might be the rounding of a large x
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
        system, last = _unit_rows(system).T, np.eye(len(x) + 1)[-1]
        residual = system @ _nonnegative_fit(system, last) - last
        if not residual[-1] < -1e-14:
            return None
        x = x - scale * residual[:-1] / residual[-1]
    return None
