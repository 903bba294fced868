"""The dual of a problem as a problem of its own, so that both sides can be solved and compared."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tutor.errors import InputError
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.lasso import Lasso, as_lasso, orthonormal_range
from tutor.problems.limits import check_size
from tutor.problems.logistic import Logistic
from tutor.trace import Matrix, Vector


@dataclass(frozen=True)
class Dual:
    """A dual in words, with a maximiser called `name`. `point` is None if the dual has none that could be found."""

    statement: str
    name: str
    point: Vector | None
    value: float = math.nan


def solve_dual(problem: Problem) -> Dual:
    """The dual's optimum, found without any use of the primal solution."""
    f = problem.objective
    if isinstance(f, Quadratic) and problem.is_qp:
        if not problem.constraints:
            raise InputError("a linear or quadratic objective with no constraint has no dual variable.")
        if f.eigenvalues[0] < 0:
            raise InputError("the problem is not convex, so its dual function is −∞ everywhere.")
        has_box = np.all(np.count_nonzero(problem.constraints.inequalities.matrix, axis=1) == 1)
        with suppress(InputError):  # bounds that contradict each other make no box
            if f.is_linear and has_box and problem.constraints.equalities:
                return _box_lp_dual(f, problem)
        return _lagrange_dual(f, problem.constraints.equalities + problem.constraints.inequalities)
    if not problem.constraints and (lasso := as_lasso(f)):
        return _lasso_dual(lasso)
    if not problem.constraints and isinstance(f, Logistic):
        return _logistic_dual(f)
    raise InputError("the dual is written out for a linear or convex quadratic program, a lasso or a logistic fit.")


def why_no_solution(problem: Problem) -> str:
    """For a problem that `solve_dual` takes, when one of the two sides has no solution."""
    f, rows, n = problem.objective, problem.constraints, problem.n
    if isinstance(f, Logistic) and f.separating_direction is not None:
        return "The classes are separable, so the loss has no minimiser. A penalty such as ridge = 0.1 gives it one."
    if isinstance(f, Quadratic):
        from scipy.optimize import linprog

        G, A = rows.inequalities, rows.equalities
        if linprog(np.zeros(n), G.matrix, G.rhs, A.matrix, A.rhs, bounds=(None, None)).status == 2:
            return "The primal is infeasible, so the dual is unbounded or infeasible."
        level = np.vstack([A.matrix, f.P])
        ray = linprog(f.q, G.matrix, 0 * G.rhs, level, np.zeros(len(level)), bounds=(-1, 1))
        if ray.success and ray.fun < -1e-7 * abs(f.q).max():
            return "The primal is unbounded, so by weak duality the dual is infeasible."
    return "The reference solver failed on one side, so the two cannot be compared."


def box_of(rows: Constraints, n: int) -> tuple[Vector, Vector]:
    """The bounds that constraints on single variables set."""
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    for i, (row, rhs) in enumerate(zip(rows.matrix, rows.rhs)):
        if i in rows.curved or rows.is_equality[i] or np.count_nonzero(row) != 1:
            raise InputError(f"{rows.labels[i]} is not a bound on one variable, such as 0 ≤ x ≤ 1.")
        j = int(np.flatnonzero(row)[0])
        if row[j] > 0:
            upper[j] = min(upper[j], rhs / row[j])
        else:
            lower[j] = max(lower[j], rhs / row[j] + 0.0)
    if np.any(lower > upper):
        raise InputError("the bounds contradict each other.")
    return lower, upper


def _solve(f: Quadratic, matrix: Matrix, rhs: Vector, is_equality: Vector) -> Vector | None:
    check_size(len(f.q), len(rhs))
    rows = Constraints(matrix, rhs, is_equality, ("",) * len(rhs))
    return Problem.of(f, len(f.q), rows).facts.xstar


