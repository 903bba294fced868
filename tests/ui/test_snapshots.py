"""The text of whole screens, as a terminal shows it. UPDATE_SNAPSHOTS=1 writes the files in snapshots/ anew."""

import os
import re
from pathlib import Path

import pytest

from tutor.course.catalogue import course
from tutor.course.entries import Staged
from tutor.course.exercises import find_exercise
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.grading.assignment import Assignment
from tutor.ui.book.exercise import ExerciseScreen
from tutor.ui.book.home import Home
from tutor.ui.stepper.screen import Stepper

FOLDER = Path(__file__).with_name("snapshots")
SMALL, LARGE = (80, 24), (140, 40)
# Unless it labels an axis, such a number is rounding error, and would differ from one machine to the next.
ROUNDING = re.compile(r"\de[-−](1[2-9]|[2-9]\d)(?!┤)")
SHEET = "minimize (x - 1)^2 + 10y^2\nsubject to x + y >= 2\nstart 0, 3"


@pytest.fixture(autouse=True)
def with_colour(monkeypatch):
    """Without it, a feasible set is shaded with characters."""
    monkeypatch.delenv("NO_COLOR", raising=False)


def assert_shows(user, name):
    text = "".join(strip.text.rstrip() + "\n" for strip in user.screen._compositor.render_strips())
    assert not ROUNDING.search(text), text
    path = FOLDER / f"{name}-{user.app.size.width}x{user.app.size.height}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS") == "1":
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8"), "If the change is meant, run this test with UPDATE_SNAPSHOTS=1."


def stepper(algorithm, problem):
    return Stepper(Debugger(Study.staged(Staged(algorithm=algorithm, problem=problem))))


async def test_home(using):
    async with using(Home(), SMALL) as user:
        await user.press("down")
        assert_shows(user, "home")


async def test_a_chapter(using):
    async with using(Home(course().chapter(2)), LARGE) as user:
        await user.press("right", "right", "right")
        assert_shows(user, "chapter")


@pytest.mark.parametrize("size", [SMALL, LARGE])
async def test_an_unconstrained_method_and_its_line_search(using, size):
    async with using(stepper("gradient-descent", "zigzag"), size) as user:
        await user.press("right", "right")
        assert_shows(user, "gradient-descent")
        await user.press("down")
        assert_shows(user, "backtracking")


@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize(("algorithm", "problem"), [("active-set", "nearest-point"), ("primal-dual", "pentagon")])
async def test_a_constrained_method(using, algorithm, problem, size):
    async with using(stepper(algorithm, problem), size) as user:
        await user.press("right", "right")
        assert_shows(user, algorithm)


async def test_an_exercise_and_a_wrong_answer(using):
    assignment = Assignment(find_exercise("best-fixed-step"))
    async with using(ExerciseScreen(assignment, assignment.task.given()), SMALL) as user:
        assert_shows(user, "exercise")
        await user.enter("1 - m/M")
        assert_shows(user, "wrong-answer")


async def test_a_problem_of_ones_own(using):
    async with using(Home(), SMALL) as user:
        await user.press("down", "down", "enter")
        user.screen.editor.text = SHEET
        await user.settle()
        while user.screen.is_behind:
            await user.settle()
        await user.press("tab")
        assert_shows(user, "own-problem")
