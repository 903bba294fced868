"""Is x a local minimiser of an unconstrained function? And does the function fall for ever?"""

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.plateau import can_be_probed, plateau
from tutor.certificates.optimality.valley import is_flat, principal_directions, valley_fault
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import EPS
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function
from tutor.problems.limits import too_large_for_dense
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
    rounding = 8 * EPS * (abs(H) @ abs(x.astype(float)))
    if not size <= tol and not np.all(abs(g) <= np.maximum(rounding, tol / len(g))):
        return Finding(False, f"{said} is above the tolerance {show_number(tol)}.")
    curvatures, directions = principal_directions(H)
    if (way_down := _way_down(f, x, curvatures, directions)) is not None:
        return Finding(False, f"{said}, but this is no minimum: f falls along {show_value(way_down, 3)}.", size == 0)
    slopes = np.maximum(abs(directions.T @ g) - abs(directions.T) @ rounding, 0)
    newton_step = abs(directions) @ (slopes / np.maximum(curvatures, 1e-290))
    is_near = np.all(newton_step <= max(tol, 1e-12) ** 0.5 * (1 + abs(x.astype(float))))
    flat = f"{said} is small only because f is flat here"
    if (is_near or tolerance.exhausted) and can_be_probed(f, x):
        with np.errstate(all="ignore"):
            if found := plateau(f, x, Constraints.of(len(x))) or (valley_fault(f, x) if is_near else None):
                why, endless = found
                return Finding(False, f"{flat}: {why}.", dead_end=not size, hopeless=endless)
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


def endless_descent(f: Function, x: Vector, travelled: Vector) -> Vector | None:
    """A direction from x along which f falls without bound, if one of the natural candidates does."""
    if f.least_squares:
        return None
    if f.quadratic and not too_large_for_dense(len(x)):
        if (f := f.quadratic).eigenvalues[0] > 0:
            return None
        curvatures, directions = np.linalg.eigh(f.P.astype(float))
        flat = directions[:, : np.count_nonzero(f.eigenvalues == 0)]
        d = directions[:, 0] if f.eigenvalues[0] < 0 else -flat @ (flat.T @ f.q.astype(float))
        unbounded = f.eigenvalues[0] < 0 or np.linalg.norm(d) > 1e-9 * np.linalg.norm(f.q.astype(float))
        return d / np.linalg.norm(d) if unbounded else None
    axes = np.eye(min(len(x), 10), len(x))
    for d in (-f.gradient(x), travelled, *axes, *-axes):
        length = np.linalg.norm(d)
        if 0 < length < np.inf and _falls_for_ever(f, x, d / length):
            return d / length
    return None


def _falls_for_ever(f: Function, x: Vector, d: Vector) -> bool:
    """Follow the ray in doubling strides to 1e75. The falls must not die away, as they do above an asymptote."""
    values: list[float] = []
    stride = (1 + abs(x).max()) * d
    for j in range(-4, 250):
        value = float(f(x + 2.0**j * stride))
        if not np.isfinite(value):
            return len(values) >= 3 and value == -np.inf and values[-1] < -1e100
        if values and value >= values[-1]:
            return False
        values.append(value)
    return values[-2] - values[-1] >= 0.9 * (values[-51] - values[-50])
