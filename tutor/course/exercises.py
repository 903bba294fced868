"""The exercises' files. docs/exercises.md describes each key; a kind's own keys are read by its grader."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any

from tutor.course.catalogue import course, numbered_folders, toml_files
from tutor.course.entries import Texts, read_entry, tables_of
from tutor.errors import InputError, located, unknown
from tutor.files import check_version, read_toml

KINDS = ("predict", "derive", "prove", "flaw", "break", "implement")
LEVELS = ("warm-up", "standard", "exam")


@dataclass(frozen=True)
class Wrong:
    """A wrong answer. A student who gives it is told the `feedback`; the grader's own words must contain `expect`."""

    answer: str
    feedback: str = ""
    expect: str = ""
    credit: float = 0.0


@dataclass(frozen=True, eq=False)
class Exercise:
    name: str
    chapter: int
    path: Path
    title: str
    kind: str
    statement: str
    answer: str
    solution: str
    level: str = "standard"
    points: float = 1.0
    hints: Texts = ()
    also: Texts = ()
    wrong: tuple[Wrong, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


_GIVEN = ("name", "chapter", "path", "wrong", "details")
COMMON_KEYS = tuple(item.name for item in fields(Exercise) if item.name not in _GIVEN)


def read_exercise(path: Path, chapter: int) -> Exercise:
    document = read_toml(path)
    with located(path):
        folded = {key.strip().casefold(): value for key, value in document.items()}
        if len(folded) < len(document):
            raise InputError("a key is given twice.")
        check_version(folded.pop("version", 1))
        wrong = []
        for i, table in enumerate(tables_of(folded.pop("wrong", [])), 1):
            with located(f"[[wrong]] {i}"):
                wrong.append(read_entry(Wrong, table))
                if not 0 <= wrong[-1].credit < 1:
                    raise InputError("credit is at least 0 and below 1.")
        common = {key: folded.pop(key) for key in COMMON_KEYS if key in folded}
        for key in folded:
            if "Did you mean" in str(error := unknown("key", key, set(COMMON_KEYS[:5]) - common.keys())):
                raise error
        for key, choices in (("kind", KINDS), ("level", LEVELS)):
            if key in common:
                common[key] = str(common[key]).casefold()
                if common[key] not in choices:
                    raise unknown(key, common[key], choices)
        name = re.sub(r"^\d+[-_ ]", "", path.stem)
        return read_entry(Exercise, common, name=name, chapter=chapter, path=path, wrong=tuple(wrong), details=folded)


def exercises_in(folder: Path) -> list[Exercise]:
    found: dict[str, Exercise] = {}
    for chapter, part in numbered_folders(folder / "exercises"):
        for path in toml_files(part):
            exercise = read_exercise(path, chapter)
            if (first := found.setdefault(exercise.name, exercise)) is not exercise:
                raise InputError(f"{path}: the name {exercise.name} is taken by {first.path}.")
    return list(found.values())


@cache
def _exercises(folders: tuple[Path, ...]) -> list[Exercise]:
    by_name = {exercise.name: exercise for folder in folders for exercise in exercises_in(folder)}
    return sorted(by_name.values(), key=lambda exercise: exercise.chapter)


def exercises(chapter: int | None = None) -> list[Exercise]:
    """In the book's order. A teacher's exercise takes the place of a built-in one of the same name."""
    return [exercise for exercise in _exercises(course().folders) if chapter in (None, exercise.chapter)]


def number_of(exercise: Exercise) -> str:
    return f"{exercise.chapter}.{exercises(exercise.chapter).index(exercise) + 1}"


def find_exercise(word: str) -> Exercise:
    """By its name, or by its number, such as 2.3."""
    for exercise in exercises():
        if word.casefold() == exercise.name.casefold() or (word[:1].isdigit() and word == number_of(exercise)):
            return exercise
    raise InputError(f"{unknown('exercise', word, [one.name for one in exercises()])} See tutor list exercises.")
