"""Is g a subgradient of f at x? It is unless f(y) < f(x) + gᵀ(y − x) at some y, so look for that y."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tutor.certificates.descent import descend
from tutor.certificates.optimality.nonsmooth import balance
from tutor.convex.perturbation import LinearPerturbation
from tutor.convex.sets import TIE
from tutor.errors import InputError
from tutor.language import show_value
from tutor.numerics.tolerances import AGREEMENT, EPS
from tutor.problems import Function
from tutor.trace import Matrix, Vector

# Plain distances first, so that the point is one that can be checked by hand.
_DISTANCES = (1, 2, 0.5, 3, 5, 10, 0.1, *(10.0 ** (sign * power) for power in range(2, 11) for sign in (-1, 1)))
# Of the way to a low point. Where that is lost in rounding, one close to x may still show the failure.
_SHARES = (1e-12, 1e-8, 1e-4, 1)


@dataclass(frozen=True)
class Failure:
    """At `y` the vector promises f(y) ≥ `promised`, and f is `shortfall` below that."""

    y: Vector
    promised: float
    shortfall: float

    @property
    def value(self) -> float:
        return self.promised - self.shortfall


def failing_point(f: Function, x: Vector, g: Vector) -> Failure | None:
    """A failure, confirmed with 100 digits and beyond the rounding of x and g. None if the search finds none."""
    with np.errstate(all="ignore"):
        perturbed = LinearPerturbation(f, g)
        if not math.isfinite(level := perturbed.exactly(x)):
            raise InputError(f"f has no finite value at {show_value(x)}, so it has no subgradient there.")
        slopes = abs(g) + np.nan_to_num(abs(f.gradient(x)), posinf=0)

        def failure(y: Vector) -> Failure | None:
            shortfall = float(level - perturbed.exactly(y))
            if shortfall > 4 * EPS * (abs(g) @ abs(y - x) + slopes @ abs(x)) + TIE:
                return Failure(y + 0.0, float(level + g @ y), shortfall)
            return None

        for points in _candidates(perturbed, x):
            values = f.values(points)
            slack = 8 * EPS * (abs(values) + abs(points) @ abs(g) + abs(float(level)))
            for y in points[~(values - points @ g > float(level) + slack) & ~np.isnan(values)][:120]:
                if found := failure(y):
                    return next(filter(None, (failure(np.round(y, digits)) for digits in range(13))), found)
    return None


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


def gradients_around(f: Function, x: Vector, radius: float, count: int = 48) -> Matrix:
    """The finite gradients at x and on a sphere around it. As the radius shrinks, their hull tends to ∂f(x)."""
    angles = (np.arange(count) + 0.37) * 2 * np.pi / count
    if len(x) <= 2:
        directions = np.column_stack([np.cos(angles), np.sin(angles)]) if len(x) == 2 else np.ones((1, 1))
    else:
        directions = np.random.default_rng(0).standard_normal((count // 6, len(x)))
        directions /= np.linalg.norm(directions, axis=1)[:, None]
    directions = directions if len(x) == 2 else np.vstack([directions, -directions])
    with np.errstate(all="ignore"):
        gradients = np.array([f.gradient(y) for y in (x, *(x + radius * directions))], dtype=float)
    return gradients[np.isfinite(gradients).all(axis=1)]
