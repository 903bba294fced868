"""A function as the mean of one term for each row of its data."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tutor.language.graph.derivatives import gradient
from tutor.language.graph.program import Program
from tutor.language.graph.structure import Summand, degree, sum_of, summands
from tutor.language.graph.terms import Term, in_order, restricted
from tutor.trace import Vector


@dataclass(frozen=True, eq=False)
class FiniteSum:
    """f = (f₁ + … + f_count)/count. Each fᵢ has row i of the `summed` parts, and all of the `shared` ones."""

    count: int
    summed: list[Summand]
    shared: list[Summand]
    n: int

    @staticmethod
    def of(graph: Term, n: int) -> FiniteSum | None:
        parts = summands(graph)
        sizes = Counter(part.term.size for part in parts if part.term.size and _reads_rows(part.term))
        if not sizes:
            return None
        count = max(sizes)
        summed = [part for part in parts if part.term.size == count and _reads_rows(part.term)]
        return FiniteSum(count, summed, [part for part in parts if not any(part is other for other in summed)], n)

    def batch(self, x: Vector, rows: Vector) -> tuple[float, Vector]:
        """The mean of fᵢ(x) over some rows, and its gradient. The other rows are not touched."""
        like, share = self.summed[0].term, self.count / len(rows)
        chosen = [Summand(like.like(part.weights[rows] * share), restricted(part.term, rows)) for part in self.summed]
        mean = sum_of([*chosen, *self.shared], like)
        value, slope = Program([mean, gradient(mean, self.n)])(x)
        return value, np.array(slope)


def _reads_rows(term: Term) -> bool:
    """Whether each entry has data of its own. Those of xᵀPx are the rows of P, which are no cases."""
    is_form = term.op == "mul" and any(arg.op in ("variable", "gather") for arg in term.args) and degree(term) == 2
    has_data = any(part.size == term.size and part.op in ("constant", "linear") for part in in_order([term]))
    return bool(term.args) and has_data and not is_form
