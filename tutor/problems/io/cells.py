"""A table's cell as a number, whichever way its decimals and thousands are marked."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tutor.errors import InputError
from tutor.trace import Vector

_PLAIN = str.maketrans(
    "−–‐‑‒﹣－＋．，０１２３４５６７８９\xa0\u202f\u2009’", "-------+.,0123456789   '", "\u200b\u200e\u200f\ufeff"
)
_MISSING = re.compile(r"|[-—?.]+|[-+]?nan|n/?a|null|none|missing|#[\w/]+[!?]?", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_PLAIN).strip()


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _readings(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number."""
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]


def is_infinite(cell: str) -> bool:
    return bool(_INFINITE.fullmatch(cell))


def is_ambiguous(cell: str) -> bool:
    return bool(_EITHER.fullmatch(cell))


def has_only(text: str, characters: str) -> bool:
    """Whether there is nothing in the text but digits, signs, exponents, line ends and these characters."""
    return text.isascii() and not text.encode().translate(None, f"0123456789+-eE\n{characters}".encode())


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some cell uses beyond doubt, as 0,5 does and 1,234 does not."""
    text, marks = "\n".join(cells), set()
    for mark, other in (".,", ",."):
        # The mark itself shows it, and so does the other one between groups of digits.
        signs = re.finditer(rf"[{mark}]" if mark in text else rf"[{other}]\d{{3}}[{other} ']", text)
        if next(signs, None) and any(_readings(cell) == [mark] for cell in cells if mark in cell or other in cell):
            marks.add(mark)
    return marks


def plain_values(cells: Sequence[str], marks: set[str], usual: str) -> Vector | None:
    """All the values at once, if no cell needs judging by itself."""
    mark = next(iter(marks), usual) if len(marks) < 2 else ""
    if not has_only(text := "\n".join(cells), mark):
        return None
    try:
        values = np.array(text.replace(",", ".").split("\n"), dtype=float)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def cell_value(cell: str, marks: set[str], usual: str) -> float:
    """`marks` are the table's proven decimal marks; `usual` is the one that goes with its separator."""
    readings = _readings(cell)
    if not readings:
        if is_missing(cell):
            raise InputError(f"the value is missing{f' ({cell})' if cell else ''}. Fill it in or delete the row.")
        if cell.startswith("="):
            raise InputError(f"the formula {cell[:40]} has no saved value. Open the file in a spreadsheet and save it.")
        raise InputError(f"'{cell[:40]}' is not a number.")
    mark = readings[0]
    if either := _EITHER.fullmatch(cell):
        if len(marks) == 1:
            (mark,) = marks
        elif not marks and either[1] == usual:
            mark = usual
        else:
            whole, fraction = cell.replace(either[1], ""), cell + "0"
            raise InputError(f"'{cell}' is ambiguous. Write {whole} for the whole number, or {fraction} for the other.")
    value = float(cell.translate(_FOR_PYTHON[mark]))
    if math.isinf(value):
        raise InputError(f"'{cell[:40]}' is too large: the limit is 1e308.")
    return value


_FOR_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
