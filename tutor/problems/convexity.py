"""Is a function or a problem convex? Rules can show that it is, and a witness that it is not."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tutor.language import show_number
from tutor.language.arithmetic import FLOATS
from tutor.language.graph.box import Box
from tutor.language.graph.convexity import is_convex
from tutor.numerics.proximal import bounds_of
from tutor.problems.constraints import Constraints
from tutor.problems.functions import Function, Quadratic
from tutor.problems.witness import nonconvex_point, points_around, points_within
from tutor.trace import Vector

_MOST_EXAMINED = 20  # constraints that the rules leave in doubt


class Convexity(NamedTuple):
    """Whether a problem is convex within its bounds and its domain. If neither field says so, that is not known.

    `fault` is a clause that names a function which is not convex there, with the witness. It speaks of the formula: the
    set x y ≥ 1, x, y ≥ 0 is convex though 1 − x y is not.
    """

    is_certain: bool = False
    fault: str | None = None


def convexity(f: Function, rows: Constraints, around: Vector, maximize: bool = False) -> Convexity:
    box = box_of(rows, [f, *rows.curved.values()])
    doubtful = [i for i, c in rows.curved.items() if rows.is_equality[i] or not is_convex_within(c, box)]
    linear = rows.select([i for i in np.flatnonzero(~rows.is_equality).tolist() if i not in rows.curved])
    if why := nonconvexity_within(f, box, around, linear):
        return Convexity(fault=objective_fault(why, maximize))
    for i in doubtful[:_MOST_EXAMINED]:
        if rows.is_equality[i]:
            return Convexity(fault=f"the equality {rows.labels[i]} is not linear")
        if why := nonconvexity_within(rows.curved[i], box, around, linear):
            return Convexity(fault=constraint_fault(rows.labels[i], why))
    left = [rows.curved[i] for i in doubtful] + [f] * (not is_convex_within(f, box))
    return Convexity(len(doubtful) <= _MOST_EXAMINED and all(_is_convex_by_intervals(c, box) for c in left))


def _is_convex_by_intervals(f: Function, box: Box) -> bool:
    from tutor.language.graph.hessian_bounds import has_dominant_diagonal

    return f.graph is not None and f.graph.arithmetic is FLOATS and has_dominant_diagonal(f.graph, box)


def objective_fault(why: str, maximize: bool) -> str:
    return f"the objective is not {'concave: with its sign changed,' if maximize else 'convex:'} {why}"


def constraint_fault(label: str, why: str) -> str:
    return f"the constraint {label}, written as c(x) ≤ 0, has a c that is not convex: {why}"


def box_of(rows: Constraints, functions: Iterable[Function] = ()) -> Box:
    """The bounds among the constraints, and those that the domains of the functions imply."""
    box = Box(*bounds_of(rows.coefficients, rows.rhs, rows.is_equality)[:2])
    with np.errstate(all="ignore"):
        return box.within_domain([f.graph for f in functions if f.graph is not None and not f.quadratic])


def is_convex_within(f: Function, box: Box) -> bool:
    """For certain. False means only that the rules do not show it."""
    return f.is_convex or sum_is_convex([(1.0, f)], len(box.low), box)


def sum_is_convex(terms: Iterable[tuple[float, Function]], n: int, box: Box | None = None) -> bool:
    """Whether Σ weight·f is shown to be convex, on a convex domain. False means only that the rules do not show it."""
    quadratics = []
    for weight, f in terms:
        if f.quadratic:
            quadratics += [(weight, f.quadratic)] if weight and not f.is_linear else []
        elif weight and not (weight > 0 and f.is_convex):
            with np.errstate(all="ignore"):
                if f.graph is None or not is_convex(f.graph if weight > 0 else -f.graph, n, box):
                    return False
    if all(weight > 0 and f.is_convex for weight, f in quadratics):
        return True
    if len(quadratics) == 1 and quadratics[0][0] > 0 and (box is None or np.all(box.low < box.high)):
        return False
    P = sum((weight * f.P for weight, f in quadratics), np.zeros((n, n)))
    return bool(np.isfinite(P).all() and _on_free_variables(P, box).is_convex)


def _on_free_variables(P: Vector, box: Box | None) -> Quadratic:
    is_free = np.ones(len(P), dtype=bool) if box is None else box.low < box.high
    return Quadratic(P * np.outer(is_free, is_free), np.zeros(len(P)))


def nonconvexity(f: Function, around: Vector) -> str | None:
    """Evidence that f is not convex: exact for a quadratic, and otherwise a witness from points near `around`."""
    if f.is_convex:
        return None
    if (m := f.curvature_bounds()[0]) is not None:
        return f"its Hessian has the eigenvalue {show_number(m)}"
    return nonconvex_point(f, points_around(around))


def nonconvexity_within(f: Function, box: Box, around: Vector, linear: Constraints | None = None) -> str | None:
    """The same, with a witness from anywhere in the box that meets the `linear` inequalities."""
    if is_convex_within(f, box):
        return None
    if f.quadratic:
        return nonconvexity(f, around)
    points = points_within(box, around)
    if linear:
        points = points[np.all(linear.coefficients @ points.T <= linear.rhs[:, None], axis=0)]
    return nonconvex_point(f, points, box.low < box.high)
