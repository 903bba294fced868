"""The perturbed KKT conditions r(x, s, λ, v) = 0 of the primal-dual method, with care for their rounding."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tutor.algorithms.methods.interior_point.points import Point
from tutor.algorithms.parts.convex_program import Program, condensed, damping
from tutor.algorithms.parts.residual_search import above_rounding
from tutor.algorithms.parts.units import reach, row_lengths, variation
from tutor.numerics.kkt import solve_condensed
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE, SIX_DIGITS
from tutor.trace import Steps, Vector

# Backtracks on ‖r‖ from z along d, for the target τ, beginning with the given α.
Search = Callable[[Point, Point, float, float], Steps[float]]


class Residual(NamedTuple):
    """∇f + Jᵀλ + Aᵀv, λ∘s − τ, g(x) + s and Ax − b."""

    dual: Vector
    centring: Vector
    slack: Vector
    equality: Vector


def residual(program: Program, z: Point, tau: float) -> Residual:
    x, s, lam, v = z
    dual = program.f.gradient(x) + program.g.jacobian(x).T @ lam + program.A.T @ v
    return Residual(dual, lam * s - tau, program.g(x) + s, program.A @ x - program.b)


def residual_norm(program: Program, z: Point, tau: float | None, weights: Residual | None = None) -> float:
    """‖r‖, or NaN where no Newton step could follow. With no τ, the centring residual is left out."""
    if not (math.isfinite(program.f(z.x)) and np.isfinite(H := program.hessian(z.x, z.lam)).all()):
        return math.nan
    r, x, J, A = residual(program, z, tau or 0), abs(z.x), abs(program.g.jacobian(z.x)), abs(program.A)
    dual = above_rounding(r.dual, _dual_terms(program, z) + np.nan_to_num(abs(H) @ x, posinf=0))
    slack, equality = above_rounding(r.slack, J @ x + z.s), above_rounding(r.equality, A @ x)
    parts = np.concatenate([dual, r.centring * (tau is not None), slack, equality])
    return float(np.linalg.norm(parts * np.concatenate(weights) if weights else parts))


def weights_at(program: Program, z: Point, units: Vector) -> Residual:
    """Factors that make each residual a multiple of the mean product λᵢsᵢ, so that no choice of units favours one.

    A slope counts by how far the barrier lets its unknown move.
    """
    mu = z.lam.dot(z.s) / len(z.s) if len(z.s) else variation(program.f, z.x, units) or 1
    curvatures = abs(program.hessian(z.x, z.lam).diagonal()) + (z.lam / z.s) @ program.g.jacobian(z.x) ** 2
    room = 1 / np.sqrt(curvatures / mu + reach(z.x, units) ** -2)
    return Residual(room / mu, np.full(len(z.s), 1 / mu), z.lam / mu, 1 / (abs(program.A) @ room))


def _dual_terms(program: Program, z: Point) -> Vector:
    return abs(program.f.gradient(z.x)) + z.lam @ abs(program.g.jacobian(z.x)) + abs(z.v) @ abs(program.A)


def is_accurate(program: Program, z: Point, d: Point, tau: float, units: Vector) -> bool:
    """Whether d solves the two Newton equations that the reduced system stands for. NaN does not.

    Neither does a step that is long only because the system is all but singular.
    """
    if np.isnan(d.x).any():
        return False
    r, H, J, A = residual(program, z, tau), program.hessian(z.x, z.lam), program.g.jacobian(z.x), program.A
    dual, terms = r.dual + H @ d.x + d.lam @ J + d.v @ A, _dual_terms(program, z) + abs(H) @ (abs(z.x) + abs(d.x))
    is_dual_met = np.all(abs(dual) <= NEGLIGIBLE * terms + CLEAR * abs(r.dual * units).max() / units)
    is_primal_met = np.all(abs(r.equality + A @ d.x) <= NEGLIGIBLE * abs(A) @ (abs(z.x) + abs(d.x)))
    is_regular = np.all(
        damping(program.f, program.g, z.x, z.s, z.lam, units) * abs(d.x) * units <= (terms * units).max()
    )
    return bool(is_dual_met and is_primal_met and is_regular)


def unreduced_step(program: Program, z: Point, tau: float, units: Vector) -> Point:
    """The same Newton step, from a system in which the rows with the largest λᵢ/sᵢ are not eliminated."""
    (x, s, lam, _), r, J = z, residual(program, z, tau), program.g.jacobian(z.x)
    M = condensed(program.f, program.g, program.hessian(x, lam), x, s, lam, units)
    dx, dlam, dv = solve_condensed(M, program.A, -r.dual, r.slack - r.centring / lam, -r.equality)
    # Two rows of the system give ds. The first would drown a tiny slack in the rounding error of J dx.
    tiny = s < SIX_DIGITS * (abs(J) @ abs(dx))
    return Point(dx, np.where(tiny, -(r.centring + s * dlam) / lam, -r.slack - J @ dx), dlam, dv)


def starting_point(program: Program, x: Vector, units: Vector) -> Point:
    """s = −g(x) if x is inside, and multipliers that give every product λᵢsᵢ the same value.

    The method recovers quickly from values that are too large, and slowly from values that are too small.
    """
    g, slopes = program.g(x), np.linalg.norm(program.g.jacobian(x) * units, axis=1)
    norms = row_lengths(program.g, x, units)
    norms = np.where(slopes > 1e-3 * norms, slopes, norms)
    miss = max(np.max(g / norms, initial=0), abs((program.project(x) - x) / units).max())
    s = -g if program.is_interior(x) else np.maximum(-g, (1 + 2 * miss) * norms)
    bend = np.nan_to_num(abs(program.f.hessian(x) * units * units[:, None]).max())
    slope = max(abs(program.f.gradient(x) * units).max(), bend * miss) or bend or 1
    product = slope * np.median(s / norms) if program.m else 0
    return Point(x, s, product / s, np.zeros(len(program.A)))
