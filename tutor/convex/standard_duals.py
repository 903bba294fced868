"""The duals of the notes, for problems that come as matrices: LP, QP, lasso and logistic regression."""

import math

import numpy as np

from tutor.certificates.solution import solution_of
from tutor.convex.adjoints import Definition
from tutor.convex.lagrange import Variable
from tutor.convex.optimum import Dual
from tutor.errors import InputError
from tutor.numerics.linalg import or_one
from tutor.numerics.matrices import dense
from tutor.numerics.proximal import bounds_of
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, SUM_ERROR, TINY
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.lasso import Lasso, as_lasso, orthonormal_range
from tutor.problems.limits import MAX_ENTRIES, too_large_for_dense
from tutor.problems.logistic import Logistic
from tutor.trace import Matrix, Vector


def standard_form(problem: Problem) -> str | None:
    """One of box, program, lasso and logistic."""
    f, rows = problem.objective, problem.constraints
    if problem.is_qp:
        lower, upper, is_bound = _bounds(rows.inequalities)
        return "box" if f.is_linear and rows.equalities and is_bound.all() and np.all(lower <= upper) else "program"
    return None if rows else "lasso" if as_lasso(f) else "logistic" if isinstance(f, Logistic) else None


def standard_dual(problem: Problem) -> Dual:
    f, rows = problem.objective, problem.constraints
    if problem.is_qp and f.quadratic:
        if not rows:
            raise InputError("a linear or quadratic objective with no constraint has no dual variable.")
        if not f.is_convex:
            raise InputError("the objective is not convex, so the dual function is −∞ everywhere.")
        return (_box_lp_dual if standard_form(problem) == "box" else _program_dual)(f.quadratic, rows)
    if not rows and (lasso := as_lasso(f)):
        return _lasso_dual(lasso)
    if not rows and isinstance(f, Logistic):
        return _logistic_dual(f)
    raise InputError(
        "a dual is written for a problem typed as formulas, a linear or convex quadratic program, a lasso or a "
        "logistic fit."
    )


def why_no_solution(problem: Problem) -> str:
    """For a problem that `standard_dual` takes, when one of the two sides has no solution."""
    if isinstance(problem.objective, Logistic) and problem.objective.separating_direction is not None:
        return "The classes are separable, so the loss has no minimiser. A penalty such as ridge = 0.1 gives it one."
    return "The reference solver failed on one side, so the two cannot be compared."


def _bounds(rows: Constraints) -> tuple[Vector, Vector, Vector]:
    return bounds_of(rows.coefficients, rows.rhs, rows.is_equality)


def check_dense(what: str, variables: int, constraints: int = 0) -> None:
    if reason := too_large_for_dense(variables, constraints):
        raise InputError(f"the {what} is too large: {reason}.")


def _solve(f: Quadratic, matrix: Matrix, rhs: Vector, is_equality: Vector) -> Vector | None:
    rows = Constraints(matrix, rhs, is_equality, ("",) * len(rhs))
    return solution_of(Problem.of(f, len(f.q), rows)).xstar


def _dual(
    statement: str, variables: list[Variable], data: list[Definition], point: Vector | None, value: float = math.nan
) -> Dual:
    if point is None:
        return Dual(statement, tuple(variables), None, definitions=tuple(data))
    parts = np.split(point, np.cumsum([variable.size for variable in variables])[:-1])
    values = {variable.name: part for variable, part in zip(variables, parts)}
    return Dual(statement, tuple(variables), point, float(value), values, tuple(data), "solved")


def _definitions(meaning: str, **values: object) -> list[Definition]:
    return [Definition(name, value, meaning) for name, value in values.items()]


def _box_lp_dual(f: Quadratic, rows: Constraints) -> Dual:
    """Solved in the form with a multiplier for each finite bound, and valued in the form that has only v."""
    statement = "maximize −bᵀv + lᵀ(Aᵀv + c)⁺ − uᵀ(Aᵀv + c)⁻" + " + r" * bool(f.r)
    n, A, b, (lower, upper, _) = len(f.q), rows.equalities.matrix, rows.equalities.rhs, _bounds(rows.inequalities)
    variables = [Variable("v", len(b), "Ax = b", True)]
    meaning = f"from the standard form: minimize cᵀx{' + r' * bool(f.r)} subject to Ax = b, l ≤ x ≤ u"
    data = _definitions(meaning, c=f.q, **({"r": f.r} if f.r else {}), A=A, b=b, l=lower, u=upper)
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    cost = np.concatenate([b, -lower[has_lower], upper[has_upper]])
    check_dense("dual", len(cost))
    stationary, signs = (
        np.hstack([A.T, -np.eye(n)[:, has_lower], np.eye(n)[:, has_upper]]),
        -np.eye(len(cost))[len(b) :],
    )
    rhs, is_equality = np.append(-f.q, np.zeros(len(signs))), np.arange(n + len(signs)) < n
    found = _solve(Quadratic.linear(cost), np.vstack([stationary, signs]), rhs, is_equality)
    if found is None:
        return _dual(statement, variables, data, None)
    v = found[: len(b)]
    reduced = A.T @ v + f.q
    value = lower[has_lower] @ np.maximum(reduced, 0)[has_lower] - upper[has_upper] @ np.maximum(-reduced, 0)[has_upper]
    return _dual(statement, variables, data, v, value - b @ v + f.r)


