"""The stepper's screen: keys in, painted rows out. The work is the engine's."""

from collections.abc import Iterator
from typing import Any

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.screen import Screen
from textual.timer import Timer
from textual.widgets import Input, Label

from tutor.debugger.experiments import Setup
from tutor.debugger.position import Debugger
from tutor.errors import InputError
from tutor.ui.engine import Engine, FromEngine, Job
from tutor.ui.rows import Rows
from tutor.ui.sheet import Sheet, key_table
from tutor.ui.stepper.keys import GROUPS
from tutor.ui.stepper.painting import Painting
from tutor.ui.stepper.session import LABELS, Question, Session

WIDE = (110, 32)
TALL, LONG_CODE = 52, 14
GROWING = ("explanation", "summary", "code", "tabs")
PLAY_SECONDS = 0.25


class Stepper(Screen[None]):
    AUTO_FOCUS = ""
    # Priority keys are handled in the order typed, so what follows a g goes to its prompt.
    BINDINGS = [
        *(
            Binding(keys, action, priority=True)
            for group in GROUPS.values()
            for key in group
            for keys, action in key.actions.items()
        ),
        Binding("escape", "cancel", priority=True),
    ]

    def __init__(self, debugger: Debugger, experiment: Setup | None = None, opening: Job | None = None) -> None:
        super().__init__()
        self.session, self._opening = Session(debugger, experiment), opening
        self.session.choices.is_first_frame = True
        self.engine = Engine(self._publish, self._fail, self._catch_up)
        self.painting: Painting | None = None
        self.panes: dict[str, Rows] = {}
        self._question: Question | None = None
        self._asking = self._ready = False
        self._player: Timer | None = None

    def compose(self) -> ComposeResult:
        def pane(name: str, classes: str = "pane") -> Rows:
            return self.panes.setdefault(name, Rows(name, classes))

        yield pane("header", "line bar")
        yield pane("vitals", "line")
        yield pane("tabs", "line")
        with Horizontal(id="body"):
            with Vertical(id="left"):
                yield pane("main")
                yield Horizontal(pane("second"), pane("third"), id="pair")
                yield pane("explanation")
            yield Vertical(pane("code"), pane("working"), pane("state"), pane("theorems"), id="right")
        yield pane("summary", "")
        yield pane("keys", "line bar")
        yield Horizontal(Label(id="question", markup=False), Input(id="reply", compact=True), id="ask")

    def on_mount(self) -> None:
        self._ready = True
        self._set_wide()
        if self.session.experiment:
            self.action_ask("predict")

    def on_unmount(self) -> None:
        self.engine.close()

    def _set_wide(self) -> None:
        (width, height), is_enlarged = self.app.size, self.session.choices.enlarged
        self.set_class(is_enlarged, "enlarged")
        self.set_class(width >= WIDE[0] and height >= WIDE[1] and not is_enlarged, "wide")
        self.set_class(height >= TALL, "tall")

    def on_resize(self) -> None:
        self._set_wide()
        for name in GROWING:
            self.panes[name].styles.height = None
        self.call_after_refresh(self.on_rows_resized)

    def action_enlarge(self) -> None:
        self.session.choices.enlarged = not self.session.choices.enlarged
        self.on_resize()

    def on_rows_resized(self) -> None:
        shown = (pane for pane in self.panes.values() if all(node.display for node in pane.ancestors_with_self))
        sizes = {str(pane.id): (pane.size.width, pane.size.height) for pane in shown}
        sizes["keys"] = (self.size.width - 2, 1)
        if sizes != self.session.choices.sizes:
            self.session.choices.sizes = sizes
            self.engine.submit(self._opening or (lambda: None))
            self._opening = None

    def _publish(self, busy: bool) -> None:
        painting = Painting(self.session.debugger, self.session.choices, busy)
        self.post_message(FromEngine(lambda: self._show(painting)))
        if self.session.choices.is_first_frame and painting.rows:
            self.session.choices.is_first_frame = False
            self.engine.submit(lambda: None)
        if inspection := self.session.inspection:
            self.session.inspection = None
            sheet = inspection
            self.post_message(FromEngine(lambda: self.app.push_screen(Sheet(sheet.title, lambda _: sheet.rows))))

    def _fail(self, error: Exception) -> None:
        def crash() -> None:
            raise error

        if isinstance(error, InputError):
            text = str(error)
            self.session.tell("That did not work", [(text[:1].upper() + text[1:], "bad")])
        else:
            self.post_message(FromEngine(crash))

    def _catch_up(self) -> bool:
        debugger = self.session.debugger
        before = debugger.broken_count()
        more = debugger.catch_up()
        if debugger.broken_count() != before:
            self._publish(False)
        return more

    def on_from_engine(self, message: FromEngine) -> None:
        message.action()

    def _show(self, painting: Painting) -> None:
        self.painting = painting
        for name, rows in painting.rows.items():
            pane, title = self.panes[name], painting.titles.get(name, "")
            pane.show(rows)
            if title != getattr(pane, "shown_title", ""):
                pane.shown_title, pane.border_title = title, Content(title)  # type: ignore[attr-defined]
        # A long text gets the room that it needs. The pane only grows, so the picture does not jump at each key.
        lengths = {name: len(rows) for name, rows in painting.rows.items()} | {"code": painting.stack_height}
        if painting.stack_height > LONG_CODE:
            self.add_class("long-code")
        self.set_class(bool(self.session.choices.note or self.session.debugger.notice), "noted")
        for name, most in zip(GROWING, (max(self.size.height // 3, 4), 5, self.size.height // 2, 3)):
            pane, needed = self.panes[name], min(lengths.get(name, 0), most)
            if needed > pane.size.height > 0:
                pane.styles.height = needed + pane.styles.gutter.height

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        # Keys typed while the program starts arrive before there is a prompt to open.
        if action in ("ask", "cancel", "play", "help", "enlarge") and not self._ready:
            return False
        return action == "cancel" or not self._asking

    def _do(self, job: Job) -> None:
        if self.engine.is_slow:
            self.engine.interrupt()
            return

        def afresh() -> Any:
            self.session.forget_notes()
            return job()

        self.engine.submit(afresh)

    def action_move(self, how: str) -> None:
        self._pause()
        self._do(getattr(self.session.debugger, how))

    def action_leap(self, by: int) -> None:
        self._do(lambda: self.session.debugger.go_to(self.session.debugger.k + by))

    def action_act(self, name: str, *arguments: Any) -> None:
        self._do(lambda: getattr(self.session, name)(*arguments))

    def action_play(self) -> None:
        if self.session.choices.playing:
            self._pause()
        else:
            self.session.choices.playing = True
            self._player = self.set_interval(PLAY_SECONDS, self._play_on)
        self._do(lambda: None)

    def _pause(self) -> None:
        self.session.choices.playing = False
        if self._player:
            self._player.stop()

    def _play_on(self) -> None:
        def advance() -> Iterator[None]:
            debugger = self.session.debugger
            before = debugger.position, debugger.beyond
            yield from debugger.over()
            self.session.choices.playing &= before != (debugger.position, debugger.beyond)

        if not self.session.choices.playing:
            self._pause()
        elif self.engine.is_settled:
            self._do(advance)

    def action_ask(self, name: str) -> None:
        if self.engine.is_slow or (name == "predict" and not self.session.experiment):
            self.engine.interrupt()
            return

        def prepare() -> None:
            self._question = None
            try:
                self._question = self.session.question(name)
            finally:
                if self._question is None:
                    self.post_message(FromEngine(self._close_prompt))
            if self._question:
                self.session.tell(self._question.label, [(self._question.guide, "")])

        self._pause()
        self._open_prompt(LABELS.get(name, name.capitalize()), "")
        self._do(prepare)

    def _open_prompt(self, label: str, text: str) -> None:
        self._asking = True
        self.add_class("asking")
        self.query_one(Label).update(label)
        reply = self.query_one(Input)
        reply.select_on_focus, reply.value, reply.cursor_position = False, text, len(text)
        self.set_focus(reply)

    def _close_prompt(self) -> None:
        self._asking = False
        self.remove_class("asking")
        self.set_focus(None)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        def answer() -> Any:
            if not (question := self._question) or not event.value.strip():
                return None
            try:
                return question.answer(event.value)
            except InputError:
                self.post_message(FromEngine(lambda: self._open_prompt(question.label, event.value)))
                raise

        self._close_prompt()
        self._do(answer)

    def action_cancel(self) -> None:
        self.engine.interrupt()
        self._close_prompt()
        self._pause()
        self.engine.submit(self.session.forget_notes)

    def on_click(self, event: events.Click) -> None:
        pane = event.widget
        if self._asking or not self.painting or not isinstance(pane, Rows):
            return
        x, y = event.screen_offset - pane.content_region.offset
        if pane.id == "tabs":
            self.action_act(
                "open_tab", next((t.place for t in self.painting.tabs if t.row == y and x in t.columns), 99)
            )
        elif (drawing := self.painting.plots.get(pane.id or "")) and (point := drawing.locate(x, y)):
            self.action_act("start_at", *point)

    def on_mouse_scroll_up(self) -> None:
        self.action_act("zoom", 1.25)

    def on_mouse_scroll_down(self) -> None:
        self.action_act("zoom", 0.8)

    def action_help(self) -> None:
        groups = [(heading, [(key.shown, key.help) for key in keys]) for heading, keys in GROUPS.items()]
        self.app.push_screen(Sheet("Keys of the stepper", key_table(groups)))

    def action_leave(self) -> None:
        self.app.leave()  # type: ignore[attr-defined]
