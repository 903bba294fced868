"""Is x a solution of a constrained problem?

The KKT residuals must meet the user's tolerance. That is not enough, as they are small wherever the units are small. So
the KKT point next to x is found, and x must be near it in the problem's own scales. Where that point cannot be had, as
in a large problem, the error of f is bounded instead. Last, the curvature decides whether the point is a minimum.
"""

import numpy as np

from tutor.certificates.infeasibility import infeasibility_verdict
from tutor.certificates.optimality.constrained import value_error
from tutor.certificates.optimality.constrained.classification import classify, falls_by_curvature
from tutor.certificates.optimality.constrained.higher_order import is_strict_minimum
from tutor.certificates.optimality.constrained.kkt_point import KktPoint, nearest_kkt_point
from tutor.certificates.optimality.constrained.local_qp import Failure
from tutor.certificates.optimality.constrained.model import Model, cost_of
from tutor.certificates.optimality.constrained.multipliers import estimate_multipliers, residuals
from tutor.certificates.optimality.constrained.precise_corrections import runs_off
from tutor.certificates.optimality.constrained.scales import (
    Scales,
    rough_value_scale,
    scales_at,
    value_noise,
    value_of_cones,
)
from tutor.certificates.optimality.constrained.second_order import CriticalCone, rough_cone
from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.language import show_number
from tutor.numerics.tolerances import AGREEMENT, EPS, FACTOR_ERROR, ROUGH, ROUNDING, SIX_DIGITS, SUM_ERROR
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Status, Vector

# The error in f that is allowed, relative to max(1, |f|), unless the tolerance itself is looser.
VALUE_ERROR = SIX_DIGITS / 2
_CONDITIONS = {"feasibility": "primal feasibility", "signs": "dual feasibility"}
_LOST_IN_ROUNDING = "The point or its multipliers are so large that rounding hides the objective's gradient."
_FAILURES = {
    Failure.INCONSISTENT: "The violation is small only in these units: no step from here removes it.",
    Failure.ENDLESS: "The residuals are small, but no optimum is near: Newton's corrections from here do not close in "
    "on a point. The best value may not be attained.",
}
_SATURATED = Finding(
    False,
    "The KKT conditions hold here only through rounding, and no solution is found nearby with more digits. "
    "The best value may not be attained, or no point may be feasible.",
    stationary=True,
    no_minimiser=True,
)


def assess(problem: Problem, point: Iterate, tolerance: Tolerance, uncut: Problem | None = None) -> Finding:
    """Planes may stand in for the curved constraints of the `uncut` problem. Newton's corrections would slide away."""
    with np.errstate(all="ignore"):
        if not tolerance.exhausted and _plainly_off(problem, point, tolerance.value):
            return NOT_YET
        if point.multipliers is not None:
            return _judge(problem, point, np.asarray(point.multipliers, dtype=float), tolerance, uncut)
        tol, slope = tolerance.value, float(abs(problem.objective.gradient(point.x)).max())
        ceiling = np.inf if tolerance.exhausted else max(tol**0.5, ROUGH) * (1 + slope)
        tight = estimate_multipliers(problem, point.x, tol, ceiling)
        found = _judge(problem, point, tight, tolerance, uncut)
        if found.optimal or found.stationary:
            return found
        loose = estimate_multipliers(problem, point.x, tol**0.5, ceiling)
        return found if np.array_equal(tight, loose) else _judge(problem, point, loose, tolerance, uncut)


def objection(problem: Problem, x: Vector, tolerance: Tolerance) -> Finding | None:
    """Why a point that passed a proximal step's test is no solution, if the KKT point next to it shows that."""
    tol, start = max(tolerance.value, FACTOR_ERROR), tolerance.start.astype(float)
    with np.errstate(all="ignore"):
        if (model := Model.at(problem, x, estimate_multipliers(problem, x, tol))) is None:
            return None
        nearest = nearest_kkt_point(problem, model, start)
        if not isinstance(nearest, KktPoint):
            return Finding(False, _FAILURES[nearest]) if nearest in _FAILURES else None
        scales, cone = _scales_and_cone(problem, nearest, start, tolerance.exhausted)
        if fault := _too_far(problem, model, nearest, scales, 100 * tol, np.inf):
            return Finding(False, fault)
        if _holds_by_rounding(problem, cone, nearest):
            return _SATURATED
        return None if (found := classify(problem, cone, nearest, tol, "", is_bounded=False)).optimal else found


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


