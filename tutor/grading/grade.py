"""What a grader answers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Grade:
    """`score` runs from 0 to 1. `feedback` is plain text. `case` numbers the test problem that it speaks of."""

    score: float
    feedback: str
    started: bool = True
    case: int | None = None

    @property
    def passed(self) -> bool:
        return self.score >= 1

    @property
    def status(self) -> str:
        if not self.started:
            return "not started"
        return "passed" if self.passed else f"partly right ({self.score:.0%})" if self.score else "not yet right"

    def __str__(self) -> str:
        return f"{self.status[0].upper()}{self.status[1:]}. {self.feedback}".strip()


def sentences(*parts: str) -> str:
    return "\n".join(filter(None, parts))
