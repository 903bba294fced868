"""Convexity in a box from an enclosure of the Hessian, where the rules do not show it: x³ − 3x² for x ≥ 1."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from tutor.language.graph.box import Box
from tutor.language.graph.derivatives import gradient
from tutor.language.graph.kernels import OF_MATRICES
from tutor.language.graph.program import Program
from tutor.language.graph.structure import KINKS
from tutor.language.graph.terms import Term, gather, in_order
from tutor.language.graph.translation import in_arithmetic, work_of
from tutor.language.intervals import INTERVALS
from tutor.numerics.ball import Undecided
from tutor.numerics.decimals import decimal
from tutor.numerics.interval import Interval

_MOST_WORK, _MOST_PIECES = 200, 60
_WITHOUT_ENCLOSURE = (*KINKS, *OF_MATRICES, "tanh")  # the derivative of tanh is an operation that intervals lack


def has_dominant_diagonal(graph: Term, box: Box) -> bool:
    """On each of some pieces of the box. By Gershgorin's theorem the Hessian is then positive semidefinite."""
    n = len(box.low)
    if n * work_of(graph) > _MOST_WORK or any(term.op in _WITHOUT_ENCLOSURE for term in in_order([graph])):
        return False
    with suppress(Undecided):
        slope = gradient(exact := in_arithmetic(graph, INTERVALS), n)
        program = Program([exact, *(gradient(gather(slope, j), n) for j in range(n))])
        pieces = [[(_end(low), _end(high)) for low, high in zip(*box)]]
        for count in range(_MOST_PIECES):
            piece = pieces.pop(0)
            value, *rows = program(np.array([Interval.between(*side) for side in piece], dtype=object))
            margins = [row[j] - sum(abs(a) for k, a in enumerate(row) if k != j) for j, row in enumerate(rows)]
            failing = [j for j, margin in enumerate(margins) if not (margin.is_defined and margin.low >= 0)]
            if failing or not value.is_defined:
                j = failing[count % len(failing)] if failing else count % n
                pieces += [[*piece[:j], half, *piece[j + 1 :]] for half in _halves(*piece[j])]
            if not pieces:
                return True
    return False


def _end(value: float) -> Any:
    return decimal(value) if np.isfinite(value) else float(value)


def _halves(low: Any, high: Any) -> list[tuple[Any, Any]]:
    if low == -np.inf:
        middle = Fraction(0) if high == np.inf else high - abs(high) - 1
    else:
        middle = low + abs(low) + 1 if high == np.inf else (low + high) / 2
    return [(low, middle), (middle, high)]
