"""NumPy archives. Nothing in them is ever unpickled."""

import io
import warnings
import zipfile
from math import prod
from pathlib import Path

import numpy as np

from tutor.errors import InputError, located
from tutor.files import read_bytes
from tutor.problems.io.saved_arrays import check_name, check_shape, check_unpacked_size, problem_from
from tutor.problems.problem import Problem
from tutor.trace import Matrix

SUFFIXES = (".npz",)


def read(path: Path) -> Problem:
    data = read_bytes(path)
    with located(path):
        try:
            with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
                arrays = _unpack(archive, int.from_bytes(data[data.rfind(b"PK\x05\x06") + 10 :][:2], "little"))
        except InputError:
            raise
        except Exception:  # zipfile, zlib and numpy's header parser each have errors of their own
            raise InputError("the file is cut off, damaged or not written by numpy.savez.") from None
        return problem_from(arrays)


def _unpack(archive: zipfile.ZipFile, promised: int) -> dict[str, Matrix]:
    entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
    if len(entries) != promised:  # a damaged directory can hide its later entries
        raise zipfile.BadZipFile
    check_unpacked_size(sum(entry.file_size for entry in entries.values()))
    for name, entry in entries.items():
        if name == "arr_0":
            raise InputError("its arrays have no names. Save them as numpy.savez(file, P=P, q=q, …).")
        check_name(name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        with archive.open(entry) as file:
            old = np.lib.format.read_magic(file) == (1, 0)
            shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
                file
            )
            if dtype.hasobject:
                raise InputError(
                    f"{name} is a pickled Python object, which is never loaded. Save a sparse matrix as "
                    f"{name}.toarray(), and leave out what is None."
                )
            if dtype.kind not in "biuf":
                raise InputError(f"{name} must be an array of real numbers.")
            check_shape(name, shape)
            if file.tell() + prod(shape) * dtype.itemsize != entry.file_size:
                raise zipfile.BadZipFile
    return {name: np.lib.format.read_array(archive.open(entry), allow_pickle=False) for name, entry in entries.items()}
