"""A class's submissions, graded again from their answers, and the files that a teacher takes away."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tutor.course.exercises import Exercise, find_exercise, number_of
from tutor.errors import InputError
from tutor.files import FORMAT_VERSION, csv_bytes, write_atomically
from tutor.grading.grade import Grade
from tutor.grading.kinds import task_of
from tutor.grading.submissions import Submission
from tutor.parallel import in_parallel

# An exercise's name, the student's seed where it matters, and the answer.
Job = tuple[str, int, str]
_NOT_STARTED = Grade(0, "", started=False)
_BY_HAND = "The grader failed on this answer, so it needs a look by hand"


@dataclass(frozen=True)
class Result:
    submission: Submission
    grades: Mapping[Exercise, Grade]
    notes: Sequence[str]

    @property
    def total(self) -> float:
        return round(sum(exercise.points * grade.score for exercise, grade in self.grades.items()), 2)

    @property
    def most(self) -> float:
        return sum(exercise.points for exercise in self.grades)


def _grade(job: Job, seed: int) -> Grade:
    name, student_seed, answer = job
    task = task_of(find_exercise(name), student_seed)
    try:
        return task.grade(answer, seed)
    except InputError as error:
        return Grade(0, f"The answer cannot be read: {error}")
    except Exception as error:  # one answer must not cost the class its grades
        return Grade(0, f"{_BY_HAND}: {type(error).__name__}.")


def grade_class(
    submissions: Sequence[Submission],
    assigned: Sequence[Exercise],
    seed: int,
    progress: Callable[[Iterable[Any], int], Iterable[Any]] = lambda items, total: items,
) -> list[Result]:
    """Equal answers are graded once. `seed` picks the test problems, which are the same for the whole class."""

    def job(submission: Submission, exercise: Exercise) -> Job:
        return exercise.name, submission.seed * (exercise.kind == "predict"), submission.answers[exercise.name]

    jobs = list(dict.fromkeys(job(s, e) for e in assigned for s in submissions if e.name in s.answers))
    grades = dict(zip(jobs, progress(in_parallel(partial(_grade, seed=seed), jobs, least=8), len(jobs))))
    sources: dict[str, list[str]] = {}
    for submission in submissions:
        sources.setdefault(submission.student.casefold(), []).append(submission.source)
    results = []
    for submission in submissions:
        own = {e: grades[job(submission, e)] if e.name in submission.answers else _NOT_STARTED for e in assigned}
        notes = [f"Not graded: {submission.fault}"] * bool(submission.fault)
        notes += [f"Look at {e.name} by hand." for e, grade in own.items() if grade.feedback.startswith(_BY_HAND)]
        if (count := len(sources[submission.student.casefold()])) > 1:
            notes.append(f"{count} submissions carry this name.")
        results.append(Result(submission, own, notes))
    return results


def write_results(results: Sequence[Result], folder: Path) -> None:
    assigned = list(results[0].grades)
    rows: list[list[Any]] = [["student", "file", "total", "out of", *(exercise.name for exercise in assigned), "notes"]]
    taken: dict[str, int] = {}
    for result in results:
        submission = result.submission
        points = [round(exercise.points * grade.score, 2) for exercise, grade in result.grades.items()]
        figures = [None] * (len(points) + 2) if submission.fault else [result.total, result.most, *points]
        rows.append([submission.student, submission.source, *figures, " ".join(result.notes)])
        name = _file_name(submission.student, taken)
        write_atomically(folder / "feedback" / f"{name}.txt", _feedback(result), durably=False)
        write_atomically(folder / "gradescope" / name / "results.json", _gradescope(result), durably=False)
    write_atomically(folder / "gradebook.csv", csv_bytes(rows))
    if len(results) == 1:
        write_atomically(folder / "results.json", _gradescope(results[0]))


def _file_name(student: str, taken: dict[str, int]) -> str:
    name = re.sub(r"[^\w-]+", "_", student).strip("_-")[:50] or "student"
    name += "_" * bool(re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name, re.IGNORECASE))  # Windows reserves these
    taken[name.casefold()] = count = taken.get(name.casefold(), 0) + 1
    return name if count == 1 else f"{name}.{count}"


def _feedback(result: Result) -> str:
    lines = [f"{result.submission.student}: {result.total:g} of {result.most:g} points", *result.notes]
    for exercise, grade in result.grades.items():
        if grade.started:
            points = f"{exercise.points * grade.score:.3g} of {exercise.points:g}"
            lines += ["", f"{number_of(exercise)} {exercise.title} ({exercise.name}): {points}", str(grade)]
    if skipped := [exercise.name for exercise, grade in result.grades.items() if not grade.started]:
        lines += ["", f"Not started: {', '.join(skipped)}"]
    return "\n".join(lines) + "\n"


def _gradescope(result: Result) -> str:
    tests = [
        {"name": exercise.title, "number": number_of(exercise), "score": round(exercise.points * grade.score, 2)}
        | {"max_score": exercise.points, "status": "passed" if grade.passed else "failed", "output": str(grade)}
        for exercise, grade in result.grades.items()
    ]
    formats = dict.fromkeys(("output_format", "test_output_format", "test_name_format"), "text")
    found = {"score": result.total, "output": " ".join(result.notes), **formats, "tests": tests}
    return json.dumps(found | {"extra_data": {"version": FORMAT_VERSION}}, indent=1)
