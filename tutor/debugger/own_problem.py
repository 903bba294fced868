"""A problem of the student's own: how it is understood, and which methods apply to it."""

from dataclasses import dataclass

from tutor import algorithms
from tutor.algorithms.core.driver import form_for
from tutor.course.catalogue import course
from tutor.course.entries import Lesson
from tutor.debugger.results import statement_lines
from tutor.debugger.unknowns import point_text
from tutor.language.printing import show_shapes
from tutor.problems import Problem
from tutor.problems.io.sheet import read_problem


@dataclass(frozen=True)
class Offer:
    method: str
    summary: str
    in_epigraph_form: bool


@dataclass(frozen=True)
class Understood:
    problem: Problem
    statement: list[str]
    offers: list[Offer]


def understand(text: str) -> Understood:
    """The methods come in the order of the book."""
    problem, offers = read_problem(text), []
    for lesson in course().all(Lesson):
        if lesson.name in algorithms.names() and (form := form_for(algorithms.find(lesson.name), problem)):
            offers.append(Offer(lesson.name, lesson.summary, form is not problem))
    lines = statement_lines(problem)
    if problem.notation and problem.notation.is_plain:
        lines.append(f"over {show_shapes(problem.notation.shapes)}")
    if problem.start is not None:
        lines.append(f"start {point_text(problem, problem.x0)}")
    return Understood(problem, lines, offers)
