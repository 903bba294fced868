"""What conjugate gradients yields."""

from dataclasses import KW_ONLY

from tutor.trace import Iterate, Step, Vector


class Residual(Iterate):
    """An iterate with its residual r = b − Ax, as the recurrence has it. Reorthogonalisation answers with another r."""

    choice = "r"

    _: KW_ONLY
    r: Vector


class Conjugate(Step):
    """The direction is the residual plus `beta` times the last direction. `curvature` is dᵀAd."""

    d: Vector
    beta: float
    curvature: float


class Restart(Step):
    """Rounding has carried the updated residual away from b − Ax."""

    updated: Vector
    actual: Vector
