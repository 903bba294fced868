"""The KKT conditions of a constrained problem."""

from dataclasses import dataclass

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.second_order import is_convex, is_definite_on_equalities, way_down
from tutor.certificates.optimality.value_error import Model, excess, shortfall
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR, ROUGH, SIX_DIGITS, SUM_ERROR
from tutor.problems.convexity import nonconvexity
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Matrix, Vector

# The error in f that is allowed, relative to max(1, |f|), unless the tolerance itself is looser.
VALUE_ERROR = SIX_DIGITS / 2


@dataclass(frozen=True)
class Residuals:
    """The four conditions, each as its largest violation."""

    stationarity: float
    feasibility: float
    signs: float
    complementarity: float


def residuals(problem: Problem, x: Vector, y: Vector) -> Residuals:
    rows = problem.constraints
    inequality = ~rows.is_equality
    return Residuals(
        float(abs(problem.objective.gradient(x) + rows.jacobian(x).T @ y).max()),
        float(rows.violations(x).max(initial=0)),
        float(np.maximum(-y[inequality], 0).max(initial=0)),
        float(abs(y * rows.values(x))[inequality].max(initial=0)),
    )


def estimate_multipliers(problem: Problem, x: Vector, tol: float) -> Vector:
    """The multipliers that best fit stationarity, using only the constraints that are active at x."""
    rows = problem.constraints
    g, J, c = (np.asarray(a, dtype=float) for a in (problem.objective.gradient(x), rows.jacobian(x), rows.values(x)))
    return _multipliers(g, J, rows.is_equality, _active(J, c, np.asarray(x, dtype=float), rows.is_equality, tol))


def _active(J: Matrix, c: Vector, x: Vector, is_equality: Vector, tol: float) -> Vector:
    sizes = abs(J)
    return is_equality | (c >= -max(tol, FACTOR_ERROR) * (sizes.max(axis=1, initial=0) + sizes @ abs(x)))


def _multipliers(g: Vector, J: Matrix, is_equality: Vector, active: Vector, ceiling: float = np.inf) -> Vector:
    """Least squares with signs. The signs are not worked for if the residual is above `ceiling` without them."""
    y, norms, size = np.zeros(len(J)), np.linalg.norm(J, axis=1), abs(g).max()
    active = active & (norms > 0)
    if active.any() and 0 < size < np.inf and np.isfinite(norms).all():
        B, free = J[active].T / norms[active], is_equality[active]
        lowest = np.where(free, -np.inf, 0)
        fitted = np.linalg.lstsq(B, -g / size)[0]
        if fitted[~free].min(initial=0) < -FACTOR_ERROR and abs(B @ fitted * size + g).max() <= ceiling:
            from scipy.optimize import lsq_linear

            fitted = lsq_linear(B, -g / size, (lowest, np.inf), method="bvls", tol=SUM_ERROR).x
        y[active] = np.maximum(fitted, lowest) * size / norms[active]
    return y


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    """Small residuals, then a bound on the error in f, then the curvature. Each test costs more than the last."""
    with np.errstate(all="ignore"):
        if not tolerance.exhausted and _plainly_off(problem, point, tolerance.value):
            return NOT_YET
        rows, x = problem.constraints, point.x
        g, c, J = (
            np.asarray(a, dtype=float) for a in (problem.objective.gradient(x), rows.values(x), rows.jacobian(x))
        )
        given = np.zeros(0) if point.multipliers is None else np.asarray(point.multipliers, dtype=float)
        if not all(np.isfinite(a).all() for a in (g, c, J, given, float(problem.objective(x)))):
            return Finding(False, "A gradient or a multiplier is undefined here.")
        if point.multipliers is not None:
            return _judge(problem, x, g, c, J, given, tolerance, point.gap)
        tight, loose = (
            _active(J, c, x.astype(float), rows.is_equality, tol) for tol in (tolerance.value, tolerance.value**0.5)
        )
        ceiling = np.inf if tolerance.exhausted else max(tolerance.value**0.5, ROUGH) * (1 + abs(g).max())
        found = _judge(problem, x, g, c, J, _multipliers(g, J, rows.is_equality, tight, ceiling), tolerance)
        if found.optimal or found.stationary or np.array_equal(tight, loose):
            return found
        return _judge(problem, x, g, c, J, _multipliers(g, J, rows.is_equality, loose, ceiling), tolerance)


def _plainly_off(problem: Problem, point: Iterate, tol: float) -> bool:
    """Looks at the most violated constraint and at the gap, for the price of one evaluation of the constraints."""
    rows, x, y = problem.constraints, point.x, point.multipliers
    c, tol = rows.values(x), tol if x.dtype == object else max(tol, FACTOR_ERROR)
    violations = np.where(rows.is_equality, abs(c), c)
    i = int(violations.argmax())
    sizes = abs(rows.curved[i].gradient(x) if i in rows.curved else rows.matrix[i])
    if not violations[i] <= tol * (sizes.max() + sizes @ abs(x) + abs(rows.rhs[i])):
        return True
    gap = 0 if y is None else abs(np.where(rows.is_equality, y, np.maximum(y, 0)) @ c)
    return not gap <= 50 * tol * max(1, abs(point.f))


