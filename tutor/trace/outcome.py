"""How a run ends."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_ITERATIONS = "max-iterations"
    STALLED = "stalled"
    DIVERGED = "diverged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str


class Halt(Exception):
    """Raised by a method, at any depth, that cannot go on. Only the referee may say `converged`."""

    def __init__(self, status: Status, reason: str) -> None:
        if status is Status.CONVERGED:
            raise ValueError("a method cannot declare itself converged")
        super().__init__(reason)
        self.outcome = Outcome(status, reason)
