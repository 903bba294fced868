"""One module for each kind of exercise, with a Task named TASK."""

from functools import lru_cache
from importlib import import_module

from tutor.course.exercises import Exercise
from tutor.errors import located
from tutor.grading.kinds._task import Task

_MODULES = {"break": "counterexample"}


def task_of(exercise: Exercise, seed: int = 0) -> Task:
    """The exercise as the student with this seed gets it."""
    return _task_of(exercise, seed if exercise.kind == "predict" else 0)


@lru_cache(maxsize=256)
def _task_of(exercise: Exercise, seed: int) -> Task:
    kind = import_module(f"{__name__}.{_MODULES.get(exercise.kind, exercise.kind)}").TASK
    with located(exercise.path):
        return kind(exercise, seed)
