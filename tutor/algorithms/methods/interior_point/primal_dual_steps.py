"""What the primal-dual method yields."""

from dataclasses import KW_ONLY
from typing import ClassVar

from tutor.algorithms.methods.interior_point.points import Point
from tutor.trace import Iterate, Move, Step, Vector


class At(Step):
    """An iterate as the box knows it. It is recorded as a PrimalDual, in the order of the user's constraints."""

    z: Point
    gap: float


class PrimalDual(Iterate):
    """`s` has a slack for each of the user's inequalities. `error` is the residuals' norm, less their rounding.

    If x is `far` out along a ray, that rounding would hide any residual.
    """

    _: KW_ONLY
    s: Vector
    r_primal: float
    r_dual: float
    error: float
    far: bool = False


class NewtonStep(Step):
    """The Newton step as the box knows it. It is recorded as a Direction."""

    choice: ClassVar[str | None] = "d"

    tau: float
    d: Point


class Direction(Step):
    """The Newton step towards λᵢsᵢ = tau, beside the dx of the Move. It is `unreduced` if it had to be solved again."""

    tau: float
    ds: Vector
    dlambda: Vector
    dv: Vector
    unreduced: bool = False


class Boundary(Step):
    """At alpha_max the slack or the multiplier of the constraint `blocker` would reach 0."""

    alpha_max: float
    blocker: int | None = None
    is_slack: bool = True


class Advance(Move):
    """Along the Newton step."""


class Suspicion(Step):
    """The last steps add up to the length `progress`, and the iterates have grown by the factor `growth`."""

    progress: float
    growth: float


class Restart(Step):
    """The method goes on from the central path, at this t."""

    restart_t: float


class Jump(Move):
    """To a point of the central path."""