def _box_lp_dual(f: Quadratic, problem: Problem) -> Dual:
    """Solved in the form with a multiplier for each finite bound, and valued in the form that has only v."""
    statement = "maximize −bᵀv + lᵀ(Aᵀv + c)⁺ − uᵀ(Aᵀv + c)⁻"
    n, equalities = problem.n, problem.constraints.equalities
    A, b, (lower, upper) = equalities.matrix, equalities.rhs, box_of(problem.constraints.inequalities, n)
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    cost = np.concatenate([b, -lower[has_lower], upper[has_upper]])
    stationary, signs = (
        np.hstack([A.T, -np.eye(n)[:, has_lower], np.eye(n)[:, has_upper]]),
        -np.eye(len(cost))[len(b) :],
    )
    rhs, is_equality = np.append(-f.q, np.zeros(len(signs))), np.arange(n + len(signs)) < n
    found = _solve(Quadratic(np.zeros((len(cost),) * 2), cost), np.vstack([stationary, signs]), rhs, is_equality)
    if found is None:
        return Dual(statement, "v", None)
    v = found[: len(b)]
    reduced = A.T @ v + f.q
    value = lower[has_lower] @ np.maximum(reduced, 0)[has_lower] - upper[has_upper] @ np.maximum(-reduced, 0)[has_upper]
    return Dual(statement, "v", v, float(value - b @ v + f.r))


def _lagrange_dual(f: Quadratic, rows: Constraints) -> Dual:
    """With a multiplier for each row. y stands for the x at which the Lagrangian is least."""
    n, count = 0 if f.is_linear else len(f.q), len(rows)
    kinds = [kind for kind, part in ((("v", "b", "A"), rows.equalities), (("λ", "h", "G"), rows.inequalities)) if part]
    objective = " − ".join([*["½yᵀPy"] * bool(n), *(f"{rhs}ᵀ{name}" for name, rhs, _ in kinds)])
    gradient = " + ".join([*["Py"] * bool(n), "q", *(f"{matrix}ᵀ{name}" for name, _, matrix in kinds)])
    statement = f"maximize −{objective}{' + r' * bool(f.r)} subject to {gradient} = 0"
    statement += ", λ ≥ 0" * bool(rows.inequalities)
    negated = Quadratic(np.pad(f.P[:n, :n], (0, count)), np.append(np.zeros(n), rows.rhs))
    signs = -np.eye(n + count)[n:][~rows.is_equality]
    matrix = np.vstack([np.hstack([f.P[:, :n], rows.matrix.T]), signs])
    found = _solve(negated, matrix, np.append(-f.q, np.zeros(len(signs))), np.arange(len(matrix)) < len(f.q))
    name = kinds[0][0] if len(kinds) == 1 else "(v, λ)"
    if found is None:
        return Dual(statement, name, None)
    return Dual(statement, name, found[n:], float(f.r - negated(found)))


def _lasso_dual(f: Lasso) -> Dual:
    statement = "maximize −½‖u‖² − bᵀu subject to |Aᵀu| ≤ τ in each entry"
    check_size(len(f.b))
    size, lengths, penalised = np.linalg.norm(f.b) or 1.0, np.linalg.norm(f.A, axis=0), f.weights > 0
    lengths[lengths == 0] = 1
    rows, limits = (f.A / lengths).T, f.weights / lengths / size
    matrix, rhs = np.vstack([rows, -rows[penalised]]), np.append(limits, limits[penalised])
    u = _solve(Quadratic(np.eye(len(f.b)), f.b / size), matrix, rhs, rhs == 0)
    return Dual(statement, "u", None) if u is None else Dual(statement, "u", u * size, f.dual_value(u * size))


def _logistic_dual(f: Logistic) -> Dual:
    """Newton's method on the dual itself, from s = ½. The constraint is met at the first full step."""
    statement = "maximize −Σ (sᵢ ln sᵢ + (1 − sᵢ) ln(1 − sᵢ))"
    statement += " − ‖Aᵀs‖²/(2 ridge)" if f.ridge else " subject to Aᵀs = 0"
    A, s = f.A if f.ridge else orthonormal_range(f.A), np.full(len(f.A), 0.5)
    for _ in range(300 if f.separating_direction is None else 0):
        slope, spread = np.log1p(-s) - np.log(s), s * (1 - s)
        w = np.linalg.lstsq((A.T * spread) @ A + f.ridge * np.eye(A.shape[1]), A.T @ (s + spread * slope))[0]
        d = spread * (slope - A @ w)
        if abs(d).max() <= 1e-11:
            return Dual(statement, "s", s, f.dual_value(s))
        # Each entry keeps a hundredth of its room, so that one that tends to 0 does not hold the others back.
        s = np.clip(s + d, np.maximum(s / 100, 1e-300), np.minimum(1 - (1 - s) / 100, 1 - 1e-16))
    return Dual(statement, "s", None)
