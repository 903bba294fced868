from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from tutor.families import _axioms, _smooth, _smooth_series, _terms
from tutor.families._family import SIZE_OF_X, Family, Parameters, Series
from tutor.families._smooth import PIECEWISE, QUADRATIC
from tutor.problems.lasso import as_lasso
from tutor.problems.planted import KINDS
from tutor.problems.problem import Problem


def parameters(smooth: Parameters, term: Parameters) -> Parameters:
    """From those of `_smooth` and of `_terms`. The term decides where x* lies."""
    return {"m": np.array(0.0), **{name: value for name, value in smooth.items() if name != "xstar"}, **term}


def _draw(kinds: Sequence[str], rng: np.random.Generator, n: int) -> Parameters:
    smooth = _smooth.draw(rng, n, int(rng.choice([0, 0, 1, 2])), strongly=rng.random() < 0.5)
    return parameters(smooth, _terms.draw(rng, n, kinds, float(smooth["M"]) * 10 ** rng.uniform(-1.5, 0.3)))


def _build(kinds: Sequence[str], chosen: Parameters) -> Problem | None:
    """The mirror is applied to x, since rounding in a reflected matrix would move its eigenvalues past m and M."""
    if not _terms.has_kind(chosen, kinds):
        return None
    own = {name: value for name, value in chosen.items() if name != "mirror" and (name != "m" or value != 0)}
    if (base := _smooth.build(own | {"xstar": 0 * chosen["anchor"]})) is None:
        return None
    f, stated = _terms.plant(base.objective, chosen), {name: base.stated[name] for name in "mM"}
    return _terms.as_problem(f, chosen["start"], stated, kinds == _terms.COMPACT) if f else None


def _extremes(kinds: Sequence[str]) -> Iterator[Parameters]:
    """Each simple term, beside the least and the greatest curvature, both at once, and Huber's function.

    The early terms meet every smooth part before the later ones meet any, since a short search sees only the first.
    """
    quadratics = ((0, [0], [3]), (0.1, [1, 0], [1, 3]), (0, [1], [3]), (0, [0, 1], [3, 1]), (0.1, [0], [2]))
    parts = [_smooth.parameters(QUADRATIC, m, 1, start, levels=levels) for m, levels, start in quadratics]
    parts += [_smooth.parameters(PIECEWISE, m, 1, [3], levels=[[1, 0] * 3], widths=[[1] * 4]) for m in (0, 0.1)]
    parts += [_smooth.parameters(QUADRATIC, 1, 1, [2, -1], levels=[1, 1])]
    terms = {n: list(_terms.simplest(n, kinds)) for n in (1, 2)}
    for i, j in sorted(product(range(len(parts)), range(len(terms[1]))), key=sum):
        yield parameters(parts[i], terms[len(parts[i]["start"])][j])


def _slide(distance: float) -> Parameters:
    """A linear function on an interval, along which a method slides at a constant speed. It is the worst case."""
    smooth = _smooth.parameters(QUADRATIC, 0, 1, [distance], levels=[0])
    return parameters(smooth, _terms.parameters("box", [-1], lower=[0], upper=[distance]))


def _in_a_ball(series: Series, t: float) -> Parameters:
    """A hard smooth function, in a ball that reaches as far as the start."""
    smooth = series.member(t)
    zero, reach = smooth["xstar"], 2 * np.linalg.norm(smooth["start"])
    return parameters(smooth, _terms.parameters("ball", zero, centre=zero, radius=reach))


def _on_a_simplex(n: int) -> Parameters:
    """The solution needs every corner, so that Frank and Wolfe's method is slow for n steps."""
    smooth = _smooth.parameters(QUADRATIC, 1, 1, 2 * np.eye(n)[0], levels=np.ones(n))
    return parameters(smooth, _terms.parameters("simplex", np.zeros(n), total=1))


def _outside(problem: Problem) -> str | None:
    if as_lasso(problem.objective) and not problem.constraints:
        return None
    if (parts := problem.composite) is None or not parts.smooth.smooth:
        return "the problem is not a smooth function plus one that has a proximal map"
    m, M = problem.facts.of_smooth_part
    if not (parts.smooth.is_convex or (m is not None and m >= 0)):
        return "the smooth part is not known to be convex"
    return _smooth.unknown_constant("M") if M is None else None


@cache
def _on_sets(compact: bool) -> Family:
    kinds = _terms.COMPACT if compact else _terms.CLOSED
    return replace(
        FAMILY,
        draw=partial(_draw, kinds),
        build=partial(_build, kinds),
        extremes=partial(_extremes, kinds),
        axioms=(*FAMILY.axioms, *_axioms.INDICATOR, *(_axioms.ON_A_COMPACT_SET if compact else _axioms.ON_A_SET)),
        facts=(*FAMILY.facts, *["0 <= D"] * compact),
        within=(FAMILY.name,),
        set_kind="compact" if compact else "closed",
    )


_EVERY_KIND = (*KINDS, "l1")
_HARD = (*_smooth_series.CONVEX[:2], _smooth_series.CONVEX[-3], *_smooth_series.QUADRATICS[:1])

FAMILY = Family(
    "composite",
    "an M-smooth, m-strongly convex function with m ≥ 0, plus any closed convex function",
    draw=partial(_draw, _EVERY_KIND),
    build=partial(_build, _EVERY_KIND),
    outside=_outside,
    extremes=partial(_extremes, _EVERY_KIND),
    interpolable=True,
    series=(
        Series("horizon", "k", lambda k: _slide(2 * k)),
        Series("horizon", "k", lambda k: _slide((k + 2) * (k + 3) / 4)),
        *(replace(series, member=partial(_in_a_ball, series)) for series in _HARD),
        Series("size", "n", _on_a_simplex),
    ),
    scales={
        size: {name: power for name, power in powers.items() if name != "xstar"}
        | _terms.POWERS.get(size, {})
        | ({"anchors": 1, "heights": 2} if size == SIZE_OF_X else {})
        for size, powers in _smooth_series.SCALES.items()
    },
    axioms=(*_axioms.COMPOSITE, _axioms.SMOOTH_GRADIENT),
    facts=("0 <= m", "m <= M", "0 < M"),
    convex=("f", "smooth", "nonsmooth"),
    own_words=("grad", "g"),
    is_endless=True,
    on_sets=_on_sets,
)