def _judge(problem: Problem, point: Iterate, given: Vector, tolerance: Tolerance, uncut: Problem | None) -> Finding:
    tol, is_last = max(tolerance.value, FACTOR_ERROR), tolerance.exhausted
    model = Model.at(problem, point.x, np.where(problem.constraints.is_equality, given, np.maximum(given, 0)))
    if model is None:
        return Finding(False, "A gradient or a multiplier is undefined here.")
    unit = max(1.0, abs(float(problem.objective(point.x))))
    unmet = _large_residual(model, unit, tol, is_last)
    if unmet and not is_last:
        return NOT_YET
    start, budget = tolerance.start.astype(float), max(2 * tol, min(50 * tol, VALUE_ERROR)) * unit
    nearest = Failure.UNKNOWN if uncut else nearest_kkt_point(problem, model, start)
    if isinstance(nearest, KktPoint):
        scales, cone = _scales_and_cone(problem, nearest, start, is_last)
        fault = unmet or _too_far(problem, model, nearest, scales, 100 * tol, budget)
        fault = fault or _unbalanced(model, nearest, scales, 10 * tol**0.5 if is_last else 100 * tol)
        if fault and is_last:  # in large units, rounding can put the user's tolerance out of reach
            least = scales_at(problem, nearest, start, is_last_look=False)
            is_waived = tolerance.is_stuck and least.value < np.inf
            if not _too_far(problem, model, nearest, least, tol, np.inf if is_waived else 0.0):
                fault = _unbalanced(model, nearest, least, tol**0.5)
        if not fault and _hides_a_slope(problem, nearest.model) and not cone.curves_upwards:
            fault = _LOST_IN_ROUNDING
        if not (fault or problem.is_qp) and value_noise(nearest) > unit + abs(float(problem.objective(start))):
            fault = _LOST_IN_ROUNDING  # the run went so far out that f has no digit left
    else:
        value = rough_value_scale(problem, model, start, is_last)
        if uncut and not tolerance.is_stuck:  # a distant start makes the way long
            value = min(value, value_of_cones(uncut, model))
        cone, budget = rough_cone(model, value, tol), min(budget, 100 * tol * value)
        fault = unmet or _FAILURES.get(nearest) or _wrong_value(problem, model, budget, tol, uncut)
    if fault and not unmet and (saddle := falls_by_curvature(problem, rough_cone(model, unit, tol), tol)):
        return saddle
    if fault and not is_last:
        return NOT_YET
    sizes = vars(residuals(problem, point.x, given))
    figures = ", ".join(f"{_CONDITIONS.get(name, name)} {show_number(size, 2)}" for name, size in sizes.items())
    if fault:
        return Finding(False, f"The KKT conditions are not confirmed: {figures}. {fault}")
    located = nearest if isinstance(nearest, KktPoint) else None
    if _holds_by_rounding(uncut or problem, cone, located):
        return _SATURATED
    holds = "hold relative to the size of their terms, as the tolerance is out of reach" if unmet else "hold"
    is_bounded = problem.is_qp and point.gap is not None and point.multipliers is not None and point.gap <= budget
    return classify(problem, cone, located, tol, f"The KKT conditions {holds}: {figures}.", is_bounded)


def _scales_and_cone(problem: Problem, point: KktPoint, start: Vector, is_last: bool) -> tuple[Scales, CriticalCone]:
    scales = scales_at(problem, point, start, is_last)
    return scales, CriticalCone.of(point.model, point.is_active, scales.lengths, SIX_DIGITS)


def _holds_by_rounding(problem: Problem, cone: CriticalCone, point: KktPoint | None) -> bool:
    if problem.is_qp or not problem.smooth:
        return False
    is_flat = point is None or not is_strict_minimum(problem, point, cone)
    return runs_off(problem, cone.model, cone.held | cone.loose, is_flat)


def _large_residual(model: Model, unit: float, tol: float, exhausted: bool) -> str:
    """The user's tolerance. Each condition is measured against 1 plus the size of the terms that make it up."""
    if np.any(model.violations(model.c) > tol * (model.row_norms + model.row_terms)):
        return (
            "The point is not feasible: a violation is large relative to the gradient and the terms of its constraint."
        )
    allowed = tol**0.5 / 10 if exhausted and tol < 1e-2 else tol
    terms = abs(model.g) + model.forces
    if np.any(abs(model.residual) > allowed * (1 + terms) + FACTOR_ERROR * (model.gradient_terms + terms.max())):
        return "The Lagrangian is not stationary."
    if _unused(model, FACTOR_ERROR) > (20 if exhausted else 2) * tol * unit:
        return "A constraint that is not active has a multiplier."
    return ""


