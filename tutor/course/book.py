"""A chapter as its reader meets it: text, with the theorems, experiments and exercises in their places."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from tutor.course.catalogue import BUILT_IN, Chapter, course
from tutor.course.entries import Experiment, Term, Theorem
from tutor.course.exercises import Exercise, exercises
from tutor.course.typeset import Block, blocks_of, set_plainly
from tutor.errors import InputError, located, unknown
from tutor.files import read_text
from tutor.language import Vocabulary, parse, show
from tutor.language.vocabulary import GREEK

MOST_HITS = 60


@dataclass(frozen=True)
class Part:
    """A block of text, or the `entry` that a link or the list of exercises puts in its place."""

    block: Block
    entry: Theorem | Experiment | Exercise | None = None

    @property
    def label(self) -> str:
        """The link's word for it, such as Theorem or Definition."""
        word, colon, _ = self.block.text.partition(":")
        return (
            word
            if colon and len(word) < 16
            else "False"
            if getattr(self.entry, "is_false", 0)
            else type(self.entry).__name__
        )


def entry_called(name: str) -> Theorem | Experiment:
    if (entry := course().get(Theorem, name) or course().get(Experiment, name)) is None:
        raise unknown("theorem or experiment", name, [e.name for e in course().all(Theorem) + course().all(Experiment)])
    return entry


@cache
def parts_of(chapter: Chapter) -> list[Part]:
    with located(chapter.folder / "chapter.md"):
        parts = [Part(b, entry_called(b.source) if b.kind == "link" else None) for b in blocks_of(chapter.text)]
    sections = [i for i, part in enumerate(parts) if part.block.kind == "heading" and part.block.level == 2]
    own = next((i for i in sections if parts[i].block.text.casefold() == "exercises"), len(parts))
    end = next((i for i in sections if i > own), len(parts))
    return [*parts[:end], *(Part(Block("link"), one) for one in exercises(chapter.number)), *parts[end:]]


def as_text(chapter: Chapter) -> str:
    blocks = []
    for part in parts_of(chapter):
        entry = part.entry
        blocks.append(Block("text", ((f"{part.label}. {entry.title} ({entry.name})", ""),)) if entry else part.block)
        if isinstance(entry, Theorem):
            blocks.append(Block("code", ((as_shown(entry.claim, entry), ""),)))
            blocks += [Block("text", ((text, ""),)) for text in (conditions_of(entry), entry.why) if text]
    return set_plainly(blocks)


def notation() -> str:
    return read_text(BUILT_IN / "chapters" / "notation.md")


def as_shown(text: str, theorem: Theorem) -> str:
    """A theorem's formula in Unicode. Its functions are told by their spelling, which spares setting up a run."""
    called = re.findall(r"([A-Za-z]\w*)\(", " ".join([text, *theorem.let]))
    own = {head.partition("(")[0].strip() for head in theorem.let if "(" in head}
    functions = {word for word in called if word == "f" or (len(word) > 2 and word not in GREEK.values())} | own
    words = {word for word in re.findall(r"[A-Za-z]\w*", text) if word not in functions and len(word) > 1}
    words -= {"and", "or", "not", "if", "inf", "pi"}
    try:
        return show(parse(text, Vocabulary.of(words, re.findall(r"(\w+)\[", text), functions, closed=False)))
    except InputError:
        return text


def _described(on: str) -> str:
    from tutor import families

    return families.find(on).description if on in families.names() else on


def conditions_of(theorem: Theorem) -> str:

    settings = [f"{name} = {' or '.join(choices)}" for name, choices in theorem.set.items()]
    parts = [f"for {' and '.join(theorem.algorithm)}" + f" with {', '.join(settings)}" * bool(settings)] * bool(
        theorem.algorithm
    )
    if theorem.on:
        narrower = "".join(f" (with {choice}, on {_described(on)})" for choice, on in theorem.on_with.items())
        parts.append(f"on {_described(theorem.on)}{narrower}")
    if theorem.assume:
        parts.append(f"if {', '.join(as_shown(text, theorem) for text in theorem.assume)}")
    if theorem.let:
        parts.append(f"where {', '.join(as_shown(f'{head} = {body}', theorem) for head, body in theorem.let.items())}")
    text = "; ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."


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
        text = f"{part.label}: {part.entry.title} ({part.entry.name})" if part.entry else part.block.text
        found.append(Hit(chapter, place, section, text))
    return found


def search(query: str) -> Iterator[Hit]:
    """Headings and titles first. A Chinese or Russian term is also looked for under its English name."""
    queries = [
        query,
        *(term.name for term in terms(query)[:2] if not query.isascii() and not _matches(query, term.meaning)),
    ]
    hits = [
        hit
        for chapter in course().chapters
        for hit in _everything(chapter)
        if any(_matches(q, hit.text) for q in queries)
    ]
    return iter(sorted(hits, key=lambda hit: len(hit.text) > 90)[:MOST_HITS])
