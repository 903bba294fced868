from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from tutor.families import _axioms, _smooth, _terms
from tutor.families._family import SIZE_OF_F, SIZE_OF_X, Family, Parameters, Series, as_parameters, is_in_range
from tutor.numerics.tolerances import ROUNDING
from tutor.problems.functions import Function
from tutor.problems.max_affine import MaxAffine, NormOfAffine
from tutor.problems.problem import Problem

FACETS, CONE = range(2)


def parameters(shape: int, slopes: Any, start: Any, M: float = 1, **rest: Any) -> Parameters:
    """f − p* is M times ‖slopes · t‖, or max(0, slopes · t − depths), with t = x − x*. `start` is such a t.

    Slopes that are too steep for M are scaled down.
    """
    plain = {"depths": np.zeros(len(slopes)), "xstar": np.zeros(len(start)), "pstar": 0}
    return {"shape": np.array(shape), **as_parameters(M=M, slopes=slopes, start=start, **plain | rest)}


def _draw(rng: np.random.Generator, n: int) -> Parameters:
    """Slopes that come in opposite pairs make the minimiser unique."""
    slopes = rng.standard_normal((int(rng.integers(1, n + 3)), n))
    slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True) if rng.random() < 0.5 else 2 * slopes
    shape = int(rng.random() < 0.3)
    if shape == FACETS and rng.random() < 0.7:
        slopes = np.vstack([slopes, -slopes * rng.uniform(0.2, 1)])
    return parameters(
        shape,
        slopes,
        rng.standard_normal(n) * 10 ** rng.uniform(-1, 1),
        10 ** (rng.uniform(-2, 2) * rng.integers(2)),
        depths=rng.random(len(slopes)) * (rng.random(len(slopes)) < 0.3),
        xstar=rng.standard_normal(n) * rng.integers(2),
        pstar=rng.standard_normal() * rng.integers(2),
    )


def _function(chosen: Parameters, factor: float, centre: Any) -> Function:
    slopes, pstar = chosen["slopes"] * factor, float(chosen["pstar"])
    if chosen["shape"] == CONE:
        return NormOfAffine(slopes, np.zeros(len(slopes)), centre, pstar)
    return MaxAffine(np.vstack([slopes, 0 * centre]), np.append(abs(chosen["depths"]) * factor, 0), centre, pstar)


def _factor(chosen: Parameters, tilt: Any) -> float:
    """What makes M a Lipschitz constant in any arithmetic. Slopes along the axes need no room for rounding."""
    slopes = np.vstack([chosen["slopes"], 0 * tilt])
    if chosen["shape"] == CONE:
        steepest = np.linalg.norm(slopes, 2) + np.linalg.norm(tilt)
    else:
        steepest = np.linalg.norm(slopes + tilt, axis=1).max()
    is_exact = all(np.count_nonzero(slopes, axis).max() <= 1 for axis in ((0, 1) if chosen["shape"] == CONE else (1,)))
    room = 0 if is_exact and steepest <= 1 and not tilt.any() else ROUNDING * (steepest + abs(slopes).max())
    return float(chosen["M"] / max(steepest + room, 1))


def _build(chosen: Parameters) -> Problem | None:
    M, xstar = float(chosen["M"]), chosen["xstar"]
    if not is_in_range(M) or len(chosen["depths"]) != len(chosen["slopes"]):
        return None
    f = _function(chosen, _factor(chosen, 0 * xstar), xstar)
    stated = {"lipschitz": M, "xstar": xstar, "pstar": float(chosen["pstar"])}
    return Problem.of(f, len(xstar), start=xstar + chosen["start"], stated=stated)


def _build_on(kinds: Sequence[str], chosen: Parameters) -> Problem | None:
    """The set decides where x* lies, and tilts f there by M · stiffness · (x* − anchor)."""
    M, zero = float(chosen["M"]), 0 * chosen["start"]
    if not (is_in_range(M) and _terms.has_kind(chosen, kinds)) or len(chosen["depths"]) != len(chosen["slopes"]):
        return None
    if (unit := _terms.plant(_function(chosen, 1, zero), chosen)) is None:
        return None
    tilt, sizes = (unit.xstar - unit.anchor) * unit.stiffness, abs(unit.xstar) + abs(unit.anchor)
    factor = _factor(chosen, tilt) / (1 + ROUNDING * unit.stiffness * sizes.sum() * tilt.any())
    f = _terms.plant(_function(chosen, factor, zero), chosen, factor)
    return _terms.as_problem(f, chosen["start"], {"lipschitz": M}, kinds == _terms.COMPACT) if f else None


