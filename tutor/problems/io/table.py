"""Tables of data as people save them: any separator, a title above the header, blank rows, quotes."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from tutor.errors import InputError, located, unknown
from tutor.files import without_fence
from tutor.problems.io import table_layout
from tutor.problems.io.cells import (
    cell_value,
    decimal_marks,
    has_only,
    is_infinite,
    is_missing,
    is_number,
    plain_values,
    tidy,
)
from tutor.problems.io.table_layout import DECIMAL_COMMAS, SEPARATORS, Layout, Row
from tutor.problems.limits import MAX_CELLS, MAX_LINE_CHARACTERS
from tutor.trace import Matrix, Vector

_TOO_LARGE = f"a table may have at most {MAX_CELLS // 10**6} million cells."
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|итого|всего|сумма|среднее|合计|总计|平均值?):?", re.I)


class Table:
    """A table whose shape has been checked. A column's cells are judged when it is asked for.

    `columns` gives each heading's position. Where nothing names the columns, their headings are their numbers.
    """

    def __init__(self, path: Path, layout: Layout, names: Sequence[str] = (), marks: set[str] | None = None) -> None:
        self.path, self._layout, self._known_marks = path, layout, marks
        self._top = layout.header or next(layout.rows())
        if self._top.width * (len(layout.lines) - layout.first) > MAX_CELLS:
            raise InputError(_TOO_LARGE)
        self._values = self._plain_numbers()
        if self._values is None:
            _check_rows(self._top, self._rows, layout)
        self._is_named = bool(layout.header or names)
        self.columns = self._headed(layout.header) if layout.header else self._unheaded(names)

    def find(self, name: str) -> str:
        """The heading that is meant by `name`, whatever its letter case."""
        if name in self.columns:
            return name
        if len(alike := [heading for heading in self.columns if _folded(heading) == _folded(name)]) == 1:
            return alike[0]
        raise InputError(f"{self.path}: {unknown('column', name, self.columns)}")

    def texts(self, name: str) -> list[str]:
        j = self.columns[name]
        return [row.cells[j] for row in self._rows]

    def has_numbers(self, name: str) -> bool:
        return self._values is not None or any(is_number(row.cells[self.columns[name]]) for row in self._rows)

    def numbers(self, name: str, finite: bool = True) -> Vector:
        if self._values is not None:
            return self._values[:, self.columns[name]].copy()
        cells, usual = self.texts(name), "," if self._layout.separator == ";" else "."
        if (plain := plain_values(cells, self._marks, usual)) is not None:
            return plain
        values = []
        try:
            for cell in cells:
                is_bound = not finite and is_infinite(cell)
                values.append(float(cell.replace("∞", "inf")) if is_bound else cell_value(cell, self._marks, usual))
        except InputError as error:
            is_word = cells[0][:1].isalpha() and not (is_missing(cells[0]) or is_infinite(cells[0]))
            hint = " If the line is a title, put '# ' before it." * (is_word and not values and not self._layout.header)
            raise InputError(f"{self.place(len(values), name)}: {error}{hint}") from None
        return np.array(values)

    def matrix(self) -> Matrix:
        """All the columns, in which inf may stand for no bound."""
        if self._values is not None:
            return np.ascontiguousarray(self._values[:, list(self.columns.values())])
        return np.column_stack([self.numbers(name, finite=False) for name in self.columns])

    def place(self, row: int, name: str) -> str:
        heading = f" ({name})" if self._is_named else ""
        return f"{self.path}: line {self._rows[row].line}, column {self.columns[name] + 1}{heading}"

    @cached_property
    def _rows(self) -> list[Row]:
        return list(self._layout.rows())

    @cached_property
    def _marks(self) -> set[str]:
        if self._known_marks is not None:
            return self._known_marks
        return decimal_marks([cell for row in self._rows for cell in row.cells])

    def _plain_numbers(self) -> Matrix | None:
        """The fast way, for nothing but numbers with decimal points. Between semicolons, 1.234 is not plain."""
        separator, lines = self._layout.separator, self._layout.lines[self._layout.first - 1 :]
        if separator not in f"\t, {table_layout.ONE_COLUMN}" or not has_only("\n".join(lines), f". \t{separator}"):
            return None
        try:
            values = np.loadtxt(filter(str.strip, lines), delimiter=None if separator == " " else separator, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == self._top.width and np.isfinite(values).all() else None

    def _cells_at(self, j: int) -> list[str]:
        return [row.cells[j] for row in self._rows if j < len(row.cells)]

    def _headed(self, header: Row) -> dict[str, int]:
        columns: dict[str, int] = {}
        for j, written in enumerate(header.cells[: header.width]):
            name, place = " ".join(written.split()), f"line {header.line}, column {j + 1}"
            if name in columns:
                raise InputError(f"{place}: the name '{name}' is already that of column {columns[name] + 1}.")
            if name:
                columns[name] = j
            elif any(cells := self._cells_at(j)) and (j or not _are_row_names(cells)):
                raise InputError(f"{place}: this column has values but no name.")
        return columns

    def _unheaded(self, names: Sequence[str]) -> dict[str, int]:
        margin = next(j for j, cell in enumerate(self._top.cells) if cell or any(self._cells_at(j)))
        used = range(margin, self._top.width)
        if names and len(names) != len(used):
            hint = f" {DECIMAL_COMMAS}" if self._layout.separator == "," and len(used) == 2 * len(names) else ""
            raise InputError(
                f"line {self._top.line}: the table has {len(used)} columns, and the key columns names {len(names)}. "
                f"Give each a name, used or not.{hint}"
            )
        return dict(zip(names or [str(j + 1) for j in used], used))


def named_table(path: Path, text: str, names: Sequence[str] | None = None, marks: set[str] | None = None) -> Table:
    """A table whose columns are named by its header, or else by `names`. A workbook's sheet brings its `marks`."""
    with located(path):
        lines, separators = _lines(text, is_sheet=marks is not None)
        if names:
            layout = table_layout.of_numbers(lines, separators)
            table = Table(path, layout, names, marks)
            if layout.header and list(map(_folded, table.columns)) != list(map(_folded, names)):
                raise InputError(
                    f"line {layout.header.line}: the table names its columns itself ({', '.join(table.columns)[:80]}). "
                    "Delete the key columns to use these names, or put '# ' before this line to use yours."
                )
            table.columns = dict(zip(names, table.columns.values()))
            return table
        if headed := table_layout.with_header(lines, separators):
            return Table(path, headed, marks=marks)
        layout = table_layout.of_numbers(lines, separators)
        count = sum(map(bool, next(layout.rows()).cells))
        if layout.header:
            return Table(path, layout, marks=marks)
        example = ["x", "y"][-count:] if count < 3 else [*(f"x{j}" for j in range(1, count)), "y"]
        shown = ", ".join(f'"{name}"' for name in example) if count <= 30 else f"{count} names in quotes"
        raise InputError(
            f"line {layout.first}: no row of column names was found above the numbers. Add one, or name the columns "
            f"in the problem file: columns = [{shown}]."
        )


