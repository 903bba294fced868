"""Passes the directions of a run on to the search for a certificate, once they are near enough to being one."""

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.presolve import Presolved
from tutor.certificates.infeasibility import farkas
from tutor.certificates.unboundedness import unbounded_direction
from tutor.numerics.tolerances import CLEAR, ROUGH, SUM_ERROR
from tutor.trace import Vector


def refute(form: Presolved, y: Vector, promise: float = ROUGH) -> None:
    """Halts the run as infeasible if the scaled multipliers y lead to a Farkas certificate."""
    qp, problem = form.qp, form.problem
    y = np.where(qp.is_inequality, np.maximum(y, 0), y)
    margin, rounding = -(qp.rhs @ y), CLEAR * (abs(qp.rhs) @ abs(y)) + SUM_ERROR * abs(y).max(initial=0)
    if margin > rounding and abs(qp.Jt @ y).max() < promise * margin:
        proof = farkas(problem.constraints, np.zeros(qp.n), form.spread(y * form.units.rows, form.kept))
        if proof and proof.least > proof.error + CLEAR * (abs(proof.y) @ abs(problem.constraints.rhs)):
            raise proof.verdict()


def ray(form: Presolved, d: Vector, promise: float = ROUGH) -> Vector | None:
    """A direction near the scaled d, in the user's units, with Pd = 0, Ad = 0, Gd ≤ 0 and qᵀd < 0."""
    qp, problem = form.qp, form.problem
    if not ((allowed := promise * -(qp.q @ d)) > 0 and abs(qp.P @ d).max() < allowed):
        return None
    rates = qp.J @ d
    if not np.all(np.where(qp.is_inequality, rates, abs(rates)) < allowed):
        return None
    return unbounded_direction(problem.objective, problem.constraints, np.zeros(qp.n), d * form.units.columns)
