"""What `predictor-corrector` and its safeguards yield. It is recorded in the user's own units."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Program
from tutor.algorithms.methods.interior_point.points import Point
from tutor.trace import Iterate, Move, Step, Vector


class Interior(Iterate):
    """s holds the slacks of the inequalities, and mu is the mean of sᵢλᵢ. `lifts` counts the Lift steps so far.

    r_dual is the largest entry of r_d, and r_primal of r_s and r_e.
    """

    _: KW_ONLY
    s: Vector
    mu: float
    r_primal: float
    r_dual: float
    lifts: int = 0
    r_d: Any = None
    r_s: Any = None
    r_e: Any = None


def interior(qp: Program, z: Point, mu: float, r_d: Vector, r_s: Vector, r_e: Vector) -> Interior:
    g, y = qp.P @ z.x + qp.q, np.concatenate([z.v, z.lam])
    return Interior(
        z.x, z.x @ (g + qp.q) / 2, g, gap=mu * qp.m, multipliers=y, s=z.s, mu=mu, **residuals(r_d, r_s, r_e)
    )


def residuals(r_d: Vector, r_s: Vector, r_e: Vector) -> dict[str, Any]:
    r_primal = max(abs(r_s).max(initial=0), abs(r_e).max(initial=0))
    return {"r_d": r_d, "r_s": r_s, "r_e": r_e, "r_primal": r_primal, "r_dual": abs(r_d).max()}


class Predictor(Step):
    """The Newton direction towards μ = 0, how far it can go, the μ that it reaches there, and the σ that follows."""

    dx_aff: Vector
    ds_aff: Vector
    dlambda_aff: Vector
    alpha_aff: float
    mu_aff: float
    sigma: float


class Corrector(Step):
    """The direction towards sᵢλᵢ = σμ. `weight` times the predictor's second-order error is allowed for."""

    dx: Vector
    ds: Vector
    dlambda: Vector
    target: float
    weight: float = 1.0
    dv: Any = None


class Recentre(Corrector):
    """Takes the place of a corrector that could go only `blocked` of the way."""

    _: KW_ONLY
    blocked: float


class Advance(Move):
    """`boundary` is the step at which a slack (or else a multiplier) of the constraint `blocker` would reach 0."""

    choice = None

    boundary: float = np.inf
    blocker: int | None = None
    slack_blocks: bool = True


class Shortened(Advance):
    """Takes the place of a step after which μ would soar, or one product sᵢλᵢ would be far below μ."""


class EmptyRows(Step):
    """The inequalities `dropped` have no variable in them, and are true."""

    dropped: Vector


class Scaled(Step):
    """The least and greatest units of the variables and factors of the rows, and the factor of the objective."""

    columns: Vector
    rows: Vector
    cost: float


class Lift(Step):
    """After a run of short steps, s and λ are raised and x is kept. `lifted` is the new μ."""

    lifted: float


class FeasibilitySearch(Step):
    """An iterate of the search for a feasible point."""

    violation: float


class RaySearch(Step):
    """An iterate of the LP that looks for a ray along which f falls without bound."""

    slope: float
