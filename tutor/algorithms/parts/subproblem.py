"""Chapter 4's Newton method on a penalised function: how it searches along a line, and when it stops."""

import math
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import numpy as np

from tutor.algorithms.parts.flat_penalty import FlatDirection, way_down
from tutor.algorithms.parts.hessians import is_solved
from tutor.algorithms.parts.line_search import Minimum, backtrack, exact
from tutor.algorithms.parts.newton import Direction, newton
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.ray import Ray
from tutor.algorithms.parts.scales import coarse, scales_at
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import EPS, HALF_DIGITS, SIX_DIGITS, SUM_ERROR
from tutor.trace import Halt, Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

C1, BETA = 0.1, 0.5
FAR = 1e14  # times the size of the start, or of the problem


class InnerPoint(Iterate):
    """An iterate of the subproblem. Its f and g are those of the penalised function."""


class InnerStep(Move):
    """The penalised function falls from `value` at `origin`, where ‖∇‖ is `slope`, to `lower` at `point`."""

    # Traces of format version 1 have neither of these, and give them through the fields below.
    d: Any = None
    alpha: Any = None
    _: KW_ONLY
    origin: Vector
    point: Vector
    value: float
    slope: float
    length: float
    lower: float
    sigma: float

    def __post_init__(self) -> None:
        if self.d is None:
            vars(self).update(d=(self.point - self.origin) / self.length, alpha=self.length)
        super().__post_init__()


class FlatStep(InnerStep):
    """The Hessian is singular, and the step follows a direction of no curvature."""


class MirroredStep(InnerStep):
    """The Hessian is not positive semidefinite, or the point is a saddle."""


class ShortStep(InnerStep):
    """Newton's step is longer than a search for a minimum near the start allows."""


class LastStep(InnerStep):
    """The gradient is down to its rounding error, so this step is taken in full and ends the subproblem."""


class Solved(NamedTuple):
    """Where the search ended, with the violation c there, and why. d led there."""

    x: Vector
    c: Vector
    ending: Literal["minimum", "unbounded", "edge of the domain", "budget"]
    d: Vector


@encloses_box
def minimise(P: Penalised, x: Vector, lengths: Vector | None = None, is_local: bool = False) -> Steps[Solved]:
    """Goes on to the limit of rounding, since the theorems speak of minimisers. Steps are measured in `lengths`.

    If only a minimum near x is wanted, the search `is_local`, and no step is long enough to leap over a constraint.
    """
    subproblem = _Subproblem(P, x, scales_at(P.f, P.c.rows, x).lengths if lengths is None else lengths, is_local)
    try:
        return (yield from Watched(newton(P, x, subproblem.search), subproblem.watch))
    except Halt:  # the line has no minimum, or no step along it lowers P
        if subproblem.is_exact:
            return subproblem.unbounded()
    return (yield from subproblem.finish())


