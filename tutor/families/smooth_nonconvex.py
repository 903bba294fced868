"""Curvature from m = −M to M. Each member has a global minimiser x*, and most have other basins too."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.families import _axioms, _smooth, _smooth_series
from tutor.families._family import Family, Parameters, Series, is_in_range
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.envelope import Envelope
from tutor.problems.functions import Function
from tutor.problems.problem import Problem
from tutor.problems.ridges import PiecewiseQuadratic, Waves

PIECEWISE, WAVES, ENVELOPE = range(3)
MOST_STAIRS = 100


def _piecewise(levels: Sequence[float], widths: Sequence[float], start: float, M: float = 1, **rest: Any) -> Parameters:
    """An even function of one variable. A level from −1 to 1 is a curvature from −M to M."""
    return _smooth.parameters(PIECEWISE, 0, M, [start], levels=[[*levels] * 2], widths=[[*widths] * 2], **rest)


def _stays_above_zero(curvatures: Sequence[Any], widths: Sequence[Any]) -> bool:
    """Whether the piecewise quadratic does, which sets out from 0 with no slope. Its last piece has no end."""
    value = slope = 0
    for curvature, width in zip(curvatures, [*widths, None]):
        has_dip = slope < 0 and (width is None or slope + curvature * width > 0)
        if has_dip and (curvature <= 0 or 2 * curvature * value < slope**2):
            return False
        if width is not None:
            value, slope = value + slope * width + curvature * width**2 / 2, slope + curvature * width
        if value < 0:
            return False
    return curvatures[-1] >= 0


def _draw_side(rng: np.random.Generator) -> tuple[Any, Any]:
    """Worst cases use only the two extreme curvatures."""
    while True:
        levels = np.where(rng.random(5) < 0.7, [1, -1, 1, -1, 1], rng.uniform(-1, 1, 5))
        widths = 10 ** rng.uniform(-0.5, 0.5, 4)
        if _stays_above_zero(levels.tolist(), widths.tolist()):
            return levels, widths


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    chosen: dict[str, Any] = {
        "start": rng.standard_normal(n) * 10 ** rng.uniform(-0.5, 1),
        "xstar": rng.standard_normal(n) * rng.integers(2),
        "pstar": rng.standard_normal() * rng.integers(2),
    }
    shape = int(rng.random() < 0.4)
    if shape == WAVES:
        chosen |= {"slopes": rng.standard_normal((n + int(rng.integers(2)), n)), "bowl": rng.random() ** 3 / 2}
    else:
        levels, widths = zip(*(_draw_side(rng) for _ in range(2 * n)))
        chosen |= {"levels": np.reshape(levels, (n, -1)), "widths": np.reshape(widths, (n, -1))}
    return _smooth.parameters(shape, 0, 10 ** (rng.uniform(-3, 3) * rng.integers(2)), **chosen)


def _function(chosen: Parameters) -> Function | None:
    M, xstar, pstar = float(chosen["M"]), chosen["xstar"], float(chosen["pstar"])
    if chosen["shape"] == ENVELOPE:
        anchors = chosen["anchors"]
        heights = abs(chosen["floors"]) + Envelope.least_heights(-M, M, anchors) * (1 + NEGLIGIBLE)
        return None if xstar.any() or pstar else Envelope(-M, M, anchors, heights)
    if chosen["shape"] == WAVES:
        A, bowl = chosen["slopes"], M * min(abs(float(chosen["bowl"])), 1)
        if not A.any():
            return None
        room = NEGLIGIBLE * bool(bowl or A.size > 1 or A[0, 0] != 1)
        return Waves(bowl, (M - bowl) / np.linalg.norm(A, 2) ** 2 * (1 - room), A, xstar, pstar)
    curvatures, widths = M * np.clip(chosen["levels"], -1, 1), abs(chosen["widths"])
    # In the decimals that a counterexample is confirmed with, since a second basin may be just as deep.
    sides = zip(*(values.reshape(2 * len(xstar), -1).tolist() for values in (curvatures, widths)))
    distinct = {(tuple(one), tuple(other)) for one, other in sides}
    if all(_stays_above_zero(*([Fraction(repr(value)) for value in part] for part in side)) for side in distinct):
        return PiecewiseQuadratic(curvatures, widths, xstar, pstar)
    return None


def _build(chosen: Parameters) -> Problem | None:
    M, xstar = float(chosen["M"]), chosen["xstar"]
    if not is_in_range(M) or (f := _function(chosen)) is None:
        return None
    stated = {"m": -M, "M": M, "xstar": xstar, "pstar": float(chosen["pstar"])}
    return Problem.of(f, len(xstar), start=xstar + chosen["start"], stated=stated)


def _stairs(steps: int) -> Parameters:
    """The worst case of the step 1/M: the slope is 1 at every iterate, and dips between them as far as M allows."""
    steps = min(steps, MOST_STAIRS)
    return _piecewise([1, *[-1, 1] * steps, 0], [1, *[0.5] * (2 * steps)], steps + 1)


def _ripples(n: int) -> Parameters:
    return _smooth.parameters(WAVES, 0, 1, np.linspace(2, 9, n), slopes=np.eye(n), bowl=0.0625)


def _extremes() -> Iterator[Parameters]:
    """A cosine, a higher second basin, a plateau, a parabola and stairs, from their slopes, ridges and floors."""
    for start in (3.0, 2.0, 7.0):
        yield _smooth.parameters(WAVES, 0, 1, [start], slopes=[[1]], bowl=0)
    for start in (6, 5, 3.5, 4, 4.5, 1):
        yield _piecewise([1, -1, 1], [2, 2.5], start)
    for start in (1.75, 3):
        yield _piecewise([1, -1, 0], [1, 1], start)
    for level in (1, 0.5, 0.01):
        yield _piecewise([level, level], [1], 1)
    yield from map(_stairs, (1, 2, 3, 5))
    yield _piecewise([1, -1, 1], [2, 4], 9)
    for M, pstar in ((10, 3), (0.1, -3)):
        yield _piecewise([1, -1, 1], [2, 2.5], 3.5, M=M, xstar=[1], pstar=pstar)
    yield from map(_ripples, (2, 3))
    yield _smooth.parameters(WAVES, 0, 1, [3, 1], slopes=[[1, 0], [1, 1]], bowl=0)


def _outside(problem: Problem) -> str | None:
    """M alone bounds the curvature from above, which is all that this family's theorems about a run need."""
    if problem.constraints:
        return "the problem has constraints"
    if problem.facts.M is None:
        return _smooth.unknown_constant("M")
    return "f has a part that is not smooth" if problem.objective.is_split else None


FAMILY = Family(
    "smooth-nonconvex",
    "every M-smooth function that is bounded below, convex or not",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_extremes,
    interpolable=True,
    series=(
        Series("horizon", "k", _stairs),
        Series("horizon", "k", lambda k: _piecewise([1, 0], [1], k + 1)),
        Series("horizon", "k", lambda k: _piecewise([1, -1, 0], [1, 1], 2 - 2.0 ** -min(k, 30))),
        Series("size", "n", _ripples),
    ),
    scales=_smooth_series.SCALES,
    axioms=_axioms.SMOOTH_NONCONVEX,
    facts=("0 < M", "m = -M"),
    own_words=("m", "kappa"),
    is_endless=True,
    is_stationary=True,
)
