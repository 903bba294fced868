"""tutor exercise"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from tutor.cli import _options as options
from tutor.errors import InputError

if TYPE_CHECKING:
    from tutor.grading.assignment import Assignment
    from tutor.grading.grade import Grade

command = Typer(help="Work the exercises, hand them in, or verify a set of them.", rich_markup_mode=None)
Name = Annotated[str, Argument(metavar="EXERCISE", help="Its name, or its number such as 2.3.")]
POLL_SECONDS = 0.2


def _assignment(name: str) -> Assignment:
    from tutor.course.exercises import find_exercise
    from tutor.grading.assignment import Assignment

    return Assignment(find_exercise(name))


def _print_prose(text: str) -> None:
    from tutor.course.typeset import plain_text

    print(plain_text(text))


def _report(assignment: Assignment, grade: Grade, json: bool = False) -> int:
    if json:
        found = {"name": assignment.exercise.name, "status": grade.status, "passed": grade.passed, "score": grade.score}
        options.print_json(found | {"feedback": grade.feedback, "version": 1})
    else:
        print(grade, flush=True)
        if assignment.exercise.kind == "predict" and grade.started:
            print(f"Watch it happen: tutor exercise step {assignment.exercise.name}")
    return 0 if grade.passed else 1


@command.command()
def show(name: Annotated[str | None, Argument(metavar="[EXERCISE]", help="The next one if left out.")] = None) -> int:
    """Print an exercise."""
    from tutor.course.exercises import number_of
    from tutor.grading import progress
    from tutor.grading.assignment import next_exercise, state_of

    saved = progress.load()
    if name is None and (following := next_exercise(saved)) is None:
        print("You have passed every exercise.")
        return 0
    assignment = _assignment(name or following.name)  # type: ignore[union-attr]
    exercise, task = assignment.exercise, assignment.task
    state = {"new": "not started"}.get(state := state_of(saved, exercise), state)
    print(f"{number_of(exercise)} {exercise.title}  ({exercise.kind}, {exercise.level}; {state})\n")
    _print_prose(task.fill(exercise.statement))
    if given := task.given():
        print("", *(f"    {line}".rstrip() for line in given), sep="\n")
    then = f"start {exercise.name}" if task.is_long else f'answer {exercise.name} "…"'
    print(f"\n{task.how}\n    tutor exercise {then}")
    return 0


@command.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
def answer(
    name: Name,
    text: Annotated[list[str], Argument(metavar="ANSWER...", help="In quotes; one for each line of a proof.")],
    json: options.Json = False,
) -> int:
    """Grade an answer."""
    assignment = _assignment(name)
    if assignment.task.suffix == ".py":
        return check(name, Path(text[0]), json)
    return _report(assignment, assignment.submit(("\n" if assignment.task.is_long else " ").join(text)), json)


@command.command()
def hint(name: Name) -> int:
    """Show the next hint."""
    assignment = _assignment(name)
    hints = assignment.hints(1)
    for i, text in enumerate(hints, 1):
        _print_prose(f"Hint {i} of {len(assignment.exercise.hints)}. {text}")
    if len(hints) == len(assignment.exercise.hints):
        print(f"There is no further hint. The worked solution: tutor exercise solution {assignment.exercise.name}")
    return 0


@command.command()
def start(
    name: Name, folder: Annotated[Path | None, Option("--in", help="Keep the file in this folder.")] = None
) -> int:
    """Write the file to work in. One that exists is left as it is."""
    assignment = _assignment(name)
    path, is_new = assignment.start(folder)
    print(f"{'Wrote' if is_new else 'Your work is in'} {path}")
    print(f"Edit it, then: tutor exercise check {assignment.exercise.name}")
    return 0


@command.command()
def check(
    name: Name,
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="The file from start, if left out.")] = None,
    json: options.Json = False,
) -> int:
    """Grade the exercise's file."""
    from tutor.files import read_text

    assignment = _assignment(name)
    status = _report(assignment, grade := assignment.submit(read_text(file) if file else assignment.work), json)
    if not (grade.started or json or file):
        print(
            f"The file is {assignment.file}"
            if assignment.file.exists()
            else f"Begin with: tutor exercise start {assignment.exercise.name}"
        )
    return status


