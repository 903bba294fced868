from collections.abc import Iterator
from typing import Any

import numpy as np

from tutor.families import _axioms, _smooth
from tutor.families._family import LARGEST, SMALLEST, Family, Parameters, Series
from tutor.families._units import UNITS, units_of
from tutor.problems.max_affine import MaxAffine, NormOfAffine
from tutor.problems.problem import Problem

FACETS, CONE = range(2)


def _parameters(shape: int, slopes: Any, start: Any, **rest: Any) -> Parameters:
    """`start` is measured from x*. `weights` say which mixture of the `slopes` a last piece cancels."""
    n = len(start)
    plain = {"weights": np.ones(len(slopes)), "xstar": np.zeros(n), "pstar": 0, "outer": np.zeros((0, n + 1))}
    values = {"slopes": slopes, "start": start, **plain, **rest}
    return {"shape": np.array(shape), **{name: np.array(value, dtype=float) for name, value in values.items()}}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    count, scale = int(rng.integers(1, n + 2)), 10 ** rng.uniform(-2, 2)
    return _parameters(
        int(rng.random() < 0.3),
        rng.standard_normal((count, n)) * scale,
        rng.standard_normal(n) * 10 ** rng.uniform(-1, 1),
        weights=rng.random(count) * 2,
        outer=rng.standard_normal((int(rng.integers(3)), n + 1)) * 3 * scale,
        xstar=rng.standard_normal(n) * rng.integers(2),
        pstar=rng.standard_normal() * rng.integers(2),
    )


def _build(parameters: Parameters) -> Problem | None:
    slopes, outer, xstar, pstar = (
        parameters["slopes"],
        parameters["outer"],
        parameters["xstar"],
        float(parameters["pstar"]),
    )
    if parameters["weights"].min() < 0 or not SMALLEST < abs(slopes).max() < LARGEST:
        return None
    x, size = units_of(parameters)
    slopes, xstar, pstar = slopes * size / x, xstar * x, pstar * size
    f: MaxAffine = NormOfAffine(slopes, np.zeros(len(slopes)), xstar, pstar)
    if parameters["shape"] == FACETS:
        A = np.vstack([slopes, -parameters["weights"] @ slopes, outer[:, :-1] * size / x])
        f = MaxAffine(A, np.concatenate([np.zeros(len(slopes) + 1), abs(outer[:, -1]) * size]), xstar, pstar)
    return Problem.of(f, len(xstar), start=xstar + parameters["start"] * x, stated={"xstar": xstar, "pstar": pstar})


def _largest_coordinate(n: int) -> Parameters:
    """A subgradient shows one coordinate, so f cannot fall in fewer than n steps."""
    return _parameters(FACETS, np.eye(n), np.full(n, n**-0.5), weights=np.zeros(n))


def _extremes() -> Iterator[Parameters]:
    """|x| from near and far, a hinge, a crease, and the maximum of coordinates, which is the worst case."""
    for start in (1.1, 0.5, 2, 10, 0.01, 0):
        for slope in (1, 10, 0.1):
            yield _parameters(FACETS, [[slope]], [start])
    yield _parameters(FACETS, [[1]], [1.1], weights=[0], xstar=[2], pstar=3)
    for steep in (2, 10, 100):
        yield _parameters(FACETS, [[1, steep], [1, -steep]], [2, 0], weights=[0.5, 0.5])
        yield _parameters(CONE, [[1, 0], [0, steep]], [1, 0.1], pstar=-3)
    for n in (2, 4, 9):
        yield _largest_coordinate(n)


FAMILY = Family(
    "nonsmooth",
    "convex functions that have a minimiser, with kinks allowed",
    draw=_draw,
    build=_build,
    outside=_smooth.not_convex,
    extremes=_extremes,
    series=(
        Series("horizon", "k", lambda k: _parameters(FACETS, [[1]], [2 * k])),
        Series(
            "horizon", "k", lambda k: _parameters(FACETS, [[1, k**0.5], [1, -(k**0.5)]], [1, 0], weights=[0.5, 0.5])
        ),
        Series("horizon", "k", lambda k: _parameters(CONE, [[1, 0], [0, k**0.5]], [1, 1 / k])),
        Series("size", "n", _largest_coordinate),
    ),
    scales=UNITS,
    axioms=_axioms.NONSMOOTH,
    convex=("f",),
    own_words=("m",),
    is_endless=True,
)
