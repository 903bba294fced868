"""What the checker answers of a proof, and of each of its lines."""

import re
from dataclasses import dataclass

from tutor.claims.verdict import Verdict, Word

_SIGNS = {"proved": "✓", "holds": "~", "refuted": "✗", "undecided": "?"}


@dataclass(frozen=True)
class Checked:
    """One line. It `follows` if its step is exact; it is proved if all that it rests on is too."""

    number: int
    claim: str
    by: str
    verdict: Word
    follows: bool
    remark: str

    def __str__(self) -> str:
        has_preposition = re.match(r"(by|since|because|as|from|using)\s", self.by, re.I)
        reason = f"   {'' if has_preposition else 'by '}{self.by}" if self.by else ""
        remark = f"\n       {self.remark}" if self.remark else ""
        return f"{_SIGNS[self.verdict]} {f'({self.number})':>4} {self.claim}{reason}{remark}"


@dataclass(frozen=True)
class ProofVerdict(Verdict):
    lines: tuple[Checked, ...] = ()
    reaches_goal: bool = False
    unused: tuple[int, ...] = ()

    def __str__(self) -> str:
        example = self.counterexample.lines() if self.counterexample else []
        return "\n".join([f"{self.verdict}: {self.claim}", *map(str, self.lines), self.evidence, *example])
