"""A sheet of an .xlsx workbook as the text of a table, line for row, so that it is judged like any other table."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from tutor.errors import InputError, unknown
from tutor.problems.io.arrays.checks import reported_as
from tutor.problems.io.cells import decimal_marks, is_ambiguous, is_number, tidy
from tutor.problems.limits import MAX_CELLS, MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES

Grid = list[list[Any]]
_TOO_LARGE = f"a workbook may have at most {MAX_SHEET_CELLS // 10**6} million cells. Save the sheet as CSV."


def sheet_text(data: bytes, name: str, sheet: str | None) -> tuple[str, set[str]]:
    """The text, and the decimal marks of the numbers that are stored as text. `name` is that of the file."""
    with reported_as("the workbook is cut off or damaged."):
        grid = _read(data, name, sheet)
    width = max(map(len, grid), default=0)
    if width * len(grid) > MAX_CELLS:
        raise InputError(f"the cells in use spread over {len(grid)} rows and {width} columns. Clear the stray ones.")
    lines = ["\t".join(map(_text, row)) + "\t" * (width - len(row)) if row else "" for row in grid]
    return "\n".join(lines), decimal_marks([tidy(cell) for row in grid for cell in row if isinstance(cell, str)])


def _read(data: bytes, name: str, sheet: str | None) -> Grid:
    from openpyxl import load_workbook

    has_formulas, is_uncalculated = _survey(data)
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    titles = [page.title for page in book.worksheets]
    if sheet is not None and sheet not in titles:
        raise unknown("sheet", sheet, titles)
    shown = [sheet] if sheet else [page.title for page in book.worksheets if page.sheet_state == "visible"]
    grids = {title: _grid(book[title]) for title in shown}
    if has_formulas:
        written = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
        for title, grid in grids.items():
            _mark_unsaved_formulas(grid, written[title], is_uncalculated)
    filled = [title for title, grid in grids.items() if any(_is_numeric(cell) for row in grid for cell in row)]
    if len(filled) > 1:
        raise InputError(f'the sheets {", ".join(filled)} all hold numbers. Name one, as in "{name}#{filled[0]}".')
    return [_trimmed(row) for row in grids[(filled or shown)[0]]]


def _survey(data: bytes) -> tuple[bool, bool]:
    """Check the size before any XML is parsed. Are there formulas, and did the writer leave them uncalculated?"""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            limit = MAX_WORKBOOK_BYTES // 10**6
            raise InputError(f"unpacked, the workbook is larger than the limit of {limit} MB. Save the sheet as CSV.")
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    if sum(part.count(b"</c>") for part in parts) > MAX_SHEET_CELLS:
        raise InputError(_TOO_LARGE)
    has_formulas = any(b"</f>" in part or b":f>" in part for part in parts)
    return has_formulas, any(b'fullCalcOnLoad="1"' in part for part in parts)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state too small a range, which would hide the rest
    spread = 0
    for row in sheet.iter_rows():
        if (spread := spread + max(len(row), 1)) > MAX_CELLS:
            raise InputError(_TOO_LARGE)
        yield row


def _grid(sheet: Any) -> Grid:
    """A formula whose saved value is empty text gives "", and one with no saved value gives None."""
    return [["" if c.value is None and c.data_type == "str" else c.value for c in row] for row in _cells(sheet)]


def _mark_unsaved_formulas(grid: Grid, written: Any, is_uncalculated: bool) -> None:
    """Left blank, a row of them would pass for an empty row. Programs that cannot calculate save nothing, or 0."""
    formulas = {
        (i, j): cell.value if isinstance(cell.value, str) else "=…"
        for i, row in enumerate(_cells(written))
        for j, cell in enumerate(row)
        if cell.data_type == "f"
    }
    all_zero = is_uncalculated and not any(grid[i][j] for i, j in formulas)
    for (i, j), formula in formulas.items():
        if all_zero or grid[i][j] is None:
            grid[i][j] = formula


def _is_numeric(cell: Any) -> bool:
    return type(cell) in (int, float) or (isinstance(cell, str) and (cell.startswith("=") or is_number(tidy(cell))))


def _trimmed(row: list[Any]) -> list[Any]:
    while row and row[-1] in (None, ""):
        row.pop()
    return row


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if type(cell) in (int, float):
        return f"{cell!r}e0" if is_ambiguous(repr(cell)) else repr(cell)
    text = re.sub('["“”„]', '""', " ".join(str(cell).split()))
    return text if text.startswith("# ") else f'"{text}"'
