"""NumPy's .npy and .npz, and the archives of scipy.sparse.save_npz. Nothing in them is ever unpickled."""

import io
import zipfile
from functools import partial
from math import prod
from typing import IO, Any

import numpy as np

from tutor.errors import InputError, located
from tutor.numerics.matrices import Operator
from tutor.problems.io.arrays.checks import Arrays, check_shape, check_unpacked_size, real_array, reported_as

_DAMAGED = "the file is cut off, damaged or not written by NumPy."
_SPARSE_PARTS = {"format", "shape", "data"}
# scipy.sparse.save_npz gives its one matrix no name.
SPARSE_NAME = "A"


def read_npy(data: bytes) -> Operator:
    with reported_as(_DAMAGED):
        return real_array(_read(io.BytesIO(data), len(data)))


def open_arrays(data: bytes) -> Arrays:
    with reported_as(_DAMAGED):
        archive = zipfile.ZipFile(io.BytesIO(data))
        entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        promised = int.from_bytes(data[data.rfind(b"PK\x05\x06") + 10 :][:2], "little")
        methods = {entry.compress_type for entry in entries.values()}
        # A damaged directory can hide its later entries.
        if len(entries) != promised or methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise zipfile.BadZipFile
        check_unpacked_size(sum(entry.file_size for entry in entries.values()))
        for entry in entries.values():
            archive.open(entry).close()  # compares the name in the directory with that of the entry itself
    if _SPARSE_PARTS <= entries.keys() and entries.keys() & {"indptr", "row", "coords", "offsets"}:
        return {SPARSE_NAME: partial(_load_sparse, archive, entries)}
    return {name: partial(_load, archive, name, entry) for name, entry in entries.items()}


def _load(archive: zipfile.ZipFile, name: str, entry: zipfile.ZipInfo) -> Operator:
    with located(name[:40]), reported_as(_DAMAGED), archive.open(entry) as file:
        return real_array(_read(file, entry.file_size))


def _read(file: IO[bytes], size: int) -> Any:
    """The header is checked first, since numpy sets aside the memory that it promises."""
    npy = np.lib.format
    shape, _, dtype = (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(
            "this is a pickled Python object, which is never loaded. Leave out what is None. Save a sparse matrix M "
            "as M.toarray(), or in a file of its own with scipy.sparse.save_npz."
        )
    check_shape(shape)
    if file.tell() + prod(shape) * dtype.itemsize != size:
        raise ValueError("the data are not as long as the header says")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _load_sparse(archive: zipfile.ZipFile, entries: dict[str, zipfile.ZipInfo]) -> Operator:
    """scipy.sparse.load_npz would take the positions on trust."""
    from scipy import sparse

    with reported_as(_DAMAGED):
        parts = {name: _read(archive.open(entry), entry.file_size) for name, entry in entries.items()}
        kind, shape, values = parts["format"].astype(str).item(), tuple(parts["shape"].tolist()), parts["data"]
        check_shape(shape, values.size)
        if kind == "coo":
            places = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
            return real_array(sparse.coo_array((values, places), shape=shape))
        if kind == "dia":
            return real_array(sparse.dia_array((values, parts["offsets"]), shape=shape))
        build = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
        matrix = build((values, parts["indices"], parts["indptr"]), shape=shape)
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("the rows overlap")
        return real_array(matrix)
