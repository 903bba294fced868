"""Is x a minimiser of smooth + penalty? It is just when a proximal gradient step leaves it where it is.

The test needs no Hessian matrix, so with no penalty it also serves smooth problems that are too large for one.
"""

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import CLEAR, EPS, HALF_DIGITS, NEGLIGIBLE
from tutor.problems.functions import Composite
from tutor.trace import Vector

KRYLOV_STEPS = 60


def assess(f: Composite, x: Vector, tolerance: Tolerance) -> Finding:
    tol, g, h = tolerance.value, f.smooth.gradient(x), f.penalty
    if not (h.name or tolerance.exhausted or np.linalg.norm(g) <= tol):
        return NOT_YET
    t = 1 / (f.smooth.curvature_bounds()[1] or _curvature_along(f, x, g) or 1.0)
    moved = x - h.prox(x - t * g, t) if h.parts or h.row else t * g
    size = float(np.linalg.norm(moved)) / t
    said = (
        f"The proximal gradient step has ‖x − x⁺‖/α = {show_number(size, 3)}"
        if h.name
        else f"‖∇f‖ = {show_number(size, 3)}"
    )
    if not size <= tol:
        if not tolerance.exhausted:
            return NOT_YET
        if not size * t <= 1e3 * EPS * np.linalg.norm(x):
            return Finding(False, f"{said}, which is above the tolerance {show_number(tol)}.")
    # A small step may also mean that f is flat, or tiny in scale. Then a long one finds lower ground, far away.
    value, reach = f(x), max(tol, NEGLIGIBLE) ** 0.5 * (1 + abs(x))
    noise = 1e3 * EPS * (abs(f.smooth(x)) + abs(h(x)) + abs(g) @ abs(x))
    far = x + _newton_step(f, x, g, t)
    trials = [h.prox(far - t * f.smooth.gradient(far), t), *(h.prox(x - s * g, s) for s in t * 8.0 ** np.arange(1, 40))]
    for y in (h.prox(trial, 0 * t) for trial in trials):  # rounding in a very long step may have left the set
        if np.any(abs(y - x) > reach) and f(y) < value - noise:
            return Finding(False, f"{said}, but only because f is flat here: it is lower at {show_value(y, 3)}.")
    if f.smooth.is_convex:
        return Finding(True, f"{said}, and f is convex, so this is its minimum.")
    if (lower := _lower_point_nearby(f, x, t, value - noise - 2 * size * float(np.linalg.norm(reach)))) is not None:
        return Finding(
            False, f"{said}, but this is no minimum: f is lower at {show_value(lower, 3)}.", stationary=not size
        )
    return Finding(True, f"{said}, and no lower point was found nearby. Unless f is convex, the minimum may be local.")


def _curvature_along(f: Composite, x: Vector, g: Vector) -> float:
    """An estimate of M, where none is known."""
    v = g if g.any() else np.ones(len(x))
    for _ in range(2):
        v = f.smooth.hessian_product(x, v / (np.linalg.norm(v) or 1))
    return float(np.nan_to_num(np.linalg.norm(v), posinf=0))


def _newton_step(f: Composite, x: Vector, g: Vector, t: float) -> Vector:
    """Towards the fixed point of the proximal gradient step, by GMRES. It sees along valleys that gradients do not."""
    z = x - t * g
    ahead, nudge = f.penalty.prox(z, t), 10 * HALF_DIGITS * (1 + abs(x).max())

    def product(v: Vector) -> Vector:
        curved = t * f.smooth.hessian_product(x, v)
        return v - (f.penalty.prox(z + nudge * (v - curved), t) - ahead) / nudge if f.penalty.name else curved

    residual = ahead - x if f.penalty.name else -t * g
    basis, images, v = np.zeros((0, len(x))), np.zeros((0, len(x))), residual
    for _ in range(min(len(x), KRYLOV_STEPS)):
        length = np.linalg.norm(v)
        for _ in range(2):
            v = v - basis.T @ (basis @ v)
        if not np.linalg.norm(v) > CLEAR * length:
            break
        basis = np.vstack([basis, v / np.linalg.norm(v)])
        images = np.vstack([images, v := np.nan_to_num(product(basis[-1]), posinf=0, neginf=0)])
    return basis.T @ np.linalg.lstsq(images.T, residual, rcond=NEGLIGIBLE)[0] if len(basis) else 0 * x


def _lower_point_nearby(f: Composite, x: Vector, t: float, level: float) -> Vector | None:
    """The step also rests on a ridge or a saddle. From beside one, it rolls off."""
    box = 0.01 * (1 + abs(x))
    for offset in np.random.default_rng(0).uniform(-1, 1, (2, len(x))):
        for side in (1, -1):
            y, step = f.penalty.prox(x + side * offset * box / 4, 0 * t), t
            value = f(y)
            for _ in range(150):
                trial = f.penalty.prox(y - step * f.smooth.gradient(y), step)
                if np.all(abs(trial - x) <= 4 * box) and (lower := f(trial)) < value:
                    y, value, step = trial, lower, 1.5 * step
                else:
                    step /= 3
            if value < level:
                return y
    return None
