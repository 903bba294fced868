"""The question put to an optimality test, and its answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """`exhausted` marks the last look at a run: rounding may be allowed for, and the reason is wanted in any case."""

    value: float
    exhausted: bool = False


@dataclass(frozen=True)
class Finding:
    """`dead_end` marks a point that is no solution and that first derivatives cannot lead away from.

    `hopeless` says that no minimiser lies ahead, so that the run should stop.
    """

    optimal: bool
    reason: str = ""
    dead_end: bool = False
    hopeless: bool = False


NOT_YET = Finding(False)
