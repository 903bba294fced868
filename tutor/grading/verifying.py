"""Checks a set of exercises: every solution passes, every starter fails, every wrong answer gets its feedback."""

from collections.abc import Iterator, Sequence
from functools import partial

from tutor.course.exercises import Exercise
from tutor.course.typeset import plain_text
from tutor.errors import InputError
from tutor.grading.kinds import task_of
from tutor.parallel import in_parallel


def faults_of(exercise: Exercise, seed: int = 0) -> list[str]:
    try:
        return list(_faults(exercise, seed))
    except InputError as error:
        return [str(error)]


def _faults(exercise: Exercise, seed: int) -> Iterator[str]:
    task = task_of(exercise, seed)
    task.given()
    for text in (exercise.statement, exercise.solution, *exercise.hints):
        plain_text(task.fill(text))
    if (grade := task.grade(task.starter, seed)).started:
        yield f"its starter is not seen as untouched: {grade}"
    for i, text in enumerate((exercise.answer, *exercise.also)):
        if not (grade := task.grade(task.as_answer(text), seed)).passed:
            yield f"{f'also {i}' if i else 'its answer'} does not pass. {grade}"
    for i, wrong in enumerate(exercise.wrong, 1):
        grade = task.grade(task.as_answer(wrong.answer), seed)
        if grade.passed or not grade.started:
            yield f"wrong answer {i} comes out {grade.status}."
        elif not (wrong.feedback or wrong.expect):
            yield f"wrong answer {i} needs feedback or expect. The grader says: {grade}"
        elif not all(task.fill(text) in grade.feedback for text in (wrong.feedback, wrong.expect)):
            yield f"wrong answer {i} does not get its intended feedback. The grader says: {grade}"
    yield from task.faults()


def verify(exercises: Sequence[Exercise], seed: int = 0) -> Iterator[tuple[Exercise, list[str]]]:
    return zip(exercises, in_parallel(partial(faults_of, seed=seed), exercises, least=6))
