"""A function along a search direction, with the safeguards that every line search needs."""

import math

from tutor.certificates.unboundedness import unbounded_verdict
from tutor.numerics.tolerances import epsilon_of
from tutor.problems import Function
from tutor.trace import Halt, Status, Vector


class Ray:
    """φ(α) = f(x + α d), where f has the gradient g at x. `slope` is φ′(0)."""

    def __init__(self, f: Function, x: Vector, d: Vector, g: Vector) -> None:
        self.f, self.x, self.d = f, x, d
        self.slope = g.dot(d)
        self._values: dict[float, float] = {0: f(x)}

    def __call__(self, alpha: float) -> float:
        if (value := self._values.get(alpha)) is None:
            value = self._values[alpha] = self.f(self.x + alpha * self.d)
        return value

    def line(self, alpha: float, c1: float) -> float:
        """The Armijo line, φ(0) + c₁ α φ′(0)."""
        return self._values[0] + c1 * alpha * self.slope

    def slope_at(self, alpha: float) -> float:
        return self.f.gradient(self.x + alpha * self.d).dot(self.d)

    def rise(self, alpha: float) -> float:
        """φ(α) − φ(0), or NaN outside the domain. Halts the run once α is too small to move x."""
        start = self._values[0]
        rise = self(alpha) - start
        if not math.isfinite(rise):
            return math.nan
        eps = epsilon_of(self.x)
        if abs(rise) > 1e3 * eps * (abs(start) + 1):
            return rise
        if self.slope and ((self.x + alpha * self.d == self.x).all() or self._is_jammed(alpha)):
            why = " It is an ascent direction." * bool(self.slope > 0)
            raise Halt(Status.STALLED, f"No step along this direction decreases f, however short.{why}")
        shows = abs(rise) > 1e3 * eps * abs(start)
        if shows and not self._is_short(alpha):
            return rise
        # Near a minimum the two values differ by rounding alone, while the slopes still show the change.
        by_slopes = alpha * (self.slope + (last := self.slope_at(alpha))) / 2
        if shows and abs(by_slopes - rise) > abs(rise) / 10:
            # Beside a far origin every step looks short. On one that is, the slope changes evenly.
            uneven = abs(self.slope_at(alpha / 2) - (self.slope + last) / 2)
            return rise if alpha * uneven > abs(by_slopes - rise) / 10 else by_slopes
        return by_slopes

    def _is_jammed(self, alpha: float) -> bool:
        """Beside a kink at 0, an entry could go on shrinking for hundreds of digits while nothing else moves."""
        if self.f.smooth:
            return False
        eps, unseen = epsilon_of(self.x), abs(alpha * self.slope)
        return unseen <= eps**2 * abs(self._values[0]) and abs(alpha * self.d).max() <= eps**2 * abs(self.x).max()

    def _is_short(self, alpha: float) -> bool:
        return self.f.smooth and abs(alpha * self.d).max() <= epsilon_of(self.x) ** 0.4 * abs(self.x).max()

    def minimiser(self) -> float:
        """The α ≥ 0 that minimises φ: in closed form for a quadratic, else the first minimum that doubling brackets."""
        if own := getattr(self.f, "minimise_along", None):
            return own(self.x, self.d)
        if not self.slope < 0:
            return 0.0
        if self.f.quadratic:
            curvature = self.d.dot(self.f.quadratic.hessian_product(self.x, self.d))
            if curvature <= 0:
                if verdict := unbounded_verdict(self.f, None, self.x, self.d):
                    raise verdict
                raise Halt(Status.STALLED, "f has no curvature along this direction, to within rounding.")
            return -self.slope / curvature
        low, high = 0 * self.slope, 0 * self.slope + 1
        while self._still_falling(low, high):
            if high > 1e300 or abs(high * self.d).max() > 1e100:
                raise Halt(Status.STALLED, "f keeps decreasing along this direction, so the line has no minimum.")
            low, high = high, 2 * high
        return self._close_in(low, high)

    def _no_higher(self, low: float, alpha: float) -> bool:
        return self(alpha) <= self(low) + 1e3 * epsilon_of(self.x) * abs(self(low)) and math.isfinite(self(alpha))

    def _still_falling(self, low: float, alpha: float) -> bool:
        return self._no_higher(low, alpha) and self.slope_at(alpha) < 0

    def _close_in(self, low: float, high: float) -> float:
        """Regula falsi on φ′, with a bisection whenever the same end has moved twice in a row."""
        eps, falling, rising, streak = epsilon_of(self.x), self.slope_at(low), self.slope_at(high), 0
        for _ in range(3000):
            alpha = low + (high - low) * falling / (falling - rising) if rising > 0 and abs(streak) < 2 else math.nan
            if not low < alpha < high:
                alpha, streak = (low + high) / 2, 0
            slope = self.slope_at(alpha)
            # A bracketed sign change can be trusted where the values are lost in rounding.
            valley = self._no_higher(low, alpha) or (rising > 0 and abs(self(alpha) - self(low)) < eps**0.75)
            if valley and abs(slope) <= 4 * eps * abs(self.slope):
                return alpha
            if valley and slope < 0:
                low, falling, streak = alpha, slope, max(streak, 0) + 1
            else:
                high, rising, streak = alpha, slope, min(streak, 0) - 1
            if high - low <= 4 * eps * high:
                break
        return low
