"""The course: the built-in chapters, and those of a teacher's folders."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from tutor.course import entries
from tutor.course.entries import Lesson, Theorem, read_entry, tables_of
from tutor.errors import InputError, located, unknown
from tutor.files import known_keys, read_text, read_toml

_PACKAGE = Path(__file__).parent.parent
BUILT_IN = _PACKAGE / "content" if (_PACKAGE / "content").is_dir() else _PACKAGE.parent
_KINDS: dict[str, Any] = {
    "algorithm": Lesson,
    "explain": entries.Explanation,
    "work": entries.Work,
    "theorem": Theorem,
    "false": Theorem,
    "statement": entries.Statement,
    "experiment": entries.Experiment,
    "figure": entries.Figure,
    "quoted": entries.Quoted,
    "picture": entries.Curves,
    "term": entries.Term,
}


def read_entries(path: Path, chapter: int = 0) -> Iterator[Any]:
    document = read_toml(path)
    with located(path):
        for key, tables in known_keys(document, ["version", *_KINDS]).items():
            for i, table in enumerate(tables_of(tables) if key != "version" else (), 1):
                with located(f"[[{key}]] {i}"):
                    given = {"is_false": key == "false"} if _KINDS[key] is Theorem else {}
                    table = _with_axiom(table) if key == "theorem" else table
                    yield read_entry(_KINDS[key], table, chapter=chapter, **given)


def _with_axiom(table: Any) -> Any:
    """A theorem with the key `axiom` takes its claim and its hypotheses from that inequality of its family."""
    if not (isinstance(table, dict) and "axiom" in table):
        return table
    from tutor import families

    if table.keys() & {"claim", "assume"} or "on" not in table:
        raise InputError("axiom needs a family under on, and takes the place of claim and assume.")
    axioms = {axiom.name: axiom for axiom in families.find(str(table["on"])).axioms}
    if (name := str(table.pop("axiom"))) not in axioms:
        raise unknown("axiom", name, axioms)
    return table | {"claim": axioms[name].statement, "assume": list(axioms[name].assume), "checked": "assumed"}


def numbered_folders(parent: Path) -> list[tuple[int, Path]]:
    found = (re.match(r"\d+", path.name) and path for path in sorted(parent.iterdir())) if parent.is_dir() else ()
    return [(int(re.split(r"\D", path.name)[0]), path) for path in found if path and path.is_dir()]


def toml_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != ".")


class EntryFile:
    def __init__(self, path: Path, chapter: int) -> None:
        self.path, self.chapter, self._text = path, chapter, read_text(path)

    def may_hold(self, tables: Sequence[str], word: str) -> bool:
        """A quick look that spares parsing. A teacher's file is always read, so that its faults show."""
        if not self.path.is_relative_to(BUILT_IN / "chapters"):
            return True
        return word in self._text and any(f"[[{table}]]" in self._text for table in tables)

    @cached_property
    def entries(self) -> list[Any]:
        return list(read_entries(self.path, self.chapter))


@dataclass(frozen=True)
class Chapter:
    number: int
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @cached_property
    def text(self) -> str:
        path = self.folder / "chapter.md"
        return read_text(path) if path.exists() else f"# {self.name}\n"

    @property
    def title(self) -> str:
        return self.text.lstrip().partition("\n")[0].lstrip("# ")

    @property
    def heading(self) -> str:
        return f"{self.number}  {self.title}" if self.name[0].isdecimal() else self.title

    @cached_property
    def _files(self) -> list[EntryFile]:
        return [EntryFile(path, self.number) for path in toml_files(self.folder)]

    def all(self, kind: Any, mentioning: str = "") -> list[Any]:
        """Of one kind, or of a tuple of kinds."""
        kinds = kind if isinstance(kind, tuple) else (kind,)
        tables = [table for table, known in _KINDS.items() if known in kinds]
        files = (file for file in self._files if file.may_hold(tables, mentioning))
        return [entry for file in files for entry in file.entries if isinstance(entry, kinds)]


class Course:
    def __init__(self, folders: tuple[Path, ...]) -> None:
        self.folders = folders
        for folder in folders:
            if not any((folder / part).is_dir() for part in ("chapters", "exercises")):
                raise InputError(f"{folder}: a course folder holds chapters/ or exercises/, and this has neither.")
        found = [Chapter(*pair) for folder in folders for pair in numbered_folders(folder / "chapters")]
        self.chapters = sorted(found, key=lambda chapter: chapter.number)
        self.introduction = Chapter(0, BUILT_IN / "chapters" / "start-here")

    def chapter(self, word: str | int) -> Chapter:
        """By its number, its folder's name, or the name without the number."""
        text = str(word).strip().casefold()
        for chapter in (*self.chapters, self.introduction):
            short = chapter.name.partition("-")[0 if chapter is self.introduction else 2]
            names = (chapter.name.casefold(), short.casefold(), chapter.title.casefold())
            if text in names or (text.isdecimal() and int(text) == chapter.number):
                return chapter
        raise unknown("chapter", str(word), [chapter.name for chapter in self.chapters])

    def all(self, kind: type, mentioning: str = "") -> list[Any]:
        return [entry for chapter in self.chapters for entry in chapter.all(kind, mentioning)]

    def get(self, kind: type, name: str) -> Any | None:
        """A teacher's entry takes the place of a built-in one of the same name."""
        return next((entry for entry in reversed(self.all(kind, name)) if entry.name == name), None)

    def find(self, kind: type, name: str) -> Any:
        if (entry := self.get(kind, name)) is None:
            word = next(key for key, known in _KINDS.items() if known is kind)
            raise unknown(word, name, [entry.name for entry in self.all(kind)])
        return entry

    def lesson(self, algorithm: str) -> Lesson:
        """A method with no lesson, such as a student's own, gets a plain one."""
        return self.get(Lesson, algorithm) or Lesson(algorithm, algorithm, "", "zigzag")


@cache
def _course(extra: str) -> Course:
    return Course((BUILT_IN, *(Path(folder).expanduser() for folder in extra.split(os.pathsep) if folder)))


def add_course(folder: Path) -> Path:
    """Join a teacher's folder to the course, for this process and its workers. Returns the course's own folder."""
    folder = folder.resolve()
    folder = next((above.parent for above in (folder, folder.parent) if above.name == "exercises"), folder)
    if folder not in course().folders:
        os.environ["TUTOR_COURSE"] = os.pathsep.join([os.environ.get("TUTOR_COURSE", ""), str(folder)])
    return course().folders[course().folders.index(folder)]


def course() -> Course:
    """The built-in course, with the folders in TUTOR_COURSE."""
    return _course(os.environ.get("TUTOR_COURSE", ""))
