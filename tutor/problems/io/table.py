"""Tables of data as people save them: any separator, a title above the header, blank rows, quotes."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.files import read_text, without_fence
from tutor.problems.io.cells import cell_value, decimal_marks, is_missing, is_number, tidy
from tutor.trace import Vector

MAX_CELLS = 2_000_000
_TOO_LARGE = f"a table may have at most {MAX_CELLS // 10**6} million cells."
_SEPARATORS = "\t;,| "
_ONE_COLUMN = "\x1f"
_HEADER_WITHIN = 60
_COMMENT = re.compile(r"\s*(#+|%|//)(\s|$)|[|+][-:+| ]*---[-:+| ]*$")  # or the rule under a header
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|итого|всего|сумма|среднее|合计|总计|平均值?):?", re.I)
_UNIT = re.compile(r"|\(.*\)|\[.*\]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path, only: Collection[str] | None = None) -> dict[str, Vector]:
    """The columns by their headings. With `only`, other columns are left out and may hold anything."""
    table = open_table(path)
    return {name: table.numbers(name) for name in table.columns if only is None or name in only}


@dataclass(frozen=True)
class Table:
    """A table whose shape has been checked. A column's cells are judged when it is asked for."""

    path: Path
    columns: dict[str, int]
    rows: list[Row]
    separator: str

    def find(self, name: str) -> str:
        """The heading that is meant by `name`, whatever its letter case."""
        alike = [heading for heading in self.columns if _folded(heading) == _folded(name)]
        if name in alike or len(alike) == 1:
            return name if name in alike else alike[0]
        raise InputError(f"{self.path}: {unknown('column', name, self.columns)}")

    def texts(self, name: str) -> list[str]:
        return [row.cells[self.columns[name]] for row in self.rows]

    def numbers(self, name: str) -> Vector:
        usual, values = "," if self.separator == ";" else ".", []
        try:
            for cell in self.texts(name):
                values.append(cell_value(cell, self._marks, usual))
        except InputError as error:
            raise InputError(f"{self.place(len(values), name)}: {error}") from None
        return np.array(values)

    def place(self, row: int, name: str) -> str:
        return f"{self.path}: line {self.rows[row].line}, column {self.columns[name] + 1} ({name})"

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows for cell in row.cells)


def open_table(path: Path) -> Table:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: a workbook cannot be read. Save the sheet as CSV.")
    text = without_fence(read_text(_as_saved(path)))
    with located(path):
        if text.count("\n") > MAX_CELLS:
            raise InputError(_TOO_LARGE)
        lines, separator, header, first = _layout(text.translate(str.maketrans("“”„，；", '""",;')).split("\n"))
        if len(header.cells) * (len(lines) - first) > MAX_CELLS:
            raise InputError(_TOO_LARGE)
        rows = [row for row in _rows(lines, separator) if row.line >= first]
        _check_rows(header, rows, separator)
        return Table(path, _columns(header, rows), rows, separator)


def _as_saved(path: Path) -> Path:
    """A problem file from Windows may name its table in another letter case."""
    with suppress(OSError, ValueError):
        if not path.exists():
            alike = [other for other in path.parent.iterdir() if other.name.casefold() == path.name.casefold()]
            return alike[0] if len(alike) == 1 else path
    return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def _layout(lines: list[str]) -> tuple[list[str], str, Row, int]:
    """The lines without comments, the separator, the header, and the line on which the data start."""
    separators = _SEPARATORS
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separators, lines = declared[1], ["", *lines[1:]]
    plain = ["" if _COMMENT.match(line) else line for line in lines]
    # numpy.savetxt writes the header as the last comment above the data.
    start = next((i for i, line in enumerate(plain) if line.strip()), 0)
    uncommented = [*(_COMMENT.sub("", line, 1) for line in lines[:start]), *plain[start:]]
    for choices in (separators, _ONE_COLUMN):
        for candidate in (plain, uncommented):
            found = [(*head, separator) for separator in choices if (head := _find_header(candidate, separator))]
            if found:
                _, header, first, separator = max(found, key=lambda head: head[0])
                return candidate, separator, header, first
    if sum(bool(line.strip()) for line in plain) < 2:
        raise InputError("the table has no data: it needs a row of column names, and rows of numbers below it.")
    raise InputError(f"line {start + 1}: no row of column names, such as x,y, was found above rows of numbers.")