def _nemirovski(n: int) -> Parameters:
    """The largest coordinate, cut off below. A subgradient shows one coordinate, so f stays level for n − 1 steps."""
    return parameters(FACETS, np.eye(n), np.full(n, n**-0.5))


def _crease(steep: float) -> Parameters:
    """Subgradients point across the valley, so that each step overshoots it."""
    return parameters(FACETS, [[1, steep], [1, -steep]], [1, 0])


def _extremes() -> Iterator[Parameters]:
    """|x| from near and far, a hinge, a gentle slope before a steep one, a crease, a cone, and the worst case."""
    for start in (1.1, 0.5, 2, 10, 0.01, 0):
        yield parameters(FACETS, [[1], [-1]], [start])
    for n in (2, 4, 9):
        yield _nemirovski(n)
    yield parameters(FACETS, [[1]], [1.1], xstar=[2], pstar=3)
    yield parameters(FACETS, [[0.25], [-1]], [0.1])
    for M in (10, 0.1):
        yield parameters(FACETS, [[1], [-1]], [1.1], M)
    for steep in (2, 10, 100):
        yield _crease(steep)
        yield parameters(CONE, [[1 / steep, 0], [0, 1]], [1, 0.1], pstar=-3)
    yield parameters(CONE, np.eye(2), [3, 4])


def confined(free: Parameters, term: Parameters) -> Parameters:
    return {name: value for name, value in free.items() if name != "xstar"} | term


def _in_a_ball(free: Parameters) -> Parameters:
    """One that reaches as far as the start."""
    zero = 0 * free["start"]
    return confined(free, _terms.parameters("ball", zero, centre=zero, radius=2 * abs(free["start"]).sum() or 1))


def _member_in_a_ball(series: Series, t: Any) -> Parameters:
    return _in_a_ball(series.member(t))


def _extremes_on(kinds: Sequence[str]) -> Iterator[Parameters]:
    """A few whose set is never met, and then linear functions and kinks that press against a set."""
    yield from map(_in_a_ball, islice(_extremes(), 9))
    for slopes, start in (([[0]], [3]), ([[0, 1], [0, -1]], [1, 3]), ([[1], [-1]], [1.1])):
        yield from (confined(parameters(FACETS, slopes, start), term) for term in _terms.simplest(len(start), kinds))
    yield from map(_in_a_ball, islice(_extremes(), 9, None))


def _outside(problem: Problem) -> str | None:
    unknown = None if "lipschitz" in problem.stated else "no Lipschitz constant is stated (the key lipschitz of a file)"
    return _smooth.not_convex(problem) or unknown


@cache
def _on_sets(compact: bool) -> Family:
    kinds, sized = _terms.COMPACT if compact else _terms.CLOSED, FAMILY.scales[SIZE_OF_X]
    return replace(
        FAMILY,
        draw=lambda rng, n: confined(_draw(rng, n), _terms.draw(rng, n, kinds, 10 ** rng.uniform(-1.5, 0.3))),
        build=partial(_build_on, kinds),
        extremes=partial(_extremes_on, kinds),
        series=tuple(replace(one, member=partial(_member_in_a_ball, one)) for one in FAMILY.series),
        scales={**FAMILY.scales, SIZE_OF_X: {**sized, **_terms.POWERS[SIZE_OF_X], "stiffness": -1}},
        axioms=(*_axioms.LIPSCHITZ_ON_A_SET, *(_axioms.ON_A_COMPACT_SET if compact else _axioms.ON_A_SET)),
        facts=(*FAMILY.facts, *["0 <= D"] * compact),
        within=(),
        set_kind="compact" if compact else "closed",
    )


FAMILY = Family(
    "lipschitz-convex",
    "every convex function that has a minimiser and no subgradient longer than G",
    draw=_draw,
    build=_build,
    outside=_outside,
    extremes=_extremes,
    interpolable=True,
    constants=("G",),
    series=(
        Series("horizon", "k", lambda k: _nemirovski(min(k + 1, 200))),
        Series("horizon", "k", lambda k: parameters(FACETS, [[1], [-1]], [2 * k])),
        Series("horizon", "k", lambda k: _crease(k**0.5)),
        Series("size", "n", _nemirovski),
    ),
    scales={
        SIZE_OF_F: {"M": 1, "pstar": 1},
        SIZE_OF_X: {"start": 1, "xstar": 1, "depths": 1, "pstar": 1},
        "the distance of the start": {"start": 1},
    },
    axioms=_axioms.LIPSCHITZ_CONVEX,
    facts=("0 < M", "G = M"),
    convex=("f",),
    within=("nonsmooth",),
    is_endless=True,
    on_sets=_on_sets,
)
