"""Pictures as rows of styled text."""

import math
import os
import re
import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from tutor.figures.canvas import Canvas, Row
from tutor.figures.geometry import NOT_TO_SCALE, level_curves, on_axis, shaded, ticks, window_of
from tutor.figures.marks import (
    Arrow,
    Contours,
    Graph,
    Heatmap,
    Line,
    Mark,
    Picture,
    Plot,
    Points,
    Region,
    Role,
    Table,
    Text,
    Window,
)
from tutor.language import show_value
from tutor.trace import Matrix

MARGIN = 7
LOW = 15
MOST_CACHED = 200
# Each role's symbol, its dashes, and how the legend shows those.
_STYLES: dict[Role, tuple[str, str, str]] = {
    "path": ("•", "-", "──"),
    "current": ("●", "-", "──"),
    "direction": ("▸", "-", "─→"),
    "accepted": ("◆", "-", "──"),
    "rejected": ("×", "- ", "··"),
    "optimum": ("★", "--- - ", "─·"),
    "bound": ("‒", "---  ", "╌╌"),
    "model": ("+", "---- - ", "─·"),
    "level": ("·", "-", "──"),
    "constraint": ("|", "-- ", "┄┄"),
    "active": ("■", "-", "━━"),
    "second": ("□", "----  ", "╌╌"),
    "third": ("▲", "---- - ", "─·"),
    "fourth": ("▼", "- ", "··"),
    "fifth": ("○", "-- ", "┄┄"),
}
_SHADES = " ·░▒▓█"
_backgrounds: dict[Hashable, Matrix] = {}
# Where the shade of a heat map changes. Its key names the same numbers.
HEAT_LEVELS = (1e-12, 1e-8, 1e-4, 0.1)


@dataclass
class Drawing:
    """`locate` gives the point of a plot under a column and a row, if there is one."""

    rows: list[Row]
    locate: Callable[[int, int], tuple[float, float] | None] = lambda column, row: None


def draw(picture: Picture, width: int, height: int, zoom: float = 1, shift: tuple[float, float] = (0, 0)) -> Drawing:
    if width < MARGIN + 6 or height < 3:
        return Drawing([])
    with np.errstate(all="ignore"):
        if isinstance(picture, Plot):
            return _plot(picture, width, height, zoom, shift)
    return Drawing(table_rows(picture, width, height) if isinstance(picture, Table) else _heat(picture, width, height))


