"""A grid of terminal cells, each holding eight Braille dots or one character."""

from typing import TypeAlias

import numpy as np

from tutor.figures.geometry import clipped
from tutor.figures.marks import Window
from tutor.numerics.tolerances import SIX_DIGITS
from tutor.trace import Matrix, Vector

# A run of text and the name of its style. A name that ends in "+" stands on the shaded background.
Span: TypeAlias = tuple[str, str]
Row: TypeAlias = list[Span]

_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


class Canvas:
    def __init__(self, window: Window, columns: int, rows: int) -> None:
        self.window, self.columns, self.rows = window, columns, rows
        self.codes = np.full((rows, columns), ord(" "), dtype="<u4")
        self.styles = np.zeros((rows, columns), dtype=int)
        self.shade = np.zeros((rows, columns), dtype=bool)
        self._names = [""]

    def place(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Axis units to dots, counted from the top left."""
        left, right, bottom, top = self.window
        return (x - left) / (right - left) * 2 * self.columns, (top - y) / (top - bottom) * 4 * self.rows

    def stroke(self, x: Vector, y: Vector, dashes: str = "-") -> Matrix:
        """The dots of a polyline, as bits for each cell. Where `dashes` has a space, the pen lifts."""
        width, height = 2 * self.columns, 4 * self.rows
        points = np.column_stack(self.place(x, y))
        starts, spans = clipped(points[:-1], np.diff(points, axis=0), np.array([width, height]) - SIX_DIGITS)
        lengths = abs(spans).max(axis=1, initial=0)
        counts = np.ceil(lengths).astype(int) + 1
        owner = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / np.maximum(counts - 1, 1)[owner]
        dots = (starts[owner] + share[:, None] * spans[owner]).astype(int)
        if dashes != "-":
            travelled = (np.cumsum(lengths) - lengths)[owner] + share * lengths[owner]
            dots = dots[np.array([mark != " " for mark in dashes])[travelled.astype(int) % len(dashes)]]
        lit = np.zeros((height, width), dtype=bool)
        lit[dots[:, 1].clip(0, height - 1), dots[:, 0].clip(0, width - 1)] = True
        return np.einsum("aibj,ij->ab", lit.reshape(self.rows, 4, self.columns, 2), _DOT_BITS)

    def paint(self, bits: Matrix, style: str) -> None:
        """A cell has one colour, so later dots replace earlier ones."""
        drawn = bits > 0
        self.codes[drawn], self.styles[drawn] = _BRAILLE + bits[drawn], self._number(style)

    def cells(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The rows and columns of those points that are in view."""
        across, down = self.place(x, y)
        seen = (across > -0.01) & (across < 2 * self.columns + 0.01) & (down > -0.01) & (down < 4 * self.rows + 0.01)
        rows, columns = (down[seen] / 4).astype(int), (across[seen] / 2).astype(int)
        return np.minimum(rows, self.rows - 1), np.minimum(columns, self.columns - 1)

    def stamp(self, x: Vector, y: Vector, symbol: str, style: str) -> None:
        cells = self.cells(x, y)
        self.codes[cells], self.styles[cells] = ord(symbol), self._number(style)

    def write(self, x: Vector, y: Vector, text: str, style: str) -> None:
        text = text[: self.columns]
        for row, column in zip(*self.cells(x, y)):
            span = slice(first := min(column, self.columns - len(text)), first + len(text))
            self.codes[row, span], self.styles[row, span] = list(map(ord, text)), self._number(style)

    def lines(self) -> list[Row]:
        text = self.codes.tobytes().decode("utf-32-le")
        # A blank takes the style on its left, which makes far fewer runs for the terminal.
        source = np.maximum.accumulate(np.where(self.codes != ord(" "), np.arange(self.columns), 0), axis=1)
        keys = 2 * np.take_along_axis(self.styles, source, axis=1) + self.shade
        names = [name + end for name in self._names for end in ("", "+")]
        starts = np.flatnonzero(np.diff(keys, axis=1, prepend=-1))
        rows: list[Row] = [[] for _ in range(self.rows)]
        for start, end, key in zip(starts.tolist(), [*starts[1:].tolist(), len(text)], keys.ravel()[starts].tolist()):
            rows[start // self.columns].append((text[start:end], names[key]))
        return rows

    def _number(self, style: str) -> int:
        if style not in self._names:
            self._names.append(style)
        return self._names.index(style)
