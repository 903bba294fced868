"""x* from library solvers. It feeds monitors and plots, and is never part of a lesson's method."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.certificates.descent import settle
from tutor.certificates.faces import global_minimiser, has_few_faces
from tutor.certificates.optimality import Tolerance, assess, composite
from tutor.certificates.optimality.constrained.multipliers import estimate_multipliers
from tutor.numerics.linalg import or_one
from tutor.numerics.matrices import dense
from tutor.numerics.scaling import choose_units, scaled
from tutor.numerics.tolerances import AGREEMENT, CLEAR, EPS, FACTOR_ERROR, HALF_DIGITS, NEGLIGIBLE, SIX_DIGITS, TINY
from tutor.problems.constraints import Constraints
from tutor.problems.epigraph import epigraph_form
from tutor.problems.functions import Function, Quadratic
from tutor.problems.lasso import as_lasso
from tutor.problems.limits import MAX_ENTRIES, too_large_for_dense
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Matrix, Vector


def solve(problem: Problem) -> Vector | None:
    """A minimiser, or None if no solver finds one that passes the optimality test."""
    if too_large_for_dense(problem.n, len(problem.constraints)) or problem.integer:
        return None
    squares = problem.objective.least_squares if problem.objective.quadratic and not problem.constraints else None
    if squares and squares.linear and np.prod(squares.linear[0].shape) <= MAX_ENTRIES:
        return _least_squares(dense(squares.linear[0]), squares.linear[1])
    if (f := problem.objective.quadratic) and problem.is_qp:
        convex = f.eigenvalues[0] >= 0
        if not problem.constraints:
            return _stationary_point(f) if convex else None
        if convex:
            return _without_dust(_checked_qp(f, problem), problem)
        if (best := global_minimiser(f, problem.constraints)) is not None or has_few_faces(problem.constraints):
            return _without_dust(best, problem)
    if not problem.constraints and problem.n <= 1000 and (lasso := as_lasso(problem.objective)):
        return lasso.minimiser()
    if (lifted := epigraph_form(problem)) and lifted.is_qp and (x := solve(lifted)) is not None:
        return x[: problem.n]
    if not problem.smooth and problem.composite and (x := _by_proximal_steps(problem)) is not None:
        return x
    if problem.n > 300:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return _constrained(problem) if problem.constraints else _unconstrained(problem)
        except (ValueError, ArithmeticError):
            return None


def _least_squares(A: Matrix, b: Vector) -> Vector:
    """From A itself, as AᵀA has the square of its condition number."""
    lengths = or_one(np.linalg.norm(A, axis=0))
    x, _, rank, _ = np.linalg.lstsq(A / lengths, b)
    return (x / lengths if rank == len(x) else np.linalg.lstsq(A, b)[0]) + 0.0


def _by_proximal_steps(problem: Problem) -> Vector | None:
    """No library at hand takes a proximal map, so this is FISTA with restarts."""
    f = problem.composite
    if f is None or (M := f.smooth.curvature_bounds()[1]) is None:
        return None
    t, age = 1 / (M or 1.0), 0
    x = y = f.penalty.prox(problem.x0, 0)
    for _ in range(5000):
        new = f.penalty.prox(y - t * f.smooth.gradient(y), t)
        if np.linalg.norm(new - y) <= 4 * EPS * np.linalg.norm(y):
            break
        age = 0 if (y - new) @ (new - x) > 0 else age + 1
        x, y = new, new + age / (age + 3) * (new - x)
    return new if composite.assess(f, new, Tolerance(AGREEMENT, exhausted=True, start=problem.x0)).optimal else None


def _stationary_point(f: Quadratic) -> Vector | None:
    x = np.linalg.solve(f.P, -f.q) if f.eigenvalues[0] > 0 else np.linalg.lstsq(f.P, -f.q)[0]
    return (
        x + 0.0 if np.linalg.norm(f.gradient(x)) <= AGREEMENT * np.linalg.norm(abs(f.P) @ abs(x) + abs(f.q)) else None
    )


def _of_unit_size(f: Quadratic) -> Quadratic:
    """The solver's tolerances are absolute, so it would stop anywhere on a tiny objective."""
    size = min(1.0, max(abs(f.P).max(), abs(f.q).max())) or 1.0
    return Quadratic(f.P / size, f.q / size)


