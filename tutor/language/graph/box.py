"""Bounds on the variables, and what they tell about the sign of an affine term."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tutor.language.graph.structure import affine, degrees, exponent
from tutor.language.graph.terms import Term, in_order
from tutor.numerics.matrices import entries
from tutor.numerics.proximal import bounds_of


class Box(NamedTuple):
    """low ≤ x ≤ high. An end may be infinite."""

    low: Any
    high: Any

    @staticmethod
    def everywhere(n: int) -> "Box":
        return Box(np.full(n, -np.inf), np.full(n, np.inf))

    def holds(self, points: Any) -> Any:
        return np.all((self.low <= points) & (points <= self.high), axis=-1)

    def signs(self, term: Term) -> tuple[bool, bool]:
        """Whether every entry of an affine term is at least 0 in the box, and whether every one is at most 0."""
        F, g = affine(term, len(self.low))
        i, j, a = entries(F)
        least = g + np.bincount(i, a * np.where(a > 0, self.low[j], self.high[j]), len(g))
        most = g + np.bincount(i, a * np.where(a > 0, self.high[j], self.low[j]), len(g))
        return bool(np.all(least >= 0)), bool(np.all(most <= 0))

    def within_domain(self, outputs: Sequence[Term]) -> "Box":
        """The box, narrowed by the bounds that ln x or √(x − 1) imply. A case that is not chosen implies none."""
        low, high, found = self.low, self.high, degrees(outputs)
        for argument in () if any(term.op == "where" for term in found) else nonnegative_parts(outputs):
            if found[argument] == 1:
                F, g = affine(argument, len(low))
                lower, upper, _ = bounds_of(-F, g, np.zeros(len(g), dtype=bool))
                low, high = np.maximum(low, lower), np.minimum(high, upper)
        return Box(low, high)


def nonnegative_parts(outputs: Sequence[Term]) -> Iterator[Term]:
    """What stands under a logarithm or a root."""
    for term in in_order(outputs):
        if term.op in ("ln", "log2", "log10", "sqrt") or (exponent(term) or 0) % 1:
            yield term.args[0]
