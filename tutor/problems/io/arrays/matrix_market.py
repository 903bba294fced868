"""Matrix Market files. scipy's reader takes 1,5 for 1 and names no line, so the numbers go through numpy."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tutor.errors import InputError
from tutor.numerics.matrices import Operator
from tutor.problems.io.arrays.checks import NUMBER, check_shape, size_text, sparse_matrix
from tutor.trace import Matrix, Vector

_BANNER = re.compile(r"\s*%%?MatrixMarket[^\S\n]+(.*)", re.IGNORECASE)
_KINDS = re.compile(
    r"matrix (coordinate|array) (real|double|integer|unsigned-integer|pattern) (general|symmetric|skew-symmetric)"
)
_SIZES = re.compile(r"(?m)^[^\S\n]*+([^%\s].*)")
_VALUE = re.compile(rf"{NUMBER}|[-+]?inf(inity)?", re.IGNORECASE)
_MIRRORED = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.match(text))


def read(text: str) -> Operator:
    banner = _BANNER.match(text)
    if not banner or not (kinds := _KINDS.fullmatch(" ".join(banner[1].lower().split()))):
        raise InputError(
            "line 1: a real matrix is needed, under a line such as '%%MatrixMarket matrix coordinate real general'."
        )
    is_listed, sign = kinds[1] == "coordinate", _MIRRORED[kinds[3]]
    if not (sizes := _SIZES.search(text, banner.end())):
        raise InputError("the line with the sizes is missing. Is the file cut off?")
    at, words = text.count("\n", 0, sizes.start()) + 1, sizes[1].split()
    if len(words) != 2 + is_listed or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        raise InputError(
            f"line {at}: the numbers of rows{', columns and entries' if is_listed else ' and columns'} are needed."
        )
    m, n, *listed = map(int, words)
    check_shape((m, n), listed[0] if listed else None)
    if sign and m != n:
        raise InputError(f"line {at}: a {kinds[3]} matrix must be square, and this one is {m} × {n}.")
    lines = text[sizes.end() :].replace("−", "-").replace("D", "e").replace("d", "e").split("\n")

    def place(entry: int) -> str:
        return f"line {[at + i for i, line in enumerate(lines) if line.partition('%')[0].strip()][entry]}"

    table = _numbers(lines, at, 1 if not is_listed else 2 if kinds[2] == "pattern" else 3)
    count = listed[0] if listed else n * (n + sign) // 2 if sign else m * n
    if len(table) < count:
        raise InputError(f"line {at} promises {count} entries, and there are {len(table)}. Is the file cut off?")
    if len(table) > count:
        raise InputError(f"{place(count)}: there are more than the {count} entries that line {at} promises.")
    return _from_listed(table, (m, n), sign, place) if is_listed else _from_columns(table[:, 0], (m, n), sign)


def _numbers(lines: list[str], first: int, width: int) -> Matrix:
    if not any(line.partition("%")[0].strip() for line in lines):
        return np.zeros((0, width))
    with suppress(ValueError):
        table = np.loadtxt(lines, comments="%", ndmin=2)
        if table.shape[1] == width and not np.isnan(table).any():
            return table
    plain = re.compile(rf"(?:\s*+{NUMBER}(?!\S)){{{width}}}\s*+")
    for at, line in enumerate(lines, first):
        words = [] if plain.fullmatch(line) else line.partition("%")[0].split()
        for j, word in enumerate(words, 1):
            if not _VALUE.fullmatch(word):
                hint = " Write decimals with a point, and blanks between numbers." * ("," in word)
                raise InputError(f"line {at}, column {j}: '{word[:40]}' is not a number.{hint}")
        if words and len(words) != width:
            wanted = ("one number", "a row and a column", "a row, a column and a value")[width - 1]
            raise InputError(f"line {at}: a line needs {wanted}.{' Is the file cut off?' * (len(words) < width)}")
    raise InputError("the entries must be numbers with blanks between them.")


def _from_columns(values: Vector, shape: tuple[int, int], sign: int) -> Matrix:
    if not sign:
        return np.ascontiguousarray(values.reshape(shape, order="F"))
    matrix, (columns, rows) = np.zeros(shape), np.triu_indices(shape[0], int(sign < 0))
    matrix[columns, rows], matrix[rows, columns] = sign * values + 0.0, values
    return matrix


def _from_listed(table: Matrix, shape: tuple[int, int], sign: int, place: Callable[[int], str]) -> Operator:
    places, values = table[:, :2], table[:, 2] if table.shape[1] == 3 else np.ones(len(table))
    if (bad := np.flatnonzero(((places < 1) | (places > shape) | (places != np.floor(places))).any(axis=1))).size:
        i, j = places[bad[0]]
        raise InputError(f"{place(bad[0])}: a {size_text(shape)} matrix has no entry {i:g}, {j:g}. Count from 1.")
    rows, columns = places.T.astype(np.int64) - 1
    if sign:
        pairs = np.maximum(rows, columns) * shape[0] + np.minimum(rows, columns)
        below, above = rows > columns, rows < columns
        if (twice := np.flatnonzero(above & np.isin(pairs, pairs[below])) if above.any() else np.array([])).size:
            raise InputError(f"{place(twice[0])}: this entry is listed in both triangles. Write general in line 1.")
        if sign < 0 and (bad := np.flatnonzero((rows == columns) & (values != 0))).size:
            raise InputError(f"{place(bad[0])}: a skew-symmetric matrix has zeros on its diagonal.")
        off = below | above
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values = np.append(values, sign * values[off])
    return sparse_matrix(rows, columns, values, shape)
