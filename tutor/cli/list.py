"""tutor list"""

import shutil
from collections.abc import Callable, Iterator
from typing import Annotated, Any

from typer import Argument

from tutor.cli import _options as options
from tutor.errors import unknown

Entries = Iterator[dict[str, Any]]


def _algorithms() -> Entries:
    from tutor.course.catalogue import course
    from tutor.course.entries import Lesson

    for lesson in course().all(Lesson):
        yield {"name": lesson.name, "chapter": lesson.chapter, "title": lesson.title, "example": lesson.example}


def _problems() -> Entries:
    from tutor.problems import gallery

    yield from sorted(
        map(gallery.summary, gallery.names()), key=lambda entry: (entry.get("chapter", 99), entry["name"])
    )


def _families() -> Entries:
    from tutor import families

    return ({"name": name, "title": families.find(name).description} for name in families.names())


def _theorems() -> Entries:
    from tutor.course.catalogue import course
    from tutor.course.entries import Theorem

    for theorem in course().all(Theorem):
        title = "False: " * theorem.is_false + theorem.title
        yield {
            "name": theorem.name,
            "chapter": theorem.chapter,
            "title": title,
            "claim": theorem.claim,
            "false": theorem.is_false,
        }


def _exercises() -> Entries:
    from tutor.course.exercises import exercises, number_of
    from tutor.grading import progress
    from tutor.grading.assignment import state_of

    saved = progress.load()
    for one in exercises():
        about = {"kind": one.kind, "state": state_of(saved, one), "title": one.title, "level": one.level}
        yield {"name": one.name, "chapter": one.chapter, "number": number_of(one), **about}


def _chapters() -> Entries:
    from tutor.course.catalogue import course

    return ({"name": one.name, "chapter": one.number, "title": one.title} for one in course().chapters)


_LISTS: dict[str, Callable[[], Entries]] = {
    function.__name__[1:]: function
    for function in (_algorithms, _problems, _theorems, _exercises, _chapters, _families)
}


def command(what: Annotated[str, Argument(metavar="|".join(_LISTS))] = "algorithms", json: options.Json = False) -> int:
    """List what the course has."""
    if what not in _LISTS:
        raise unknown("list", what, _LISTS)
    entries = list(_LISTS[what]())
    if json:
        options.print_json(entries)
        return 0
    columns = ["number", "name", "kind", "state"] if what == "exercises" else ["chapter", "name"]
    rows = [[str(entry.get(key, "")) for key in (*columns, "title")] for entry in entries]
    widths, room = [max(map(len, column)) for column in zip(*rows)], shutil.get_terminal_size((400, 24)).columns
    for row in rows:
        line = "  ".join(map(str.ljust, row, widths)).rstrip()
        print(line if len(line) <= room else line[: room - 1] + "…")
    return 0
