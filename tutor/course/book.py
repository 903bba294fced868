"""A chapter as its reader meets it: text, with the theorems, experiments and exercises in their places."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from tutor.course.catalogue import BUILT_IN, Chapter, course
from tutor.course.entries import Figure, Statement, Term, Theorem
from tutor.course.exercises import Exercise, exercises, number_of
from tutor.course.numbering import Numbered, entry_called, place_of, with_references
from tutor.course.statements import standing_of, stated
from tutor.course.typeset import Block, blocks_of, set_plainly
from tutor.errors import located
from tutor.files import read_text
from tutor.language.vocabulary import GREEK

MOST_HITS = 60


@dataclass(frozen=True)
class Part:
    """A block of text, or the `entry` that a link or the list of exercises puts in its place."""

    block: Block
    entry: Numbered | Exercise | None = None


def text_of(chapter: Chapter) -> str:
    with located(chapter.folder / "chapter.md"):
        return with_references(chapter.text)


@cache
def parts_of(chapter: Chapter) -> list[Part]:
    text = text_of(chapter)
    with located(chapter.folder / "chapter.md"):
        parts = [Part(b, entry_called(b.source) if b.kind == "link" else None) for b in blocks_of(text)]
    sections = [i for i, part in enumerate(parts) if part.block.kind == "heading" and part.block.level == 2]
    own = next((i for i in sections if parts[i].block.text.casefold() == "exercises"), len(parts))
    end = next((i for i in sections if i > own), len(parts))
    return [*parts[:end], *(Part(Block("link"), one) for one in exercises(chapter.number)), *parts[end:]]


def heading_of(entry: Numbered | Exercise) -> str:
    place = f"Exercise {number_of(entry)}" if isinstance(entry, Exercise) else place_of(entry)
    return f"{place}. {entry.title}"


def body_of(entry: Numbered | Exercise) -> str:
    """What stands below the heading, as Markdown."""
    if isinstance(entry, Theorem | Statement):
        return stated(entry).markdown
    return with_references(entry.caption) if isinstance(entry, Figure) else ""


def as_text(chapter: Chapter) -> str:
    def plain(text: str) -> Block:
        return Block("text", ((text, ""),))

    blocks = []
    for part in parts_of(chapter):
        if (entry := part.entry) is None:
            blocks.append(part.block)
            continue
        standing = standing_of(entry) if isinstance(entry, Theorem) else ""
        blocks.append(plain(f"{heading_of(entry)} ({entry.name}{f', {standing}' * bool(standing)})"))
        blocks += [replace(block, level=block.level + 1) for block in blocks_of(body_of(entry))]
        blocks += [plain(entry.why)] if isinstance(entry, Theorem) and entry.why else []
    return set_plainly(blocks)


def notation() -> str:
    return read_text(BUILT_IN / "chapters" / "notation.md")


def _folded(text: str) -> str:
    """So that alpha finds α, and е finds ё."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub("[-–‐]", " ", "".join(GREEK.get(c, c) for c in plain).casefold())


def _matches(query: str, text: str) -> bool:
    # A Russian word is found in any of its endings.
    words = [word[: max(len(word) - 2, 4)] if re.fullmatch("[а-я]+", word) else word for word in _folded(query).split()]
    folded = _folded(text)
    return all(word in folded for word in words)


def terms(query: str = "") -> list[Term]:
    """Those with the query in a name come before those with it in their meaning."""
    every = sorted(course().all(Term), key=lambda term: term.name.casefold())
    named = [term for term in every if _matches(query, f"{term.name} {term.chinese} {term.russian}")]
    return named + [term for term in every if term not in named and _matches(query, term.meaning)]


@dataclass(frozen=True)
class Hit:
    chapter: Chapter
    place: int
    section: str
    text: str


@cache
def _everything(chapter: Chapter) -> list[Hit]:
    found, section = [], ""
    for place, part in enumerate(parts_of(chapter)):
        section = part.block.text if part.block.kind == "heading" else section
        text = f"{heading_of(part.entry)} ({part.entry.name})" if part.entry else part.block.text
        found.append(Hit(chapter, place, section, text))
        if part.entry and (body := body_of(part.entry)):
            found.append(Hit(chapter, place, section, " ".join(block.text for block in blocks_of(body))))
    return found


def search(query: str) -> Iterator[Hit]:
    """Headings and titles first. A Chinese or Russian term is also looked for under its English name."""
    queries = [
        query,
        *(term.name for term in terms(query)[:2] if not query.isascii() and not _matches(query, term.meaning)),
    ]
    hits = [
        hit
        for chapter in (course().introduction, *course().chapters)
        for hit in _everything(chapter)
        if any(_matches(q, hit.text) for q in queries)
    ]
    return iter(sorted(hits, key=lambda hit: len(hit.text) > 90)[:MOST_HITS])
