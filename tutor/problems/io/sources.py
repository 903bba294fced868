"""A data file, found and told apart by its content: a table, one array, or arrays with names."""

import re
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

from tutor.errors import InputError, located
from tutor.files import as_saved, decode, read_unpacked, unpacked_name
from tutor.numerics.matrices import Operator
from tutor.problems.io import workbook
from tutor.problems.io.arrays import libsvm, matlab, matrix_market, numpy_files
from tutor.problems.io.arrays.checks import Arrays
from tutor.problems.io.table import Table, named_table, table_of_numbers

_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


def read_array_file(path: Path) -> Operator:
    """The one array in a file, as it is stored: a table is 2-D, and a sparse file gives a csr_array."""
    found = _open(path, partial(table_of_numbers, path))
    if not isinstance(found, dict):
        return found
    if len(found) != 1:
        raise InputError(
            f"{path}: one array is needed, and the file holds {', '.join(found)[:200] or 'none'}."
            + f' Write data = "{path.name}" instead, and use these names.' * bool(found)
        )
    return next(iter(found.values()))()


def open_source(path: Path, columns: Sequence[str] | None = None) -> Table | Arrays:
    """A table, or the arrays of a file under their own names."""
    found = _open(path, lambda text, marks: named_table(path, text, columns, marks))
    if not isinstance(found, Table | dict):
        raise InputError(f'{path}: its one array has no name. Give it one, as in A = {{ file = "{path.name}" }}.')
    if columns and not isinstance(found, Table):
        raise InputError(f"{path}: this is no table, and it names its arrays {', '.join(found)[:200]}. Delete columns.")
    return found


def open_archive(path: Path) -> Arrays:
    """The arrays of a .mat or .npz file. Their errors name the array, and not the file."""
    data = read_unpacked(path)
    with located(path):
        return matlab.open_arrays(data) if unpacked_name(path).suffix == ".mat" else numpy_files.open_arrays(data)


def _open(path: Path, read_table: Callable[[str, set[str] | None], Operator]) -> Operator | Arrays:
    sheet = None
    if named := re.fullmatch(r"(.*\.xls[xm])#(.+)", path.name, re.IGNORECASE):
        path, sheet = path.with_name(named[1]), named[2]
    path = as_saved(path)
    suffix = unpacked_name(path).suffix
    if suffix in (".mat", ".npz"):
        return {name: cache(located(path)(load)) for name, load in open_archive(path).items()}
    data, marks = read_unpacked(path), None
    with located(path):
        is_zip = data.startswith(b"PK\x03\x04")
        if suffix in _OTHER_WORKBOOKS or data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this kind of workbook cannot be read. Save it as .xlsx with no password, or as CSV.")
        if suffix == ".npy" or data.startswith(b"\x93NUMPY"):
            return numpy_files.read_npy(data)
        if suffix in (".xlsx", ".xlsm") or (is_zip and b"xl/workbook" in data):
            text, marks = workbook.sheet_text(data, path.name, sheet)
        elif is_zip:
            raise InputError("this is a zip archive. Unpack it, and name a file that is in it.")
        elif matrix_market.is_matrix_market(text := decode(data)) or suffix == ".mtx":
            return matrix_market.read(text)
        elif suffix in libsvm.SUFFIXES or libsvm.is_libsvm(text):
            A, y = libsvm.read(text)
            return {"A": lambda: A, "y": lambda: y}
    del data
    return read_table(text, marks)
