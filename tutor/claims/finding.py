"""What the test of a claim on one case has found."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tutor.claims.free_values import Values
from tutor.claims.monitor import Instance
from tutor.claims.truth.rounded import Reading, Truth
from tutor.families import Parameters
from tutor.language import Node
from tutor.problems import Problem

if TYPE_CHECKING:
    from tutor.language.algebraic import Algebraic


@dataclass
class Finding:
    """`broken` is the first instance that fails. `closest` came nearest without a tie, and guides the search.

    `tied` is a tie worth a closer look. `obstacle` says why nothing
    was tested. `unresolved` counts the instances that no arithmetic could judge. `doubt` says why a suspected
    violation could be neither confirmed nor dismissed. A case that `is_enclosed` was judged in ball arithmetic, and
    `evidence` says how. `written` has the exact formulas of the `values`, and `roots` the entries that have none
    but are known exactly, by their variable and their float.
    """

    parameters: Parameters
    problem: Problem | None = None
    values: Values = field(default_factory=dict)
    tested: int = 0
    undefined: int = 0
    unresolved: int = 0
    broken: Instance | None = None
    closest: Instance | None = None
    tied: Instance | None = None
    missed_by: float = 2.0
    obstacle: str = ""
    doubt: str = ""
    is_enclosed: bool = False
    evidence: str = ""
    written: dict[str, Node] = field(default_factory=dict)
    roots: dict[tuple[str, float], "Algebraic"] = field(default_factory=dict)
    names: Any = None

    @property
    def score(self) -> float:
        if best := self.broken or self.closest:
            return best.reading.excess
        return -1.0 if self.tested else -2 - self.missed_by

    def add(self, instance: Instance) -> None:
        reading = instance.reading
        if reading.assumed:
            self.missed_by = min(self.missed_by, abs(reading.excess))
            return
        self.tested += 1
        if reading.truth is Truth.FALSE or (reading.truth is Truth.TIED and reading.is_certain):
            self.broken = instance
        elif reading.truth is Truth.TRUE:
            if self.closest is None or reading.excess > self.closest.reading.excess:
                self.closest = instance
        elif self.tied is None or suspicion(reading) > suspicion(self.tied.reading):
            self.tied = instance


# A violation that is beyond doubt, with a sentence on how that was shown.
Confirmed = tuple[Finding, str]


def suspicion(tie: Reading) -> float:
    """A tie in a strict relation is most suspect, then one that leans the wrong way. One that is certain is not."""
    return -2.0 if tie.is_certain else 2.0 if tie.truth is Truth.TIED else tie.excess
