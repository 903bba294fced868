"""What every kind of exercise offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tutor.course.exercises import Exercise
from tutor.errors import InputError
from tutor.grading.grade import Grade
from tutor.work_meter import SECOND, Meter, OverBudget

if TYPE_CHECKING:
    from tutor.debugger.position import Debugger

MAX_ANSWER = 200_000
WORK = 30 * SECOND  # for evaluating an answer. A search and a proof have their own budgets


class Task(ABC):
    """`given` are the lines shown under the statement, and `how` says what an answer looks like."""

    how: str
    suffix = ".txt"
    is_long = False

    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise

    def fill(self, text: str) -> str:
        """A text of the exercise with this student's numbers."""
        return text

    def given(self) -> list[str]:
        return []

    @property
    def starter(self) -> str:
        return ""

    def as_answer(self, text: str) -> str:
        """What a student would type, for an answer listed in the exercise's file."""
        return text

    @abstractmethod
    def _grade(self, answer: str, seed: int) -> Grade: ...

    def grade(self, answer: str, seed: int = 0) -> Grade:
        """Raises InputError if the answer cannot be read. `seed` picks the test problems, where there are any."""
        if len(answer) > MAX_ANSWER:
            raise InputError(f"an answer may have at most {MAX_ANSWER} characters.")
        if self.is_untouched(answer):
            return Grade(0, self.how, started=False)
        try:
            with Meter().allowing(WORK), np.errstate(all="ignore"):
                return self._grade(answer if self.suffix == ".py" else "\n".join(content_lines(answer)), seed)
        except OverBudget:
            return Grade(0, "Checking this answer takes too much work. Write it more simply.")

    def is_untouched(self, answer: str) -> bool:
        return "".join(content_lines(answer)).split() in ([], "".join(content_lines(self.starter)).split())

    def debugger(self, answer: str, case: int | None = None) -> Debugger:
        raise InputError("this exercise has no run to step through.")

    def faults(self) -> Iterator[str]:
        """What is wrong with the exercise itself, beyond how its listed answers are graded."""
        return iter(())


def content_lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#")]
