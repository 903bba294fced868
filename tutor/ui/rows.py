"""Widgets that show rows of styled text. Text is never markup, so x[k] stays x[k]."""

import re
from collections.abc import Sequence
from functools import lru_cache

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from tutor.figures.canvas import Row
from tutor.ui.theme import style_of

_CONTROLS = dict.fromkeys([*range(32), *range(127, 161)], " ")
_WORD = re.compile(r"\n|[^ \n]+| +")


def width_of(row: Row) -> int:
    return sum(cell_len(text) for text, _ in row)


def spread(left: Row, right: Row, width: int) -> Row:
    """One part at each edge; the left is cut if they do not fit."""
    room = width - width_of(right)
    left = cropped(left, room - 1)
    return [*left, (" " * (room - width_of(left)), ""), *right]


def cropped(row: Row, width: int) -> Row:
    if width_of(row) <= width:
        return row
    kept: Row = []
    for text, style in row:
        room = width - 1 - width_of(kept)
        if cell_len(text) > room:
            return [*kept, ((chop_cells(text, room)[0] if room > 1 else "") + "…", style)]
        kept.append((text, style))
    return kept


def wrapped(spans: Row, width: int, indent: str = "", first: Row | None = None) -> list[Row]:
    """Break at spaces and line ends. `first` opens the first row, and `indent` the others."""
    words: list[Row] = []
    joins = False
    for text, style in spans:
        for piece in _WORD.findall(text):
            solid = piece[0] not in " \n"
            if solid and joins:
                words[-1].append((piece, style))
            else:
                words.append([(piece, style)])
            joins = solid
    room = max(width - len(indent), 8)
    rows: list[Row] = [list(first or [(indent, "")])]
    used, fresh = width_of(rows[0]), False
    for word in words:
        size, text = width_of(word), word[0][0]
        if size > room and text[0] != " ":
            parts = [[(part, word[0][1])] for part in chop_cells("".join(piece for piece, _ in word), room)]
        else:
            parts = [word]
        for part in parts:
            if text == "\n" or used + (size := width_of(part)) > width:
                rows.append([(indent, "")])
                used, fresh = len(indent), text != "\n"
            if text != "\n" and not (fresh and text[0] == " "):
                _append(rows[-1], part)
                used, fresh = used + size, False
    return rows


def _append(row: Row, spans: Row) -> None:
    for text, style in spans:
        if row[-1][1] == style:
            row[-1] = (row[-1][0] + text, style)
        else:
            row.append((text, style))


@lru_cache(maxsize=512)
def _on(base: Style, name: str, dark: bool) -> Style:
    return base + style_of(name, dark)


def _strip(row: Row, base: Style, dark: bool) -> Strip:
    return Strip([Segment(text.translate(_CONTROLS), _on(base, name, dark)) for text, name in row if text])


class Rows(Widget):
    """Repaints only the rows that changed."""

    ALLOW_SELECT = False

    class Resized(Message):
        pass

    def __init__(self, id: str, classes: str = "") -> None:
        super().__init__(id=id, classes=classes)
        self.rows: list[Row] = []
        self._look: tuple[Style, bool, int] | None = None  # slow to ask for, so asked for once in a paint

    @property
    def text(self) -> str:
        return "\n".join("".join(text for text, _ in row) for row in self.rows)

    def show(self, rows: list[Row]) -> None:
        old, self.rows = self.rows, rows
        if changed := [y for y in range(max(len(old), len(rows))) if old[y : y + 1] != rows[y : y + 1]]:
            width = self.size.width
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def render_lines(self, crop: Region) -> list[Strip]:
        self._look = None
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        self._look = self._look or (self.rich_style, self.app.current_theme.dark, self.size.width)
        base, dark, width = self._look
        return _strip(self.rows[y] if y < len(self.rows) else [], base, dark).adjust_cell_length(width, base)


class ScrollingRows(ScrollView):
    """Any number of rows, of any width; only those in view are asked for."""

    ALLOW_SELECT = False

    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self.rows: Sequence[Row] = []

    @property
    def text(self) -> str:
        return "\n".join("".join(text for text, _ in row) for row in self.rows)

    def show(self, rows: Sequence[Row], width: int = 0) -> None:
        self.rows, self.virtual_size = rows, Size(width, len(rows))
        self.refresh()

    def row_at(self, index: int) -> Row:
        return self.rows[index] if index < len(self.rows) else []

    def render_line(self, y: int) -> Strip:
        (left, top), base = self.scroll_offset, self.rich_style
        strip = _strip(self.row_at(top + y), base, self.app.current_theme.dark)
        return strip.crop_extend(left, left + self.size.width, base)


def key_hints(hints: Sequence[tuple[str, str]], width: int, always: int = 2) -> Row:
    """As many as fit, and the last `always` in any case."""
    shown = list(hints)
    while len(shown) > always and sum(len(key) + len(text) + 3 for key, text in shown) > width + 2:
        del shown[-always - 1]
    return [span for key, text in shown for span in ((key, "key"), (f" {text}  ", "dim"))]
