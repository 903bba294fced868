"""The first screen: the chapters, what is done, and what comes next."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from textual.command import DiscoveryHit, Hit, Hits, Provider
from textual.content import Content

from tutor.course.catalogue import Chapter, course
from tutor.course.entries import Experiment, Lesson, Staged
from tutor.course.exercises import exercises, number_of
from tutor.figures.canvas import Row
from tutor.grading import progress
from tutor.grading.assignment import next_exercise, state_of
from tutor.ui.book.chapter import ChapterScreen, open_exercise, staged
from tutor.ui.book.page import Card
from tutor.ui.book.reading import Reading, text_card
from tutor.ui.rows import spread

BAR = 8


class Home(Reading):
    menu = True

    def __init__(self, opening: Chapter | None = None) -> None:
        super().__init__()
        self._opening, self._tally = opening, ""

    def on_mount(self) -> None:
        self.app.COMMANDS = {Commands}  # type: ignore[misc]
        if self._opening:
            self.open_chapter(self._opening)

    def open_chapter(self, chapter: Chapter) -> None:
        self.app.push_screen(ChapterScreen(chapter))

    def heading(self) -> tuple[Row, Row]:
        return [("opt-tutor", "title"), ("  the theorems are the assertions", "dim")], [(self._tally, "dim")]

    def hints(self) -> Sequence[tuple[str, str]]:
        return [("↓ ↑", "choose"), *super().hints()[:-2], (":", "commands"), ("?", "help"), ("q", "quit")]

    def cards(self) -> list[Card]:
        saved, chapters = progress.load(), course().chapters
        self._tally = f"{_passed(saved)} of {len(exercises())} exercises passed"
        start = course().introduction
        read = [chapter for name in saved["reading"] for chapter in (start, *chapters) if chapter.name == name]
        last = read[-1] if read else start
        onward = partial(_line, "Go on reading" if read else "Begin", last.heading)
        cards = [Card(onward, partial(self.open_chapter, last), "read")]
        if exercise := next_exercise(saved, last.number) or next_exercise(saved):
            line = partial(_line, "Next exercise", f"{number_of(exercise)}  {exercise.title}")
            cards.append(Card(line, partial(open_exercise, self, exercise), close=True))
        own = partial(_line, "Your own problem", "Type or paste it, and choose a method")
        cards.append(Card(own, partial(_open_own_problem, self), close=True))
        cards.append(text_card([("Chapters", "title")]))
        first = partial(_line, "", start.title, margin=4, style="")
        cards.append(Card(first, partial(self.open_chapter, start), "read", close=True))
        for chapter in chapters:
            rows = partial(_chapter_rows, chapter, _passed(saved, chapter.number), chapter in read)
            cards.append(Card(rows, partial(self.open_chapter, chapter), "read", close=True))
        return cards


def _open_own_problem(screen: Reading) -> None:
    from tutor.ui.book.own_problem import OwnProblem

    if not any(isinstance(other, OwnProblem) for other in screen.app.screen_stack):
        screen.app.push_screen(OwnProblem())


def _passed(saved: dict[str, Any], chapter: int | None = None) -> int:
    return sum(state_of(saved, exercise) == "passed" for exercise in exercises(chapter))


def _line(label: str, text: str, width: int, margin: int = 18, style: str = "strong") -> list[Row]:
    return [spread([(label.ljust(margin), "key"), (text, style)], [], width)]


def _chapter_rows(chapter: Chapter, passed: int, is_begun: bool, width: int) -> list[Row]:
    count = len(exercises(chapter.number))
    filled = -(-BAR * passed // count) if count else 0
    state = ("✓ done   ", "good") if count and passed == count else ("begun   " * (is_begun or passed > 0), "dim")
    bar = [state, ("━" * filled, "good"), ("╌" * (BAR - filled), "axis"), (f" {passed:>2}/{count:<2}", "dim")]
    return [spread([(f"{chapter.number:>2}  ", "dim"), (chapter.title, "")], bar, width)]


def _example(lesson: Lesson, problem: str) -> tuple[Any, ...]:
    from tutor.debugger.position import Debugger
    from tutor.debugger.study import Study

    return (Debugger(Study.staged(Staged(algorithm=lesson.name, problem=problem))),)


class Commands(Provider):
    """The command palette's entries."""

    def _entries(self) -> Iterator[tuple[str, Any]]:
        screen = self.screen
        yield "Dark or light", self.app.action_toggle_dark
        if isinstance(screen, Reading):
            for what in ("search", "glossary", "notation"):
                yield what.capitalize(), partial(self.app.run_action, f"look_up('{what}')")
            yield "Your own problem", partial(_open_own_problem, screen)
            for chapter in course().chapters:
                yield f"Read {chapter.number}: {chapter.title}", partial(Home.open_chapter, screen, chapter)  # type: ignore[arg-type]
            for lesson in course().all(Lesson):
                for words, problem in (("", lesson.example), (" where it suffers", lesson.failure))[
                    : 1 + bool(lesson.failure)
                ]:
                    yield f"Step {lesson.name}{words}", partial(screen.open_stepper, partial(_example, lesson, problem))
            for one in course().all(Experiment):
                yield f"Experiment: {one.title}", partial(screen.open_stepper, partial(staged, one))
            for exercise in exercises():
                yield f"Exercise {number_of(exercise)}: {exercise.title}", partial(open_exercise, screen, exercise)
        yield "Quit", partial(self.app.exit, 0)

    async def discover(self) -> Hits:
        for title, action in self._entries():
            if title.split()[0] not in ("Step", "Experiment:", "Exercise"):
                yield DiscoveryHit(Content(title), action, title)

    async def search(self, query: str) -> Hits:
        for title, action in self._entries():
            if all(word in title.casefold() for word in query.casefold().split()):
                yield Hit(1 / len(title), Content(title), action, title)
