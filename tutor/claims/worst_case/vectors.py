"""Unknown vectors, as arrays that ordinary numpy code can combine linearly and can learn nothing from."""

from __future__ import annotations

from typing import Any

import numpy as np

from tutor.claims.worst_case.forms import MOST_AXES, Form, NotLinear, Unknown, is_number, refuse
from tutor.trace import Vector


class Combination(Unknown):
    """A vector. It is the one entry of an array, so that numpy copies, stacks and averages it like any other."""

    def __init__(self, coefficients: Vector) -> None:
        self.coefficients = coefficients

    def plus(self, other: Any) -> Combination:
        if type(other) is Combination:
            return Combination(self.coefficients + other.coefficients)
        return self if is_number(other) and other == 0 else refuse()

    def times(self, other: Any) -> Any:
        if is_number(other):
            return Combination(self.coefficients * other)
        if type(other) is Combination:
            return Form.dot(self.coefficients, other.coefficients)
        return Combination(other.move) if type(other) is SearchLength else refuse()

    def __pow__(self, exponent: Any) -> Any:
        return self.times(self) if is_number(exponent) and exponent == 2 else refuse()


class SearchLength(Unknown):
    """The length of an exact search. Times the direction, it gives the `move` to a new unknown point."""

    __hash__ = object.__hash__

    def __init__(self, move: Vector) -> None:
        self.move = move

    def times(self, other: Any) -> Any:
        return other.times(self) if type(other) is Combination else refuse()


def unit(axis: int) -> Vector:
    if axis >= MOST_AXES:
        raise NotLinear
    vector = np.zeros(MOST_AXES)
    vector[axis] = 1
    return vector


def as_vector(coefficients: Vector) -> Vector:
    vector = np.empty(1, object)
    vector[0] = Combination(coefficients)
    return vector.view(UnknownVector)


class UnknownVector(np.ndarray):
    def astype(self, dtype: Any, *rest: Any, **named: Any) -> Any:
        return self.copy() if dtype in (float, np.float64, "float", "float64") else refuse()

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(UnknownVector) if array.dtype == object else array


def coefficients_of(vector: Any) -> Vector:
    entry = vector.flat[0] if isinstance(vector, np.ndarray) and vector.size == 1 else refuse()
    if type(entry) is Combination and np.isfinite(entry.coefficients).all():
        return entry.coefficients
    return np.zeros(MOST_AXES) if is_number(entry) and entry == 0 else refuse()
