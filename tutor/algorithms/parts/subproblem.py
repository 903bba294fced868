"""Chapter 4's Newton method on a penalised function: when it stops, and what it does where that is flat or concave."""

import math
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import numpy as np

from tutor.algorithms.parts.hessians import descent_direction, is_solved, modified_direction
from tutor.algorithms.parts.line_search import Minimum, backtrack, exact
from tutor.algorithms.parts.newton import Direction, newton
from tutor.algorithms.parts.penalised import Penalised
from tutor.algorithms.parts.ray import Ray
from tutor.numerics.definite import principal_axes
from tutor.numerics.linalg import norm
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, HALF_DIGITS, ROUNDING, SIX_DIGITS, SUM_ERROR
from tutor.trace import Halt, Iterate, Matrix, Move, Step, Steps, Vector
from tutor.trace.watching import Stop, Watched, encloses_box

C1, BETA = 0.1, 0.5
FAR = 1e14  # times the size of the start


class InnerPoint(Iterate):
    """An iterate of the subproblem. Its f and g are those of the penalised function."""


class FlatDirection(Direction):
    """The penalised function slopes along it, and does not curve."""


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


class LastStep(InnerStep):
    """The gradient is down to its rounding error, so this step is taken in full and ends the subproblem."""


class Solved(NamedTuple):
    """Where the search ended, with the violation c there, and why. d led there."""

    x: Vector
    c: Vector
    ending: Literal["minimum", "unbounded", "edge of the domain", "budget"]
    d: Vector


@encloses_box
def minimise(P: Penalised, x: Vector) -> Steps[Solved]:
    """Goes on to the limit of rounding, since the theorems speak of minimisers."""
    subproblem = _Subproblem(P, x)
    try:
        return (yield from Watched(newton(P, x, subproblem.search), subproblem.watch))
    except Halt:  # the line has no minimum, or no step along it lowers P
        if subproblem.is_exact:
            return subproblem.unbounded()
    return (yield from subproblem.finish())


class _Subproblem:
    def __init__(self, P: Penalised, start: Vector) -> None:
        self.P, self.start, self.is_exact = P, start, False
        self.steps_left = 400 + 4 * (len(start) + len(P.c.rows))
        self.lowest, self.flattest, self.idle = math.inf, math.inf, 0
        self.point: Any = None
        self.direction: Any = None

    def search(self, ray: Ray) -> Steps[float]:
        """Backtracking would only creep up to a kink or to the edge of the domain, and a flat way has no length."""
        is_flat = isinstance(self.direction, FlatDirection)
        self.is_exact = bool(self.P.minimise_along or is_flat or (ray.slope < 0 and not math.isfinite(ray(1.0))))
        return exact(ray) if self.is_exact else backtrack(ray, C1, BETA)

    def watch(self, step: Step) -> Steps[None]:
        if isinstance(step, Iterate):
            self.point, slope = step, float(abs(step.g).max())  # type: ignore[arg-type]
            if not math.isfinite(step.f + slope):
                raise Stop(self._at(step.x, "unbounded" if step.f < -1e100 else "edge of the domain"))
            self.idle = 0 if step.f < self.lowest or slope < self.flattest else self.idle + 1
            self.lowest, self.flattest = min(self.lowest, step.f), min(self.flattest, slope)
            yield InnerPoint(step.x, step.f, step.g)
        elif isinstance(step, Direction):
            x, g = self.point.x, self.point.g
            H = self.P.hessian(x)
            self.direction = step if is_solved(step.d) else _way_down(self.P, x, g, H)
            if not np.isfinite(self.direction.d).all():
                raise Stop(self._at(x, "edge of the domain"))
            if self.idle >= 3 or self._is_settled(x, g, H):
                raise Stop((yield from self.finish()))
            yield self.direction
        elif isinstance(step, Minimum | Move) and self._leads_too_far(step.alpha):
            raise Stop(self.unbounded())
        elif isinstance(step, Move):
            if np.array_equal(self.point.x + step.alpha * step.d, self.point.x):
                raise Stop((yield from self.finish()))
            kind = FlatStep if isinstance(self.direction, FlatDirection) else InnerStep
            yield (move := self._move(MirroredStep if self._is_mirrored else kind, step.alpha))
            self.steps_left -= 1
            if self.steps_left < 0:
                raise Stop(self._at(move.point, "budget"))
        else:
            yield step

    @property
    def _is_mirrored(self) -> bool:
        return self.direction.modified and self.direction.lowest != 0

    def _is_settled(self, x: Vector, g: Vector, H: Matrix) -> bool:
        size = float((abs(self.direction.d) / (1 + abs(x))).max())
        if self._is_mirrored or isinstance(self.direction, FlatDirection) or size > 1e-3:
            return False
        is_level = size <= HALF_DIGITS and abs(g).max() <= HALF_DIGITS**2.5
        return bool(size <= 4 * EPS or is_level or np.all(abs(g) <= self.P.rounding(x, H)))

    def _leads_too_far(self, alpha: float) -> bool:
        reach = alpha * abs(self.direction.d).max() + abs(self.point.x).max()
        return not reach <= FAR * (1 + abs(self.start).max())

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
        if not (np.all(abs(d) <= SIX_DIGITS * (1 + abs(x))) and math.isfinite(P(x + d))):
            return self._at(x, "minimum")
        # σc is the multiplier, so c must be known to more digits than x has. It is carried along d.
        c = np.maximum(P.c.rows(x) + P.c.rows.jacobian(x) @ d, P.c.floor)
        if np.any(abs(d) > SUM_ERROR * abs(x).max()):
            yield self._move(LastStep, 1.0)
        return Solved(x + d, c, "minimum", d)

    def unbounded(self) -> Solved:
        return Solved(self.point.x, self.P.c(self.point.x), "unbounded", self.direction.d)

    def _at(self, x: Vector, ending: Any) -> Solved:
        return Solved(x, self.P.c(x), ending, x - self.start)


