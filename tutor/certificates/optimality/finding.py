"""The question put to an optimality test, and its answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """`exhausted` marks the last look at a run: rounding may be allowed for, and the reason is wanted in any case."""

    value: float
    exhausted: bool = False


@dataclass(frozen=True)
class Finding:
    """`stationary` marks a point that is no solution and that first derivatives cannot lead away from.

    `no_minimiser` says that no minimiser lies ahead, so that the run should stop.
    """

    optimal: bool
    reason: str = ""
    stationary: bool = False
    no_minimiser: bool = False


NOT_YET = Finding(False)