def _without_dust(x: Vector | None, problem: Problem) -> Vector | None:
    """A solution at the origin comes back as rounding, and has no size of its own beside which that is small."""
    if x is None or abs(x).max() > 10 * NEGLIGIBLE:
        return x
    f, rows, origin = problem.objective, problem.constraints, np.zeros(problem.n)
    if rows.violations(origin).any():
        return x
    tight = rows.select(np.flatnonzero(rows.rhs == 0))
    normals, g = np.vstack([tight.matrix, -tight.equalities.matrix, origin]), f.gradient(origin)
    from scipy.optimize import nnls

    return origin if nnls(normals.T, -g)[1] <= FACTOR_ERROR * np.linalg.norm(g) else x


def _checked_qp(f: Quadratic, problem: Problem) -> Vector | None:
    """The solver's tolerances suit data near 1. On other data its word is tested, and it is asked in other units."""
    rows = problem.constraints
    x = _convex_qp(_of_unit_size(f), rows)
    largest = (abs(np.vstack([f.P, f.q])).max(axis=0), abs(rows.matrix).max(axis=1), abs(rows.rhs).max(keepdims=True))
    if all(np.all((sizes == 0) | ((sizes > 1e-3) & (sizes < 1e5))) for sizes in largest):
        return x
    rows = rows.select(np.flatnonzero(rows.matrix.any(axis=1)))
    for attempt in range(3):
        if x is not None and _is_optimal(problem, x):
            return x
        if attempt == 2 or not rows:
            break
        centre = problem.x0 if x is None else x
        q, rhs, is_bound = f.gradient(centre), -rows.values(centre), np.count_nonzero(rows.matrix, axis=1) == 1
        columns, factors, cost = choose_units(q, np.diag(f.P), rows.matrix, rhs, is_bound)
        moved = replace(rows, coefficients=scaled(factors, rows.matrix, columns), rhs=factors * rhs)
        step = _convex_qp(Quadratic(cost * scaled(columns, f.P, columns), cost * columns * q), moved)
        x = None if step is None else centre + columns * step
    return None


def _is_optimal(problem: Problem, x: Vector) -> bool:
    tolerance = Tolerance(SIX_DIGITS, exhausted=True, start=problem.x0)
    return assess(problem, Iterate(x, problem.objective(x)), tolerance).optimal


def _convex_qp(f: Quadratic, constraints: Constraints) -> Vector | None:
    import clarabel
    from scipy.sparse import csc_matrix

    equalities, inequalities = constraints.equalities, constraints.inequalities
    rows = equalities + inequalities
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = NEGLIGIBLE
    cones = [clarabel.ZeroConeT(len(equalities)), clarabel.NonnegativeConeT(len(inequalities))]
    solver = clarabel.DefaultSolver(csc_matrix(np.triu(f.P)), f.q, csc_matrix(rows.matrix), rows.rhs, cones, settings)
    solution = solver.solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return None
    x = np.array(solution.x)
    if len(x) + len(rows) > 800:
        return x
    # An interior-point answer is a little inside; solving on its active set gives the last digits.
    active = rows.select(np.flatnonzero(rows.is_equality | (np.array(solution.z) > np.array(solution.s))))
    K = np.block([[f.P, active.matrix.T], [active.matrix, np.zeros((len(active),) * 2)]])
    polished = x - np.linalg.lstsq(K, np.concatenate([f.gradient(x), active.values(x)]))[0][: len(x)]
    feasible = rows.violations(polished).max() <= NEGLIGIBLE * (1 + abs(rows.rhs).max())
    return polished if feasible and f(polished) <= f(x) + AGREEMENT * (1 + abs(f(x))) else x


