"""A page laid over the screen: help, a matrix, a verdict."""

from collections.abc import Callable, Sequence

from textual.app import ComposeResult
from textual.binding import Binding
from textual.content import Content
from textual.screen import ModalScreen

from tutor.figures.canvas import Row
from tutor.ui.rows import ScrollingRows, width_of, wrapped


class Sheet(ModalScreen[bool]):
    """`content` gives the rows for a width. With an `offer`, Enter closes the sheet with True."""

    BINDINGS = [Binding("escape,q,question_mark", "close(False)"), Binding("enter", "close(True)")]

    def __init__(self, title: str, content: Callable[[int], Sequence[Row]], offer: str = "") -> None:
        super().__init__()
        self._heading, self._content, self._offer = title, content, offer
        self.page = ScrollingRows("sheet")

    def compose(self) -> ComposeResult:
        self.page.border_title = Content(self._heading)
        self.page.border_subtitle = (f"Enter {self._offer} · " if self._offer else "") + "arrows scroll · Esc closes"
        self.page.can_focus = True
        yield self.page

    def on_resize(self) -> None:
        rows = self._content(min(self.app.size.width, 120) - 6)
        self.page.show(rows, max((width_of(rows[i]) for i in range(min(len(rows), 3))), default=0))

    def action_close(self, accepted: bool) -> None:
        self.dismiss(accepted and bool(self._offer))


def key_table(groups: Sequence[tuple[str, Sequence[tuple[str, str]]]]) -> Callable[[int], list[Row]]:
    def rows(width: int) -> list[Row]:
        found: list[Row] = []
        for heading, keys in groups:
            found += [[], [(heading, "title")]]
            for key, text in keys:
                found += wrapped([(text, "")], width, " " * 14, [(f"  {key:<12}", "key")])
        return found[1:]

    return rows