def _rows(lines: Sequence[str], separator: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, each with the line on which it starts."""
    source = (" ".join(line.split()) for line in lines) if separator == " " else (line.rstrip(" ") for line in lines)
    padded = re.compile(f'" +(?={re.escape(separator)})')
    ended = ((padded.sub('"', line) if '" ' in line else line) + "\n" for line in source)
    reader, line = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict), 1
    try:
        for written in reader:
            if any(cells := [tidy(cell) for cell in written]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"line {line}: a quotation mark is out of place or never closed.") from None


def _find_header(lines: Sequence[str], separator: str) -> tuple[float, Row, int] | None:
    """The last row of names above the numbers, with the share of the cells below it that are numbers."""
    rows = list(islice(_rows(lines, separator, strict=False), _HEADER_WITHIN))
    filled = [[cell for cell in row.cells if cell] for row in rows]
    has_number = [any(map(is_number, cells)) for cells in filled]
    header, first = None, None
    for i, (row, cells) in enumerate(zip(rows, filled)):
        if not has_number[i] and not all(is_missing(cell) or cell[0] in "+-.0123456789" for cell in cells):
            if header and first is None and all(map(_UNIT.fullmatch, cells)):
                continue
            if header and row.cells == header.cells and first is not None:
                break
            if first is None or len(cells) > 1:
                header, first = row, None
        elif header or len(cells) > 1:
            first = i if first is None and header else first
            if is_number(cells[0]) or len(cells) > 2:  # anything else may be a line of the title, as in "Year, 2024"
                if header and len(header.cells) == 1 < len(cells) and not is_number(cells[0]):
                    continue
                break
    if header is None or first is None or (len(header.cells) < 2 and separator != _ONE_COLUMN):
        return None
    below = [cell for cells in filled[first:] for cell in cells]
    share = sum(map(is_number, below)) / len(below)
    return (share, header, rows[first].line) if share else None


def _check_rows(header: Row, rows: Sequence[Row], separator: str) -> None:
    width = max(i for i, name in enumerate(header.cells) if name) + 1
    for row in rows:
        line, cells = row
        if len(cells) < width:
            hint = " Is the file cut off?" if row is rows[-1] else ""
            raise InputError(
                f"line {line}, column {len(cells) + 1} ({header.cells[len(cells)]}): the row ends after "
                f"{len(cells)} of the {width} columns.{hint}"
            )
        if any(cells[width:]):
            hint = " Decimal commas need quotes, or semicolons between columns." if separator == "," else ""
            raise InputError(
                f"line {line}, column {width + 1}: the row has more than the {width} columns named on line "
                f"{header.line}.{hint}"
            )
        if cells == header.cells:
            raise InputError(f"line {line}: the header comes again. A file holds one table.")
    if _SUMMARY.fullmatch(label := next(filter(None, rows[-1].cells))):
        raise InputError(f"line {rows[-1].line}: the row '{label}' is a summary, not data. Delete it.")


def _columns(header: Row, rows: Sequence[Row]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for j, written in enumerate(header.cells):
        name, place = " ".join(written.split()), f"line {header.line}, column {j + 1}"
        if name in columns:
            raise InputError(f"{place}: the name '{name}' is already that of column {columns[name] + 1}.")
        if name:
            columns[name] = j
        elif any(cells := [row.cells[j] for row in rows if j < len(row.cells)]) and (j or not _are_row_names(cells)):
            raise InputError(f"{place}: this column has values but no name.")
    return columns


def _are_row_names(cells: Sequence[str]) -> bool:
    """pandas and R save row numbers or names in a first column with no heading."""
    return all(cell.isdecimal() for cell in cells) or not any(map(is_number, cells))
