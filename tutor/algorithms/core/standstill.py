"""Tells a run that is stuck from one that only rests, as a coordinate method does on entries that are right already."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

Row = Mapping[str, Any]

# A method whose steps show all its state is stuck once it has done the very same thing this often.
REPEATS = 4
# A method that may rest is given at least this many iterations.
LEAST_PATIENCE = 100
# Entries that are drawn at random leave a given one out of this many sweeps with a chance of e⁻²⁰.
SWEEPS = 20


class Standstill:
    """`length` counts the latest complete iterations that are all alike."""

    def __init__(self, may_rest: bool) -> None:
        self.may_rest, self.length = may_rest, 1
        self._longest_rest = self._widest_move = self._rows_read = 0

    def update(self, rows: Sequence[Row]) -> None:
        """Called at each iterate. Its own row is not complete yet."""
        if len(rows) > 2 and rows[-1]["f"] == rows[-3]["f"] and same(rows[-2], rows[-3]):
            self.length += 1
        elif self.length > 1:
            self._longest_rest, self.length = max(self._longest_rest, self.length), 1

    def is_stuck(self, rows: Sequence[Row]) -> bool:
        return self.length >= REPEATS and self.length >= self.patience(rows)

    def patience(self, rows: Sequence[Row]) -> int:
        """Time to visit every entry many times over, and to outlast by far each rest that the method came back from."""
        if not self.may_rest:
            return REPEATS
        for before, after in pairwise(rows[self._rows_read :]):
            self._widest_move = max(self._widest_move, int(np.count_nonzero(after["x"] != before["x"])))
        self._rows_read = len(rows) - 1
        return max(LEAST_PATIENCE, SWEEPS * len(rows[0]["x"]) // (self._widest_move or 1), 4 * self._longest_rest)


def same(one: Row, other: Row) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name]) for name in one)
