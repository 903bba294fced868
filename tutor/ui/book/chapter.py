"""A chapter, with its theorems to check, its experiments to run and its exercises to open."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from textual.binding import Binding

from tutor.course.book import Part, body_of, parts_of
from tutor.course.catalogue import Chapter, course
from tutor.course.entries import Experiment, Figure, Statement, Theorem
from tutor.course.exercises import Exercise, number_of
from tutor.course.numbering import Numbered, place_of
from tutor.course.statements import as_shown, conditions_of, standing_of
from tutor.figures.canvas import Row
from tutor.grading import progress
from tutor.grading.assignment import SIGNS, state_of
from tutor.ui.book.page import Card
from tutor.ui.book.prose import block_rows, prose_rows, verbatim
from tutor.ui.book.reading import STATE_STYLES, Reading
from tutor.ui.rows import spread, wrapped
from tutor.ui.sheet import Sheet

if TYPE_CHECKING:
    from tutor.claims.verdict import Verdict


class ChapterScreen(Reading):
    BINDINGS = [
        Binding("right", "section(1)"),
        Binding("left", "section(-1)"),
        Binding("right_square_bracket", "turn(1)"),
        Binding("left_square_bracket", "turn(-1)"),
        Binding("e", "exercises"),
    ]

    def __init__(self, chapter: Chapter, place: int | None = None) -> None:
        super().__init__()
        self.chapter, self.parts = chapter, list[Part]()
        self.verdicts: dict[str, str] = {}
        self._saved = progress.load()["reading"].get(chapter.name, 0) if place is None else place
        self.page.go_to(self._saved)

    def on_mount(self) -> None:
        self._keep_place(anyway=True)
        self.set_interval(2, self._keep_place)

    def on_screen_suspend(self) -> None:
        self._keep_place()

    def _keep_place(self, anyway: bool = False) -> None:
        if self.page.place != self._saved or anyway:
            self._saved = self.page.place
            with progress.editing_if_possible() as saved:
                saved["reading"].pop(self.chapter.name, None)  # the latest chapter comes last
                saved["reading"][self.chapter.name] = self._saved

    def heading(self) -> tuple[Row, Row]:
        above = [part.block for part in self.parts[: self.page.place + 1]]
        section = next((block.text for block in reversed(above) if block.kind == "heading" and block.level == 2), "")
        share = self.page.scroll_offset.y / (self.page.max_scroll_y or 1)
        return [(self.chapter.heading, "title"), (section and f"  › {section}", "dim")], [(f"{share:.0%}", "dim")]

    def hints(self) -> Sequence[tuple[str, str]]:
        return [("↓", "scroll"), ("Tab", "choose"), ("→", "section"), ("e", "exercises"), *super().hints()]

    def cards(self) -> list[Card]:
        self.parts, saved, cards = parts_of(self.chapter), progress.load(), []
        for before, part in zip([self.parts[0], *self.parts], self.parts):
            entry = part.entry
            if isinstance(entry, Theorem):
                cards.append(Card(partial(self._theorem_rows, entry), partial(self._check, entry), "check it"))
            elif isinstance(entry, Statement):
                cards.append(Card(partial(_entry_rows, entry, "title", [])))
            elif isinstance(entry, Figure):
                rows = partial(_entry_rows, entry, "key", [("[show\u00a0it]", "dim")])
                cards.append(Card(rows, partial(self.open_stepper, partial(_drawn, entry)), "show the figure"))
            elif isinstance(entry, Experiment):
                rows = partial(_experiment_rows, entry, saved["experiments"].get(entry.name))
                cards.append(Card(rows, partial(self.open_stepper, partial(staged, entry)), "run the experiment"))
            elif isinstance(entry, Exercise):
                rows = partial(exercise_rows, entry, state_of(saved, entry))
                cards.append(Card(rows, partial(open_exercise, self, entry), close=isinstance(before.entry, Exercise)))
            else:
                cards.append(
                    Card(partial(block_rows, part.block), close=bool(part.block.bullet and before.block.bullet))
                )
        return cards

    def _theorem_rows(self, theorem: Theorem, width: int) -> list[Row]:
        verdict = self.verdicts.get(theorem.name, "")
        expected = (verdict == "refuted") == theorem.is_false and verdict != "undecided"
        style = "dim" if verdict in ("", "checking…") else "good" if expected else "bad"
        standing = verdict or ", ".join(filter(None, [standing_of(theorem), "check\u00a0it"]))
        rows = _entry_rows(theorem, "bad" if theorem.is_false else "title", [(f"[{standing}]", style)], width)
        return rows + ([[], *wrapped([(theorem.why, "")], width)] if theorem.why else [])

    def _check(self, theorem: Theorem) -> None:
        def work() -> tuple[Verdict, str]:
            from tutor.debugger.checking import check_theorem

            try:
                verdict = check_theorem(theorem)
            finally:
                del self.verdicts[theorem.name]
            checked = [as_shown(theorem.claim, theorem), conditions_of(theorem), f"tutor check {theorem.name}"]
            return verdict, "\n".join([str(verdict), "", "What the checker was asked:", *filter(None, checked)])

        def show(found: tuple[Verdict, str]) -> None:
            verdict, text = found
            self.verdicts[theorem.name], example = verdict.verdict, verdict.counterexample
            self.renew()
            if self.is_current:
                offer = "steps through the counterexample" if example and example.algorithm else ""
                sheet = Sheet(theorem.title, lambda width: verbatim(text.splitlines(), width, margin=""), offer)
                self.app.push_screen(
                    sheet, lambda taken: self.open_stepper(partial(_replayed, example)) if taken else None
                )

        if self.verdicts.get(theorem.name) != "checking…":
            self.verdicts[theorem.name] = "checking…"
            self.renew()
            self.in_background(work, show)

    def action_section(self, by: int) -> None:
        places = [i for i, part in enumerate(self.parts) if part.block.kind == "heading"]
        beyond = [place for place in places[::by] if (place - self.page.place) * by > 0]
        if beyond:
            self.page.go_to(beyond[0])

    def action_exercises(self) -> None:
        if places := [i for i, part in enumerate(self.parts) if isinstance(part.entry, Exercise)]:
            self.page.go_to(places[0] - 2)
            self.page.chosen = places[0]
            self.page.refresh()
            self.show_bars()

    def action_turn(self, by: int) -> None:
        chapters = [course().introduction, *course().chapters]
        if 0 <= (following := chapters.index(self.chapter) + by) < len(chapters):
            self._keep_place()
            self.app.switch_screen(ChapterScreen(chapters[following]))

    def action_leave(self) -> None:
        self._keep_place()
        super().action_leave()


def _entry_rows(entry: Numbered, style: str, remark: Row, width: int) -> list[Row]:
    """A rule down the side shows where a statement ends and its proof begins."""
    head = wrapped([(f"{place_of(entry)}. ", style), (entry.title + "  ", "strong"), *remark], width)
    return head + [[("│ ", "axis"), *row] for row in prose_rows(body_of(entry), width - 2)]


def _experiment_rows(experiment: Experiment, was_right: bool | None, width: int) -> list[Row]:
    outcome = {None: ("[run\u00a0it]", "dim"), True: ("[✓\u00a0predicted]", "good"), False: ("[tried]", "dim")}
    return _entry_rows(experiment, "key", [outcome[was_right if was_right is None else bool(was_right)]], width)


def exercise_rows(exercise: Exercise, state: str, width: int) -> list[Row]:
    left = [(f"{SIGNS[state]} ", STATE_STYLES[state]), (f"{number_of(exercise):<6}", "dim"), (exercise.title, "")]
    return [spread(left, [(f"{exercise.kind}, {exercise.level}", "dim")], width)]


def open_exercise(screen: Reading, exercise: Exercise) -> None:
    def work() -> Any:
        from tutor.ui.book.exercise import prepared

        return prepared(exercise)

    screen.open_screen(work)


def staged(experiment: Experiment) -> tuple[Any, ...]:
    from tutor.debugger.experiments import Setup
    from tutor.debugger.position import Debugger

    setup = Setup(experiment)
    debugger = Debugger(setup.study)
    debugger.position = setup.moment.position
    return debugger, setup


def _drawn(figure: Figure) -> tuple[Any, ...]:
    from tutor.debugger.experiments import runs_of
    from tutor.debugger.position import Debugger

    study, *others = runs_of(figure)
    debugger = Debugger(study, others)
    return debugger, None, debugger.last


def _replayed(example: Any) -> tuple[Any, ...]:
    from tutor.debugger.replay import replay

    debugger = replay(example)
    return debugger, None, (lambda: debugger.until_broken(debugger.watches[0])) if debugger.watches else None
