"""MATLAB files of versions 5 to 7. scipy's reader trusts sizes and type codes, so they are checked first."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial

from tutor.errors import InputError, located
from tutor.numerics.matrices import Operator, is_sparse
from tutor.problems.io.arrays.checks import Arrays, check_shape, check_unpacked_size, real_array, reported_as

_HEADER, _MATRIX, _COMPRESSED = 128, 14, 15
_NUMBER_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_STRUCT, _SPARSE, _LAST_NUMERIC, _OPAQUE, _COMPLEX = 2, 5, 15, 17, 0x800
_ENOUGH_FOR_A_NAME = 4096
_DAMAGED = "the file is cut off or damaged."


def open_arrays(data: bytes) -> Arrays:
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_HEADER - 4 : _HEADER])
    if order is None:
        raise InputError("the file is cut off, or not in a MATLAB format that is read. Use save(…, '-v7').")
    arrays: Arrays = {}
    unpacked = 0
    with reported_as(_DAMAGED):
        for kind, content in _elements(memoryview(data)[_HEADER:], order):
            inner, size, head = kind, len(content), content
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(content, _ENOUGH_FOR_A_NAME)
                (inner, size), head = struct.unpack_from(f"{order}II", start), memoryview(start)[8:]
            check_unpacked_size(unpacked := unpacked + size)
            if inner != _MATRIX or (name := _name(head, order)) in arrays:
                raise ValueError("not a new variable")
            if name:  # MATLAB keeps the insides of its objects in a variable with no name
                arrays[name] = partial(
                    _load, name, data[:_HEADER], order, content, size if kind == _COMPRESSED else None
                )
    return arrays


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


def _name(variable: memoryview, order: str) -> str:
    parts = _elements(variable, order)
    bits, _ = struct.unpack(f"{order}II", next(parts)[1])
    if bits & 0xFF != _OPAQUE:  # a string or a table has no dimensions
        next(parts)
    return bytes(next(parts)[1]).decode("ascii")


def _load(name: str, header: bytes, order: str, content: memoryview, unpacked_size: int | None) -> Operator:
    from scipy.io import loadmat

    with located(name[:40]), reported_as(_DAMAGED):
        if unpacked_size is not None:
            stream = zlib.decompressobj()
            whole = stream.decompress(content, unpacked_size + 16)
            if not stream.eof or stream.unused_data:
                raise ValueError("the compressed data do not end where they should")
            [(_, content)] = _elements(memoryview(whole), order)
        _check_variable(name, content, order)
        value = loadmat(io.BytesIO(header + struct.pack(f"{order}II", _MATRIX, len(content)) + content))[name]
        if is_sparse(value):
            value.check_format(full_check=True)
            if (value.indptr[1:] < value.indptr[:-1]).any():
                raise ValueError("the columns overlap")
        return real_array(value)


def _check_variable(name: str, variable: memoryview, order: str) -> None:
    parts = _elements(variable, order)
    bits, nonzeros = struct.unpack(f"{order}II", next(parts)[1])
    if not _SPARSE <= bits & 0xFF <= _LAST_NUMERIC or bits & _COMPLEX:
        hint = f" Save the fields of this struct with save(…, '-struct', '{name}')." * (bits & 0xFF == _STRUCT)
        raise InputError(f"an array of real numbers is needed.{hint}")
    (_, dimensions), _ = next(parts), next(parts)
    is_sparse_class = bits & 0xFF == _SPARSE
    shape = struct.unpack(f"{order}{min(len(dimensions) // 4, 8)}i", dimensions)
    check_shape(shape, nonzeros if is_sparse_class else None)
    if [kind in _NUMBER_TYPES for _, (kind, _) in zip(range(4), parts)] != [True] * (3 if is_sparse_class else 1):
        raise ValueError("the numbers are missing")
