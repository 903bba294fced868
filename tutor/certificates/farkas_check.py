"""The rigorous part of a proof of infeasibility. Floats have found the weights; nothing here rounds.

A convex constraint implies each of its tangent planes, which are linear. So both kinds of proof come down to
nonnegative weights under which linear rows add up to 0 ≤ a negative number.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from tutor.errors import InputError
from tutor.language import Node, nodes, real_closed
from tutor.language.arithmetic import Arithmetic
from tutor.language.balls import BALLS
from tutor.language.graph import structure
from tutor.language.graph.box import Box
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term
from tutor.language.graph.translation import in_arithmetic, work_of
from tutor.language.intervals import INTERVALS
from tutor.numerics.ball import Ball, Undecided
from tutor.numerics.decimals import decimal
from tutor.numerics.interval import Interval
from tutor.numerics.linalg import or_one
from tutor.numerics.rational import TooLarge, dot, independent_columns, rational, rational_rows, repaired
from tutor.numerics.spectrum import scaled_eigh
from tutor.numerics.tolerances import HALF_DIGITS, ROUGH
from tutor.problems import Constraints
from tutor.problems.conic import SecondOrderCone
from tutor.problems.convexity import box_of, sum_is_convex
from tutor.trace import Matrix, Vector

_BITS = 256
_MOST_WORK = 150_000  # operations on balls, for all the tangent planes of one attempt
_MOST_FOR_Z3 = 6  # unknowns


def linear_rows_clash(rows: Constraints, y: Vector) -> bool:
    """Whether exact weights near y, none of which is 0, add the rows up to a contradiction."""
    columns, sides = rational_rows(rows.coefficients.T), [*map(rational, rows.rhs)]
    return _exact_weights_exist(columns, sides, y, rows.is_equality)


def _exact_weights_exist(columns: list[dict[int, Any]], sides: list[Any], y: Vector, is_free: Vector) -> bool:
    w = repaired(columns, [0] * len(columns), [*map(rational, y)], abs(y))
    has_signs = all(free or weight >= 0 for free, weight in zip(is_free, w))
    return has_signs and not any(dot(column, w) for column in columns) and dot(dict(enumerate(sides)), w) < 0


def curved_rows_clash(rows: Constraints, graphs: dict[int, Term], x: Vector, y: Vector, bounds: Constraints) -> bool:
    """Whether the rows have no common point within the `bounds`. Σ yᵢcᵢ is convex, and about least at x."""
    curving = np.count_nonzero(np.diag(rows.hessian(x, y))) or len(x)
    if (2 * curving + 1) * (sum(map(work_of, graphs.values())) + len(x) * len(graphs)) > _MOST_WORK:
        raise TooLarge
    with ctx.workprec(_BITS):
        if _one_is_out_of_range(rows, graphs, box_of(bounds)):
            return True
        exact = {i: in_arithmetic(graph, BALLS) for i, graph in graphs.items()}
        for points in _surrounding_points(rows, x, y):
            box = box_of(bounds, rows.curved.values())
            box = Box(np.minimum(box.low, points.min(axis=0)), np.maximum(box.high, points.max(axis=0)))
            if all(sum_is_convex([(np.sign(y[i]), c)], len(x), box) for i, c in rows.curved.items()):
                with suppress(Undecided, ZeroDivisionError):
                    if _tangent_planes_clash(rows, exact, points, y):
                        return True
    return False


def _one_is_out_of_range(rows: Constraints, graphs: dict[int, Term], box: Box) -> bool:
    """As exp(x) + 1 ≤ 0 is, which has no minimiser for tangent planes to surround."""
    low, high = np.nextafter(box.low, -np.inf), np.nextafter(box.high, np.inf)
    sides = np.array([Interval.between(*ends) for ends in zip(low, high)], dtype=object)
    for i, graph in graphs.items():
        with suppress(Undecided):
            [value] = Program([in_arithmetic(graph, INTERVALS)])(sides)
            if value.low > 0 or (rows.is_equality[i] and value.high < 0):
                return True
    return False


def _surrounding_points(rows: Constraints, x: Vector, y: Vector) -> Iterator[Matrix]:
    """x, moved both ways along each principal axis of the sum, by less and less."""
    H, least = rows.hessian(x, y), y @ rows.values(x)
    if (moving := np.flatnonzero(np.diag(H))).size:
        values, vectors, scale = scaled_eigh(H[np.ix_(moving, moving)])
        steps = np.zeros((len(moving), len(x)))
        steps[:, moving] = (vectors * np.sqrt(least / np.where(values > HALF_DIGITS, values, 1))).T / scale
    else:  # at a kink, or at the flat minimum of x⁴
        steps = np.diag(or_one(abs(x)))
    for share in (0.3, 1e-2, ROUGH, HALF_DIGITS):
        yield x + share * np.vstack([steps, -steps])


def _tangent_planes_clash(rows: Constraints, graphs: dict[int, Term], points: Matrix, y: Vector) -> bool:
    n, planes, weights, is_free = points.shape[1], [], [], []
    exact_points = [np.array([Ball(fmpq(*value.as_integer_ratio())) for value in z.tolist()]) for z in points]
    for i in range(len(rows)):
        if i not in graphs:
            planes.append([Ball(rational(a)) for a in (*rows.matrix[i], rows.rhs[i])])
            weights.append(y[i])
            is_free.append(rows.is_equality[i])
            continue
        program, sign = Program([graphs[i], gradient(graphs[i], n)]), int(np.sign(y[i]))
        for z in exact_points:
            value, slope = program(z)
            planes.append([sign * a for a in (*slope, slope @ z - value)])
            weights.append(abs(y[i]) / len(points))
            is_free.append(False)
    if not all(a.is_finite for plane in planes for a in plane):
        return False
    *columns, sides = ([a.value for a in column] for column in zip(*planes))
    if all(isinstance(a.value, fmpq) for plane in planes for a in plane):
        sparse = [{i: a for i, a in enumerate(column) if a} for column in columns]
        return _exact_weights_exist(sparse, sides, np.array(weights), np.array(is_free))
    linear = [[a.value for a in plane[:-1]] for plane, i in zip(planes, _owners(rows, len(points))) if i not in graphs]
    spanning = [*linear, *(row for graph in graphs.values() for row in _spanning_rows(graph, n))]
    return _enclosed_weights_exist([columns[j] for j in independent_columns(spanning)], sides, weights, is_free)


def _owners(rows: Constraints, count: int) -> list[int]:
    return [i for i in range(len(rows)) for _ in range(count if i in rows.curved else 1)]


def _spanning_rows(graph: Term, n: int) -> Iterator[list[Any]]:
    """Rational rows of which every gradient is a combination. Those of exp(x − y) are multiples of (1, −1)."""
    parts = structure.summands(graph)
    curved = [part.term for part in parts if part.term.args]
    degrees = structure.degrees(curved)
    inner = (arg for term in degrees if degrees[term] > 1 for arg in term.args if degrees[arg] == 1)
    for term in (structure.sum_of([part for part in parts if not part.term.args], graph), *dict.fromkeys(inner)):
        yield from ([Ball.of(a).value for a in row] for row in structure.affine(term, n)[0])


def _enclosed_weights_exist(columns: list[list[Any]], sides: list[Any], y: list[Any], is_free: list[Any]) -> bool:
    """The weights y(1 − u) cancel the columns B = columns·diag(y) if u = Bᵀ(BBᵀ)⁻¹B1, which Arb encloses."""
    B = arb_mat([[arb(a) * float(weight) for a, weight in zip(column, y)] for column in columns])
    u = B.transpose() * (B * B.transpose()).solve(B * arb_mat([[1]] * len(y)))
    has_signs = all(free or u[i, 0] < 1 for i, free in enumerate(is_free))
    return has_signs and sum(arb(side) * float(y[i]) * (1 - u[i, 0]) for i, side in enumerate(sides)) < 0


class _Formulas(Arithmetic):
    def number(self, value: Fraction) -> Node:
        return nodes.number(value)

    def elementary(self, function: str, value: Node) -> Node:
        return nodes.call(function, value)

    def extreme(self, function: str, values: Sequence[Node]) -> Node:
        return nodes.call(function, *values)


def has_no_real_point(rows: Constraints, graphs: dict[int, Term]) -> bool:
    """By z3, which needs no weights. There may be none, as for ‖(x, y)‖ ≤ x with y ≥ 1."""
    if rows.coefficients.shape[1] > _MOST_FOR_Z3:
        return False
    names = np.array([nodes.name(f"x{j + 1}") for j in range(rows.coefficients.shape[1])], dtype=object)
    # The last case of a cone's function is ‖u‖ − τ, which has the same sign as the whole.
    cones = [i for i, g in graphs.items() if isinstance(rows.curved[i], SecondOrderCone) and g.op == "where"]
    graphs = graphs | {i: graphs[i].args[-1] for i in cones}
    if any(term.op == "where" for term in structure.degrees(graphs.values())):
        return False
    conditions = []
    for i in range(len(rows)):
        if i in graphs:
            [left] = Program([in_arithmetic(graphs[i], _Formulas())])(names)
        else:
            left = Node("add", tuple(nodes.number(decimal(a)) * name for a, name in zip(rows.matrix[i], names)))
        conditions.append(Node("=" if rows.is_equality[i] else "<=", (left, nodes.number(decimal(rows.rhs[i])))))
    with suppress(InputError):
        return real_closed.solve(conditions).word == "valid"
    return False
