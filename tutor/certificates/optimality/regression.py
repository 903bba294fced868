"""The lasso is judged by its duality gap. The logistic loss has no minimiser if the classes are separable."""

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.nearness import singular_share
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, ROUNDING
from tutor.problems.lasso import Lasso
from tutor.problems.logistic import Logistic
from tutor.trace import Vector


def assess_lasso(f: Lasso, x: Vector, tolerance: Tolerance) -> Finding:
    tol, gap, value = tolerance.value, f.duality_gap(x), f(x) - f.constant
    optimal, size = gap <= tol * min(1, value), max(value, EPS * (f.b @ f.b))
    if not optimal and (tolerance.exhausted or gap <= tol * size):
        optimal = gap <= min(_gap_from_rounding(f, x), max(tol, NEGLIGIBLE) * size)
        optimal = optimal or (tolerance.is_stuck and gap <= tol * size)
    # A large part of b that no x can fit makes any gap look small beside f. It does not do so beside the fall of f.
    if optimal and gap > singular_share(tolerance) * (f(tolerance.start) - f(x)):
        optimal = gap <= _gap_from_rounding(f, x)
    if optimal:
        return Finding(True, f"A dual feasible point proves that f − p* ≤ {show_number(gap, 3)}.")
    return Finding(False, f"The duality gap is still {show_number(gap, 3)}.") if tolerance.exhausted else NOT_YET


def _gap_from_rounding(f: Lasso, x: Vector) -> float:
    """The gap that the rounding error of Aᵀ(Ax − b) leaves even at the solution."""
    in_residual = ROUNDING * (abs(f.A) @ abs(x) + abs(f.b))
    in_scale = ((abs(f.A).T @ in_residual)[f.penalised] / f.weights[f.penalised]).max(initial=0)
    return min(in_scale, 1) * (f.weights @ abs(x) + in_scale * f(x)) + in_residual @ in_residual


def assess_logistic(f: Logistic, x: Vector, tolerance: Tolerance) -> Finding | None:
    """On separable data the gradient and the gap both tend to 0. On other data the test for smooth functions holds."""
    if not tolerance.exhausted and not np.linalg.norm(f.gradient(x)) <= tolerance.value:
        return NOT_YET
    if f.ridge or f.corrected_probabilities(x) is not None or f.separating_direction is None:
        return None
    d = show_value(f.separating_direction, 3)
    reason = f"The classes are separable: the loss keeps decreasing along {d}, so no minimiser exists."
    return Finding(False, f"{reason} A penalty such as ridge = 0.1 gives it one.", no_minimiser=True)
