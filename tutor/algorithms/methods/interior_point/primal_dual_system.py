"""The perturbed KKT conditions r(x, s, λ, v) = 0 of the primal-dual method, and Newton's step for them."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import numpy as np

from tutor.algorithms.parts.convex_program import Program
from tutor.algorithms.parts.presolve import project
from tutor.algorithms.parts.residual_search import above_rounding
from tutor.numerics.kkt import solve_condensed
from tutor.trace import Iterate, Vector


class Point(NamedTuple):
    """A primal-dual point, or a direction."""

    x: Vector
    s: Vector
    lam: Vector
    v: Vector

    def moved(self, alpha: float, d: "Point") -> "Point":
        return Point(*(here + alpha * change for here, change in zip(self, d)))


class Residual(NamedTuple):
    """∇f + Jᵀλ + Aᵀv, λ∘s − τ, g(x) + s and Ax − b."""

    dual: Vector
    centring: Vector
    slack: Vector
    equality: Vector


class PrimalDual(Iterate):
    """`s` has a slack for each of the user's inequalities. `error` is the residuals' norm, less their rounding."""

    _: KW_ONLY
    s: Vector
    r_primal: float
    r_dual: float
    error: float


def residual(program: Program, z: Point, tau: float) -> Residual:
    x, s, lam, v = z
    dual = program.f.gradient(x) + program.g.jacobian(x).T @ lam + program.A.T @ v
    return Residual(dual, lam * s - tau, program.g.values(x) + s, program.A @ x - program.b)


def residual_norm(program: Program, z: Point, tau: float | None) -> float:
    """‖r‖, or NaN where no Newton step could follow. With no τ, the centring residual is left out."""
    if not (math.isfinite(program.f(z.x)) and np.isfinite(H := program.hessian(z.x, z.lam)).all()):
        return math.nan
    r, x, J, A = residual(program, z, tau or 0), abs(z.x), abs(program.g.jacobian(z.x)), abs(program.A)
    bending = np.nan_to_num(abs(H) @ x, posinf=0)
    dual = above_rounding(r.dual, abs(program.f.gradient(z.x)) + J.T @ z.lam + A.T @ abs(z.v) + bending)
    parts = [dual, above_rounding(r.slack, J @ x + z.s), above_rounding(r.equality, A @ x)]
    return float(np.linalg.norm(np.concatenate(parts if tau is None else [*parts, r.centring])))


def residual_along(program: Program, z: Point, d: Point, tau: float) -> Callable[[float], float]:
    return lambda alpha: residual_norm(program, z.moved(alpha, d), tau)


def reduced_step(program: Program, z: Point, r: Residual) -> Point:
    """Newton's step for r = 0, with ds and dλ eliminated: one system with H + Jᵀ diag(λ/s) J gives dx and dv."""
    x, s, lam, _ = z
    H, J = program.hessian(x, lam), program.g.jacobian(x)
    right = (-r.dual, r.slack - r.centring / lam, -r.equality)
    damping = program.damping(x, lam @ s / max(len(s), 1))
    dx, dlam, dv = solve_condensed(H, J, lam / s, program.A, right, damping)
    # Two rows of the system give ds. The first would drown a tiny slack in the rounding error of J dx.
    tiny = s < 1e-6 * (abs(J) @ abs(dx))
    return Point(dx, np.where(tiny, -(r.centring + s * dlam) / lam, -r.slack - J @ dx), dlam, dv)


def to_boundary(z: Point, d: Point) -> tuple[float, int]:
    """The α at which the first entry of (s, λ) reaches 0, and which entry that is. With none, infinity and −1."""
    here, change = np.concatenate([z.s, z.lam]), np.concatenate([d.s, d.lam])
    limits = np.append(np.inf, np.where(change < 0, -here / change, np.inf))
    return float(limits.min()), int(limits.argmin()) - 1


def starting_point(program: Program, x: Vector) -> Point:
    """Slacks that fit x where it is well inside, and multipliers that give every product λᵢsᵢ the same value.

    The method recovers quickly from values that are too large, and slowly from values that are too small.
    """
    g, A = program.g.values(x), program.A
    norms = np.linalg.norm(program.g.jacobian(x), axis=1)
    norms = np.where(norms > 0, norms, 1)
    shift = project(x, program.rows) - x
    miss = max(np.max(g / norms, initial=0), abs(shift).max())
    is_inside = miss <= 1e-9 and program.is_interior(x)
    s = -g if is_inside else np.maximum(-g, (1 + 2 * miss) * norms)
    slope = max(abs(program.f.gradient(x)).max(), np.nan_to_num(abs(program.f.hessian(x)).max() * miss)) or 1
    product = slope * np.median(s / norms) if program.m else 0
    return Point(x, s, product / s, np.zeros(len(A)))


def snapshot(program: Program, z: Point) -> PrimalDual:
    r, inequality = residual(program, z, 0), ~program.problem.constraints.is_equality
    fields: dict[str, Any] = {
        "s": program.everywhere(z.s)[inequality],
        "r_primal": np.linalg.norm(np.concatenate([r.slack, r.equality])),
        "r_dual": np.linalg.norm(r.dual),
        "error": residual_norm(program, z, None),
    }
    return PrimalDual(z.x, program.f(z.x), gap=float(z.lam @ z.s), **fields, **program.duals(z.x, z.lam, z.v))