def _way_down(P: Penalised, x: Vector, g: Vector, H: Matrix) -> Direction:
    """A singular Hessian is the rule for an LP. Its flat directions are followed first, each to a constraint."""
    found = modified_direction(H, g, x)
    # On a curve of minimisers the curvature is nil, and the rounding of σc gives it either sign.
    if found.lowest and -found.lowest <= (blur := _curvature_rounding(P, x)):
        found = descent_direction(H + 2 * blur * np.eye(len(x)), g, x)
    if found.lowest != 0:
        return _open_way(P, x, found) if found.modified else found
    curvatures, axes = principal_axes(H)
    flat, slopes = curvatures <= 0, g @ axes
    if np.any(flat & (abs(slopes) > 10 * P.rounding(x) @ abs(axes) + HALF_DIGITS * abs(slopes).max())):
        d = -axes[:, flat] @ slopes[flat]
        d = d * (1 + abs(x).max()) / abs(d).max()
        return FlatDirection.along(d, g, True, 0.0)
    is_level = flat.any() and not P.minimise_along and np.all(abs(g) <= P.rounding(x, H))
    if is_level and (off := _off_plateau(P, x, axes[:, flat])) is not None:
        return Direction(off, 0.0, True, math.nan)
    d = -axes[:, ~flat] @ (slopes[~flat] / curvatures[~flat])
    return Direction.along(d, g, True, 0.0)


def _open_way(P: Penalised, x: Vector, found: Direction) -> Direction:
    """Off a saddle, a constraint may bar one of the two ways, or both."""
    value = P(x)
    for d in (found.d, -found.d):
        if P.minimise_along(x, d) > 0 if P.minimise_along else any(P(x + d / 2**i) < value for i in range(30)):
            return Direction(d, found.decrement, True, found.lowest)
    return found if found.decrement else Direction(0 * x, 0.0)


def _curvature_rounding(P: Penalised, x: Vector) -> float:
    rows = P.c.rows
    errors = ROUNDING * P.sigma * (abs(rows.jacobian(x)) @ abs(x)) * (rows(x) > P.c.floor)
    return float(sum(errors[i] * abs(c.hessian(x)).max() for i, c in rows.curved.items() if errors[i]))


def _off_plateau(P: Penalised, x: Vector, flat: Matrix) -> Vector | None:
    """With neither slope nor curvature, as for −xyz at 0, only the values can tell a saddle from a minimum."""
    mixtures, value = flat @ np.random.default_rng(0).standard_normal((flat.shape[1], 8)), P(x)
    for v in (flat @ flat.sum(axis=0), *mixtures.T):
        d = 0.01 * (1 + abs(x).max()) * v / (abs(v).max() or 1)
        for way in (d, -d):
            if P(x + way) < P(x + way / 2) < value - FACTOR_ERROR * abs(value):
                return way
    return None
