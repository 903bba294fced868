"""Typeset blocks as rows of a given width."""

from collections.abc import Sequence

from rich.cells import cell_len

from tutor.course.typeset import Block, Spans, blocks_of, unicode
from tutor.figures.canvas import Row
from tutor.ui.rows import width_of, wrapped


def block_rows(block: Block, width: int) -> list[Row]:
    if block.kind == "heading":
        rows = wrapped([(block.text, "title" if block.level < 3 else "strong")], width)
        rule = {1: "━", 2: "─"}.get(block.level)
        return [*rows, [(rule * min(cell_len(block.text), width), "axis")]] if rule else rows
    if block.kind == "display":
        lines = unicode.display(block.source, width - 4)
        if (needed := max(map(cell_len, lines))) > width:
            return wrapped(list(block.spans), width, "    ")
        return [[(" " * min(4, width - needed) + line, "math")] for line in lines]
    if block.kind == "code":
        return verbatim(block.text.splitlines(), width, "keyword")
    if block.kind == "table":
        return _table_rows(block.cells, width)
    indent = "   " * block.level
    return wrapped(
        list(block.spans), width, indent, [(indent[:-3] + block.bullet.ljust(3), "dim")] if block.bullet else None
    )


def verbatim(lines: Sequence[str], width: int, style: str = "", margin: str = "    ") -> list[Row]:
    """Each line keeps its indentation, and one that is too long goes on below it."""
    rows = []
    for line in lines:
        indent = margin + " " * (len(line) - len(line.lstrip()))
        rows += wrapped([(line.lstrip(), style)], width, indent[: width // 2] + "  " * bool(indent), [(indent, "")])
    return rows


def prose_rows(markdown: str, width: int) -> list[Row]:
    return [row for block in blocks_of(markdown) for row in (*block_rows(block, width), [])][:-1]


def _table_rows(cells: Sequence[Sequence[Spans]], width: int) -> list[Row]:
    widths = [max(width_of(list(cell)) for cell in column) for column in zip(*cells)]
    while sum(widths) + 2 * len(widths) - 2 > width and max(widths) > 8:
        widths[widths.index(max(widths))] -= 1
    rows: list[Row] = []
    for i, line in enumerate(cells):
        columns = [
            wrapped([(text, style if i else "strong") for text, style in cell], size)
            for cell, size in zip(line, widths)
        ]
        for y in range(max(map(len, columns))):
            parts = [column[y] if y < len(column) else [] for column in columns]
            rows.append(
                [span for part, size in zip(parts, widths) for span in (*part, (" " * (size + 2 - width_of(part)), ""))]
            )
        rows += [[("─" * (sum(widths) + 2 * len(widths) - 2), "axis")]] * (i == 0)
    return rows
