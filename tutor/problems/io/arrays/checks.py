"""What every array must pass: a size within the limits before it is built, and real numbers afterwards."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.files import MAX_DATA_BYTES
from tutor.numerics.matrices import Operator, entries, is_sparse, sparse, stored_values
from tutor.problems.limits import MAX_ENTRIES

# Each array's name, and how to read it. One that is never asked for may hold anything.
Arrays = dict[str, Callable[[], Operator]]
NUMBER = r"[-+]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"


@contextmanager
def reported_as(message: str) -> Iterator[None]:
    """For a library that reads a binary file: zlib, zipfile, numpy and scipy each have errors of their own."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception:
        raise InputError(message) from None


def size_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def check_shape(shape: Sequence[int], nonzeros: int | None = None) -> None:
    """`nonzeros` is given for a sparse matrix."""
    if min(shape, default=0) < 0 or max(*shape, prod(shape) if nonzeros is None else nonzeros, 0) > MAX_ENTRIES:
        count = "" if nonzeros is None else f", with {nonzeros} nonzeros"
        raise InputError(
            f"its size is {size_text(shape)}{count}. The limit is {MAX_ENTRIES // 10**6} million "
            f"{'entries' if nonzeros is None else 'nonzeros, rows or columns'}."
        )


def check_unpacked_size(size: int) -> None:
    if size > MAX_DATA_BYTES:
        raise InputError(f"unpacked, the file is larger than the limit of {MAX_DATA_BYTES // 10**6} MB.")


def real_array(array: Any, finite: bool = False) -> Operator:
    """A float copy, which is a csr_array if the array is sparse. NaN is refused with its place."""
    if array.dtype.kind not in "biuf":
        raise InputError("an array of real numbers is needed.")
    if array.ndim > 2:
        raise InputError(f"a vector or a matrix is needed, not an array of size {size_text(array.shape)}.")
    if is_sparse(array) and array.ndim == 2:
        check_shape(array.shape, array.nnz)
        array = sparse(array.astype(float))
        array.sum_duplicates()
    else:
        array = np.array(array.toarray() if is_sparse(array) else array, dtype=float, order="C")
    check_numbers(array, finite)
    return array


def check_numbers(array: Operator, finite: bool) -> None:
    def is_bad(values: Any) -> Any:
        return ~np.isfinite(values) if finite else np.isnan(values)

    if is_bad(stored_values(array)).any():
        if is_sparse(array):
            rows, columns, values = entries(array)
            place = np.column_stack([rows, columns])[is_bad(values)][0]
        else:
            place = np.argwhere(np.atleast_1d(is_bad(array)))[0]
        raise InputError(f"entry {', '.join(str(i + 1) for i in place)} is not a finite number.")


def sparse_matrix(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Operator:
    """A csr_array, however small. Positions count from 0, and entries at one place are added up."""
    from scipy.sparse import csr_array

    return csr_array((values, (np.asarray(rows, dtype=np.int32), np.asarray(columns, dtype=np.int32))), shape=shape)
