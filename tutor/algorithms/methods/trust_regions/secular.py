"""The trust-region subproblem: Newton's method on φ(λ) = 1/Δ − 1/‖d(λ)‖ = 0, and the case in which φ has no root."""

from dataclasses import KW_ONLY
from math import nan
from typing import Self

import numpy as np

from tutor.algorithms.methods.trust_regions.quadratic_model import eigenpairs, quotients
from tutor.numerics.linalg import cholesky, norm, solve_lower, solve_upper
from tutor.trace import Iterate, Matrix, Step, Steps, Vector

Answer = tuple[Vector, float]


class Candidate(Iterate):
    """A step d of length `reach` with (H + λI)d = −g, where λ is `lam`. It ends at x, where the model's value is f."""

    _: KW_ONLY
    lam: float
    reach: float

    @classmethod
    def of(cls, d: Vector, lam: float, **more: Vector) -> Self:
        """The watcher fills in the model's value, and where the step ends."""
        return cls(d + 0.0, nan, lam=lam, reach=norm(d), **more)  # type: ignore[arg-type]


class Shifted(Candidate):
    """d(λ) from the factor R of H + λI, with w = R⁻ᵀd."""

    _: KW_ONLY
    w: Vector


class AtPole(Candidate):
    """The shortest solution where H + λI is singular. It lies inside, so φ has no root to the right."""


class Completed(Candidate):
    """The last candidate, taken to the boundary."""


class Tangent(Step):
    """Newton's step on φ leads to `newton`; the floor makes that `lam_next`."""

    newton: float
    lam_next: float


def secular_newton(g: Vector, H: Matrix, Delta: float, lam: float, floor: float) -> Steps[Answer]:
    I = np.eye(len(g))
    while True:
        R = cholesky(H + lam * I)
        d = -solve_upper(R, solve_lower(R.T, g))
        w = solve_lower(R.T, d)
        yield Shifted.of(d, lam, w=w)
        excess = (norm(d) - Delta) / Delta
        if excess == 0 or (excess < 0 and lam == 0):
            return d, lam
        newton = lam + (norm(d) / norm(w)) ** 2 * excess
        lam = max(floor, newton)
        yield Tangent(newton, lam)


def hard_case(g: Vector, H: Matrix, Delta: float) -> Steps[Answer]:
    values, Z = eigenpairs(H)  # the lowest first
    lam = max(0.0, -values[0])
    d = -Z @ quotients(Z.T @ g, values + lam)
    yield AtPole.of(d, lam)
    if lam > 0:
        tau = (Delta**2 - norm(d) ** 2) ** 0.5
        d = d + tau * Z[:, 0]
        yield Completed.of(d, lam)
    return d, lam
