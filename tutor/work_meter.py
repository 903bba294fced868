"""Work that our own code counts as it goes, so that a budget ends at the same place on a slow machine.

The unit is about a microsecond of a laptop. Nothing is counted outside `Meter.allowing`.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

SECOND = 1_000_000
# A product of long numbers is priced with the sum that usually follows it.
_PER_FORMULA, _PER_LONG_PRODUCT = 20, 4


class OverBudget(Exception):
    """Raised by the work that passes the limit."""


@dataclass
class Meter:
    """`node_prices` has what one operation of a formula costs at present: in floats, and in longer numbers."""

    spent: float = 0.0
    limit: float = math.inf
    node_prices: tuple[float, float] = (2.0, 10.0)

    @contextmanager
    def allowing(self, work: float) -> Iterator[None]:
        """Counts the block's work, and ends it beyond this much or beyond the limit of an outer block."""
        outer, token = self.limit, _RUNNING.set(self)
        self.limit = min(outer, self.spent + work)
        try:
            yield
        finally:
            self.limit = outer
            _RUNNING.reset(token)


_RUNNING: ContextVar[Meter | None] = ContextVar("meter", default=None)


def spend(work: float) -> None:
    """Call it before the work. What is refused uses up the block's allowance, and no more."""
    if meter := _RUNNING.get():
        meter.spent += work
        if meter.spent > meter.limit:
            meter.spent = meter.limit
            raise OverBudget


def count_long_product() -> None:
    """Of balls or 100-digit numbers. The next `spend` ends the work, as numpy's `dot` cannot pass on an exception."""
    if meter := _RUNNING.get():
        meter.spent += _PER_LONG_PRODUCT


def spend_on_formula(nodes: int, in_floats: bool) -> None:
    if meter := _RUNNING.get():
        spend(_PER_FORMULA + nodes * meter.node_prices[not in_floats])
