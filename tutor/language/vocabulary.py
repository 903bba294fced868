"""The words of the language: its own functions and letters, and those that a context adds."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

GREEK = dict(
    zip(
        "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΣΦΨΩ",
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "  # noqa: SIM905
        "Gamma Delta Theta Lambda Sigma Phi Psi Omega".split(),
    )
)
CONSTANTS = ("pi", "e", "infinity")

ELEMENTARY = (
    *("exp", "ln", "log2", "log10", "sqrt", "abs", "sign", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
# Each function with the least and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[int, int]] = {
    **dict.fromkeys(ELEMENTARY, (1, 1)),
    **dict.fromkeys(("cot", "sec", "csc", "finite", "det", "trace", "rank", "cond", "eigmin", "eigmax"), (1, 1)),
    **dict.fromkeys(("diag", "size"), (1, 1)),
    "min": (1, 10_000),
    "max": (1, 10_000),
    "norm": (1, 2),
    "dot": (2, 2),
    "sum": (1, 4),
}
SYNONYMS = {
    "log": "ln",
    "sgn": "sign",
    "tg": "tan",
    "arctg": "atan",
    "ctg": "cot",
    "inf": "infinity",
    "infty": "infinity",
    "varepsilon": "epsilon",
    "varphi": "phi",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


@dataclass(frozen=True)
class Vocabulary:
    """What a context knows. With it, `2mM` reads as 2·m·M, `x_0` as x[0] and `f(y)` as a call.

    A closed vocabulary refuses every other name.
    """

    names: frozenset[str] = frozenset()
    sequences: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    closed: bool = False

    @staticmethod
    def of(
        names: Iterable[str] = (), sequences: Iterable[str] = (), functions: Iterable[str] = (), closed: bool = True
    ) -> Vocabulary:
        return Vocabulary(frozenset(names), frozenset(sequences), frozenset(functions), closed)

    def knows(self, word: str) -> bool:
        return word in self.names or word in self.sequences


def split_word(word: str, parts: Collection[str]) -> list[str] | None:
    """The one way to write `word` as a run of `parts`, or None if there is none or there are several."""
    if len(word) > 24:
        return None
    ways: list[list[list[str]]] = [[[]]]
    for end in range(1, len(word) + 1):
        ways.append([[*way, word[i:end]] for i in range(end) if word[i:end] in parts for way in ways[i]][:2])
    return ways[-1][0] if len(ways[-1]) == 1 else None