def _program_dual(f: Quadratic, rows: Constraints) -> Dual:
    """With a multiplier for each row. y stands for the x at which the Lagrangian is least."""
    n, count = 0 if f.is_linear else len(f.q), len(rows)
    check_dense("dual", n + count)
    gains, gradient, variables = ["½yᵀPy"] * bool(n), [*["Py"] * bool(n), "q"], []
    values: dict[str, object] = {**({"P": f.P} if n else {}), "q": f.q, **({"r": f.r} if f.r else {})}
    for part, name, (left, sign, right) in ((rows.equalities, "v", "A=b"), (rows.inequalities, "λ", "G≤h")):
        if part:
            gains.append(f"{right}ᵀ{name}")
            gradient.append(f"{left}ᵀ{name}")
            variables.append(Variable(name.replace("λ", "lambda"), len(part), f"{left}x {sign} {right}", True))
            values |= {left: part.matrix, right: part.rhs}
    statement = f"maximize −{' − '.join(gains)}{' + r' * bool(f.r)} subject to {' + '.join(gradient)} = 0"
    statement += ", λ ≥ 0" * bool(rows.inequalities)
    primal = f"{'½xᵀPx + ' * bool(n)}qᵀx{' + r' * bool(f.r)} subject to {', '.join(v.owner for v in variables)}"
    data, rows = (
        _definitions(f"from the standard form: minimize {primal}", **values),
        rows.equalities + rows.inequalities,
    )
    negated = Quadratic(np.pad(f.P[:n, :n], (0, count)), np.append(np.zeros(n), rows.rhs))
    signs = -np.eye(n + count)[n:][~rows.is_equality]
    matrix = np.vstack([np.hstack([f.P[:, :n], rows.matrix.T]), signs])
    found = _solve(negated, matrix, np.append(-f.q, np.zeros(len(signs))), np.arange(len(matrix)) < len(f.q))
    if found is None:
        return _dual(statement, variables, data, None)
    return _dual(statement, variables, data, found[n:], f.r - negated(found))


def _lasso_dual(f: Lasso) -> Dual:
    constant = f.constant if abs(f.constant) > SUM_ERROR * (f.b @ f.b) else 0
    statement = f"maximize −½‖u‖² − bᵀu{' + r' * bool(constant)} subject to |Aᵀu| ≤ τ in each entry"
    check_dense("dual", len(f.b))
    A, variables = dense(f.A), [Variable("u", len(f.b), "½‖Ax − b‖²", False)]
    meaning = f"from the standard form: minimize ½‖Ax − b‖² + Σ τⱼ|xⱼ|{' + r' * bool(constant)}"
    data = _definitions(meaning, A=A, b=f.b, tau=f.tau, **({"r": constant} if constant else {}))
    size, lengths, penalised = np.linalg.norm(f.b) or 1.0, or_one(np.linalg.norm(A, axis=0)), f.penalised
    rows, limits = (A / lengths).T, f.weights / lengths / size
    matrix, rhs = np.vstack([rows, -rows[penalised]]), np.append(limits, limits[penalised])
    u = _solve(Quadratic(np.eye(len(f.b)), f.b / size), matrix, rhs, rhs == 0)
    if u is None:
        return _dual(statement, variables, data, None)
    return _dual(statement, variables, data, u * size, f.dual_value(u * size))


def _logistic_dual(f: Logistic) -> Dual:
    """Newton's method on the dual itself, from s = ½. The constraint is met at the first full step."""
    statement = "maximize −Σ (sᵢ ln sᵢ + (1 − sᵢ) ln(1 − sᵢ))"
    statement += " − ‖Aᵀs‖²/(2 ridge)" if f.ridge else " subject to Aᵀs = 0"
    if math.prod(f.rows.shape) > MAX_ENTRIES:
        raise InputError(f"the dual is too large: it needs A as a dense matrix, so at most {MAX_ENTRIES} entries.")
    variables = [Variable("s", len(f.labels), "Σ ln(1 + exp(aᵢᵀx))", False)]
    data = _definitions("whose row aᵢ is minus the features of case i times its label, +1 or −1", A=f.A)
    A, s = f.A if f.ridge else orthonormal_range(f.A), np.full(len(f.A), 0.5)
    for _ in range(300 if f.separating_direction is None else 0):
        slope, spread = np.log1p(-s) - np.log(s), s * (1 - s)
        w = np.linalg.lstsq((A.T * spread) @ A + f.ridge * np.eye(A.shape[1]), A.T @ (s + spread * slope))[0]
        d = spread * (slope - A @ w)
        if abs(d).max() <= 10 * NEGLIGIBLE:
            return _dual(statement, variables, data, s, f.dual_value(s))
        # Each entry keeps a hundredth of its room, so that one that tends to 0 does not hold the others back.
        s = np.clip(s + d, np.maximum(s / 100, TINY), np.minimum(1 - (1 - s) / 100, 1 - EPS / 2))
    return _dual(statement, variables, data, None)
