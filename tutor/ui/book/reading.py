"""What the book's screens share: a page of cards between two bars, and the keys that move in it."""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Thread
from typing import Any, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding
from textual.screen import Screen

from tutor.errors import InputError
from tutor.figures.canvas import Row
from tutor.ui.book.page import Card, Page
from tutor.ui.engine import FromEngine
from tutor.ui.rows import Rows, key_hints, spread, wrapped
from tutor.ui.sheet import Sheet, key_table

_Result = TypeVar("_Result")
KEYS = [
    ("Read", [
        ("↓ ↑", "scroll; in a list, choose"),
        ("Space PgDn", "a page on; PgUp and b go back, Home and End to the ends"),
        ("Tab", "choose the next theorem, experiment or exercise; Shift-Tab the one before"),
        ("Enter", "check the theorem, run the experiment, or open the exercise; a click does too"),
        ("→ ←", "the next section, and the one before"),
        ("] [", "the next chapter, and the one before"),
        ("e", "this chapter's exercises"),
    ]),
    ("Find", [
        ("/", "search the book, in English, Chinese or Russian"),
        ("g n", "the glossary; the table of notation"),
        (": Ctrl-P", "the command palette: any chapter, method, experiment or exercise"),
    ]),
    ("In an exercise", [
        ("Enter", "write your answer; Enter grades a short one, and Ctrl-S a proof or a program"),
        ("Esc", "leave the answer, so that the keys below work"),
        ("h s", "the next hint; the worked solution"),
        ("w", "watch it in the stepper"),
        ("r ] [", "put the starter back, keeping your work; the next exercise, and the one before"),
    ]),
    ("Anywhere", [("d", "dark or light"), ("? q", "this help; back, or quit")]),
]  # fmt: skip
STATE_STYLES = {"passed": "good", "begun": "key", "new": "dim"}


class Reading(Screen[None]):
    """In a `menu` the arrows choose between the cards; elsewhere they scroll."""

    AUTO_FOCUS = ""
    BINDINGS = [
        Binding("down,j", "arrow(1)"),
        Binding("up,k", "arrow(-1)"),
        Binding("space,pagedown", "leaf(1)"),
        Binding("b,pageup", "leaf(-1)"),
        Binding("end", "leaf(9999)"),
        Binding("home", "leaf(-9999)"),
        Binding("tab", "choose(1)"),
        Binding("shift+tab", "choose(-1)"),
        Binding("enter", "act"),
        Binding("slash", "app.look_up('search')"),
        Binding("g", "app.look_up('glossary')"),
        Binding("n", "app.look_up('notation')"),
        Binding("colon", "app.command_palette"),
        Binding("d", "app.toggle_dark"),
        Binding("question_mark", "help"),
        Binding("q,escape", "leave"),
    ]
    menu = False

    def __init__(self) -> None:
        super().__init__(classes="menu" * self.menu)
        self.page, self.header, self.keys = Page(self.show_bars), Rows("header", "line bar"), Rows("keys", "line bar")
        self.working = 0

    def compose(self) -> ComposeResult:
        yield from (self.header, self.page, *self.below(), self.keys)

    def below(self) -> ComposeResult:
        return ()

    def cards(self) -> list[Card]:
        raise NotImplementedError

    def heading(self) -> tuple[Row, Row]:
        raise NotImplementedError

    def hints(self) -> Sequence[tuple[str, str]]:
        return [("/", "search"), ("g", "glossary"), ("n", "notation"), ("?", "help"), ("q", "back")]

    def on_screen_resume(self) -> None:
        self.renew()

    def renew(self) -> None:
        try:
            self.page.set_cards(self.cards())
        except InputError as error:
            self.page.set_cards([text_card([(str(error), "bad")])])
        self.app.tell_warnings()  # type: ignore[attr-defined]

    def show_bars(self) -> None:
        width, chosen = self.app.size.width - 2, self.page.chosen
        left, right = self.heading()
        self.header.show([spread(left, [("working…", "key")] if self.working else right, width)])
        verb = [] if chosen is None else [("Enter", self.page.cards[chosen].verb)]
        self.keys.show([key_hints([*verb, *self.hints()], width)])

    def in_background(self, work: Callable[[], _Result], then: Callable[[_Result], Any]) -> None:
        """`then` runs in the screen's own thread. Bad input is shown on a sheet."""

        def finish(result: Any, error: Exception | None) -> None:
            self.working -= 1
            self.show_bars()
            if isinstance(error, InputError):
                self.show_error(error)
            elif error:
                raise error
            else:
                then(result)

        def run() -> None:
            try:
                outcome: Any = work(), None
            except Exception as error:
                outcome = None, error
            self.post_message(FromEngine(lambda: finish(*outcome)))

        self.working += 1
        self.show_bars()
        Thread(target=run, daemon=True).start()  # a daemon, so that quitting never waits for it

    def on_from_engine(self, message: FromEngine) -> None:
        message.action()

    def show_error(self, error: InputError) -> None:
        self.app.push_screen(Sheet("That did not work", lambda width: wrapped([(str(error), "")], width)))

    def open_stepper(self, prepare: Callable[[], tuple[Any, ...]]) -> None:
        """`prepare` gives the stepper's arguments."""

        def work() -> Any:
            from tutor.ui.stepper.screen import Stepper

            return partial(Stepper, *prepare())

        self.open_screen(work)

    def open_screen(self, work: Callable[[], Callable[[], Screen[Any]]], replacing: bool = False) -> None:
        """`work` does the slow part in the background, and returns what makes the screen."""
        show = self.app.switch_screen if replacing else self.app.push_screen
        if not self.working:
            self.in_background(work, lambda make: self.is_current and show(make()))

    def action_arrow(self, by: int) -> None:
        self.page.choose_next(by) if self.menu else self.page.move(by)

    def action_leaf(self, by: int) -> None:
        self.page.move(by * max(self.page.size.height - 2, 1))

    def action_choose(self, by: int) -> None:
        self.page.choose_next(by)

    def action_act(self) -> None:
        self.page.act()

    def action_help(self) -> None:
        self.app.push_screen(Sheet("Keys of the book", key_table(KEYS)))

    def action_leave(self) -> None:
        self.app.leave()  # type: ignore[attr-defined]


def text_card(spans: Row, close: bool = False) -> Card:
    return Card(lambda width: wrapped(spans, width), close=close)
