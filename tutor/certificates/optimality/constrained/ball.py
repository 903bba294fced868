"""The conditions that make x a global minimiser of a quadratic over the ball ‖x‖ ≤ Δ."""

import numpy as np

from tutor.certificates.optimality.finding import Finding, Tolerance
from tutor.language import show_number
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import EPS, ROUNDING
from tutor.problems.problem import Problem
from tutor.trace import Iterate, Matrix, Vector


def assess(problem: Problem, point: Iterate, tolerance: Tolerance) -> Finding:
    """(H + λI)x = −g, λ ≥ 0, λ(Δ − ‖x‖) = 0 and H + λI ⪰ 0. Without the last, x may be a mere KKT point."""
    assert problem.radius is not None
    f, radius, tol = problem.objective, float(problem.radius), max(tolerance.value, 8 * problem.n * EPS)
    x = point.x.astype(float)
    H, g = f.hessian(0 * point.x).astype(float), f.gradient(0 * point.x).astype(float)
    length = float(np.linalg.norm(x))
    if not length <= radius * (1 + tol):
        return Finding(False, f"‖x‖ = {show_number(length)} lies outside the radius {show_number(radius)}.")
    # x determines λ, so the verdict does not rest on a method's own estimate.
    lam = max(0.0, -float(x @ (H @ x + g)) / length**2) if length**2 else 0.0
    if lam * (radius**2 - length**2) > 2 * tol * (abs(g @ x) + abs(x @ H @ x)):
        lam = 0.0
    shifted = H + lam * np.eye(len(x))
    leftover = abs(shifted @ x + g)
    rounding = 8 * len(x) * EPS * (abs(H).sum(axis=1) * length + np.linalg.norm(g))
    if not np.all(leftover <= tol * (abs(g) + lam * radius) + rounding):
        size = show_number(np.linalg.norm(leftover), 3)
        return Finding(False, f"x is not stationary: ‖(H + λI)x + g‖ = {size} at the best λ ≥ 0.")
    if not _is_semidefinite(shifted, tol * lam + 8 * len(x) * EPS * abs(H).sum(axis=1)):
        lowest = show_number(np.linalg.eigvalsh(shifted)[0], 3)
        reason = f"x is a KKT point with the shift λ = {show_number(lam)}, but H + λI has the eigenvalue {lowest}"
        return Finding(False, f"{reason}, so it is not the global minimum.", stationary=True)
    place = f"‖x‖ = Δ, shift λ = {show_number(lam)}" if lam and length > 0.999 * radius else "‖x‖ ≤ Δ, λ = 0"
    return Finding(True, f"{place}, (H + λI)x = −g and H + λI ⪰ 0: this is the global minimum.")


def _is_semidefinite(shifted: Matrix, allowance: Vector) -> bool:
    """Each row has its own allowance, so that a large variable cannot hide the curvature of a small one."""
    padded = shifted + np.diag(allowance)
    return bool(np.all(np.diag(padded) >= 0) and scaled_eigh(padded)[0][0] >= -len(padded) * ROUNDING)
