"""Where Mehrotra's method starts, and how far it may step."""

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Point
from tutor.algorithms.methods.interior_point.mehrotra.system import NewtonSystem
from tutor.trace import Vector

FAR = 1e3  # in scaled units, a constraint with more room than this is taken for a formality, such as x ≤ 1e10
NEIGHBOURHOOD = 1e-4
GROWTH = 100.0


def starting_point(system: NewtonSystem, x: Vector | None = None) -> Point:
    """Mehrotra's rule: least squares for both sides, then shifts that make s and λ positive and of like size."""
    qp, p, given = system.qp, system.qp.p, x is not None
    far = qp.is_inequality & (qp.rhs > FAR * abs(qp.rhs[~qp.is_inequality | (qp.rhs < 0)]).max(initial=1))
    solve = system.factor(np.where(far, 1e12, 1.0 * qp.is_inequality), ridge=1e-6)
    if x is None:
        x, _ = solve(np.zeros(qp.n), np.where(far, 0, qp.rhs))
    _, y = solve(-(qp.P @ x + qp.q), np.zeros(len(far)))
    s, lam, near = (qp.rhs - qp.J @ x)[p:], y[p:], ~far[p:]
    if not near.any():
        s = np.maximum(s, 1)
        return Point(x, y[:p], s, max(1, abs(qp.P @ x + qp.q).max()) * s.min(initial=np.inf) / s)
    inside = given and s.min() > 1e-3 * s[near].mean() > 0
    s, lam = s + max(-1.5 * s.min(), 0), lam + max(-1.5 * lam.min(), 0)
    product = s[near] @ lam[near]
    shifts = (product / 2 / lam[near].sum(), product / 2 / s[near].sum()) if product > 0 else (1, 1)
    s, lam = s + (0 if inside else max(shifts[0], 0.1)), lam + max(shifts[1], 0.1)
    lam[~near] = np.mean(s[near] * lam[near]) / s[~near]
    return Point(x, y[:p], s, lam)


def step_length(z: Point, d: Point, eta: float) -> float:
    """η of the way to the boundary and at most 1; less if μ would soar, or a product sᵢλᵢ fall far below μ."""
    alpha = min(1.0, eta * z.to_boundary(d))
    if not len(z.s):
        return alpha
    allowed, slope, curvature = GROWTH * z.mu * len(z.s), z.s @ d.lam + z.lam @ d.s, d.s @ d.lam
    alpha = min(alpha, allowed / slope if slope > 0 else 1, np.sqrt(allowed / curvature) if curvature > 0 else 1)
    floor = min(NEIGHBOURHOOD, (z.s * z.lam).min() / z.mu / 2)
    for _ in range(20):
        products = (z.s + alpha * d.s) * (z.lam + alpha * d.lam)
        if products.min() >= floor * products.mean():
            break
        alpha *= 0.9
    return alpha


def lifted(z: Point) -> Point:
    """The same x with far more room. Steps jam when s and λ are much smaller than they must become."""
    s = z.s + 10 * max(1, float(np.quantile(z.s, 0.9, method="lower").clip(max=abs(z.x).max())), abs(z.x).max() / 100)
    lam = z.lam + 10 * max(1, z.lam.max())
    return Point(z.x, z.v, s, np.minimum(lam, 10 * s.min() * lam.min() / s))