def table_of_numbers(path: Path, text: str, marks: set[str] | None = None) -> Matrix:
    """The whole table as a matrix, without its header if it has one."""
    with located(path):
        table = Table(path, table_layout.of_numbers(*_lines(text, is_sheet=marks is not None)), marks=marks)
    return table.matrix()


def _lines(text: str, is_sheet: bool) -> tuple[list[str], str]:
    """The lines, and the separators that they may have."""
    if text.count("\n") > MAX_CELLS:
        raise InputError(_TOO_LARGE)
    text = without_fence(text)
    for typed, plain in zip("“”„，；", '""",;'):
        text = text.replace(typed, plain)
    lines = text.rstrip("\x1a").split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(f"a line of a table may have at most {MAX_LINE_CHARACTERS // 10**6} million characters.")
    if declared := re.match(r'"?sep=([^"])', lines[0], re.IGNORECASE):
        return ["", *lines[1:]], declared[1]
    return lines, "\t" if is_sheet else SEPARATORS


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def _check_rows(top: Row, rows: Sequence[Row], layout: Layout) -> None:
    """`top` is the header, or else the first row."""
    width, commas = top.width, layout.separator == ","
    for row in rows:
        line, cells = row
        if len(cells) < width:
            heading = f" ({top.cells[len(cells)]})" if layout.header else ""
            hint = " Is the file cut off?" if row is rows[-1] else ""
            hint += f" {DECIMAL_COMMAS}" if commas and width == 2 and not layout.header else ""
            raise InputError(
                f"line {line}, column {len(cells) + 1}{heading}: the row ends after {len(cells)} of the {width} "
                f"columns{'' if layout.header else f' of line {top.line}'}.{hint}"
            )
        if any(cells[width:]):
            hint = " Decimal commas need quotes, or semicolons between columns." if commas else ""
            raise InputError(
                f"line {line}, column {width + 1}: the row has more than the {width} columns "
                f"{'named' if layout.header else 'filled'} on line {top.line}."
                + (f" {DECIMAL_COMMAS}" if commas and width == 1 else hint)
            )
        if layout.header and cells == top.cells:
            raise InputError(f"line {line}: the header comes again. A file holds one table.")
    if _SUMMARY.fullmatch(label := next(filter(None, rows[-1].cells))):
        raise InputError(f"line {rows[-1].line}: the row '{label}' is a summary, not data. Delete it.")


def _are_row_names(cells: Sequence[str]) -> bool:
    """pandas and R save row numbers or names in a first column with no heading."""
    return all(cell.isdecimal() for cell in cells) or not any(map(is_number, cells))
