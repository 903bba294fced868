"""The numbers of theorems, experiments and figures, and the references to them in the text."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from tutor.course.catalogue import Chapter, Course, course
from tutor.course.entries import Experiment, Figure, Statement, Theorem
from tutor.errors import unknown

Numbered = Theorem | Statement | Experiment | Figure
NUMBERED = (Theorem, Statement, Experiment, Figure)
_PLACED = re.compile(r"^\s*\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\([^()]*\.toml#([^()\s]+)\)\s*$", re.M | re.I)
_REFERENCE = re.compile(r"\[([^\[\]]*)\]\(#([\w-]+)\)")


class Place(NamedTuple):
    """`label` is a word such as Lemma. `anchor` names the entry on its chapter's web page."""

    chapter: Chapter
    label: str
    number: str
    anchor: str

    def __str__(self) -> str:
        return f"{self.label} {self.number}"


@cache
def _places(whole: Course, number: int) -> dict[str, Place]:
    """In the order of the text. A teacher's chapter with the number of one of ours goes on counting."""
    places, counts = {}, Counter[str]()
    for chapter in (one for one in whole.chapters if one.number == number):
        entries = {entry.name: entry for entry in chapter.all(NUMBERED)}
        links = {name: words for words, name in _PLACED.findall(chapter.text) if name in entries}
        for name, words in (links | {name: "" for name in entries if name not in links}).items():
            entry = entries[name]
            kind = "theorem" if isinstance(entry, Theorem | Statement) else type(entry).__name__.lower()
            counts[kind] += 1
            word, colon, _ = words.partition(":")
            label = word.strip() if colon and len(word) < 16 and kind == "theorem" else kind.capitalize()
            label, anchor = ("False claim", "false") if getattr(entry, "is_false", False) else (label, kind)
            places[name] = Place(chapter, label, f"{number}.{counts[kind]}", f"{anchor}-{name}")
    return places


def place_of(entry: Numbered) -> Place:
    return _places(course(), entry.chapter)[entry.name]


def find_entry(name: str) -> Numbered | None:
    return next(filter(None, (course().get(kind, name) for kind in NUMBERED)), None)


def entry_called(name: str) -> Numbered:
    if (entry := find_entry(name)) is None:
        names = [entry.name for kind in NUMBERED for entry in course().all(kind)]
        raise unknown("theorem, experiment or figure", name, names)
    return entry


def theorem_numbered(number: str) -> Theorem | Statement | None:
    if not re.fullmatch(r"\d{1,4}\.\d+", number):
        return None
    places = _places(course(), int(number.partition(".")[0]))
    found = (find_entry(name) for name, place in places.items() if place.number == number)
    return next((entry for entry in found if isinstance(entry, Theorem | Statement)), None)


def with_references(markdown: str) -> str:
    """`[](#name)` gets the entry's label and number as its text."""
    return _REFERENCE.sub(lambda m: m[0] if m[1] else f"[{place_of(entry_called(m[2]))}](#{m[2]})", markdown)
