"""Rectangles of text that line up on a baseline."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

# The top, the middle, the bottom, and the tip of a tall bracket.
_TALL = {"(": "⎛⎜⎝⎜", ")": "⎞⎟⎠⎟", "[": "⎡⎢⎣⎢", "]": "⎤⎥⎦⎥", "{": "⎧⎪⎩⎨", "}": "⎫⎪⎭⎬", "⌈": "⎡⎢⎢⎢", "⌉": "⎤⎥⎥⎥"}


class Box(NamedTuple):
    lines: tuple[str, ...]
    base: int = 0

    @property
    def width(self) -> int:
        return max(map(cell_len, self.lines))

    @property
    def text(self) -> str:
        return self.lines[self.base]

    def padded(self, width: int, share: float = 0.0) -> "Box":
        """`share` of the spare room goes on the left."""
        left = " " * int((width - self.width) * share)
        return Box(tuple(left + line + " " * (width - cell_len(left + line)) for line in self.lines), self.base)


def word(text: str) -> Box:
    return Box((text,))


def beside(*boxes: Box) -> Box:
    if all(len(box.lines) == 1 for box in boxes):
        return word("".join(box.lines[0] for box in boxes))
    base = max((box.base for box in boxes), default=0)
    lines = [""] * (base + max((len(box.lines) - box.base for box in boxes), default=1))
    for box in boxes:
        own, width = box.padded(box.width).lines, box.width
        for y in range(len(lines)):
            at = y - base + box.base
            lines[y] += own[at] if 0 <= at < len(own) else " " * width
    return Box(tuple(lines), base)


def fraction(top: Box, bottom: Box) -> Box:
    width = max(top.width, bottom.width)
    return Box((*top.padded(width, 0.5).lines, "─" * width, *bottom.padded(width, 0.5).lines), len(top.lines))


def bracket(sign: str, around: Box) -> Box:
    height = len(around.lines)
    if height == 1 or not sign:
        return word(sign)
    top, middle, bottom, tip = list(_TALL.get(sign, sign * 4))
    inner = [tip if y == (height - 1) // 2 else middle for y in range(1, height - 1)]
    return Box((top, *inner, bottom), around.base)


def grid(rows: Sequence[Sequence[tuple[Box, float]]], gaps: tuple[int, int]) -> Box:
    """Each cell comes with the share of its spare room that goes on its left. `gaps` precede even and odd columns."""
    columns = range(max(map(len, rows)))
    widths = [max(row[j][0].width for row in rows if j < len(row)) for j in columns]
    lines: list[str] = []
    for row in rows:
        placed = [box.padded(width, share) for (box, share), width in zip(row, widths)]
        cells = [part for j, box in enumerate(placed) for part in (word(" " * gaps[j % 2]), box)]
        lines += beside(*cells[1:]).lines
    return Box(tuple(lines), (len(lines) - 1) // 2)
