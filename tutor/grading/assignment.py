"""A student's work on one exercise: the file, the attempts and the hints, kept in their progress."""

import os
import secrets
from itertools import count
from pathlib import Path
from typing import Any

from tutor.course.exercises import Exercise, exercises
from tutor.errors import InputError
from tutor.files import data_folder, read_text, write_atomically
from tutor.grading import progress
from tutor.grading.grade import Grade

SIGNS = {"passed": "✓", "begun": "◐", "new": "·"}


def state_of(saved: dict[str, Any], exercise: Exercise) -> str:
    record = saved["exercises"].get(exercise.name, {})
    return "passed" if record.get("score", 0) >= 1 else "begun" if record.get("attempts") else "new"


def next_exercise(saved: dict[str, Any], chapter: int | None = None) -> Exercise | None:
    return next((one for one in exercises(chapter) if state_of(saved, one) != "passed"), None)


class Assignment:
    def __init__(self, exercise: Exercise) -> None:
        from tutor.grading.kinds import task_of

        self.exercise = exercise
        self.task = task_of(exercise, progress.student_seed() if exercise.kind == "predict" else 0)

    @property
    def record(self) -> dict[str, Any]:
        return progress.load()["exercises"].get(self.exercise.name, {})

    def _note(self, **changes: Any) -> None:
        with progress.editing_if_possible() as saved:
            saved["exercises"].setdefault(self.exercise.name, {}).update(changes)

    @property
    def file(self) -> Path:
        return Path(self.record.get("file") or data_folder() / "work" / (self.exercise.name + self.task.suffix))

    @property
    def work(self) -> str:
        """The file, if it has been written in, and otherwise the stored answer."""
        text = read_text(self.file) if self.file.is_file() else ""
        return (
            self.record.get("answer", text) if self.task.is_untouched(text) and not self.record.get("reset") else text
        )

    def _fresh_text(self) -> str:
        from tutor.course.typeset import plain_text

        task = self.task
        given = [] if task.suffix == ".py" else ["", *task.given(), "", *plain_text(task.how, 72).splitlines()]
        heading = [self.exercise.title, "", *plain_text(task.fill(self.exercise.statement), 72).splitlines(), *given]
        return "\n".join([*(f"# {line}".rstrip() for line in heading), "", task.starter])

    def start(self, folder: Path | None = None) -> tuple[Path, bool]:
        """The exercise's file, and whether it is new. One that exists is left as it is."""
        old = self.file
        path = old if folder is None else Path(os.path.abspath(folder)) / old.name
        if is_new := not os.path.lexists(path):
            write_atomically(path, read_text(old) if old.is_file() else self._fresh_text())
        self._note(file=str(path))
        return path, is_new

    def reset(self) -> Path | None:
        """Put the starter back. Returns where the student's own work went, if there was any."""
        path, kept = self.file, None
        if path.is_file() and path.read_bytes() != self._fresh_text().encode("utf-8"):
            kept = next(p for i in count(1) if not os.path.lexists(p := path.with_stem(f"{path.stem}.kept-{i}")))
            write_atomically(kept, path.read_bytes())
        write_atomically(path, self._fresh_text())
        self._note(file=str(path), reset=True)
        return kept

    def submit(self, answer: str) -> Grade:
        """Grade it, on fresh problems. The best answer so far is the one that is kept."""
        grade = self.task.grade(answer, secrets.randbelow(10**4))
        if grade.started:
            with progress.editing_if_possible() as saved:
                record = saved["exercises"].setdefault(self.exercise.name, {})
                record["attempts"] = record.get("attempts", 0) + 1
                record.pop("reset", None)
                if grade.score >= record.get("score", 0):
                    record.update(answer=answer, score=grade.score)
        return grade

    def hints(self, more: int = 0) -> list[str]:
        """Those seen so far, after `more` further ones."""
        seen = min(self.record.get("hints", 0) + more, len(self.exercise.hints))
        if more:
            self._note(hints=seen)
        return [self.task.fill(hint) for hint in self.exercise.hints[:seen]]

    def solution(self) -> tuple[str, str]:
        """The worked solution, in Markdown, and the answer as it would be typed."""
        self._note(solution_seen=True)
        return self.task.fill(self.exercise.solution), self.task.as_answer(self.exercise.answer).strip()

    def best_work(self) -> str:
        """What a submission holds: a stored answer that passed, or else the present work."""
        record = self.record
        try:
            return (
                record["answer"]
                if record.get("score", 0) >= 1 or record.get("reset") and "answer" in record
                else self.work
            )
        except InputError:
            return str(record.get("answer", ""))
