"""tutor list"""

import shutil
import sys
from collections.abc import Callable, Iterator
from typing import Annotated, Any

from typer import Argument, Option

from tutor.cli import _options as options
from tutor.errors import InputError, unknown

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
    from tutor.course.numbering import place_of

    for theorem in course().all(Theorem):
        title = "False: " * theorem.is_false + theorem.title
        yield {
            "name": theorem.name,
            "chapter": theorem.chapter,
            "number": place_of(theorem).number,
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


def _rules(algorithm: str | None, on: str | None, settings: list[str] | None) -> Entries:
    """Of one method, or of each on its usual family. A family that is named adds its own inequalities."""
    from tutor import algorithms
    from tutor.algorithms.core.settings import split_assignments
    from tutor.claims.claim import Claim
    from tutor.claims.subject import Subject
    from tutor.language import show
    from tutor.proofs.scope import ProofScope

    if settings and not algorithm:
        raise InputError("--set needs --algorithm.")
    for name in [algorithm] if algorithm or on else algorithms.names():
        claim = Claim(
            "f[k] >= f[4]" if name else "0 = 0", algorithms.as_named(name), on, split_assignments(settings or [])
        )
        scope = ProofScope(Subject(claim), {})
        own = {rule.name for rule in scope.rules}
        for word, source in scope.axioms.items():
            if on or word in own:
                condition = ", ".join(map(show, source.conditions))
                statement = show(source.statement) + f", if {condition}" * bool(condition)
                yield {"of": name if word in own else on, "name": word, "statement": statement, "title": source.title}
        if remark := scope.missing_rules:
            print(f"tutor: {remark}", file=sys.stderr)


_CHOICES = (*_LISTS, "rules")


def command(
    what: Annotated[str, Argument(metavar="|".join(_CHOICES))] = "algorithms",
    algorithm: Annotated[str | None, Option(metavar="NAME", help="With rules: a method, or your own .py file.")] = None,
    on: Annotated[str | None, Option(metavar="NAME", help="With rules: a family or a problem.")] = None,
    settings: options.Settings = None,
    json: options.Json = False,
) -> int:
    """List what the course has."""
    if what not in _CHOICES:
        raise unknown("list", what, _CHOICES)
    if what != "rules" and (algorithm or on or settings):
        raise InputError("--algorithm, --on and --set go only with `tutor list rules`.")
    entries = list(_rules(algorithm, on, settings) if what == "rules" else _LISTS[what]())
    if json:
        options.print_json(entries)
        return 0
    columns = ["number", "name", "kind", "state"] if what == "exercises" else ["chapter", "name"]
    columns = ["number", "name"] if what == "theorems" else columns
    columns = ["of", "name", "statement"] if what == "rules" else [*columns, "title"]
    rows = [[str(entry.get(key, "")) for key in columns] for entry in entries]
    widths, room = [max(map(len, column)) for column in zip(*rows)], shutil.get_terminal_size((400, 24)).columns
    for row in rows:
        line = "  ".join(map(str.ljust, row, widths)).rstrip()
        print(line if len(line) <= room or what == "rules" else line[: room - 1] + "…")
    return 0
