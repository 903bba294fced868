"""What a word with its subscript and star names: one thing, a product such as mM, or an entry such as x_i."""

import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from tutor.errors import did_you_mean
from tutor.language.phrases import Piece, subscript, superscript
from tutor.language.vocabulary import CONSTANTS, FUNCTIONS, GREEK, IDENTITY, INDEX_LETTERS, Vocabulary, split_word

Fail = Callable[[str], NoReturn]
_STAR = re.compile(r"⋆|\^(?:\*|⋆|\\star|\\ast|\{(?:\*|\\star|\\ast)\})")
_ENTRY = re.compile(r"\[([0-9]+)\](?!\[)")
_COUNT = r"\s*(?:\d+|[ijk](?:\s*[-+]\s*\d+)?)\s*"
_IN_ROUND = re.compile(rf"\(({_COUNT}(?:,{_COUNT})?)\)")


class Name(NamedTuple):
    """The factors, the index of the last one, a power that was written before that index, and where it all ends."""

    parts: list[str]
    place: Piece | None
    raised: Piece | None
    end: int


def read_name(word: str, source: str, end: int, known: Vocabulary, called: bool, fail: Fail) -> Name:
    factors, index, raised = list[str](), None, None
    if (star := _STAR.match(source, end)) and subscript(source, star.end()):
        word, end = word + "star", star.end()
    elif (above := superscript(source, end)) and subscript(source, above.end) and _ends(word, above, source, known):
        raised, end = Piece(source[end : above.end], end, above.end), above.end
    if (below := subscript(source, end)) and below.text not in ("+", "-"):
        lowered, end = below.text.lstrip("\\"), below.end
        if not (known.knows(word) or known.knows(_joined(word, lowered, known))):
            *factors, word = split_word(word, known.names | known.sequences) or [word]
        if (star := _STAR.match(source, end)) and known.knows(word + "star"):
            word, end = word + "star", star.end()
        if known.knows(joined := _joined(word, lowered, known)) or not _is_index(word, lowered, known):
            word = joined
        else:
            index = below._replace(text=_entry(word, below.text, known, fail))
    elif (entry := _IN_ROUND.match(source, end)) and _is_entry_in_round(word, entry[1], source, known):
        if entry[1].isdigit() and not known.knows(word):
            word += entry[1]
        else:
            index = Piece(entry[1], entry.start(1), entry.end())
        end = entry.end()
    elif not known.knows(word) and not split_word(word, known.names) and (entry := _ENTRY.match(source, end)):
        word, end = word + entry[1], entry.end()
    if not index and (starred := _star_end(word, source, end, known)):
        word, end = word + "star", starred
    stem = word.rstrip("0123456789")
    if not known.knows(word) and stem != word and (stem in known.sequences or known.shape_of.get(stem)):
        word, index = stem, Piece(_entry(stem, word[len(stem) :], known, fail), end - 1, end)
    aliases = dict(known.aliases)
    return Name(
        [aliases.get(part, part) for part in (*factors, *_parts(word, known, called, fail))], index, raised, end
    )


def _is_entry_in_round(word: str, places: str, source: str, known: Vocabulary) -> bool:
    """MATLAB's x(1), x(i) and x(k+1), where nobody would mean a product. n(i + 1) and t(1, 2) are products."""
    shape = known.shape_of.get(word)
    if word in (*INDEX_LETTERS, *CONSTANTS) or (shape == () and word not in known.sequences):
        return False
    if shape or (word in known.sequences and word in "xgd"):
        return places.count(",") < max(len(shape or ()), 1)
    if "k" in places and word not in known.sequences:
        return False
    is_lone = bool(re.search(rf"(?<![A-Za-z]){re.escape(word)}\((\d+|[ijk])\)", source))
    return bool(re.search("[ij]", places)) if "," in places else is_lone


def _ends(word: str, above: Piece, source: str, known: Vocabulary) -> bool:
    """Whether a subscript after this exponent belongs to the word, as in x^2_i. In e^x_1 it belongs to the x."""
    return above.text.isdigit() or source[above.end - 1] == "}" or word in known.sequences or above.text == "T"


def _joined(word: str, lowered: str, known: Vocabulary) -> str:
    return word + lowered if lowered.isdigit() and not known.knows(f"{word}_{lowered}") else f"{word}_{lowered}"


def _is_index(word: str, lowered: str, known: Vocabulary) -> bool:
    """Otherwise the subscript is part of the name, as in x_new."""
    if word in known.sequences or not lowered.replace("_", "").isalnum():
        return True
    counts = lowered.isdigit() or set(lowered) <= set(INDEX_LETTERS) or lowered in ("n", "m", "N")
    return bool(known.shape_of.get(word)) and (counts or known.shape_of.get(lowered) == ())


def _entry(word: str, lowered: str, known: Vocabulary, fail: Fail) -> str:
    """A_ij and A_12 have two indices, with no comma between them."""
    shape = known.shape_of.get(word, ())
    if word in known.sequences or len(shape) != 2 or len(lowered) != 2 or not lowered.isalnum():
        return lowered
    if lowered.isdigit() and isinstance(shape[0], int) and int(lowered) <= shape[0]:
        fail(f"this can be read as {word}[{lowered}] or as {word}[{lowered[0]}, {lowered[1]}]. Write one of them.")
    return ",".join(lowered)


def _star_end(word: str, source: str, end: int, known: Vocabulary) -> int | None:
    """Where the star of p* or x^* ends, if this name has one. A * with an operand after it multiplies."""
    if match := _STAR.match(source, end):
        return match.end()
    if not source.startswith("*", end) or source.startswith("**", end):
        return None
    following = source[end + 1 :].lstrip()
    if known.knows(word + "star"):
        if not known.knows(word) or re.match(r"[-+|‖ᵀ^]|\\(?:\||r|le|ge|ne)|(?:and|or|if)\b", following):
            return end + 1
    elif known.closed or word not in ("p", "d"):
        return None
    return end + 1 if not following or following[0] in ")]},<>=≤≥≠/⟩" or following[:2] in ("+ ", "- ") else None


def _parts(word: str, known: Vocabulary, called: bool, fail: Fail) -> list[str]:
    if known.knows(word) or word in CONSTANTS or word in GREEK.values():
        return [word]
    if parts := split_word(word, known.names | known.sequences | dict(known.aliases).keys()):
        return parts
    if word[1:] == IDENTITY and (known.knows(word[0]) or word[0] in dict(known.aliases)):
        return list(word)
    if called and len(word) > 2 and word.isalpha():
        hint = did_you_mean(word, [*FUNCTIONS, *known.functions]) or f" For a product, write {word} * (…)."
        fail(f"there is no function '{word}'.{hint}")
    for function in ("sqrt", "exp", "ln", "log", "sin", "cos", "tan", "abs"):
        if word.startswith(function) and word[len(function) :] in {"x", "y", "z", *known.names}:
            fail(f"write {function}({word[len(function) :]}), with brackets.")
    return [word]
