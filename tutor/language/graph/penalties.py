"""The summands of a graph that have a proximal map of their own, and the sets that are simple to project on."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tutor.language.graph.program import Program
from tutor.language.graph.structure import Summand, affine, degree, kinks, quadratic, summands
from tutor.language.graph.terms import Term
from tutor.numerics import proximal
from tutor.numerics.matrices import Operator, entries
from tutor.numerics.proximal import Ball, GroupNorms, Kinks, Part, Penalty


def _selection(term: Term, n: int) -> tuple[Any, Any, Any] | None:
    """For a term whose entries are scaleᵢ (x[placeᵢ] − centreᵢ), with no place twice: places, scales and centres."""
    if degree(term) != 1:
        return None
    F, offset = affine(term, n)
    rows, places, scales = entries(F)
    if not np.array_equal(rows, np.arange(len(offset))) or len(np.unique(places)) < len(places):
        return None
    return places, scales, -offset / scales + 0


def _part(summand: Summand, n: int) -> Part | None:
    term, weights = summand.term, summand.weights
    if term.op not in ("abs", "max", "length", "largest", "spectral") or np.any(weights < 0):
        return None
    inside, absolute = term.args[0], term.op == "largest" and term.args[0].op == "abs"
    if term.op == "max" and not any(arg.equals(0) for arg in term.args):
        return None
    inside = inside.args[0] if absolute else term.args[1] if inside.is_constant else inside
    if (found := _selection(inside, n)) is None:
        return None
    places, scales, centre = found
    if term.op in ("abs", "max"):
        sides = [np.maximum(sign * scales, 0) if term.op == "max" else abs(scales) for sign in (-1, 1)]
        return Kinks(places, centre, weights * sides[0], weights * sides[1])
    sizes = term.data.sizes if term.op == "length" and term.data else np.array([len(places)])
    units = abs(scales)[np.cumsum(sizes) - sizes]
    if np.any((abs(scales) if term.op == "length" or absolute else scales) != np.repeat(units, sizes)):
        return None
    if term.op == "length":
        return GroupNorms(places, centre, sizes, weights * units)
    if term.op == "largest":
        return None if term.size else proximal.Largest(places, centre, weights[0] * units[0], absolute)
    shape, function = term.data
    is_nuclear = function == "nuclear"
    return (
        proximal.NuclearNorm(places, centre, shape, weights[0] * units[0], term.arithmetic.svd) if is_nuclear else None
    )


def _merged(parts: Sequence[Kinks]) -> list[Kinks]:
    """|x| + |y| + 2|x| as one part, if no entry has kinks in two places."""
    places, centre, left, right = (
        np.concatenate([getattr(p, key) for p in parts]) for key in ("places", "centre", "left", "right")
    )
    distinct, first, owner = np.unique(places, return_index=True, return_inverse=True)
    if np.any(centre != centre[first][owner]):
        return list(parts)
    slopes = [0 * centre[first], 0 * centre[first]]
    for total, side in zip(slopes, (left, right)):
        np.add.at(total, owner, side)
    return [Kinks(distinct, centre[first], *slopes)]


def split(output: Term, n: int) -> tuple[list[Summand], Penalty] | None:
    """A function as smooth summands plus a penalty with a proximal map, if it is such a sum."""
    smooth, parts = [], []
    for summand in summands(output):
        if not kinks(summand.term):
            smooth.append(summand)
        elif part := _part(summand, n):
            parts.append(part)
        else:
            return None
    separable = [part for part in parts if isinstance(part, Kinks)]
    parts = [*(_merged(separable) if separable else ()), *(part for part in parts if not isinstance(part, Kinks))]
    penalty = Penalty().plus(Penalty(tuple(parts)))
    return None if penalty is None else (smooth, penalty)


def round_ball(P: Operator, q: Any, c: Callable[[Any], Any]) -> Penalty | None:
    """The set where c = ½xᵀPx + qᵀx + r is at most 0, if it is a Euclidean ball in some of the entries."""
    places, columns, values = entries(P)
    is_round = len(places) and np.array_equal(places, columns) and np.all(values == values[0]) and values[0] > 0
    if not is_round or np.count_nonzero(q) > np.count_nonzero(q[places]):
        return None
    centre = -q[places] / values[0] + 0
    middle = -q / values[0] + 0  # c itself is asked there: far from the origin, r has lost the radius
    if (squared := -2 * c(middle) / values[0]) < 0:
        return None
    return Penalty((Ball(places, GroupNorms(places, centre, np.array([len(places)]), np.ones(1, int)), squared**0.5),))


def sublevel_set(output: Term, n: int) -> Penalty | None:
    """The set where a number is at most 0, if it is the ball of a norm."""
    if degree(output) == 2:
        return round_ball(*quadratic(output, n)[:2], lambda x: Program([output])(x)[0])
    smooth, penalty = split(output, n) or ([], Penalty())
    if len(penalty.parts) != 1 or not all(summand.term.is_constant for summand in smooth):
        return None
    [norm], radius = penalty.parts, -sum(summand.value.data for summand in smooth)
    return Penalty((Ball(norm.places, norm, radius),)) if radius >= 0 else None
