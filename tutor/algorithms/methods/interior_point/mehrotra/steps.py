"""What `predictor-corrector` yields. All of it is in the user's own units."""

from dataclasses import KW_ONLY

from tutor.trace import Iterate, Move, Step, Vector


class Interior(Iterate):
    """s holds the slacks of the inequalities, and mu is the mean of sᵢλᵢ. The residuals are largest entries.

    `lifts` counts the Lift steps so far.
    """

    _: KW_ONLY
    s: Vector
    mu: float
    r_primal: float
    r_dual: float
    lifts: int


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
    weight: float


class Recentre(Corrector):
    """Takes the place of a corrector that could go only `blocked` of the way."""

    blocked: float


class Advance(Move):
    """`boundary` is the step at which a slack (or else a multiplier) of the constraint `blocker` would reach 0."""

    choice = None

    boundary: float
    blocker: int | None
    slack_blocks: bool


class Lift(Step):
    """After a run of short steps, s and λ are raised and x is kept. `lifted` is the new μ."""

    lifted: float


class FeasibilitySearch(Step):
    """An iterate of the search for a feasible point."""

    violation: float


class RaySearch(Step):
    """An iterate of the LP that looks for a direction of endless descent."""

    slope: float
