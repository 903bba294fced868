"""Where a table's numbers stand in its text: the separator, the header if there is one, and the first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tutor.errors import InputError
from tutor.problems.io.cells import is_infinite, is_missing, is_number, tidy

SEPARATORS = "\t;,| "
ONE_COLUMN = "\x1f"
DECIMAL_COMMAS = "If the commas are decimal marks, add the first line 'sep=;'."
_HEADER_WITHIN = 60
_SAMPLE_CELLS = 20_000
_COMMENT = re.compile(r"\s*(#+|%|//)(\s|$)|[|+][-:+| ]*---[-:+| ]*$")  # or the rule under a header
_UNIT = re.compile(r"|\(.*\)|\[.*\]")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The cells up to the last one that is filled."""
        return next((j for j in range(len(self.cells), 0, -1) if self.cells[j - 1]), 0)


@dataclass(frozen=True)
class Layout:
    """`lines` have their comments blanked, and the data start on line `first`."""

    lines: list[str]
    separator: str
    header: Row | None
    first: int

    def rows(self) -> Iterator[Row]:
        return (row for row in _rows(self.lines, self.separator) if row.line >= self.first)


def with_header(lines: list[str], separators: str) -> Layout | None:
    """The layout of a table that names its columns. None if no names are found above numbers."""
    plain = _without_comments(lines)
    # numpy.savetxt writes the header as the last comment above the data.
    start = next((i for i, line in enumerate(plain) if line.strip()), 0)
    uncommented = [*(_COMMENT.sub("", line, 1) for line in lines[:start]), *plain[start:]]
    for choices in (separators, ONE_COLUMN):
        for candidate in (plain, uncommented):
            found = [(*head, separator) for separator in choices if (head := _find_header(candidate, separator))]
            if found:
                _, header, first, separator = max(found, key=lambda head: head[0])
                return Layout(candidate, separator, header, first)
    return None


def of_numbers(lines: list[str], separators: str) -> Layout:
    """The layout of a table that needs no header. A row with a number in it is never taken for one."""
    plain = _without_comments(lines)
    samples = {separator: _title_and_data(_sample(plain, separator)) for separator in separators + ONE_COLUMN}
    digits = {
        separator: _digits_in_numbers(data)
        for separator, (_, data) in samples.items()
        if data and max(Counter(len(row.cells) for row in data).items(), key=lambda count: count[::-1])[0] > 1
    }
    separator = max(digits, key=digits.__getitem__, default=ONE_COLUMN)
    above, data = samples[separator]
    if not data:
        raise InputError("the table has no data: it needs rows of numbers.")
    if separator == "," and separators != ",":
        _check_commas(above, data, digits.get(" ") == digits[","])
    header = _header_among(above, data, plain)
    if not header:
        _check_column_numbers(data)
    if data[0].width == 1:
        _check_one_column(plain, above)
    return Layout(plain, separator, header, data[0].line)


def _without_comments(lines: list[str]) -> list[str]:
    return ["" if line[:1] not in "0123456789-" and _COMMENT.match(line) else line for line in lines]


