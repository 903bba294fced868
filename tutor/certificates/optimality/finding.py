"""The question put to an optimality test, and its answer."""

from dataclasses import dataclass, field

from tutor.trace import Vector


@dataclass(frozen=True)
class Tolerance:
    """`exhausted` marks the last look at a run: rounding may be allowed for, and the reason is wanted in any case.

    `start` is where the run set out. The way come from there is a length in the problem's own units.
    """

    value: float
    exhausted: bool = False
    start: Vector = field(kw_only=True)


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
