"""What the outer loop of the trust-region method yields."""

from dataclasses import KW_ONLY

from tutor.trace import Iterate, Step, Vector


class Centre(Iterate):
    """The model is trusted for ‖D d‖ ≤ Delta, where D is diagonal."""

    _: KW_ONLY
    Delta: float
    D: Vector


class Ratio(Step):
    """The step d, of `length` ‖D d‖ and with the multiplier `lam`, and the decrease of the model and of f."""

    choice = "rho"

    d: Vector
    length: float
    lam: float
    predicted: float
    actual: float
    rho: float


class RefinedRatio(Ratio):
    """f(x) − f(x + d) was spoilt by rounding, so `actual` comes from the slopes or from the residuals."""


class Resize(Step):
    """The radius of the next iteration."""

    choice = "Delta_next"

    Delta_next: float