class _Subproblem:
    def __init__(self, P: Penalised, start: Vector, lengths: Vector, is_local: bool) -> None:
        self.P, self.start, self.is_exact = P, start, False
        self.lengths, self.is_local, self.longest = lengths, is_local, 1.0
        self.units = coarse(lengths)
        self.steps_left, self.taken = 500.0 + 4 * (len(start) + len(P.c.rows)), 0
        self.lowest, self.flattest, self.first_slope, self.idle = math.inf, math.inf, 0.0, 0
        self.violation = math.inf  # when it was last looked at
        self.point: Any = None
        self.direction: Any = None

    def search(self, ray: Ray) -> Steps[float]:
        """Backtracking would only creep up to a kink or to the edge of the domain, and a flat way has no length."""
        is_flat = isinstance(self.direction, FlatDirection)
        if self.is_local:
            way, stride = (abs(v / self.lengths).max() for v in (ray.x - self.start, ray.d))
            self.longest = min(1.0, (1 + way) / 2 / (stride or 1))
        leaves_domain = ray.slope < 0 and not math.isfinite(ray(self.longest))
        self.is_exact = bool(self.P.minimise_along or is_flat or leaves_domain)
        return exact(ray) if self.is_exact else backtrack(ray, C1, BETA, self.longest)

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Iterate):
            self.point, slope = step, float(abs(step.g * self.units).max())
            if not math.isfinite(step.f + slope):
                raise Stop(self._at(step.x, "unbounded" if step.f < -1e100 else "edge of the domain"))
            self.first_slope = self.first_slope or slope
            self.idle = 0 if step.f < self.lowest or slope < self.flattest else self.idle + 1
            self.lowest, self.flattest = min(self.lowest, step.f), min(self.flattest, slope)
            yield InnerPoint(step.x, step.f, step.g)
        elif isinstance(step, Direction):
            x, g = self.point.x, self.point.g
            H = self.P.hessian(x)
            self.direction = step if is_solved(step.d) else way_down(self.P, x, g, H, self._reach)
            if not np.isfinite(self.direction.d).all():
                raise Stop(self._at(x, "edge of the domain"))
            if self.idle >= 3 or self._is_settled(x, g, H):
                raise Stop((yield from self.finish()))
            yield self.direction
        elif isinstance(step, Minimum | Move) and self._leads_too_far(step.alpha):
            raise Stop(self.unbounded())
        elif isinstance(step, Move):
            if np.array_equal(self.point.x + step.alpha * step.d, self.point.x) or self._is_misled(step.alpha):
                raise Stop((yield from self.finish()))
            kind = FlatStep if isinstance(self.direction, FlatDirection) else InnerStep
            kind = ShortStep if step.alpha == self.longest < 1 and not self.is_exact else kind
            yield (move := self._move(MirroredStep if self._is_mirrored else kind, step.alpha))
            self.steps_left, self.taken = self.steps_left - 0.8, self.taken + 1
            if self.steps_left < 0:
                raise Stop(self._at(move.point, "budget"))
            if self.taken % 25 == 0 and self._is_running_away():
                raise Stop(self.unbounded())
        else:
            self.steps_left -= 0.2  # a long line search is a sign of creeping too
            yield step

    @property
    def _is_mirrored(self) -> bool:
        return self.direction.modified and self.direction.lowest != 0

    @property
    def _reach(self) -> Vector:
        """The units, stretched by the way come."""
        return self.units * (1 + abs((self.point.x - self.start) / self.units).max())

    def _is_within(self, share: float, last_places: float = 32) -> bool:
        """Whether the step is at most this share of the reach, give or take the rounding of x."""
        return bool(np.all(abs(self.direction.d) <= share * self._reach + last_places * EPS * abs(self.point.x)))

    def _is_settled(self, x: Vector, g: Vector, H: Matrix) -> bool:
        if self._is_mirrored or isinstance(self.direction, FlatDirection) or not self._is_within(1e-3):
            return False
        # Newton's method nears the minimum of x⁴ only by a third at a time.
        is_level = self._is_within(HALF_DIGITS) and abs(g * self.units).max() <= HALF_DIGITS**2.5 * self.first_slope
        return bool(self._is_within(4 * EPS, 4) or is_level or np.all(abs(g) <= self.P.rounding(x, H)))

    def _is_running_away(self) -> bool:
        """Down a valley that leads ever farther from the constraints. A curved one would take thousands of steps."""
        P = self.P
        now, first = (P.sigma * P.c(x) @ P.c(x) for x in (self.point.x, self.start))
        before, self.violation = self.violation, now
        return bool(
            now > max(100 * first, 4 * before) and not P.minimise_along and np.any(self._reach > 10 * self.units)
        )

    def _is_misled(self, alpha: float) -> bool:
        """Whether the search refused a full step whose gain is less than the multipliers times the rounding of c."""
        P, x = self.P, self.point.x
        if alpha >= self.longest or self.is_exact or self.direction.modified or not self._is_within(SIX_DIGITS):
            return False
        noise = EPS * abs(P.multipliers(P.c(x))) @ abs(P.c.rows.jacobian(x)) @ (abs(x) + self.units)
        return bool(self.direction.decrement**2 <= noise)

    def _leads_too_far(self, alpha: float) -> bool:
        end = abs(alpha * self.direction.d) + abs(self.point.x)
        return not np.all(end <= FAR * (1 + self.units + abs(self.start).max()))

    def _move(self, kind: type[InnerStep], alpha: float) -> InnerStep:
        point, d, P = self.point, self.direction.d, self.P
        x = point.x + alpha * d
        sigma, slope = float(np.max(P.sigma, initial=0)), norm(point.g)
        return kind(
            d, alpha, origin=point.x, point=x, value=point.f, slope=slope, length=alpha, lower=P(x), sigma=sigma
        )

    def finish(self) -> Steps[Solved]:
        P, x, d = self.P, self.point.x, self.direction.d
        if not math.isfinite(P(x + SIX_DIGITS * d)):
            return self._at(x, "edge of the domain")
        if not (self._is_within(SIX_DIGITS) and math.isfinite(P(x + d))):
            return self._at(x, "minimum")
        # σc is the multiplier, so c must be known to more digits than x has. It is carried along d.
        c = np.maximum(P.c.rows(x) + P.c.rows.jacobian(x) @ d, P.c.floor)
        if np.any(abs(d) > SUM_ERROR * self.units * abs(x / self.units).max()):
            yield self._move(LastStep, 1.0)
        return Solved(x + d, c, "minimum", d)

    def unbounded(self) -> Solved:
        return Solved(self.point.x, self.P.c(self.point.x), "unbounded", self.direction.d)

    def _at(self, x: Vector, ending: Any) -> Solved:
        return Solved(x, self.P.c(x), ending, x - self.start)
