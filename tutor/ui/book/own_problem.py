"""Type or paste a problem, see it as understood, and choose a method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from textual.app import ComposeResult
from textual.binding import Binding
from textual.timer import Timer
from textual.widgets import TextArea

from tutor.errors import InputError
from tutor.figures.canvas import Row
from tutor.files import data_folder, read_text, write_atomically
from tutor.ui.book.page import Card
from tutor.ui.book.reading import Reading, text_card
from tutor.ui.rows import cropped, wrapped

if TYPE_CHECKING:
    from tutor.debugger.own_problem import Offer, Understood

PAUSE_SECONDS = 0.3
NAME_WIDTH = 22
EXAMPLE = """\
minimize    1/2 norm(A x - b)^2 + tau norm(x, 1)
subject to  x >= 0
where       A = [[1, 2], [3, 4], [5, 7]], b = [1, 2, 2], tau = 0.5
start       1, 1"""
ADVICE = (
    "LaTeX may be pasted as it is, and so may the text of a problem file. A line such as data = lab.mat brings names "
    "from a file. The name of a problem file or of a built-in problem, such as zigzag, is enough on its own."
)


class OwnProblem(Reading):
    """The text is saved and read whenever the typing pauses. `_read` is the text that the page speaks of."""

    BINDINGS = [Binding("escape", "escape", priority=True), Binding("tab,shift+tab", "switch", priority=True)]
    menu = True

    def __init__(self) -> None:
        super().__init__()
        self.editor = TextArea(id="editor")
        self._file = data_folder() / "own-problem.txt"
        self._saved = self._read = ""
        self._found: Understood | InputError | None = None
        self._pause: Timer | None = None

    def compose(self) -> ComposeResult:
        yield from (self.header, self.editor, self.page, self.keys)

    def on_mount(self) -> None:
        try:
            self._saved = self.editor.text = read_text(self._file) if self._file.is_file() else ""
        except InputError as error:
            self.notify(str(error), severity="warning", markup=False)
        self.editor.move_cursor(self.editor.document.end)
        self.set_focus(self.editor)
        self._catch_up()

    def on_unmount(self) -> None:
        self._save()

    @property
    def is_behind(self) -> bool:
        return self._read != self.editor.text

    def heading(self) -> tuple[Row, Row]:
        count = len(self._offers())
        summary = f"{count} method{' fits' if count == 1 else 's fit'}" if count else ""
        return [("Your own problem", "title")], [(summary, "dim")]

    def hints(self) -> Sequence[tuple[str, str]]:
        if self.focused:
            return [("Tab", "choose a method"), ("Esc", "back; the text is kept")]
        return [("↓ ↑", "choose"), ("Tab", "edit"), ("?", "help"), ("q", "back")]

    def _offers(self) -> list[Offer]:
        return [] if self._found is None or isinstance(self._found, InputError) else self._found.offers

    def cards(self) -> list[Card]:
        found = self._found
        if found is None:
            opening = text_card([("Type a problem as a homework sheet writes it:", "")], close=True)
            return [opening, Card(partial(_verbatim, EXAMPLE, "math")), text_card([(ADVICE, "dim")])]
        if isinstance(found, InputError):
            return [Card(partial(_verbatim, str(found), "bad"), close=True)]
        cards = [Card(partial(_hanging, line, "math"), close=True) for line in found.statement]
        cards += [Card(partial(_hanging, f"Note: {note}", "key"), close=True) for note in found.problem.notes]
        cards.append(text_card([("Methods that fit" if found.offers else "No method of the course fits it.", "title")]))
        for offer in found.offers:
            action = None if self.focused else partial(self._step, found, offer)
            cards.append(Card(partial(_offer_rows, offer), action, "step through it", close=True))
        return cards

    def on_text_area_changed(self) -> None:
        if self._pause:
            self._pause.stop()
        self._pause = self.set_timer(PAUSE_SECONDS, self._catch_up)

    def _save(self) -> None:
        if (text := self.editor.text) != self._saved:
            self._saved = text
            try:
                write_atomically(self._file, text.encode("utf-8", "replace"), durably=False)
            except InputError as error:
                self.notify(f"The text is not saved. {error}", severity="warning", markup=False)

    def _catch_up(self) -> None:
        """One reading at a time, so that a large data file is not read once for each key."""
        self._save()
        if self.is_behind and not self.working:
            text = self.editor.text
            self.in_background(partial(_understood, text), partial(self._show, text))

    def _show(self, text: str, found: Understood | InputError | None) -> None:
        self._read, self._found = text, found
        self.renew()
        self._catch_up()

    def _step(self, found: Understood, offer: Offer) -> None:
        def prepare() -> tuple[Any, ...]:
            from tutor import algorithms
            from tutor.algorithms.core.driver import Run
            from tutor.debugger.position import Debugger
            from tutor.debugger.study import Study

            return (Debugger(Study(Run(algorithms.find(offer.method), found.problem))),)

        if not self.is_behind:
            self.open_stepper(prepare)

    def on_screen_resume(self) -> None:
        self._catch_up()

    def on_descendant_focus(self) -> None:
        self.page.chosen = None
        self.renew()
        self.page.go_to(0)

    def on_descendant_blur(self) -> None:
        self.renew()

    def action_switch(self) -> None:
        self.set_focus(None if self.focused else self.editor)
        self._catch_up()

    def action_escape(self) -> None:
        self.action_leave()

    def action_leave(self) -> None:
        self._save()
        super().action_leave()


def _understood(text: str) -> Understood | InputError | None:
    from tutor.debugger.own_problem import understand

    try:
        return understand(text) if text.strip() else None
    except InputError as error:
        return error
    except Exception as error:  # the text is read again at each visit, so a crash here would shut the screen for good
        return InputError(f"opt-tutor failed on this text, which is its own fault: {error!r}")


def _hanging(text: str, style: str, width: int) -> list[Row]:
    return wrapped([(text, style)], width, "  ", [("", "")])


def _verbatim(text: str, style: str, width: int) -> list[Row]:
    """An indented line is not broken, so that a caret stays under its column."""
    rows: list[Row] = []
    for line in text.splitlines():
        rows += [cropped([(line, "math")], width)] if line.startswith("    ") else _hanging(line, style, width)
    return rows


def _offer_rows(offer: Offer, width: int) -> list[Row]:
    spans = [(offer.summary, "dim"), *[(" In epigraph form.", "")] * offer.in_epigraph_form]
    return wrapped(spans, width, " " * NAME_WIDTH, [(offer.method.ljust(NAME_WIDTH), "strong")])