def _plot(plot: Plot, width: int, height: int, zoom: float, shift: tuple[float, float]) -> Drawing:
    columns = width - MARGIN - 1
    # A dot is square. The legend's length must not move the window, so the shape is taken without it.
    window, tight = (window_of(one, columns / (2 * (height - 2))) for one in (plot, replace(plot, equal=False)))
    spare = (window.right - window.left) / (tight.right - tight.left)
    is_stretched = plot.stretches and spare > (1.3 if height < LOW else 2.5)
    window = (tight if is_stretched else window).zoomed(zoom, shift)
    legend = _legend(plot, width, 1 + (height > 7) + (height > 16))
    rows = height - len(legend) - 1
    canvas = Canvas(window, columns, rows)
    for mark in sorted(plot.marks, key=_layer):
        _mark(canvas, mark, plot)
    if os.environ.get("NO_COLOR"):
        canvas.codes[canvas.shade & (canvas.codes == ord(" "))] = ord("░")
    labels = {}
    for at, text in ticks(window.bottom, window.top, max(rows // 2, 3), plot.log_y):
        row = min(int((window.top - at) / (window.top - window.bottom) * rows), rows - 1)
        labels[row] = _in_margin(text)
    body = [
        [(labels.get(i, "").rjust(MARGIN) + ("┤" if i in labels else "│"), "axis"), *line]
        for i, line in enumerate(canvas.lines())
    ]

    def locate(column: int, row: int) -> tuple[float, float] | None:
        across, down = (column - MARGIN - 0.5) / columns, (row - len(legend) + 0.5) / rows
        if not (0 <= across <= 1 and 0 <= down <= 1):
            return None
        return window.left + across * (window.right - window.left), window.top - down * (window.top - window.bottom)

    return Drawing(
        [*legend, *body, _x_axis(plot, window, columns, NOT_TO_SCALE * (is_stretched or plot.is_distorted))], locate
    )


def _layer(mark: Mark) -> int:
    """A cell has one colour, so what matters most is drawn last: level curves, then constraints, paths and points."""
    if isinstance(mark, Contours):
        return mark.role in ("constraint", "active")
    return 3 if isinstance(mark, Points | Text) else 2


def _in_margin(number: str) -> str:
    """0.000273 fits as 2.73e-4. Of a number that is still too long, the last digits tell the ticks apart."""
    if len(number) > MARGIN and (small := re.fullmatch(r"(-?)0\.(0+)(\d)(\d*)", number)):
        sign, zeros, first, rest = small.groups()
        if len(short := f"{sign}{first}{'.' * bool(rest)}{rest}e-{len(zeros) + 1}") <= MARGIN:
            return short
    return number if len(number) <= MARGIN else "…" + number[1 - MARGIN :]


def _mark(canvas: Canvas, mark: Mark, plot: Plot) -> None:
    window, columns, rows = canvas.window, canvas.columns, canvas.rows
    if isinstance(mark, Region):
        canvas.shade |= _cached((mark.key, window, columns, rows), lambda: shaded(mark, window, columns, rows)[::-1])
        return
    symbol, dashes, _ = _STYLES[mark.role]
    if isinstance(mark, Contours):
        dashes = "-" if mark.within else dashes

        def trace_curves() -> Matrix:
            points = level_curves(mark, window, min(columns, 70) + 1, min(2 * rows, 50) + 1, min(2 + rows // 4, 8))
            return canvas.stroke(points[:, 0], points[:, 1], dashes)

        canvas.paint(_cached((mark.key, mark.levels, dashes, window, columns, rows), trace_curves), mark.role)
        return
    if isinstance(mark, Graph):
        x = np.linspace(window.left, window.right, 2 * columns)
        y = on_axis(mark.function(10**x if plot.log_x else x), plot.log_y)
    else:
        x, y = on_axis(mark.x, plot.log_x), on_axis(mark.y, plot.log_y)
    if isinstance(mark, Text):
        canvas.write(x, y, mark.text, mark.role)
    elif isinstance(mark, Points):
        canvas.stamp(x, y, symbol, mark.role)
    else:
        canvas.paint(canvas.stroke(x, y, dashes), mark.role)
    if isinstance(mark, Arrow):
        across, down = (float(np.diff(ends)[0]) for ends in canvas.place(x, y))
        if 8 < math.hypot(across, down) < math.inf:
            head = "→↗↑↖←↙↓↘"[round(math.atan2(-down, across) / (math.pi / 4)) % 8]
            canvas.stamp(x.mean(keepdims=True), y.mean(keepdims=True), head, mark.role)


def _cached(key: Hashable, work: Callable[[], Matrix]) -> Matrix:
    found = _backgrounds.pop(key, None)
    _backgrounds[key] = found = work() if found is None else found
    if len(_backgrounds) > MOST_CACHED:
        del _backgrounds[next(iter(_backgrounds))]
    return found


def _legend(plot: Plot, width: int, most_rows: int) -> list[Row]:
    entries = {}
    for mark in plot.marks:
        if isinstance(mark, Region) and mark.label:
            entries[mark.label] = ("░░" if os.environ.get("NO_COLOR") else "  ", "+")
        elif isinstance(mark, Line | Points | Arrow | Graph | Contours) and mark.label:
            entries.setdefault(mark.label, (_STYLES[mark.role][0 if isinstance(mark, Points) else 2], mark.role))
    rows: list[Row] = [[] if plot.y_label in ("", *entries) else [(f"↑ {plot.y_label}  ", "axis")]]
    for label, (sample, role) in entries.items():
        label = _cut(label, width - 4)
        if sum(len(text) for text, _ in rows[-1]) + len(sample) + len(label) >= width and rows[-1]:
            if len(rows) == most_rows:
                rows[-1].append(("…", "dim"))
                break
            rows.append([])
        rows[-1] += [(sample, role), (f" {label}  ", "dim")]
    return rows


def _x_axis(plot: Plot, window: Window, columns: int, remark: str) -> Row:
    name = f" {plot.x_label}" if plot.x_label else ""
    name = (name if len(name) <= columns // 3 else " " + plot.x_label.split()[-1]) + remark
    line, free = "─" * (columns - len(name)), 0
    for at, text in ticks(window.left, window.right, max(columns // 9, 3), plot.log_x, plot.counts):
        column = int((at - window.left) / (window.right - window.left) * columns)
        if column >= free and column + len(text) < len(line):
            line, free = f"{line[:column]}┴{text}{line[column + len(text) + 1 :]}", column + len(text) + 2
    return [(" " * MARGIN + "└" + line, "axis"), (name, "dim")]


def table_rows(table: Table, width: int, height: int) -> list[Row]:
    caption = textwrap.wrap(table.caption, width)
    caption = caption if len(caption) + min(len(table.rows), 3) < height else []
    room = max(height - 1 - len(caption) - (len(table.rows) >= height - len(caption)), 1)
    first = max(0, min(min(table.lit, default=0) - room // 2, len(table.rows) - room))
    shown = range(first, min(first + room, len(table.rows)))
    for most in (12, 6, 3):
        cells = [list(table.header), *([show_value(cell, 4, most) for cell in table.rows[i]] for i in shown)]
        needs = {j: max(map(len, column)) for j, column in enumerate(zip(*cells))}
        if sum(needs.values()) + 2 * len(needs) <= width:
            break
    for j in table.spare:
        if sum(needs.values()) + 2 * len(needs) > width:
            del needs[j]
    cells, widths = [[row[j] for j in needs] for row in cells], list(needs.values())
    while sum(widths) + 2 * len(widths) > width and max(widths, default=0) > 4:
        widths[widths.index(max(widths))] -= 1
    lines = ["  ".join(_cut(cell, size).ljust(size) for cell, size in zip(row, widths)) for row in cells]
    rows: list[Row] = [[("  " + lines[0], "dim")]]
    rows += [[("▸ " + line, "changed") if i in table.lit else ("  " + line, "")] for i, line in zip(shown, lines[1:])]
    if len(shown) < len(table.rows):
        rows.append([(f"  rows {first + 1} to {shown[-1] + 1} of {len(table.rows)}", "dim")])
    return rows + [[(line, "dim")] for line in caption]


def _cut(text: str, size: int) -> str:
    return text if len(text) <= size else text[: size - 1] + "…"


def _heat(heatmap: Heatmap, width: int, height: int) -> list[Row]:
    values = heatmap.values
    block = max(math.ceil(len(values) / (height - 1)), math.ceil(values.shape[1] / ((width - 4) // 2)), 1)
    for axis in (0, 1) if values.size else ():
        values = np.fmax.reduceat(values, np.arange(0, values.shape[axis], block), axis=axis)
    levels = np.where(np.isnan(values), 0, np.digitize(values, HEAT_LEVELS) + 1)
    key = f"↓{heatmap.y_label} →{heatmap.x_label}  · <1e-12  ░ <1e-8  ▒ <1e-4  ▓ <0.1  █ more"
    rows: list[Row] = [[(key if len(key) <= width else "· zero  ░▒▓ growing  █ about 1", "dim")]]
    cell = 4 if len(levels) * 4 < width - 4 and len(levels) < 9 else 2
    for i, row in enumerate(levels):
        shades = (_SHADES[level] * cell if level > 1 else _SHADES[level].center(cell) for level in row)
        rows.append([(f"{i * block:>3} ", "axis"), ("".join(shades), "path")])
    return rows
