"""Is x a minimiser at a kink? There no gradient is small, but a mixture of the gradients around x is zero.

If Σλᵢgᵢ = 0 for gradients gᵢ at points yᵢ, and the tangent plane from yᵢ passes eᵢ below f(x), then 0 is an
ε-subgradient at x with ε = Σλᵢeᵢ. For a convex f this proves f(x) − p* ≤ ε.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tutor.certificates.descent import descend
from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.lengths import lengths_to_change, neighbourhood
from tutor.certificates.optimality.nearness import regular_share
from tutor.certificates.optimality.rounding import without_constant
from tutor.language import show_number, show_value
from tutor.numerics.linalg import or_one
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, ROUNDING, SUM_ERROR
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector


class Balance(NamedTuple):
    """The ε for which 0 is an ε-subgradient (infinite if none was found), or else a direction in which f falls."""

    epsilon: float
    way_down: Vector | None = None


def assess(f: Function, x: Vector, tolerance: Tolerance) -> Finding | None:
    """None where f has no kink close to x, so that the test for smooth functions applies."""
    if x.dtype == object:
        return None
    tol, g, start = tolerance.value, f.gradient(x), tolerance.start.astype(float)
    size, way, share = math.sqrt(g.dot(g)), abs(x - start), regular_share(tolerance)
    reach = max(tol, 64 * EPS) * (1 + abs(x))
    # About how far f has fallen. Its slopes tell that even where its values are all but equal.
    fall = float(np.nansum(np.fmax(abs(g), abs(f.gradient(start))) * way))
    if size and not tolerance.exhausted:
        beyond = np.minimum(reach, 10 * share * (way + fall / size) + 64 * EPS * abs(x)) if fall else reach
        if f.gradient(x - beyond * (g / size)).dot(g) > 0.99 * size**2:
            return NOT_YET if size > tol else None
    is_convex, allowed, f = f.is_convex, tol * (1 + min(abs(f(x)), 1e3)), without_constant(f)
    rounding = ROUNDING * (abs(f(x)) + np.nansum(abs(g * x)))
    # Each unknown is measured by its own way, or by the way over which it alone could make up for that fall.
    lengths = np.maximum(way, lengths_to_change(f, x, max(fall, 8 * rounding / share)))
    # The user's tolerance is absolute. A run that is over may make up for it with a smaller share of the way.
    instead = share if tolerance.is_stuck else share / 100 * tolerance.exhausted
    reach = np.maximum(np.clip(reach, instead * lengths, share * lengths), 64 * EPS * abs(x))
    allowed = max(allowed, 10 * share * fall * tolerance.is_stuck) + 8 * rounding
    if not has_kink(f, x, reach):
        return None
    found = balance(f, x, reach)
    if allowed < found.epsilon < math.inf:  # steep pieces that are not active at x may have been drawn in
        found = min(found, balance(f, x, np.maximum(reach / 1000, 64 * EPS * abs(x))), key=lambda b: b.epsilon)
    if found.way_down is not None:
        return Finding(False, f"This is a kink but no minimum: f decreases along {show_value(found.way_down, 3)}.")
    if not found.epsilon <= allowed:
        return Finding(False, "This is a kink, and 0 could not be shown to be a subgradient within the tolerance.")
    said = f"At this kink 0 is an ε-subgradient with ε = {show_number(found.epsilon, 3)}"
    if is_convex:
        return Finding(True, f"{said}, and f is convex, so this is a global minimum to within ε.")
    margin = 2 * found.epsilon + 100 * rounding
    if (lower := _lower_point_nearby(f, x, neighbourhood(f, x, start), margin)) is not None:
        return Finding(
            False, f"The point is stationary, but it is no minimum: f is lower at {show_value(lower)}.", True
        )
    unproved = "f is not known to be convex, so that proves no minimum; a search around the point found no lower one."
    return Finding(True, f"{said}: this is a stationary point. {unproved}")


def has_kink(f: Function, x: Vector, reach: Vector) -> bool:
    """A gradient that is continuous changes far less across a short span than across a long one."""
    g = np.nan_to_num(f.gradient(x))
    generic = np.cos(np.arange(1, len(x) + 1) ** 2)
    for d in (generic, np.sign(g) + generic / 8):
        near, far = (abs(f.gradient(x + t * reach * d) - f.gradient(x - t * reach * d)) for t in (1, 16))
        if np.any(near > far / 2 + NEGLIGIBLE * abs(g)):
            return True
    return False


def balance(f: Function, x: Vector, reach: Vector) -> Balance:
    """Gather gradients within `reach` of x, each from a direction that is downhill for all those gathered before."""
    fx, gradients, errors = f(x), list[Vector](), list[float]()
    y = x if np.isfinite(f.gradient(x)).all() else x + reach
    for _ in range(40 + 10 * min(len(x), 60)):
        g = f.gradient(y)
        if not np.isfinite(f(y) + g.sum()):
            break
        if gradients and g.dot(y - x) < max(known.dot(y - x) for known in gradients) / 2 < 0:
            return Balance(math.inf, (y - x) / np.linalg.norm(y - x) + 0.0)
        gradients.append(g)
        errors.append(abs(fx - f(y) - g.dot(x - y)))
        # Each variable is measured by its own slopes, so that a steep one cannot hide a gentle one.
        scale = or_one(abs(np.array(gradients)).max(axis=0))
        weights, shortest = _nearest_to_zero(np.array(gradients) / scale)
        if abs(shortest).max() <= SUM_ERROR * len(gradients):
            return Balance(float(weights @ errors))
        d = -shortest / scale
        y = x + d / np.linalg.norm(d / reach)
    return Balance(math.inf)


def _nearest_to_zero(points: Matrix) -> tuple[Vector, Vector]:
    """The weights of the shortest vector in the convex hull of the rows, and that vector."""
    if len(points) == 1:
        return np.ones(1), points[0]
    if len(points) == 2:  # the usual case needs no scipy
        span = points[0] - points[1]
        share = np.clip(points[0] @ span / (span @ span), 0, 1) if span.any() else 0.0
        weights = np.array([1 - share, share])
    else:
        from scipy.optimize import nnls

        system = np.vstack([points.T, np.ones(len(points))])
        weights = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=100 * len(points))[0]
        weights = weights / weights.sum()
    shortest, face = weights @ points, points[weights > 0]
    if len(face) > 1:  # a short vector must be square to its face, and the sum above has lost that to rounding
        edges = (face[1:] - face[0]).T
        shortest = shortest - edges @ np.linalg.lstsq(edges, shortest)[0]
    return weights, shortest


def _lower_point_nearby(f: Function, x: Vector, box: Vector, margin: float) -> Vector | None:
    """The slopes also balance on a ridge or a saddle of a function that is not convex. Roll off it, if f allows."""
    rng, fx = np.random.default_rng(0), f(x)

    def value(u: Vector) -> float:
        return f(x + box * u) if abs(u).max() <= 1 else math.inf

    def gradient(u: Vector) -> Vector:
        return box * f.gradient(x + box * u)

    for offset in rng.uniform(-0.5, 0.5, (2 if len(x) <= 20 else 1, len(x))):
        for u in (offset, -offset):
            y = x + box * descend(value, gradient, u, 40, 0.1) if math.isfinite(value(u)) else x
            if f(y) < fx - margin - NEGLIGIBLE * abs(value(u) - fx) - 100 * EPS * abs(f.gradient(y) * y).sum():
                return y
    return None
