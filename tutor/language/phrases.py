"""Pieces of notation that are found in the text as a whole: scripts, LaTeX environments, sets and ranges."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tutor.language.spelling import SUBSCRIPTS, SUPERSCRIPTS, plain_characters
from tutor.language.vocabulary import GREEK

LETTER = rf"[^\W\d_{''.join(GREEK)}{''.join(SUPERSCRIPTS)}{''.join(SUBSCRIPTS)}ᵀ¼-¾⅐-⅞𝟙]"
_PLAIN = rf"(?:{LETTER}|[0-9{''.join(GREEK)}])"
# In a_ix_i and x_1x_2, the first subscript ends before the second name.
_LOWERED = re.compile(rf"(?:[0-9]+|[ijk])(?=[A-Za-z]_)|\\?{_PLAIN}+(?:_{_PLAIN}+)*|[∞*+]|\\\*")
_RAISED = re.compile(r"[0-9]+|\\[A-Za-z]+|[A-Za-z∞]")
_SMALL_BELOW, _SMALL_ABOVE = (re.compile(f"[{''.join(small)}]+") for small in (SUBSCRIPTS, SUPERSCRIPTS))


class Piece(NamedTuple):
    """Some text with the places, in the text around it, where it starts and where what holds it ends."""

    text: str
    start: int
    end: int


def braced(source: str, at: int) -> Piece | None:
    """What stands between the { at this place and its partner."""
    depth = 0
    for end in range(at, len(source)) if source.startswith("{", at) else ():
        depth += {"{": 1, "}": -1}.get(source[end], 0)
        if not depth:
            return Piece(source[at + 1 : end], at + 1, end + 1)
    return None


def subscript(source: str, at: int) -> Piece | None:
    if match := _SMALL_BELOW.match(source, at):
        return Piece("".join(SUBSCRIPTS[c] for c in match[0]), at, match.end())
    return _script(source, at, "_", _LOWERED)


def superscript(source: str, at: int) -> Piece | None:
    """One that is plainly over where it ends: in braces or brackets, or a number, or a single letter."""
    if match := _SMALL_ABOVE.match(source, at):
        return Piece("".join(SUPERSCRIPTS[c] for c in match[0]), at, match.end())
    if match := re.compile(r"\^\(([^()]*)\)").match(source, at):
        return Piece(match[1], at + 2, match.end())
    return _script(source, at, "^", _RAISED)


def _script(source: str, at: int, mark: str, bare: re.Pattern[str]) -> Piece | None:
    if not source.startswith(mark, at):
        return None
    match = bare.match(source, at + 1)
    return Piece(match[0], at + 1, match.end()) if match else braced(source, at + 1)


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """LaTeX's \\, and \\; are spaces, and the commas of "i = 1, …, n" separate nothing."""
    parts, depth, begin = [], 0, 0
    for i, char in enumerate(without_ranges(plain_characters(text))):
        depth += (char in "([{⟨") - (char in ")]}⟩") + text.startswith("\\begin", i) - text.startswith("\\end", i)
        if char in separators and depth == 0 and text[i - 1 : i] != "\\":
            parts.append(text[begin:i])
            begin = i + 1
    return [*parts, text[begin:]]


_SPACE = r"(?:\s|\\q?quad|\\[,;: ])*+"
_FOR = rf"(?:(?:\\text\s*\{{\s*)?\bfor\b(?:\s+(?:all|each|every)\b)?(?:\s*\}})?|∀|\\forall){_SPACE}"
_DOTS = r"(?:\s*,\s*\d+)*(?:\s*,?\s*(?:\.\.+|…|⋯|\\[lc]?dots|:|\bto\b)\s*,?|\s*,(?=\s*\d+\s*(?:\\?\})?\s*(?:$|;)))\s*"
_END = r"(?:\w+\s*[-+]\s*)?\w+"
_SPAN = rf"\s*(?:=|∈|\\in\b|\bin\b)\s*(?:\\?\{{)?\s*({_END}){_DOTS}({_END})(?:\s*\\?\}})?"
_INDICES = r"([A-Za-z](?:\s*,\s*[A-Za-z])*?)"
# "for i = 1, …, n", ", i = 1..n" or "for all i". The groups are the index letters, the first and the last value.
RANGE = re.compile(
    rf"(?:[,;]{_SPACE}(?:{_FOR})?|{_FOR}|\\q?quad{_SPACE}){_INDICES}{_SPAN}|(?:,{_SPACE})?{_FOR}{_INDICES}(?=\s*(?:$|;|for\b|∀|\\forall))"
)
# "for all k", "for k ≥ 1" or ", k = 1, 2, …" at the end of a statement. Either group is the first k.
EVERY_K = re.compile(
    rf"(?:(?:,{_SPACE})?{_FOR}k\s*(?:(?:>=|≥|\\geq?)\s*(\d+))?"
    rf"|(?:,{_SPACE}(?:{_FOR})?|{_FOR})k\s*=\s*(\d+)(?:\s*,\s*\d+)*[\s,]*(?:\.\.+|…|\\[lc]?dots))\s*$"
)
SPAN = re.compile(rf"\s*([A-Za-z]){_SPAN}\s*")
MEMBER = re.compile(r"(?:∈|\\in\b|\bin\b)\s*")


def counts_by_one(span: str) -> bool:
    """Whether the values that are listed follow one another, as in "1, 2, …, n" and not in "1, 3, …, 9"."""
    listed = re.search(r"\d+(?:\s*,\s*\d+)+", span)
    values = [int(value) for value in listed[0].split(",")] if listed else [0]
    return values == list(range(values[0], values[0] + len(values)))


def without_ranges(text: str) -> str:
    """The text with its ranges and intervals blanked out, so that what is left can be cut at commas."""
    text = RANGE.sub(lambda match: "_" * len(match[0]), text)
    for member in MEMBER.finditer(text):
        if found := interval(text, member.end()):
            text = text[: member.end()] + "_" * (found.end - member.end()) + text[found.end :]
    return text


class Interval(NamedTuple):
    """`brackets` is one of [], [), (] and ()."""

    brackets: str
    low: Piece
    high: Piece
    end: int


def interval(source: str, at: int) -> Interval | None:
    """[a, b], (a, b], or the same with brackets turned outwards, as in ]a, b[."""
    if not (opener := re.compile(r"(?:\\left\s*)?([\[\](])").match(source, at)):
        return None
    depth, comma = 0, None
    for i in range(opener.end(), len(source)):
        char = source[i]
        turned = char == "[" and comma is not None and re.match(r"\s*(?:$|[,;)^]|and\b|or\b|=>)", source[i + 1 :])
        if not depth and (char in ")]" or turned):
            if comma is None:
                return None
            brackets = ("[" if opener[1] == "[" else "(") + ("]" if char == "]" else ")")
            low, high = Piece(source[opener.end() : comma], opener.end(), i), Piece(source[comma + 1 : i], comma + 1, i)
            return Interval(brackets, low, high, i + 1)
        if not depth and char in ",;" and source[i - 1] != "\\":
            if comma is not None:
                return None
            comma = i
        depth += (char in "([{") - (char in ")]}")
    return None


class Environment(NamedTuple):
    name: str
    rows: list[list[Piece]]
    end: int


def environment(source: str, at: int) -> Environment | None:
    """The cells of \\begin{name} … \\end{name}, where `at` is just after \\begin. None if it never ends."""
    if not (head := braced(source, at)):
        return None
    start = columns.end if head.text == "array" and (columns := braced(source, head.end)) else head.end
    cuts, depth = list[re.Match[str]](), 0
    for mark in re.compile(r"\\(begin|end)\s*\{[^{}]*\}|&|\\{2,}(?:\[\w+\])?|\\(?=\s)").finditer(source, start):
        if mark[1] == "end" and not depth:
            return Environment(head.text, list(_rows(source, start, cuts, mark.start())), mark.end())
        depth += {"begin": 1, "end": -1}.get(mark[1], 0)
        if not (depth or mark[1]):
            cuts.append(mark)
    return None


def _rows(source: str, start: int, cuts: list[re.Match[str]], end: int) -> Iterator[list[Piece]]:
    # Quotes in TOML or in a shell halve the \\ that ends a row. Where that has not happened, a lone \ is a space.
    if any(cut[0].startswith("\\\\") for cut in cuts):
        cuts = [cut for cut in cuts if cut[0] != "\\"]
    row = []
    for stop, resume, mark in [*((cut.start(), cut.end(), cut[0]) for cut in cuts), (end, end, "")]:
        row.append(Piece(source[start:stop], start, stop))
        start = resume
        if mark != "&":
            if any(cell.text.strip() for cell in row):
                yield row
            row = []
