"""A matrix of long numbers whose product with a vector skips its zeros. scipy's sparse ones hold only floats."""

from __future__ import annotations

from typing import Any

import numpy as np


class MostlyZeros(np.ndarray):
    """In all else it is a dense array. One that is derived from it has no `nonzeros`, and multiplies as usual."""

    nonzeros: Any = None

    @staticmethod
    def of(rows: Any, columns: Any, values: Any, n: int, zero: Any) -> MostlyZeros:
        matrix = np.full((n, n), zero, dtype=object).view(MostlyZeros)
        matrix[rows, columns] = values
        matrix.nonzeros = rows, columns, values, zero
        return matrix

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        if self.nonzeros is None or np.ndim(other) != 1:
            return np.asarray(self).dot(other)
        rows, columns, values, zero = self.nonzeros
        product = np.full(len(self), zero, dtype=object)
        np.add.at(product, rows, values * other[columns])
        return product

    __matmul__ = dot

    def __abs__(self) -> Any:
        if self.nonzeros is None:
            return abs(np.asarray(self))
        rows, columns, values, zero = self.nonzeros
        return MostlyZeros.of(rows, columns, abs(values), len(self), zero)
