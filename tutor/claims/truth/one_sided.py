"""A comparison decided by what is known of a supremum that is not settled: one point refutes inf F ≥ −1."""

import numpy as np

from tutor.claims.truth.rounded import Reading, Truth
from tutor.language import Node, Scope, compile_formula, nodes
from tutor.language.arithmetic import each, is_array
from tutor.language.balls import BALLS
from tutor.language.extrema.results import Unsettled, is_tight
from tutor.language.intervals import INTERVALS
from tutor.numerics.ball import Ball, Undecided
from tutor.numerics.interval import Interval

EXTREMA = frozenset({"sup", "inf"})
UNSETTLED = "It is not settled: no rigorous bounds on its sup or inf were found that decide it."


def by_bounds(relation: Node, scope: Scope) -> Reading:
    """A certain reading, whose sides are the bounds that decide it. Otherwise it raises `Undecided`."""
    left, right = (_enclosure(side, scope) for side in relation.args)
    if is_array(left) or is_array(right) or not all(side.is_defined or side.is_infinity for side in (left, right)):
        raise Undecided
    if (holds := left.compared(relation.op, right)) is None:
        raise Undecided
    is_below = bool(left.compared("<=", right))
    ends = (left.high, right.low) if is_below else (left.low, right.high)
    balls = [side.ball() if side.is_infinity else Ball(end) for side, end in zip((left, right), ends)]
    words = ("at most", "at least") if is_below else ("at least", "at most")
    return Reading(
        Truth.TRUE if holds else Truth.FALSE,
        -1.0 if holds else 1.0,
        relation,
        np.float64(float(balls[0])),
        np.float64(float(balls[1])),
        balls=(balls[0], balls[1], balls[0] - balls[1]),
        digits=np.inf,
        bounds=tuple("" if is_tight(side) else word for side, word in zip((left, right), words)),
    )


def _enclosure(side: Node, scope: Scope) -> Interval:
    """What lies outside the suprema is done in intervals, and the rest in balls."""
    values: dict[str, Interval] = {}

    def outline(part: Node) -> Node:
        try:
            value = each(Interval.of, compile_formula(part, BALLS)(scope))
        except Unsettled as unsettled:
            if part.is_call(*EXTREMA):
                value = unsettled.enclosure
            elif part.bound_name or part.op == "index" or part.is_call("cases", "diff"):
                raise
            else:
                return Node(part.op, tuple(map(outline, part.args)), part.value)
        values[name := f"part {len(values)}"] = value
        return nodes.name(name)

    return compile_formula(outline(side), INTERVALS)(values)
