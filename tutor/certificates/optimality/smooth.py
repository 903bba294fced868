"""Is x a local minimiser of an unconstrained function? And does the function fall for ever?"""

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.plateau import can_be_probed, plateau
from tutor.certificates.optimality.valley import is_flat, principal_directions, valley_fault
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import CLEAR, EPS, NEGLIGIBLE, ROUNDING, TINY
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.trace import Iterate, Matrix, Vector


def assess(f: Function, point: Iterate, tolerance: Tolerance) -> Finding:
    """A small gradient is not enough: f may be flat, tiny in scale, or at a saddle. The Hessian tells these apart."""
    tol = tolerance.value
    if point.g is not None and not tolerance.exhausted and not point.g.dot(point.g) <= tol * tol:
        return NOT_YET
    x, g = point.x, f.gradient(point.x)
    size = float(np.hypot.reduce(abs(g.astype(float))))
    if not size <= tol and not tolerance.exhausted:
        return NOT_YET
    g, H = g.astype(float), f.hessian(x).astype(float)
    said = f"‖∇f‖ = {show_number(size, 3)}"
    if not np.isfinite(g).all():
        return Finding(False, "The gradient is undefined here.")
    H = np.nan_to_num(H, nan=0.0, posinf=1e150, neginf=-1e150)
    rounding = ROUNDING * (abs(H) @ abs(x.astype(float)))
    if not size <= tol and not np.all(abs(g) <= np.maximum(rounding, tol / len(g))):
        return Finding(False, f"{said} is above the tolerance {show_number(tol)}.")
    curvatures, directions = principal_directions(H)
    if (way_down := _way_down(f, x, curvatures, directions)) is not None:
        return Finding(False, f"{said}, but this is no minimum: f falls along {show_value(way_down, 3)}.", size == 0)
    slopes = np.maximum(abs(directions.T @ g) - abs(directions.T) @ rounding, 0)
    newton_step = abs(directions) @ (slopes / np.maximum(curvatures, TINY / CLEAR))
    is_near = np.all(newton_step <= max(tol, NEGLIGIBLE) ** 0.5 * (1 + abs(x.astype(float))))
    flat = f"{said} is small only because f is flat here"
    if (is_near or tolerance.exhausted) and can_be_probed(f, x):
        with np.errstate(all="ignore"):
            if found := plateau(f, x, Constraints.of(len(x))) or (valley_fault(f, x) if is_near else None):
                why, no_minimiser = found
                return Finding(False, f"{flat}: {why}.", stationary=not size, no_minimiser=no_minimiser)
    if not is_near:
        return Finding(False, f"{flat}; no minimum is near.")
    if size <= tol:
        return Finding(True, f"{said} ≤ {show_number(tol)}, and no direction curves downwards.")
    return Finding(True, f"{said} is as small as rounding allows, and no direction curves downwards.")


def _way_down(f: Function, x: Vector, curvatures: Vector, directions: Matrix) -> Vector | None:
    if f.quadratic:
        return directions[:, 0] if curvatures[0] < 0 else None
    # Where the curvature is negative or nil, f itself decides: x³ and x⁴ have the same Hessian at 0.
    value, reach = f(x), 0.01 * (1 + float(abs(x).max()))
    noise = 1e3 * EPS * abs(value)
    flat = directions[:, is_flat(curvatures)]
    mixtures = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], 12 if flat.shape[1] > 1 else 0))
    candidates = [*zip(curvatures[:20], directions.T), *((0.0, v / np.linalg.norm(v)) for v in mixtures.T)]
    for curvature, v in candidates:
        for way in (v, -v):
            for h in (reach, reach / 100) if curvature < 0 else (reach,):
                falls = [value - f(x + t * h * way) for t in (0.25, 0.5, 1.0)]
                if 0 < falls[0] < falls[1] < falls[2] and falls[2] > max(noise, curvature * h * h):
                    return way
    return None
