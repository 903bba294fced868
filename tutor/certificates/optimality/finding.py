"""The question put to an optimality test, and its answer."""

import re
from dataclasses import dataclass, field, replace

from tutor.trace import Vector

_OPPOSITES = {
    "minimum": "maximum",
    "minimiser": "maximiser",
    "convex": "concave",
    "positive definite": "negative definite",
    "decreases": "increases",
    "decreasing": "increasing",
    "lower": "higher",
    "subgradient": "supergradient",
}
_OF_A_MINIMUM = re.compile("|".join(rf"(?<![a-z]){re.escape(words)}(?![a-z])" for words in _OPPOSITES))


@dataclass(frozen=True)
class Tolerance:
    """`exhausted` marks the last look at a run: rounding may be allowed for, and the reason is wanted in any case.

    `start` is where the run set out. The way come from there is a length in the problem's own units.
    `is_stuck` adds to `exhausted` that the method itself can go no further, whatever its budget. `is_brief` spares the
    costly part of a test, which then cannot pass.
    """

    value: float
    exhausted: bool = False
    start: Vector = field(kw_only=True)
    is_stuck: bool = field(default=False, kw_only=True)
    is_brief: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Finding:
    """`stationary` marks a point that is no solution and that first derivatives cannot lead away from.

    `no_minimiser` says that no minimiser lies ahead, so that the run should stop. `was_costly` asks not to be
    put the same question at every iteration.
    """

    optimal: bool
    reason: str = ""
    stationary: bool = False
    no_minimiser: bool = False
    was_costly: bool = False

    def in_sense(self, is_maximised: bool) -> "Finding":
        """A test that sees only the function to minimise has judged −f, where the user maximises f."""
        if not (is_maximised and self.reason):
            return self
        return replace(self, reason=_OF_A_MINIMUM.sub(lambda match: _OPPOSITES[match[0]], self.reason))


NOT_YET = Finding(False)
