"""The data of a problem file: `data = "FILE"`, `A = { file = "A.csv" }`, and arrays that are written in place."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tutor.errors import InputError, located
from tutor.files import known_keys, texts_of
from tutor.numerics.matrices import Operator, entries, is_sparse
from tutor.problems.io.arrays.checks import Arrays, check_shape, real_array, size_text, sparse_matrix
from tutor.problems.io.values import data_path, names_a_file, read_array, read_number, variable_name

_SPARSE_KEYS = ("shape", "rows", "columns", "values")


def open_data(data: Any, folder: Path, columns: Sequence[str] | None = None) -> Mapping[str, Callable[[], Operator]]:
    """Each name that `data` brings, as formulas spell it, and how to read it. What is not used may hold anything.

    `data` is a file's name, or lists written in place: data = { x = [1, 2], y = [3, 5] }.
    """
    if isinstance(data, Mapping) and data and not names_a_file(data):
        if columns is not None:
            raise InputError("columns names the columns of a file, and these data have their names. Delete it.")
        return _in_place(data, folder)
    from tutor.problems.io.sources import open_source

    source = open_source(data_path(data, folder), column_names(columns))
    if isinstance(source, dict):
        # A name that is spelt as formulas spell it comes before one that is only read that way.
        return {_spelt(name) or name: source[name] for name in source if _spelt(name) not in source.keys() - {name}}
    found: Arrays = {}
    # A heading such as "t (s)" or "mass [kg]" is called by its first part, unless another column has that name.
    for strip in (False, True):
        for heading in source.columns:
            if name := _spelt(re.sub(r"\s*[(\[,].*", "", heading) if strip else heading):
                found.setdefault(name, partial(source.numbers, heading))
    if not found:
        raise InputError(f"no heading can stand in a formula: {', '.join(source.columns)}. Use names such as x and y.")
    return found


def column_names(columns: Any) -> list[str] | None:
    """The value of the key `columns`: a list of names, or one text with commas between them."""
    if columns is None:
        return None
    with located("columns"):
        names = [name.strip() for text in texts_of(columns) for name in text.split(",")]
        if not names or not all(names) or len({_spelt(name) or name for name in names}) < len(names):
            raise InputError('each column needs a name of its own, as in ["x", "y"].')
    return names


def _spelt(name: str) -> str | None:
    with suppress(InputError):
        return variable_name(name)
    return None


def _in_place(data: Mapping[str, Any], folder: Path) -> Arrays:
    def read(key: str) -> Operator:
        with located(f"data: {key}"):
            if isinstance(value := data[key], Mapping) or is_sparse(value):
                return read_data_value(value, folder)
            array = read_array(value, _axes(value))
            return array.ravel() if 1 in array.shape else array

    found = {variable_name(key): partial(read, key) for key in data}
    if len(found) < len(data):
        raise InputError(f"two of the names {', '.join(data)} are the same in a formula.")
    return dict(found)


def read_data_value(value: Any, folder: Path) -> Operator:
    """A number (as an array with no axes), lists, an array, `{ file = … }` or a sparse matrix. ±inf is allowed."""
    if isinstance(value, Mapping):
        keys = known_keys(value, ("file", *_SPARSE_KEYS))
        if keys.keys() == {"file"}:
            from tutor.problems.io.sources import read_array_file

            return read_array_file(data_path(keys["file"], folder))
        if keys.keys() != set(_SPARSE_KEYS):
            raise InputError('write { file = "A.csv" }, or a sparse matrix with shape, rows, columns and values.')
        return _written_sparse(keys)
    if is_sparse(value) or (isinstance(value, np.ndarray) and value.dtype != object):
        return real_array(value)
    if isinstance(value, np.ndarray):
        return read_data_value(value.tolist(), folder)
    if not isinstance(value, list | tuple):
        return np.array(read_number(value, finite=False))
    return read_array(value, _axes(value), finite=False)


def _axes(value: Any) -> int:
    """2 for a list of rows, and otherwise 1."""
    if isinstance(value, np.ndarray):
        return 1 + (value.ndim > 1)
    return 1 + (isinstance(value, list | tuple) and any(isinstance(row, list | tuple | np.ndarray) for row in value))


def _written_sparse(keys: Mapping[str, Any]) -> Operator:
    parts = {}
    for key in _SPARSE_KEYS:
        with located(key):
            parts[key] = read_array(keys[key], 1, finite=key != "values")
    shape, rows, columns, values = parts.values()
    if len(shape) != 2 or (shape % 1).any() or shape.min() < 0:
        raise InputError("shape: the numbers of rows and columns are needed, as in [3, 2].")
    m, n = map(int, shape)
    check_shape((m, n), len(values))
    if not len(rows) == len(columns) == len(values):
        raise InputError(f"rows, columns and values have {len(rows)}, {len(columns)} and {len(values)} entries.")
    for key, places, count in (("rows", rows, m), ("columns", columns, n)):
        if (bad := np.flatnonzero((places < 1) | (places > count) | (places % 1 != 0))).size:
            raise InputError(
                f"{key}: entry {bad[0] + 1} is {places[bad[0]]:g}, and a {size_text((m, n))} matrix has the {key} "
                f"1 to {count}."
            )
    return real_array(sparse_matrix(rows - 1, columns - 1, values, (m, n)))


def data_value_document(array: Operator) -> Any:
    """What `read_data_value` reads back as the same array."""
    if not is_sparse(array):
        array = np.asarray(array, dtype=float)
        if array.ndim < 2 or len(array):  # an empty list would lose the number of columns
            return array.tolist()
    rows, columns, values = entries(array)
    places = {"rows": (rows + 1).tolist(), "columns": (columns + 1).tolist()}
    return {"shape": list(map(int, array.shape)), **places, "values": values.astype(float).tolist()}
