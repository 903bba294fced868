"""The theorems that a proof may cite."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from tutor.claims.claim import Claim


@dataclass(frozen=True)
class Library:
    """The book. Called with a theorem's name, it gives its claims: one for each algorithm and setting."""

    claims: Callable[[str], Sequence[Claim]]
    titles: Callable[[], Mapping[str, str]] = dict

    def __call__(self, name: str) -> Sequence[Claim]:
        return self.claims(name)
