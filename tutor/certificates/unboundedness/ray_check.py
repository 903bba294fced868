"""The rigorous part of a proof of unboundedness along a ray: an exact feasible point, direction and limit."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from tutor.certificates.unboundedness.limits import Limit
from tutor.language.graph.translation import work_of
from tutor.numerics.decimals import decimals, uncertainty
from tutor.numerics.growth import T
from tutor.numerics.interval import Interval
from tutor.numerics.linalg import or_one
from tutor.numerics.rational import Row, TooLarge, dot, rational, rational_rows, repaired
from tutor.numerics.spectrum import MOST_EXACT, is_semidefinite
from tutor.numerics.tolerances import CLEAR, NEGLIGIBLE
from tutor.problems import Constraints, Function, Quadratic
from tutor.problems.exact_graph import graph_of
from tutor.problems.functions import MatrixInequality
from tutor.problems.graph_functions import TypedQuadratic
from tutor.trace import Vector

BITS = 256
_MOST_WORK = 30_000  # operations on single numbers, for a quadratic
_ROUNDS = 30


def simplified(value: float) -> Any:
    """A simple fraction times a power of ten, if one is close. A search finds (1, 1) only to a few digits."""
    scale = Fraction(10) ** int(f"{value:e}".partition("e")[2])
    simple = (Fraction(value) / scale).limit_denominator(1000) * scale
    return Interval.of(simple).low if abs(simple - Fraction(value)) <= CLEAR * abs(value) else rational(value)


def exact_point(rows: Constraints, x: Vector) -> list[Any] | None:
    """A rational point near x that meets the linear rows exactly."""
    exact, sides = rational_rows(rows.coefficients), [*map(rational, rows.rhs)]
    point, tight = [*map(rational, x)], set[int]()
    for _ in range(_ROUNDS):
        values = (dot(row, point) - side for row, side in zip(exact, sides))
        missed = {i for i, value in enumerate(values) if value > 0 or (value < 0 and rows.is_equality[i])}
        if missed <= tight:
            return None if missed else point
        tight |= missed | {*np.flatnonzero(rows.is_equality).tolist()}
        point = repaired([exact[i] for i in tight], [sides[i] for i in tight], point, or_one(abs(x)))
    return None


def exact_direction(rows: Constraints, quadratics: list[Quadratic], d: Vector) -> list[Any] | None:
    """A rational direction near d that the linear rows allow. A product Pd that all but vanishes is made 0."""
    exact, A = rational_rows(rows.coefficients), rows.coefficients
    level = [exact[i] for i in np.flatnonzero(abs(A @ d) <= NEGLIGIBLE * (abs(A) @ abs(d)))]
    for f in quadratics:
        if not f.is_linear and np.all(abs(f.curvature @ d) <= NEGLIGIBLE * (abs(f.curvature) @ abs(d))):
            level += _curvature_rows(f)
    moving = [{j: a for j, a in row.items() if d[j]} for row in level]
    direction = repaired(moving, [0] * len(moving), [*map(simplified, d.tolist())], abs(d))
    rates = (dot(row, direction) for row in exact)
    return (
        direction
        if all(rate == 0 or (rate < 0 and not equal) for rate, equal in zip(rates, rows.is_equality))
        else None
    )


def _curvature_rows(f: Quadratic) -> list[Row]:
    if isinstance(f, TypedQuadratic) and (P := f.typed_curvature()) is not None:
        return [{j: Interval.of(a).low for j, a in enumerate(row) if a} for row in P]
    return rational_rows(f.curvature)


def falls(f: Function, x: list[Any], d: list[Any]) -> bool:
    """Whether f tends to −∞ along the ray."""
    if f.quadratic and f.is_linear:
        q = f.quadratic.q
        margin = sum(rational(u) * abs(d[j]) for j, u in enumerate(uncertainty(q)) if u)
        return dot(rational_rows(q[None])[0], d) + margin < 0
    with ctx.workprec(BITS):
        limit = _limit(f, len(x))
        return limit is not None and limit.falls(_ray(x, d))


def holds(c: Function, is_equality: bool, x: list[Any], d: list[Any]) -> bool:
    """Whether a curved constraint holds from some point of the ray on."""
    if isinstance(c, MatrixInequality):
        if len(c.constant) > MOST_EXACT:
            return _is_clearly_definite(c, x, 1) and _is_clearly_definite(c, d, 0)
        start, slope = (np.tensordot([Fraction(int(a.p), int(a.q)) for a in v], decimals(c.slopes), 1) for v in (x, d))
        return is_semidefinite(decimals(c.constant) + start) and is_semidefinite(slope)
    with ctx.workprec(BITS):
        limit = _limit(c, len(x))
        return limit is not None and limit.holds(_ray(x, d), is_equality)


def _is_clearly_definite(c: MatrixInequality, v: list[Any], weight: int) -> bool:
    """weight·constant + Σ vᵢ slopes[i], by far more than the error of a computed eigenvalue. A zero matrix passes."""
    rough = np.array([*map(float, v)])
    terms = weight * abs(c.constant) + np.tensordot(abs(rough), abs(c.slopes), 1)
    used = np.ix_(*[terms.any(axis=0)] * 2)
    values = np.linalg.eigvalsh((weight * c.constant + np.tensordot(rough, c.slopes, 1))[used])
    return bool(np.all(values > CLEAR * terms.sum(axis=0).max()))


def _limit(f: Function, n: int) -> Limit | None:
    graph = graph_of(f, n, with_eigenvalues=True)
    if graph is not None and work_of(graph) > _MOST_WORK * (1 if f.quadratic else 10):
        raise TooLarge
    return None if graph is None else Limit(graph, n)


def _ray(x: list[Any], d: list[Any]) -> list[Any]:
    return [T * Interval.of(rate) + Interval.of(start) for start, rate in zip(x, d)]
