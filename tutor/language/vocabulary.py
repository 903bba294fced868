"""The words of the language: its own functions and letters, and those that a context adds."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

# () for a number, one length for a vector, two for a matrix. The length "n" is not known, or is any length.
Shape = tuple[int | str, ...]

GREEK = dict(
    zip(
        "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΣΦΨΩ",
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega "  # noqa: SIM905
        "Gamma Delta Theta Lambda Sigma Phi Psi Omega".split(),
    )
)
CONSTANTS = ("pi", "e", "infinity")
# These take their size from what stands beside them.
IDENTITY, ONES = "I", "𝟙"
MATRIX_NORMS = ("fro", "nuclear")
INDEX_LETTERS = ("i", "j", "k", "l")
RUN_INDICES = ("k", "i", "j", "N")
# The letters that many lecture notes use for our constants.
OTHER_LETTERS = {"L": "M", "mu": "m"}

ELEMENTARY = (
    *("exp", "ln", "log2", "log10", "sqrt", "abs", "sign", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
ENTRY_BY_ENTRY = (*ELEMENTARY, "cot", "sec", "csc")
OF_MATRIX = ("det", "trace", "rank", "cond", "eigmin", "eigmax")
# Each function with the least and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[int, int]] = {
    **dict.fromkeys((*ENTRY_BY_ENTRY, *OF_MATRIX, "finite", "size", "eye", "ones", "zeros"), (1, 1)),
    **dict.fromkeys(("min", "max", "diag", "stack"), (1, 10_000)),
    **dict.fromkeys(("sum", "prod", "mean"), (1, 4)),
    **dict.fromkeys(("prox", "proj"), (3, 3)),
    "norm": (1, 2),
    "dot": (2, 2),
    "cases": (2, 200),
    "diff": (2, 3),
}
# Words that are functions only before a bracket, so that an unknown may still be called `mean`.
ONLY_CALLED = {
    **{name: name for name in ("prod", "mean", "eye", "ones", "zeros", "stack", "cases", "prox", "proj", "diff")},
    **dict.fromkeys(("tr", "Tr"), "trace"),
    **{f"lambda_{end}": f"eig{end}" for end in ("min", "max")},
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

    A closed vocabulary refuses every other name. `shapes` has those that are known: of a name, of one member of a
    sequence, or of a function's value under the key "f()". `aliases` are other spellings of names.
    """

    names: frozenset[str] = frozenset()
    sequences: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()
    closed: bool = False
    shapes: frozenset[tuple[str, Shape]] = frozenset()
    aliases: frozenset[tuple[str, str]] = frozenset()

    @staticmethod
    def of(
        names: Iterable[str] = (),
        sequences: Iterable[str] = (),
        functions: Iterable[str] = (),
        closed: bool = True,
        shapes: Mapping[str, Shape] | None = None,
    ) -> Vocabulary:
        known = frozenset((shapes or {}).items())
        return Vocabulary(frozenset(names), frozenset(sequences), frozenset(functions), closed, known)

    def knows(self, word: str) -> bool:
        return word in self.names or word in self.sequences

    @cached_property
    def shape_of(self) -> Mapping[str, Shape]:
        return dict(self.shapes)

    def with_other_letters(self, taken: Collection[str] = ()) -> Vocabulary:
        """L for M and mu for m, where the letter has no meaning of its own."""
        free = {(new, old) for new, old in OTHER_LETTERS.items() if old in self.names and new not in taken}
        return replace(self, aliases=frozenset(pair for pair in free if not self.knows(pair[0])))


def simple_names(words: Iterable[str], matrices: Collection[str] = ()) -> set[str]:
    """The names that cannot be split, with those that stand glued together in xy, x1x2, Ax or tI."""
    simple = set()
    for word in words:
        if re.fullmatch(r"\D[0-9]*", word) or word in (*GREEK.values(), "eps"):
            simple.add(word)
        elif re.fullmatch("[xyz]{2,3}", word):
            simple |= set(word)
        elif re.fullmatch(r"(x\d+){2,}", word):
            simple |= set(re.findall(r"x\d+", word))
        elif (glued := re.fullmatch(r"([A-Z]{1,3})([A-Za-z][0-9]?)", word)) and set(glued[1]) <= set(matrices):
            simple |= {*glued[1], glued[2]}
        elif re.fullmatch(f"[a-zLM]{IDENTITY}", word):
            simple.add(word[0])
    return simple


def split_word(word: str, parts: Collection[str]) -> list[str] | None:
    """The one way to write `word` as a run of `parts`, or None if there is none or there are several."""
    if len(word) > 24:
        return None
    ways: list[list[list[str]]] = [[[]]]
    for end in range(1, len(word) + 1):
        ways.append([[*way, word[i:end]] for i in range(end) if word[i:end] in parts for way in ways[i]][:2])
    return ways[-1][0] if len(ways[-1]) == 1 else None