def _unused(model: Model, rounding: float) -> float:
    """What the multipliers of constraints with slack add to the duality gap."""
    return float(model.y @ np.where(model.is_equality, 0, np.maximum(-model.c - rounding * model.row_terms, 0)))


def _too_far(problem: Problem, model: Model, nearest: KktPoint, scales: Scales, share: float, budget: float) -> str:
    """Why x is not the KKT point to within a `share` of the scales."""
    noise, lengths = 2 * value_noise(nearest), scales.lengths
    if not cost_of(problem, nearest.model, model.x) <= min(2 * budget, share * scales.value) + noise:
        return "The residuals are small only in these units: f is still far from its best value near here."
    allowed = model.sizes @ (share * lengths + nearest.error) + ROUNDING * model.row_terms
    if np.any(model.violations(model.c) > allowed):
        return "The violation is small only in these units: it is large relative to the problem's own scale."
    return ""


def _unbalanced(model: Model, nearest: KktPoint, scales: Scales, share: float) -> str:
    """The same for the multipliers, which are part of the answer."""
    allowed = SUM_ERROR * model.column_terms + share / 100 * model.forces + model.hessian_sizes @ nearest.error
    imbalance = np.maximum(abs(model.residual) - allowed, 0) @ scales.lengths + _unused(model, ROUNDING)
    if imbalance <= share * scales.value + 2 * value_noise(nearest):
        return ""
    return "The residuals are small only in these units: the Lagrangian is not stationary."


def _wrong_value(problem: Problem, model: Model, budget: float, tol: float, uncut: Problem | None) -> str:
    if _is_lost_in_rounding(problem, model):
        return _LOST_IN_ROUNDING
    budget += ROUNDING * abs(model.y) @ model.row_terms + EPS**2 * model.gradient_terms @ abs(model.x)
    above, dx = value_error.excess(model, budget, tol)
    if not (above <= budget and _model_is_trusted(problem, model, dx, budget)):
        return "The residuals are small only in these units: f may still be far from the optimum."
    below, left = value_error.shortfall(model, tol, uncut.constraints if uncut else None)
    if not below <= budget:
        return "The violation is small only in these units: removing it may change f by much."
    if left.any() and infeasibility_verdict(problem.constraints, model.x, left).outcome.status is Status.INFEASIBLE:
        return _FAILURES[Failure.INCONSISTENT]
    return ""


def _hides_a_slope(problem: Problem, model: Model) -> bool:
    """Along a direction with no curvature, the slope of a quadratic is that of its linear term."""
    q = abs(f.q.astype(float)) if (f := problem.objective.quadratic) else 0 * model.g
    return bool(np.any(EPS * model.gradient_terms > 1e-3 * q, where=q > SUM_ERROR * q.max()))


def _is_lost_in_rounding(problem: Problem, model: Model) -> bool:
    """Far along a ray, terms that cancel each other are so large that any slope passes for rounding beside them."""
    f = problem.objective.quadratic
    slopes = abs(model.g) + (abs(f.q.astype(float)) if f else abs(model.H) @ abs(model.x))
    noise, sloped = EPS * model.column_terms, slopes > 0
    return bool(sloped.any() and noise[sloped].max() > 1e-3 * slopes.max() and noise.max() > AGREEMENT)


def _model_is_trusted(problem: Problem, model: Model, dx: Vector, budget: float) -> bool:
    """A function that flattens out can fall much further than its quadratic model says, so dx is followed on."""
    if problem.is_qp or not dx.any():
        return True
    f, rows = problem.objective, problem.constraints
    start = last = float(f(model.x) + model.y @ model.c)
    for doublings in range(200):
        x = model.x + 2.0**doublings * dx
        c = np.asarray(rows.values(x), dtype=float)
        value = float(f(x) + model.y @ c)
        if not value < last or np.any(c[~rows.is_equality] > np.maximum(model.c, 0)[~rows.is_equality]):
            break
        last = value
    return start - last <= budget + ROUNDING * abs(start)