def _unconstrained(problem: Problem) -> Vector | None:
    f, x0 = problem.objective, problem.x0

    def optimal(x: Vector) -> bool:
        tolerance = Tolerance(HALF_DIGITS, exhausted=True, start=x0)
        return problem.defined_at(x) and assess(problem, Iterate(x, f(x)), tolerance).optimal

    # Plain Newton settles most classroom problems, and spares the half second that scipy.optimize takes to load.
    if f.smooth and optimal(x := _polish(f, x0, 60)) and f(x) <= f(x0):
        return x
    from scipy.optimize import minimize

    def value(x: Vector) -> float:
        return float(np.nan_to_num(f(x), nan=np.inf, posinf=np.inf))

    steps = 2000 if f.smooth else 30  # at a kink its line search only flounders
    x = minimize(value, x0, jac=f.gradient, method="BFGS", options={"gtol": CLEAR, "maxiter": steps}).x
    if not f.smooth or not optimal(x):
        x = settle(f, f.gradient, x if problem.defined_at(x) else x0)
    candidates = (_polish(f, x, 20), x) if f.smooth else (x, _polish(f, x, 20))
    return next(filter(optimal, candidates), None)


def _polish(f: Function, x: Vector, steps: int) -> Vector:
    for _ in range(steps):
        g, H = f.gradient(x), f.hessian(x)
        if not (np.isfinite(H).all() and np.isfinite(g).all()):
            break
        previous, x = x, x - np.linalg.lstsq(H, g)[0]
        if np.array_equal(x, previous):
            break
    return x


def _constrained(problem: Problem) -> Vector | None:
    from scipy.optimize import minimize

    f, equalities, inequalities = problem.objective, problem.constraints.equalities, problem.constraints.inequalities
    rows: Any = [{"type": "eq", "fun": equalities.values, "jac": equalities.jacobian}] if equalities else []
    if inequalities:
        rows.append(
            {"type": "ineq", "fun": lambda x: -inequalities.values(x), "jac": lambda x: -inequalities.jacobian(x)}
        )
    scatter = np.random.default_rng(0).standard_normal((8 if problem.n <= 10 else 0, problem.n))
    starts = [x for x in (problem.x0, *(problem.x0 + scatter * (1 + abs(problem.x0)))) if problem.defined_at(x)]
    options: Any = {"ftol": 4 * EPS, "maxiter": 300}
    found = [minimize(f, x, jac=f.gradient, constraints=rows, method="SLSQP", options=options).x for x in starts]
    tolerance = Tolerance(SIX_DIGITS, start=problem.x0)
    good = [x for x in found if problem.defined_at(x) and assess(problem, Iterate(x, f(x)), tolerance).optimal]
    return _polish_on_active(problem, min(good, key=f)) if good else None


def _polish_on_active(problem: Problem, x: Vector) -> Vector:
    """Newton's method on the KKT conditions. A slightly infeasible x* would put p* below the true optimum."""
    f, multipliers, better = problem.objective, estimate_multipliers(problem, x, SIX_DIGITS), x
    active = np.flatnonzero(problem.constraints.is_equality | (multipliers > 0))
    rows, y = problem.constraints.select(active), multipliers[active]
    for _ in range(4):
        J, H, g = rows.jacobian(better), f.hessian(better) + rows.hessian(better, y), f.gradient(better)
        size = max(abs(H).max(), abs(g).max(), TINY)
        K = np.block([[H / size, J.T], [J, np.zeros((len(J), len(J)))]])
        if not np.isfinite(K).all():
            return x
        step = np.linalg.lstsq(K, -np.concatenate([g / size, rows.values(better)]))[0]
        better, y = better + step[: problem.n], size * step[problem.n :]
    is_near = abs(better - x).max() <= 1e-3 * (1 + abs(x).max()) and problem.defined_at(better)
    tolerance = Tolerance(AGREEMENT, start=problem.x0)
    return better if is_near and assess(problem, Iterate(better, f(better)), tolerance).optimal else x
