"""The trust-region subproblem, by Newton's method on the secular equation φ(λ) = 1/Δ − 1/‖d(λ)‖ = 0."""

from dataclasses import KW_ONLY

from tutor.algorithms.methods.trust_regions.quadratic_model import Model
from tutor.numerics.linalg import norm
from tutor.trace import Iterate, Step, Steps, Vector

Answer = tuple[Vector, float]


class Candidate(Iterate):
    """A step d of length `reach` with (H + λI)d = −g, where λ is `lam`. It ends at x, where the model's value is f."""

    _: KW_ONLY
    lam: float
    reach: float


class Shifted(Candidate):
    """d(λ) from the factor R of H + λI, with w = R⁻ᵀd."""

    _: KW_ONLY
    w: Vector


class AtPole(Candidate):
    """The shortest solution where H + λI is singular. It lies inside, so φ has no root to the right."""


class Completed(Candidate):
    """The last candidate, taken to the boundary."""


class Tangent(Step):
    """Newton's step on φ leads to `newton`; the safeguard makes that `lam_next`."""

    newton: float
    lam_next: float


def secular_newton(m: Model, Delta: float, lam: float, tol: float) -> Steps[Answer]:
    if (d := m.step_at_pole(Delta)) is not None:  # φ has no root
        lam = m.pole
        yield AtPole(**m.report(d, lam))
    else:
        floor = m.floor(Delta)  # H + λI ≻ 0 from here on
        lam, outside = max(lam, floor), False
        while True:
            d, w = m.solve(lam)  # H + λI = RᵀR, w = R⁻ᵀd
            yield Shifted(**m.report(d, lam), w=w)
            excess = (norm(d) - Delta) / Delta
            newton = lam + (norm(d) / (norm(w) or 1)) ** 2 * excess
            new = max(newton, floor) if d.any() else floor
            if abs(excess) <= tol or new == lam or (outside and excess < 0):
                break  # only rounding leads from outside to inside
            yield Tangent(newton, new)
            lam, outside = new, excess > 0
    if (lam > 0 or norm(d) > Delta) and abs(norm(d) - Delta) > tol * Delta:
        d = m.to_boundary(d, lam, Delta)  # the hard case: d + τz
        yield Completed(**m.report(d, lam))
    return d, lam
