"""min ½xᵀPx + qᵀx with Ax = b, Gx + s = h, s ≥ 0: its primal-dual points, its Newton system and Mehrotra's start."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tutor.algorithms.methods.interior_point.points import Point
from tutor.numerics.factorisation import KKTMatrix
from tutor.numerics.matrices import Operator
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, ROUGH, SIX_DIGITS
from tutor.trace import Vector

FAR = 1e3  # a constraint with this many times the room of the others is taken for a formality, such as x ≤ 1e10


class Program:
    """J stacks A, with p rows, on G, with m rows; `rhs` stacks b on h. No row is empty."""

    def __init__(self, P: Operator, q: Vector, J: Operator, rhs: Vector, p: int) -> None:
        self.P, self.q, self.J, self.rhs = P, q, J, rhs
        self.A, self.b, self.G, self.h = J[:p], rhs[:p], J[p:], rhs[p:]
        self.n, self.p, self.m = len(q), p, len(rhs) - p
        self.is_inequality = np.arange(len(rhs)) >= p
        self.is_bound = self.is_inequality & ((J != 0).sum(axis=1) == 1)

    @cached_property
    def kkt(self) -> KKTMatrix:
        return KKTMatrix(self.P, self.J, self.p, self.is_bound)

    @cached_property
    def sizes(self) -> tuple[Operator, Operator]:
        return abs(self.P), abs(self.J)

    def violations(self, x: Vector) -> Vector:
        c = self.J @ x - self.rhs
        return np.where(self.is_inequality, np.maximum(c, 0), abs(c))


def mean(products: Vector) -> float:
    """0 if there are none. It is a numpy number, so that μᵃ/μ then raises no error."""
    return products.sum() / max(len(products), 1)


def factor(qp: Program, z: Point) -> Callable[[Vector, Vector, Vector, Vector], Point]:
    """From the four residuals to the Newton step at z. ds is eliminated from

    P dx + Aᵀdv + Gᵀdλ = −r_d,    G dx + ds = −r_s,    A dx = −r_e,    λ∘ds + s∘dλ = −r_c.
    """
    p, solve, rounding = qp.p, qp.kkt.factor(np.concatenate([np.zeros(qp.p), z.s / z.lam])), None
    if mean(z.s * z.lam) < ROUGH:
        (P, J), x, y = qp.sizes, abs(z.x), abs(np.concatenate([z.v, z.lam]))
        rounding = EPS * (P @ x + abs(qp.q) + y @ J), EPS * (J @ x + abs(qp.rhs))

    def newton(r_d: Vector, r_s: Vector, r_e: Vector, r_c: Vector) -> Point:
        top, bottom = -r_d, -np.concatenate([r_e, r_s])
        if rounding:  # near a degenerate solution, chasing it would throw the multipliers about
            top, bottom = top * (abs(top) > rounding[0]), bottom * (abs(bottom) > rounding[1])
        bottom[p:] += r_c / z.lam
        dx, dy = solve(top, bottom)
        return Point(dx, -(r_c + z.s * dy[p:]) / z.lam, dy[p:], dy[:p])

    return newton


def starting_point(qp: Program, x: Vector | None = None) -> Point:
    """Mehrotra's rule: least squares for both sides, then shifts that make s and λ positive and of like size."""
    p, given = qp.p, x is not None
    far = qp.is_inequality & (qp.rhs > FAR * abs(qp.rhs[~qp.is_inequality | (qp.rhs < 0)]).max(initial=1))
    with_ridge = qp.kkt.factor(np.where(far, 1 / NEGLIGIBLE, 1.0 * qp.is_inequality), ridge=SIX_DIGITS)

    def solve(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        """The ridge settles a fit that has many solutions or none. Otherwise the second pass takes its effect out."""
        return with_ridge(top + SIX_DIGITS * with_ridge(top, bottom)[0], bottom)

    if x is None:
        x, _ = solve(np.zeros(qp.n), np.where(far, 0, qp.rhs))
    _, y = solve(-(qp.P @ x + qp.q), np.zeros(len(far)))
    s, lam, near = qp.h - qp.G @ x, y[p:], ~far[p:]
    if not near.any():
        s = np.maximum(s, 1)
        return Point(x, s, max(1, abs(qp.P @ x + qp.q).max()) * s.min(initial=np.inf) / s, y[:p])
    inside = given and s.min() > 1e-3 * s[near].mean() > 0
    s, lam = s + max(-1.5 * s.min(), 0), lam + max(-1.5 * lam.min(), 0)
    product = s[near] @ lam[near]
    shifts = (product / 2 / lam[near].sum(), product / 2 / s[near].sum()) if product > 0 else (1, 1)
    s, lam = s + (0 if inside else max(shifts[0], 0.1)), lam + max(shifts[1], 0.1)
    lam[~near] = np.mean(s[near] * lam[near]) / s[~near]
    return Point(x, s, lam, y[:p])
