from tutor.course.catalogue import course
from tutor.course.exercises import find_exercise
from tutor.grading import progress
from tutor.grading.assignment import Assignment
from tutor.ui.book.chapter import ChapterScreen
from tutor.ui.book.exercise import ExerciseScreen
from tutor.ui.book.home import Home
from tutor.ui.stepper.screen import Stepper


def choose(user, name):
    place = next(i for i, part in enumerate(user.screen.parts) if part.entry and part.entry.name == name)
    user.screen.page.go_to(place, choose=True)


def exercise_screen(name):
    assignment = Assignment(find_exercise(name))
    return ExerciseScreen(assignment, assignment.task.given())


async def test_the_book_resumes_where_the_reader_stopped(using):
    async with using(Home()) as user:
        assert all(chapter.title in user.sees() for chapter in course().chapters)
        await user.press(*["down"] * 5, "enter", "right", "right", "right")
        place = user.screen.page.place
        await user.press("q", "q")
    async with using(Home(), (140, 40)) as user:
        assert "Go on reading 2 Gradient descent" in user.sees()
        await user.press("enter")
        assert user.screen.page.place == place > 3


async def test_an_experiment_asks_for_a_prediction_and_returns_to_its_paragraph(using):
    async with using(Home(course().chapter(2))) as user:
        choose(user, "first-backtrack")
        place = user.screen.page.place
        await user.press("enter")
        await user.enter("1/32")
        assert "Right" in user.sees("explanation")
        await user.press("q")
        assert user.screen.page.place == place and "predicted" in user.sees()


async def test_a_false_statement_is_checked_and_its_counterexample_stepped_through(using):
    async with using(Home(course().chapter(2))) as user:
        choose(user, "heavy-ball-descends")
        await user.press("enter")
        assert user.sees().startswith("refuted")
        await user.press("enter")
        assert isinstance(user.screen, Stepper) and "breaks here" in user.sees("explanation")


async def test_search_glossary_and_palette(using):
    async with using(Home()) as user:
        await user.press("slash")
        user.screen.focused.value = "Armijo"
        await user.settle()
        await user.settle()
        await user.press("enter")
        assert isinstance(user.screen, ChapterScreen)
        await user.press("g")
        user.screen.focused.value = "工作集"
        await user.settle()
        assert user.sees().startswith("working set")
        await user.press("escape", "n")
        assert "step length α t" in user.sees()
        await user.press("colon")
        await user.pilot.press(*"step cg")
        await user.pilot.pause(0.6)
        await user.press("enter")
        await user.settle()
        assert user.screen.session.study.lesson.name == "cg"


async def test_a_short_answer_with_a_hint_and_partial_credit(using):
    async with using(exercise_screen("best-fixed-step")) as user:
        await user.enter("(M - m)/(M + m")
        assert "cannot be read" in user.sees() and "^" in user.sees()
        await user.enter("(M - m)/(M + m)")
        assert "rate for the distance" in user.sees()
        await user.press("escape", "h", "enter")
        assert "Hint 1 of 2" in user.sees()
        await user.enter("((κ-1)/(κ+1))^2")
        assert "Passed" in user.sees()
    assert progress.load()["exercises"]["best-fixed-step"]["score"] == 1


async def test_a_program_is_graded_when_the_students_own_editor_saves_it(using):
    async with using(exercise_screen("write-gradient-descent")) as user:
        assignment = user.screen.assignment
        scratch = assignment.file.with_suffix(".swap")
        scratch.write_text(assignment.exercise.wrong[0].answer)
        scratch.replace(assignment.file)
        await user.pilot.pause(0.6)
        await user.settle()
        assert "departs from the method" in user.sees()
        case = user.screen.grade.case
        assert str(case) in user.sees()
        await user.press("w")
        assert "the method" in user.sees("summary") and f"on case {case}" in user.sees("header")
        await user.press("q", "enter")
        user.screen.editor.text = assignment.exercise.answer
        await user.press("ctrl+s")
        assert "Passed" in user.sees() and assignment.file.read_text() == assignment.exercise.answer