def _judge(
    problem: Problem,
    at: Vector,
    g: Vector,
    c: Vector,
    J: Matrix,
    given: Vector,
    tolerance: Tolerance,
    gap: float | None = None,
) -> Finding:
    rows, tol = problem.constraints, max(tolerance.value, FACTOR_ERROR)
    y = np.where(rows.is_equality, given, np.maximum(given, 0))
    own = np.asarray(problem.objective.hessian(at), dtype=float)
    H = own + np.asarray(rows.hessian(at, y.astype(at.dtype)), dtype=float) if rows.curved else own
    if not np.isfinite(H).all():
        H = own = np.nan_to_num(H, nan=0.0, posinf=0.0, neginf=0.0)
    model = Model(at.astype(float), g, c, J, H, rows.is_equality)
    reach = 1 + abs(model.x)
    slopes = abs(g) + (model.hessian_sizes if own is H else abs(own)) @ reach
    if not problem.objective.quadratic:  # x⁴ is flat at its minimum, without being tiny
        slopes = np.fmax(slopes, abs(np.asarray(problem.objective.gradient(at + reach), dtype=float)))
    # An objective that is tiny, or that is mostly a constant, is held to the scale on which it varies.
    unit = min(max(1.0, abs(float(problem.objective(at)))), 100 * (slopes @ reach) or 1.0)
    budget = max(2 * tol, min(50 * tol, VALUE_ERROR)) * unit
    fault = _large_residual(model, y, min(1.0, 100 * slopes.max()) or 1.0, unit, tol, tolerance.exhausted)
    fault = fault or _wrong_value(problem, model, y, budget, tol)
    if fault and not tolerance.exhausted:
        return NOT_YET
    figures = ", ".join(f"{name} {show_number(size, 2)}" for name, size in vars(residuals(problem, at, given)).items())
    if fault:
        return Finding(False, f"The KKT conditions do not hold: {figures}. {fault}")
    if (f := problem.objective.quadratic) and problem.is_qp and is_convex(f):
        return Finding(True, f"The KKT conditions hold: {figures}.")
    if (d := way_down(model, y, tol)) is not None:
        kind, verb = ("maximum", "improves") if problem.maximize else ("minimum", "falls")
        said = f"This is a KKT point but no local {kind}: f {verb} along {show_value(d, 3)}, by its curvature."
        return Finding(False, said, stationary=True)
    bounded = problem.is_qp and gap is not None and gap <= budget
    return Finding(True, f"The KKT conditions hold: {figures}.{_caveat(problem, model, bounded)}")


def _large_residual(model: Model, y: Vector, slope: float, unit: float, tol: float, exhausted: bool) -> str:
    """Each condition is measured against the size of the terms that make it up."""
    if np.any(model.violations(model.c) > tol * (model.row_norms + model.row_terms)):
        return "The point is not feasible: a violation is large beside the slope and the terms of its constraint."
    allowed = tol**0.5 / 10 if exhausted and tol < 1e-2 else tol
    terms = abs(model.g) + abs(y) @ model.sizes
    noise = FACTOR_ERROR * (model.gradient_terms + terms.max())
    if np.any(abs(model.g + y @ model.J) > allowed * (slope + terms) + noise):
        return "The Lagrangian is not stationary."
    slack = np.where(model.is_equality, 0, np.maximum(-model.c - FACTOR_ERROR * model.row_terms, 0))
    return (
        "A constraint that is not active has a multiplier." if y @ slack > (20 if exhausted else 2) * tol * unit else ""
    )


def _wrong_value(problem: Problem, model: Model, y: Vector, budget: float, tol: float) -> str:
    if _is_lost_in_rounding(problem, model, y):
        return "The point or its multipliers are so large that rounding hides the objective's slope."
    above, dx = excess(model, y, budget, tol)
    if not (above <= budget and _model_is_trusted(problem, model, y, dx, budget)):
        return "The residuals are small only in these units: f may still be far from the optimum."
    if not shortfall(model, y, tol) <= budget:
        return "The violation is small only in these units: removing it may change f by much."
    return ""


def _is_lost_in_rounding(problem: Problem, model: Model, y: Vector) -> bool:
    """Far along a ray, terms that cancel each other are so large that any slope passes for rounding beside them."""
    f = problem.objective.quadratic
    slopes = abs(model.g) + (abs(f.q.astype(float)) if f else abs(model.H) @ abs(model.x))
    noise, sloped = EPS * model.column_terms(y), slopes > 0
    return bool(sloped.any() and noise[sloped].max() > 1e-3 * slopes.max() and noise.max() > AGREEMENT)


def _model_is_trusted(problem: Problem, model: Model, y: Vector, dx: Vector, budget: float) -> bool:
    """A function that flattens out can fall much further than its quadratic model says, so dx is followed on."""
    if problem.is_qp or not np.any(abs(dx) > SIX_DIGITS * abs(model.x)):
        return True
    f, rows = problem.objective, problem.constraints
    start = last = float(f(model.x) + y @ model.c)
    for doublings in range(200):
        x = model.x + 2.0**doublings * dx
        c = np.asarray(rows.values(x), dtype=float)
        value = float(f(x) + y @ c)
        if not value < last or np.any(c[~rows.is_equality] > np.maximum(model.c, 0)[~rows.is_equality]):
            break
        last = value
    return start - last <= budget


def _caveat(problem: Problem, model: Model, bounded: bool) -> str:
    """Nothing is added if the Lagrangian is convex for certain, since x then minimises it over all points."""
    rows, best = problem.constraints, "maximum" if problem.maximize else "minimum"
    if bounded:
        return f" The method's bound has closed the gap, so this is the global {best}."
    if problem.is_qp and is_definite_on_equalities(model):
        return f" The curvature has the right sign wherever the equalities let x move, so this is the global {best}."
    functions = [problem.objective, *rows.curved.values()]
    if all(f.quadratic for f in functions):
        if model.curvature[1]:
            return ""
    elif model.curvature[1] and not any(rows.is_equality[i] for i in rows.curved):
        if all(f.is_convex for f in functions):
            return ""
        if model.x.size * len(functions) > 200 or not any(nonconvexity(f, model.x) for f in functions):
            return f" If the problem is convex, this is its global {best}."
    return f" The problem is not convex, so this KKT point may be only a local {best}."
