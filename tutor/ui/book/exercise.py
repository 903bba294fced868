"""One exercise: its statement, the answer, the feedback, the hints."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.widgets import Input, Label, TextArea

from tutor.course.exercises import Exercise, exercises, number_of
from tutor.errors import InputError
from tutor.figures.canvas import Row
from tutor.files import read_text, write_atomically
from tutor.grading import progress
from tutor.grading.assignment import SIGNS, Assignment, state_of
from tutor.grading.grade import Grade
from tutor.ui.book.page import Card
from tutor.ui.book.prose import prose_rows, verbatim
from tutor.ui.book.reading import STATE_STYLES, Reading, text_card

POLL_SECONDS = 0.4


class ExerciseScreen(Reading):
    """A proof or a program lives in its file, which the screen's editor and the student's own editor both write."""

    BINDINGS = [
        Binding("ctrl+s", "save", priority=True),
        Binding("escape", "escape", priority=True),
        Binding("h", "hint"),
        Binding("s", "solution"),
        Binding("w", "watch"),
        Binding("r", "reset"),
        Binding("right_square_bracket", "turn(1)"),
        Binding("left_square_bracket", "turn(-1)"),
    ]

    def __init__(self, assignment: Assignment, given: list[str]) -> None:
        super().__init__()
        self.assignment, self.is_long, self._given = assignment, assignment.task.is_long, given
        self.grade: Grade | None = None
        self._said: list[Card] = []
        self._state, self._on_disk, self._wants_solution = "new", "", False
        self.reply = Input("" if self.is_long else assignment.record.get("answer", ""), id="reply", compact=True)
        self.editor = TextArea(id="editor", tab_behavior="indent", soft_wrap=assignment.task.suffix != ".py")

    def below(self) -> ComposeResult:
        yield self.editor if self.is_long else Horizontal(Label("Answer", id="question"), self.reply, id="entry")

    def on_mount(self) -> None:
        if self.is_long:
            self.editor.show_line_numbers = self.assignment.task.suffix == ".py"
            try:
                self._path = self.assignment.file if self.assignment.file.is_file() else self.assignment.start()[0]
                self._load()
            except InputError as error:
                self._path, self.editor.text = self.assignment.file, self.assignment.task.starter
                self.show_error(error)
            self.set_interval(POLL_SECONDS, self._look_at_file)
        elif not self.reply.value:
            self.action_act()

    def heading(self) -> tuple[Row, Row]:
        exercise, state = self.assignment.exercise, self._state
        about = [(f"{exercise.kind}, {exercise.level}  ", "dim"), (f"{SIGNS[state]} {state}", STATE_STYLES[state])]
        return [(f"{number_of(exercise)}  {exercise.title}", "title")], about

    def hints(self) -> Sequence[tuple[str, str]]:
        if self.focused:
            return [("Ctrl-S" if self.is_long else "Enter", "grade"), ("Esc", "to the keys for hints and going back")]
        has_run = (
            self.assignment.exercise.kind in ("predict", "implement") or "algorithm" in self.assignment.exercise.details
        )
        watch = [("w", "watch")] * (has_run and self.assignment.exercise.kind not in ("prove", "flaw"))
        first = [
            ("Enter", "edit" if self.is_long else "answer"),
            ("h", "hint"),
            *watch,
            ("s", "solution"),
            ("]", "next"),
        ]
        return [*first, *[("r", "reset")] * self.is_long, ("?", "help"), ("q", "back")]

    def cards(self) -> list[Card]:
        task, self._state = self.assignment.task, state_of(progress.load(), self.assignment.exercise)
        cards = [Card(partial(prose_rows, task.fill(self.assignment.exercise.statement)))]
        cards += [Card(partial(verbatim, self._given, style="math"))] * bool(self._given)
        own_editor = f" Edit it here, or save {self.assignment.file} from your own editor." * self.is_long
        cards.append(text_card([(task.how + own_editor, "dim")]))
        for i, hint in enumerate(self.assignment.hints(), 1):
            cards.append(Card(partial(prose_rows, f"**Hint {i} of {len(self.assignment.exercise.hints)}.** {hint}")))
        return cards + self._said

    def _say(self, *cards: Card, above: int = 0) -> None:
        self._said, self._wants_solution = list(cards), False
        self.renew()
        self.call_after_refresh(self.page.go_to, len(self.page.cards) - len(cards) - above)

    def show_error(self, error: InputError) -> None:
        self._say(text_card([("That cannot be read.", "bad")]), _lines(str(error)))

    def on_descendant_focus(self) -> None:
        self.show_bars()

    def action_act(self) -> None:
        self.add_class("editing")
        self.set_focus(self.editor if self.is_long else self.reply)
        self.reply.select_on_focus = False

    def _leave_editor(self) -> None:
        self.set_focus(None)
        self.remove_class("editing")
        self.show_bars()

    def action_escape(self) -> None:
        if not self.focused:
            self.action_leave()
            return
        if self.is_long:
            self._write()
        self._leave_editor()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self._submit(event.value)

    def action_save(self) -> None:
        if self.is_long:
            self._write()
            self._leave_editor()
        self._submit(self.editor.text if self.is_long else self.reply.value)

    def _submit(self, answer: str) -> None:
        def show(grade: Grade) -> None:
            self.grade = grade
            sign, style = ("✓", "good") if grade.passed else ("◐", "key") if grade.score else ("✗", "bad")
            onward = (
                "Press w to watch it happen, or ] for the next."
                if self.assignment.exercise.kind == "predict"
                else "Press ] for the next."
            )
            verdict = [
                (f"{sign if grade.started else '·'} {grade.status.capitalize()}. ", style),
                (onward * grade.passed, "dim"),
            ]
            if grade.passed:
                self._leave_editor()
            self._say(
                text_card(verdict),
                _lines(grade.feedback.replace("See both side by side:", "Press w to see both side by side, or run:")),
            )

        if not self.working:
            self.in_background(partial(self.assignment.submit, answer), show)

    def _load(self) -> None:
        self._on_disk = self.editor.text = read_text(self._path)
        lines = self._on_disk.splitlines()
        open_line = next((i for i, line in enumerate(lines) if "?" in line and line[:1] != "#"), len(lines))
        self.editor.move_cursor((open_line, 0))

    def _write(self) -> None:
        try:
            if self.editor.text != self._on_disk:
                if self._path.is_file() and read_text(self._path) != self._on_disk:
                    self.notify(
                        f"The file had changed. That version is kept as {self.assignment.reset()}", markup=False
                    )
                write_atomically(self._path, self.editor.text)
                self._on_disk = self.editor.text
        except InputError as error:
            self.notify(str(error), severity="warning", markup=False)

    def on_unmount(self) -> None:
        if self.is_long:
            self._write()

    def _look_at_file(self) -> None:
        with suppress(InputError):  # an editor that saves by renaming leaves no file for a moment
            if not self.working and self.editor.text == self._on_disk != read_text(self._path):
                self._load()
                self._submit(self._on_disk)

    def action_hint(self) -> None:
        if len(self.assignment.hints()) == len(self.assignment.hints(1)):
            self._say(text_card([("There is no further hint. Press s for the worked solution.", "dim")]))
        else:
            self._say(above=1)

    def action_solution(self) -> None:
        if not self._wants_solution and self._state != "passed":
            self._say(text_card([("Press s again to see the worked solution.", "key")]))
            self._wants_solution = True
            return
        worked, typed = self.assignment.solution()
        answer = Card(partial(verbatim, typed.splitlines(), style="math"))
        self._say(text_card([("Solution", "title")]), Card(partial(prose_rows, worked)), answer)

    def action_watch(self) -> None:
        answer = self.editor.text if self.is_long else self.reply.value
        case = self.grade.case if self.grade else None
        self.open_stepper(lambda: (self.assignment.task.debugger(answer, case),))

    def action_reset(self) -> None:
        if self.is_long:
            try:
                kept = self.assignment.reset()
                self._load()
            except InputError as error:
                self.show_error(error)
                return
            self._say(text_card([("The starter is back." + (f" Your work is kept as {kept}" if kept else ""), "")]))

    def action_turn(self, by: int) -> None:
        if 0 <= (following := exercises().index(self.assignment.exercise) + by) < len(exercises()):
            self.open_screen(partial(prepared, exercises()[following]), replacing=True)


def prepared(exercise: Exercise) -> Callable[[], ExerciseScreen]:
    assignment = Assignment(exercise)
    return partial(ExerciseScreen, assignment, assignment.task.given())


def _lines(text: str) -> Card:
    return Card(partial(verbatim, text.splitlines(), margin=""), close=True)