@command.command()
def watch(name: Name) -> int:
    """Grade the file on each save, until it passes."""
    from tutor.files import read_text

    assignment = _assignment(name)
    path, graded, seen = assignment.start()[0], None, None
    print(f"Watching {path}. Ctrl-C stops.", flush=True)
    while True:
        # The content is compared, so it does not matter how an editor saves. It must stand still for one look.
        try:
            before, seen = seen, read_text(path)
        except InputError:
            before = seen = None
        if seen is not None and before == seen != graded:
            graded = seen
            print(f"\n[{time.strftime('%H:%M:%S')}]", end=" ")
            try:
                if _report(assignment, assignment.submit(seen)) == 0:
                    return 0
            except InputError as error:
                print(error, flush=True)
        time.sleep(POLL_SECONDS)


@command.command()
def step(
    name: Name, case: Annotated[int | None, Option(min=0, help="The test problem that a check named.")] = None
) -> int:
    """Open the exercise's run in the stepper; for your own generator, beside the method."""
    assignment = _assignment(name)
    debugger = assignment.task.debugger(assignment.work, case)
    options.need_terminal("tutor exercise check")
    from tutor.ui.app import show
    from tutor.ui.stepper.screen import Stepper

    return show(Stepper(debugger))


@command.command()
def solution(name: Name) -> int:
    """Show the worked solution."""
    worked, typed = _assignment(name).solution()
    _print_prose(worked)
    print("\nAnswer:", *(f"    {line}".rstrip() for line in typed.splitlines()), sep="\n")
    return 0


@command.command()
def reset(name: Name) -> int:
    """Put the starter back. Your work is kept beside it."""
    assignment = _assignment(name)
    kept = assignment.reset()
    print(f"{assignment.file} is the starter again." + (f" Your work is kept as {kept}" if kept else ""))
    return 0


@command.command()
def export(
    student: Annotated[str | None, Option("--name", "--student", help="Your name, as your teacher knows it.")] = None,
    output: Annotated[Path, Option("-o", "--output", help="A .json or .zip file.")] = Path("submission.json"),
) -> int:
    """Write all your answers into one file to hand in."""
    from tutor.grading.submissions import export_to

    student, count = export_to(output, student)
    print(f"Wrote {output}, with {count} answer{'s' * (count != 1)} by {student}.")
    return 0


@command.command()
def verify(
    what: Annotated[list[str] | None, Argument(metavar="[FOLDER|EXERCISE]...", help="All, if left out.")] = None,
    chapter: Annotated[int | None, Option(help="Only this chapter.")] = None,
    seed: Annotated[int, Option(min=0, help="The seed of the draws and the test problems.")] = 0,
) -> int:
    """For teachers: check that solutions pass, and that starters and wrong answers fail as intended."""
    from tutor.course.catalogue import add_course
    from tutor.course.exercises import exercises, exercises_in, find_exercise
    from tutor.grading import verifying

    chosen = [] if what else exercises()
    for word in what or ():
        chosen += exercises_in(add_course(Path(word))) if Path(word).is_dir() else [find_exercise(word)]
    if not (chosen := [exercise for exercise in chosen if chapter in (None, exercise.chapter)]):
        raise InputError("there is no exercise to verify. They go in FOLDER/exercises/NN-name/*.toml.")
    faulty = 0
    for exercise, faults in options.progress(verifying.verify(chosen, seed), len(chosen), "Verifying"):
        faulty += bool(faults)
        print(
            f"{'✗' if faults else '✓'} {exercise.chapter:>2}  {exercise.kind:<9} {exercise.name}", *faults, sep="\n    "
        )
        sys.stdout.flush()
    print(f"{len(chosen) - faulty} of {len(chosen)} exercises are sound.")
    return 1 if faulty else 0