def _rows(lines: Sequence[str], separator: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, each with the line on which it starts."""
    source = (" ".join(line.split()) for line in lines) if separator == " " else (line.rstrip(" ") for line in lines)
    padded = re.compile(f'" +(?={re.escape(separator)})')
    ended = ((padded.sub('"', line) if '" ' in line else line) + "\n" for line in source)
    reader, line = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict), 1
    try:
        for written in reader:
            if any(cells := list(map(str.strip if "".join(written).isascii() else tidy, written))):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"line {line}: a quotation mark is out of place or never closed.") from None


def _sample(lines: Sequence[str], separator: str) -> list[Row]:
    rows, cells = [], 0
    for row in _rows(lines, separator, strict=False):
        rows.append(row)
        cells += sum(map(bool, row.cells))
        if len(rows) == _HEADER_WITHIN or (cells > _SAMPLE_CELLS and len(rows) > 4):
            break
    return rows


def _find_header(lines: Sequence[str], separator: str) -> tuple[float, Row, int] | None:
    """The last row of names above the numbers, with the share of the cells below it that are numbers."""
    rows = _sample(lines, separator)
    filled = [[cell for cell in row.cells if cell] for row in rows]
    has_number = [any(map(is_number, cells)) for cells in filled]
    header, first = None, None
    for i, (row, cells) in enumerate(zip(rows, filled)):
        if not has_number[i] and not all(is_missing(cell) or cell[0] in "+-.0123456789=" for cell in cells):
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
    if header is None or first is None or (len(header.cells) < 2 and separator != ONE_COLUMN):
        return None
    below = [cell for cells in filled[first:] for cell in cells]
    share = sum(map(is_number, below)) / len(below)
    return (share, header, rows[first].line) if share else None


def _is_value(cell: str) -> bool:
    """A number, or what stands in the place of one, however badly it is typed."""
    return bool(re.match(r"[-+(\[$€£]*[.,]?\d|=", cell)) or is_infinite(cell) or is_missing(cell)


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return any(map(is_number, cells)) or all(map(_is_value, cells))


def _title_and_data(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    first = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
    # A title may have a number in it, as in "Year, 2024", if a whole header follows.
    for i, (row, below) in enumerate(zip(rows, rows[1:])):
        if _is_data(row) and _is_value(next(filter(None, row.cells))):
            break
        if i > first and not _is_data(row) and _is_data(below) and row.width == below.width:
            return rows[: i + 1], rows[i + 1 :]
    return rows[:first], rows[first:]


def _digits_in_numbers(rows: Sequence[Row]) -> int:
    return sum(map(str.isdigit, "".join(cell for row in rows for cell in row.cells if is_number(cell))))


def _header_among(above: Sequence[Row], data: Sequence[Row], lines: Sequence[str]) -> Row | None:
    """The last row above the data, if it spans them. A first column that it leaves unnamed must only count the rows."""
    names, width = (
        next((row for row in reversed(above) if not all(map(_UNIT.fullmatch, row.cells))), None),
        data[0].width,
    )
    if names is None:
        return None
    firsts = [row.cells[0] for row in data]
    counts = any(firsts == [str(i + start) for i in range(len(data))] for start in (0, 1))
    if counts and names.width == width - 1 and lines[data[0].line - 1].startswith('"1" '):
        return Row(names.line, ["", *names.cells])  # R quotes its row numbers, and writes no heading above them
    spans = width <= names.width <= len(data[0].cells)
    if spans and not names.cells[0] and not counts and any(map(is_number, firsts)):
        raise InputError(f"line {names.line}, column 1: this column has values but no name. Name it, or delete it.")
    if counts and len(data) > 1 and names.width == width - 1 > 1:
        raise InputError(
            f"line {names.line}: this row is one name short, so column 1 may only count the rows. If so, delete that "
            "column. If the row is a title, put '# ' before it."
        )
    return names if spans else None


def _check_commas(above: Sequence[Row], data: Sequence[Row], spaces_fit_too: bool) -> None:
    """Commas separate columns, unless the table itself suggests that they are decimal marks."""
    place, shown = f"line {data[0].line}", ",".join(data[0].cells)[:40]
    if spaces_fit_too and any(" " in cell and is_number(cell) for row in data for cell in row.cells):
        raise InputError(f"{place}: '{shown}' may be split at commas or at spaces. Put semicolons between the columns.")
    if not all(
        len(row.cells) == 2 and re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", ",".join(row.cells)) for row in data
    ):
        return
    names = [len(row.cells) for row in above]
    if 2 not in names and (names or any(re.match(r"0\d", row.cells[1]) or row.cells[0] == "-0" for row in data)):
        raise InputError(f"{place}: '{shown}' may be one number or two. {DECIMAL_COMMAS} If not, add 'sep=,'.")


def _check_one_column(lines: list[str], above: Sequence[Row]) -> None:
    """With no neighbour, a faulty first value would pass for a header, and an empty cell for a blank line."""
    if above and re.search(r"(?<![\w.])\d[\d.,]*$", cell := above[-1].cells[0]):
        raise InputError(f"line {above[-1].line}: '{cell[:40]}' is not a number. If it is a title, put '# ' before it.")
    if '""' in lines and set(lines[(at := lines.index('""')) :]) - {'""', ""}:
        raise InputError(f"line {at + 1}, column 1: the value is missing. Fill it in or delete the row.")


def _check_column_numbers(data: Sequence[Row]) -> None:
    """pandas heads unnamed columns 0, 1, 2, …, which only the lack of decimals tells from a row of data."""
    top, below = data[0].cells, [cell for row in data[1:] for cell in row.cells[1:]]
    counted = top[1:] if not top[0] else top
    is_count = len(top) > 1 and counted == [str(j) for j in range(len(counted))]
    if is_count and below and (not top[0] or not any(cell.lstrip("-").isdecimal() for cell in below)):
        raise InputError(
            f"line {data[0].line}: this row may only number the columns. If so, save the table with header=False and "
            "index=False. If it is data, write its 0 as 0.0."
        )
