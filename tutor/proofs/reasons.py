"""The `by` of a proof's line: what it cites, and how."""

import re
import unicodedata
from dataclasses import dataclass, field

from tutor.errors import InputError
from tutor.language.vocabulary import FUNCTIONS, SYNONYMS

_CITATION = re.compile(r"\(\s*([Hh]?)\s*(\d{1,4})\s*\)")
_FILLER = r"algebra|arithmetic|rearranging|theorem|lemma|lines?|from|using|by|on|the|and"
_GIVEN = r"hypothes[ie]s|assumptions?|given"
_NOT_CITING = re.compile(rf"(\^|\*\*|/|√|\b(?:{'|'.join([*FUNCTIONS, *SYNONYMS, 'f', 'grad'])}))\s*$")


@dataclass(frozen=True)
class Citation:
    """`source` is "3", "H1" or a theorem's name. `at` puts formulas in the place of its variables."""

    source: str
    at: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"({self.source})" if re.fullmatch(r"H?\d+", self.source) else self.source


@dataclass(frozen=True)
class Reason:
    """With a `combination`, the citation i stands in it as the name `mark(i)`."""

    citations: tuple[Citation, ...] = ()
    combination: str = ""
    induction: bool = False
    given: bool = False


def mark(i: int) -> str:
    return f"cited{'abcdefghijklmnopqrstuvwxyz'[i // 26]}{'abcdefghijklmnopqrstuvwxyz'[i % 26]}"


def read_reason(text: str) -> Reason:
    text = "".join(unicodedata.normalize("NFKC", c) if "\uff00" < c < "\uff60" else c for c in text).strip().rstrip(".")
    citations: list[Citation] = []
    words: set[str] = set()
    for part in text.split(";"):
        head, *tail = re.split(r"\s(?:at|with)\s(?=\s*\w+\s*=)", part, maxsplit=1)
        found = [match for match in _CITATION.finditer(head) if not _NOT_CITING.search(head[: match.start()])]
        rest = head
        for match in reversed(found):
            rest = f"{rest[: match.start()]} {rest[match.end() :]}"
        names = [word for word in re.split(r"[\s,]+", rest) if word and not re.fullmatch(_FILLER, word, re.I)]
        words |= {word.lower() for word in names}
        names = [word for word in names if not re.fullmatch(f"induction|{_GIVEN}", word, re.I)]
        sources = [match[1].upper() + str(int(match[2])) for match in found]
        if found and not all(re.fullmatch(r"[A-Za-z]{3,}(-\w+)+", word) for word in names):
            if tail or ";" in text:
                raise InputError("a combination stands alone. State a theorem or a special case on a line of its own.")
            return _combination(head, found, sources)
        sources += [word.upper() if re.fullmatch(r"[Hh]?\d+", word) else word.lower() for word in names]
        if tail and not sources:
            raise InputError(f"say which line or theorem is taken at {tail[0]}.")
        citations += [Citation(source) for source in sources[:-1]]
        citations += [Citation(source, _substitutions(tail[0]) if tail else {}) for source in sources[-1:]]
    return Reason(tuple(citations), "", "induction" in words, any(re.fullmatch(_GIVEN, word) for word in words))


def _combination(text: str, found: list[re.Match[str]], sources: list[str]) -> Reason:
    distinct = list(dict.fromkeys(sources))
    if len(distinct) > 26**2:
        raise InputError(f"a combination may cite {26**2} lines, and this one cites {len(distinct)}.")
    for match, source in reversed(list(zip(found, sources))):
        text = f"{text[: match.start()]} ({mark(distinct.index(source))}) {text[match.end() :]}"
    return Reason(tuple(map(Citation, distinct)), re.sub(rf"^\s*(({_FILLER})\s+)+", "", text, flags=re.I))


def _substitutions(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in re.split(r"(?:,|\sand\s)\s*(?=\w+\s*=)", text)]
    return {name.strip(): formula.strip() for name, _, formula in pairs}
