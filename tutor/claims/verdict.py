"""What the checker answers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from tutor.files import FORMAT_VERSION

if TYPE_CHECKING:
    from tutor.claims.counterexample import Counterexample

Word = Literal["proved", "holds", "refuted", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """`evidence` says what was tried, or why nothing could be decided. `figures` has the numbers in it."""

    verdict: Word
    claim: str
    evidence: str
    counterexample: Counterexample | None = None
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def stands(self) -> bool:
        return self.verdict in ("proved", "holds")

    def as_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "verdict": self.verdict,
            "claim": self.claim,
            "evidence": self.evidence,
            **self.figures,
        }
        if self.counterexample:
            found["counterexample"] = self.counterexample.as_json()
        if self.verdict == "undecided":
            found["reason"] = self.evidence
        return found | {"version": FORMAT_VERSION}

    def __str__(self) -> str:
        example = self.counterexample.lines() if self.counterexample else []
        return "\n".join([f"{self.verdict}: {self.claim}", *example, self.evidence])
