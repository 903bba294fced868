"""Is x a minimiser of smooth + penalty? It is just when a proximal gradient step leaves it where it is.

The test needs no Hessian matrix, so with no penalty it also serves smooth problems that are too large for one.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tutor.certificates.optimality.finding import NOT_YET, Finding, Tolerance
from tutor.certificates.optimality.lengths import MOST_VARIABLES, neighbourhood
from tutor.certificates.optimality.nearness import regular_share, singular_share, spacing
from tutor.certificates.optimality.rounding import without_constant
from tutor.language import show_number, show_value
from tutor.numerics.tolerances import CLEAR, EPS, HALF_DIGITS, NEGLIGIBLE, ROUNDING
from tutor.problems.functions import Composite
from tutor.trace import Vector

KRYLOV_STEPS = 60


def assess(f: Composite, x: Vector, tolerance: Tolerance) -> Finding:
    tol, g, h = tolerance.value, f.smooth.gradient(x), f.penalty
    if not (h.name or tolerance.exhausted or np.linalg.norm(g) <= tol):
        return NOT_YET
    t = 1 / (f.smooth.curvature_bounds()[1] or _curvature_along(f, x, g) or 1.0)
    size = float(np.linalg.norm(_move(f, x, g, t))) / t
    said = (
        f"The proximal gradient step has ‖x − x⁺‖/α = {show_number(size, 3)}"
        if h.name
        else f"‖∇f‖ = {show_number(size, 3)}"
    )
    if not size <= tol:
        if not tolerance.exhausted:
            return NOT_YET
        if not (tolerance.is_stuck or size * t <= 1e3 * EPS * np.linalg.norm(x)):
            return Finding(False, f"{said}, which is above the tolerance {show_number(tol)}.")
        said += ", which is as small as the method can make it"
    is_convex, f = f.smooth.is_convex, Composite(without_constant(f.smooth), h)
    around = _Surroundings(f, x, g, tolerance)
    # A small step may also mean that f is flat, or tiny in scale. Then a long one finds lower ground.
    if (lower := next(filter(around.is_much_lower, around.trials(t)), None)) is not None:
        return Finding(False, f"{said}, but this is no minimum: f is lower at {show_value(lower, 3)}.")
    if is_convex:
        return Finding(True, f"{said}, and f is convex, so this is a global minimum.")
    box, level = neighbourhood(f.smooth, x, around.start), around.value - around.noise - tol * around.fall
    if (lower := _lower_point_nearby(f, x, t, box, level)) is not None:
        reason = f"{said}, but this is no minimum: f is lower at {show_value(lower, 3)}."
        return Finding(False, reason, stationary=not size)
    unproved = "f is not known to be convex, so that proves no minimum; a search around the point found no lower one."
    return Finding(True, f"{said}: this is a stationary point. {unproved}")


def _move(f: Composite, x: Vector, g: Vector, t: float) -> Vector:
    h = f.penalty
    return x - h.prox(x - t * g, t) if h.parts or h.row else t * g


class _Surroundings:
    """Other points, compared with x in the measure of what the run has done: the way come, and the fall of f."""

    def __init__(self, f: Composite, x: Vector, g: Vector, tolerance: Tolerance) -> None:
        self.f, self.x, self.g, self.tolerance, h = f, x, g, tolerance, f.penalty
        self.start = h.prox(tolerance.start.astype(float), 0)
        self.way, self.value, self.first_g = abs(x - self.start), f(x), f.smooth.gradient(self.start)
        self.nudged = x + ROUNDING * x * np.random.default_rng(0).uniform(-1, 1, (4, len(x)))
        # A projection on planes that are nearly parallel magnifies rounding.
        self.blur = 10 * np.max([abs(h.prox(y, 0) - y) for y in self.nudged], axis=0)
        self.noise = 1e3 * EPS * (abs(f.smooth(x)) + abs(h(x)) + abs(g) @ abs(x)) + abs(g) @ self.blur
        self.fall = f(self.start) - self.value
        if not self.noise < self.fall < np.inf:
            self.fall = abs(np.nan_to_num((self.first_g + g) @ (self.start - x) / 2 + h(self.start) - h(x), posinf=0))

    def trials(self, t: float) -> Iterator[Vector]:
        f, x, g, prox = self.f, self.x, self.g, self.f.penalty.prox
        # Rounding in a very long step may have left the set.
        yield from (prox(prox(x - s * g, s), 0 * t) for s in t * 8.0 ** np.arange(40))
        # In tiny units even the first step is so long that its own rounding hides the way down.
        yield from (prox(prox(x - s * g, s), 0 * t) for s in t / 64.0 ** np.arange(1, 15 if f.penalty.name else 0))
        # A step that is long enough for an unknown in small units throws off the others, unless they stay.
        lags = abs(_move(f, x, g, t)) >= abs(_move(f, self.start, self.first_g, t)) / 1000
        for s in t * 8.0 ** np.arange(1, 60) if lags.any() and not lags.all() else ():
            yield prox(np.where(lags, prox(x - s * g, s), x), 0 * t)
        d = _newton_step(f, x, g, t)
        yield from (prox(prox(y - t * f.smooth.gradient(y), t), 0 * t) for y in (x + d, x + d / 2))

    def is_much_lower(self, y: Vector) -> bool:
        tolerance, moved = self.tolerance, abs(y - self.x)
        if not np.any(moved > spacing(self.x, tolerance)):
            return False
        gain = self.value - self.f(y)
        if gain > self.noise:
            instead = tolerance.exhausted * regular_share(tolerance) * self.way
            if np.any(moved > np.maximum(singular_share(tolerance) * (1 + abs(self.x)), instead)):
                return True
        elif not (gain >= -self.noise and (gain := self._gain_by_slopes(y))):
            return False
        is_unfinished = np.any(moved > self.way / 100 + spacing(self.x, tolerance))
        return bool(gain > (CLEAR**2 if is_unfinished else max(tolerance.value, NEGLIGIBLE) / 100) * self.fall)

    def _gain_by_slopes(self, y: Vector) -> float:
        """What f must fall from x to y if its slope is monotone between them. 0 if rounding can account for it."""
        x, g, h, d = self.x, self.g, self.f.penalty, y - self.x
        gain = h(x) - h(y) - max(g @ d, self.f.smooth.gradient(y) @ d)
        noise = self._gradient_noise @ abs(d) + 64 * EPS * (abs(h(x)) + abs(g) @ (abs(x) * (d != 0)))
        return gain if gain > noise + abs(g) @ (self.blur * (d != 0)) else 0.0

    @cached_property
    def _gradient_noise(self) -> Vector:
        return np.max([abs(self.f.smooth.gradient(y) - self.g) for y in self.nudged], axis=0)


def _curvature_along(f: Composite, x: Vector, g: Vector) -> float:
    """An estimate of M, where none is known."""
    v = g if g.any() else np.ones(len(x))
    for _ in range(2):
        v = f.smooth.hessian_product(x, v / (np.linalg.norm(v) or 1))
    return float(np.nan_to_num(np.linalg.norm(v), posinf=0))


def _newton_step(f: Composite, x: Vector, g: Vector, t: float) -> Vector:
    """Towards the fixed point of the proximal gradient step, by GMRES. It sees along valleys that gradients do not."""
    z = x - t * g
    ahead, nudge = f.penalty.prox(z, t), 10 * HALF_DIGITS * (abs(x).max() + abs(z).max() or 1)

    def product(v: Vector) -> Vector:
        curved = t * f.smooth.hessian_product(x, v)
        return v - (f.penalty.prox(z + nudge * (v - curved), t) - ahead) / nudge if f.penalty.name else curved

    residual = ahead - x if f.penalty.name else -t * g
    basis, images, v = np.zeros((0, len(x))), np.zeros((0, len(x))), residual
    for _ in range(min(len(x), KRYLOV_STEPS)):
        length = np.linalg.norm(v)
        for _ in range(2):
            v = v - basis.T @ (basis @ v)
        if not np.linalg.norm(v) > CLEAR * length:
            break
        basis = np.vstack([basis, v / np.linalg.norm(v)])
        images = np.vstack([images, v := np.nan_to_num(product(basis[-1]), posinf=0, neginf=0)])
    return basis.T @ np.linalg.lstsq(images.T, residual, rcond=NEGLIGIBLE)[0] if len(basis) else 0 * x


def _lower_point_nearby(f: Composite, x: Vector, t: float, box: Vector, level: float) -> Vector | None:
    """The step also rests on a ridge or a saddle. From beside one, it rolls off."""
    for step in (*np.diag(box), *np.diag(-box)) if len(x) <= MOST_VARIABLES else ():
        if f(y := f.penalty.prox(x + step, 0 * t)) < level:
            return y
    for offset in np.random.default_rng(0).uniform(-1, 1, (2, len(x))):
        for side in (1, -1):
            y, step = f.penalty.prox(x + side * offset * box / 4, 0 * t), t
            value = f(y)
            for _ in range(150):
                trial = f.penalty.prox(y - step * f.smooth.gradient(y), step)
                if np.all(abs(trial - x) <= 4 * box) and (lower := f(trial)) < value:
                    y, value, step = trial, lower, 1.5 * step
                else:
                    step /= 3
            if value < level:
                return y
    return None
