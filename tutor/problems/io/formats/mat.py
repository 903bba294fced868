"""MATLAB files of versions 5 to 7. scipy's reader trusts sizes and type codes, so they are checked first."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tutor.errors import InputError, located
from tutor.files import read_bytes
from tutor.problems.io.saved_arrays import (
    MAX_UNPACKED_BYTES,
    check_name,
    check_shape,
    check_unpacked_size,
    problem_from,
)
from tutor.problems.problem import Problem
from tutor.trace import Matrix

SUFFIXES = (".mat",)
_HEADER, _MATRIX, _COMPRESSED = 128, 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_SPARSE, _LAST_NUMERIC, _COMPLEX = 5, 15, 0x800


def read(path: Path) -> Problem:
    from scipy.io import loadmat

    data = read_bytes(path)
    with located(path):
        order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_HEADER - 4 : _HEADER])
        if order is None:
            raise InputError("the file is cut off, or not in a MATLAB format that is read. Use save(…, '-v7').")
        try:
            plain = data[:_HEADER] + b"".join(_checked_variables(memoryview(data)[_HEADER:], order))
            with warnings.catch_warnings(action="ignore"):
                saved = loadmat(io.BytesIO(plain))
                arrays = {name: _dense(value) for name, value in saved.items() if not name.startswith("__")}
        except InputError:
            raise
        except Exception:  # zlib, struct and scipy each have errors of their own
            raise InputError("the file is cut off or damaged.") from None
        return problem_from(arrays)


def _dense(value: Any) -> Matrix:
    if not hasattr(value, "toarray"):
        return value
    value.check_format(full_check=True)
    if (value.indptr[1:] < value.indptr[:-1]).any():
        raise ValueError("the columns overlap")
    return value.toarray()


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each data element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, step = at + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + size > min(len(data), at + step):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        at += step


def _checked_variables(data: memoryview, order: str) -> Iterator[bytes]:
    """Each variable, uncompressed."""
    unpacked, names = 0, set()
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            tag = stream.decompress(content, 8)
            size = struct.unpack(f"{order}II", tag)[1]
            check_unpacked_size(unpacked := unpacked + size)
            rest = stream.decompress(stream.unconsumed_tail, min(size + 8, MAX_UNPACKED_BYTES))
            if not stream.eof or stream.unused_data:
                raise ValueError("the compressed data do not end where they should")
            [(kind, content)] = _elements(memoryview(tag + rest), order)
        if kind != _MATRIX or (name := _checked_name(content, order)) in names:
            raise ValueError("not a new variable")
        names.add(name)
        yield struct.pack(f"{order}II", _MATRIX, len(content)) + content


def _checked_name(variable: memoryview, order: str) -> str:
    parts = _elements(variable, order)
    (_, flags), (_, dimensions), (_, written) = next(parts), next(parts), next(parts)
    name, (bits, _) = bytes(written).decode("ascii"), struct.unpack(f"{order}II", flags)
    if not _SPARSE <= bits & 0xFF <= _LAST_NUMERIC or bits & _COMPLEX:
        raise InputError(f"{name[:40]} must be an array of real numbers. Save a struct s with save(…, '-struct', 's').")
    check_name(name)
    check_shape(name, struct.unpack(f"{order}{min(len(dimensions) // 4, 8)}i", dimensions))
    expected = 3 if bits & 0xFF == _SPARSE else 1
    if [kind in _NUMBER_TYPES for _, (kind, _) in zip(range(4), parts)] != [True] * expected:
        raise ValueError("the numbers are missing")
    return name
