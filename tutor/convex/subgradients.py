"""Is g a subgradient of f at x? It is unless f(y) < f(x) + gᵀ(y − x) at some y, so look for that y."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

import numpy as np

from tutor.certificates.descent import descend
from tutor.certificates.optimality.nonsmooth import balance
from tutor.convex.perturbation import FAR, LinearPerturbation
from tutor.errors import InputError
from tutor.language import show_value
from tutor.language.balls import BALLS
from tutor.numerics.ball import PRECISIONS, Ball, Undecided, with_rising_precision
from tutor.numerics.matrices import stored_values
from tutor.numerics.tolerances import AGREEMENT, EPS, HALF_DIGITS
from tutor.problems import FormulaFunction
from tutor.problems.formula import MOST_EXACT
from tutor.trace import Matrix, Vector

# Plain distances first, so that the point is one that can be checked by hand.
_DISTANCES = (1, 2, 0.5, 3, 5, 10, 0.1, *(10.0 ** (sign * power) for power in range(2, 11) for sign in (-1, 1)))
# Of the way to a low point. Where that is lost in rounding, one close to x may still show the failure.
_SHARES = (1e-12, 1e-8, 1e-4, 1)
# Of a point on the way to an infimum that is only approached far out.
_REACHES = (1e6, 1e12, 1e25, 1e50, 1e100, 1e200, 1e300)


@dataclass(frozen=True)
class Failure:
    """At `y` the vector promises f(y) ≥ `promised`, and its `value` is `shortfall` below that."""

    y: Vector
    promised: float
    value: float
    shortfall: float


def failing_point(f: FormulaFunction, x: Vector, g: Vector) -> Failure | None:
    """A failure, confirmed in ball arithmetic and beyond the rounding of x and g. None if the search finds none."""
    with np.errstate(all="ignore"):
        perturbed = LinearPerturbation(f, g)
        if not math.isfinite(level := perturbed.exactly(x) if abs(x).max() <= FAR else f(x) - g @ x):
            raise InputError(f"f has no finite value at {show_value(x)}, so it has no subgradient there.")
        failure = _Test(f, x, g).failure
        for y in chain(_low_points(perturbed, x, float(level)), _lowest_points(f, x, g)):
            if found := failure(y):
                rounded = (*(np.round(y, digits) for digits in range(13)), np.array([float(f"{t:.6g}") for t in y]))
                return next(filter(None, map(failure, rounded)), found)
    return None


def _is_short(values: Any) -> Any:
    """With so few digits that hardly any computed float has them by chance."""
    return np.array([float(f"{value:.8e}") == value for value in np.ravel(values).tolist()], dtype=bool)


class _Test:
    """Of f(y) ≥ f(x) + gᵀ(y − x). A number that was not typed as a short decimal may be off by its rounding."""

    def __init__(self, f: FormulaFunction, x: Vector, g: Vector) -> None:
        self.f, self.in_balls, self.x, self.g = f, f.converted(BALLS), x, g
        self.x_error, self.g_error = (4 * EPS * abs(v) * ~_is_short(v) for v in (x, g))
        self.slopes = abs(g) + np.nan_to_num(abs(f.gradient(x)), posinf=0)
        if not all(_is_short(stored_values(data)).all() for data in f.notation.data.values()):
            self.x_error, self.g_error = 4 * EPS * abs(x), 4 * EPS * abs(g)

    def failure(self, y: Vector) -> Failure | None:
        error = self.g_error @ abs(y - self.x) + self.slopes @ self.x_error
        if self.x_error.any():  # the slope at the point that was meant is then uncertain too
            error += 4 * EPS * abs(self.g) @ abs(y - self.x)
        if not np.isfinite([error, *y]).all():
            return None
        if self.in_balls is None:  # too large for anything but floats
            promised, value = self.f(self.x) + self.g @ (y - self.x), self.f(y)
            is_clear = promised - value > error + HALF_DIGITS * (abs(self.f(self.x)) + abs(promised) + abs(value))
            return Failure(y + 0.0, promised, value, promised - value) if is_clear else None
        with suppress(Undecided):
            return with_rising_precision(lambda: self._enclosed(y, error), PRECISIONS[:3])
        return None

    def _enclosed(self, y: Vector, error: float) -> Failure | None:
        assert self.in_balls is not None
        x, g, there = (BALLS.convert(v) for v in (self.x, self.g, y))
        promised, value = Ball.of(self.in_balls(x)) + g @ (there - x), Ball.of(self.in_balls(there))
        if not (value.is_finite and promised - value > error):
            return None
        return Failure(y + 0.0, float(promised), float(value), float(promised - value))


def _low_points(perturbed: LinearPerturbation, x: Vector, level: float) -> Iterator[Vector]:
    """Those of a search that floats do not show to be above the plane."""
    for points in _candidates(perturbed, x):
        values = perturbed.f.values(points)
        slack = 8 * EPS * (abs(values) + abs(points) @ abs(perturbed.s) + abs(level))
        yield from points[~(values - points @ perturbed.s > level + slack) & ~np.isnan(values)][:120]


def _lowest_points(f: FormulaFunction, x: Vector, g: Vector) -> Iterator[Vector]:
    """Where f(y) − gᵀy is least, which branch and bound finds however far or narrow the place is."""
    from tutor.convex.conjugates import MAX_VARIABLES, Conjugate
    from tutor.convex.typed_numbers import as_typed

    if len(x) > MAX_VARIABLES or f.work > MOST_EXACT:
        return
    try:
        parts = Conjugate(f).parts
        lowest = [part.enclose([as_typed(entry) for entry in g[part.places]]).x for part in parts]
    except InputError:
        return
    for part, there in zip(parts, lowest):
        for reach in _REACHES if not np.isfinite(there).all() else (np.inf,):
            y = x.copy()
            y[part.places] = np.clip(there, -reach, reach)
            yield y


def _candidates(perturbed: LinearPerturbation, x: Vector) -> Iterator[Matrix]:
    n, rng = len(x), np.random.default_rng(0)
    axes = np.eye(n)
    diagonals = [a + sign * b for a, b in combinations(axes[:8], 2) for sign in (1, -1)]
    plain = np.array([*axes, *diagonals, np.ones(n)])
    yield np.zeros((1, n))
    for distance in _DISTANCES:
        yield x + distance * np.vstack([plain, -plain])
    # At a kink the way down may be a narrow wedge, which only the gradients around x reveal.
    if (way := balance(perturbed, x, AGREEMENT * (1 + abs(x))).way_down) is not None:
        yield x + np.outer(_DISTANCES, way / abs(way).max())
    for spread in (1e-3, 1, 1, 10, 100):
        points = x + spread * (1 + abs(x)) * rng.standard_normal((200, n))
        yield points
        start = points[np.argmin(np.nan_to_num(perturbed.f.values(points) - points @ perturbed.s, nan=np.inf))]
        if math.isfinite(perturbed(start)):
            way = descend(perturbed, perturbed.gradient, start, 60 + 10 * n) - x
            yield x + np.outer(_SHARES, way)
