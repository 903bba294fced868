"""The numbers of a method that is run on an unknown function.

A vector is a combination of unknown basis vectors, and a number is linear in their inner products. Whatever would
look at the data, such as a comparison or a division by a norm, raises `NotLinear`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.trace import Matrix, Vector

# The basis is x*, x₀ − x*, and then what the oracles bring in.
ORIGIN, START, MOST_AXES = 0, 1, 512


# While a method runs, this hears of each refusal, so that an `except` of its own cannot hide one.
REFUSALS: ContextVar[list[Exception]] = ContextVar("refusals")


class NotLinear(Exception):
    """The method or the claim is outside what the SDP can express."""

    def __init__(self) -> None:
        REFUSALS.get([]).append(self)


class MixedLength(NotLinear):
    """A norm is added to something, or multiplied by an unknown. That is linear only once the norm has a value."""


def refuse(*_: Any) -> Any:
    raise NotLinear


def _mixed(*_: Any) -> Any:
    raise MixedLength


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


class Unknown:
    """Its arithmetic leaves arrays to numpy, which comes back with each entry."""

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = __float__ = __abs__ = refuse
    __rtruediv__ = __rpow__ = refuse

    def plus(self, other: Any) -> Any:
        raise NotLinear

    def times(self, other: Any) -> Any:
        raise NotLinear

    def __add__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, np.ndarray) else self.plus(other)

    def __mul__(self, other: Any) -> Any:
        return NotImplemented if isinstance(other, np.ndarray) else self.times(other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self.times(-1.0)

    def __pos__(self) -> Any:
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, divisor: Any) -> Any:
        if isinstance(divisor, np.ndarray):
            return NotImplemented
        return self.times(1 / np.float64(divisor)) if is_number(divisor) else refuse()


# A weight, and the two vectors whose inner product it multiplies.
Product = tuple[float, Vector, Vector]


@dataclass(eq=False)
class Scalar:
    """An unknown number of about the size `unit`: the `products`, plus a variable of the program if it `is_free`.

    A minimum has the `parts` that it lies below and the `sense` 1, and a maximum those that it lies above and −1.
    `level` is how far it moves when 1 is added to f.
    """

    unit: float = 1.0
    products: tuple[Product, ...] = ()
    is_free: bool = True
    is_nonnegative: bool = True
    parts: tuple[Form, ...] = ()
    sense: int = 0
    level: float = 0.0


# The number 1 is a variable too, which makes every claim homogeneous. p* and the smooth part's value at x* are 0.
ONE, PSTAR, SMOOTH_AT_XSTAR = Scalar(), Scalar(is_free=False, level=1.0), Scalar(is_free=False)


@dataclass(eq=False)
class Form(Unknown):
    """A sum of inner products and of multiples of scalars."""

    products: tuple[Product, ...] = ()
    scalars: Mapping[Scalar, float] = field(default_factory=dict)

    @staticmethod
    def of(value: Any) -> Form:
        if isinstance(value, Form):
            return value
        if isinstance(value, Length):
            raise MixedLength
        return Form((), {ONE: float(value)} if value else {}) if is_number(value) else refuse()

    @staticmethod
    def dot(u: Vector, v: Vector) -> Form:
        return Form(((1.0, u, v),))

    def plus(self, other: Any) -> Form:
        other, scalars = Form.of(other), dict(self.scalars)
        for scalar, weight in other.scalars.items():
            scalars[scalar] = scalars.get(scalar, 0.0) + weight
            if abs(scalars[scalar]) <= NEGLIGIBLE * abs(weight) < np.inf:
                del scalars[scalar]
        return Form(self.products + other.products, scalars)

    def times(self, other: Any) -> Form:
        if not is_number(other):
            raise MixedLength if isinstance(other, Length) else NotLinear
        products = tuple((weight * other, u, v) for weight, u, v in self.products)
        return Form(products, {scalar: weight * other for scalar, weight in self.scalars.items()}) if other else Form()

    def __pow__(self, exponent: Any) -> Any:
        return self.sqrt() if is_number(exponent) and exponent == 0.5 else refuse()

    def sqrt(self) -> Length:
        return Length(self)

    @cached_property
    def matrix(self) -> tuple[Vector, Matrix]:
        """The axes that its products speak of, and the symmetric matrix of their weights."""
        if not self.products:
            return np.zeros(0, int), np.zeros((0, 0))
        weights, U, V = map(np.array, zip(*self.products))
        axes = np.flatnonzero(U.any(axis=0) | V.any(axis=0))
        half = (U[:, axes].T * (weights / 2)) @ V[:, axes]
        return axes, half + half.T

    @cached_property
    def size(self) -> float:
        """Its largest weight, apart from a constant term."""
        weights = [abs(weight) * scalar.unit for scalar, weight in self.scalars.items() if scalar not in _LEVELS]
        return float(np.max([abs(self.matrix[1]).max(initial=0), *weights]))

    @property
    def level(self) -> float:
        return sum(weight * scalar.level for scalar, weight in self.scalars.items())

    def is_centred_at(self, level: float = 0.0) -> bool:
        """Whether, less this multiple of p*, it stays the same when f is shifted sideways or upwards."""
        axes, matrix = self.matrix
        if len(axes) and axes[0] == ORIGIN and abs(matrix[0]).max() > AGREEMENT * self.size:
            return False
        weights = sum(abs(weight) for scalar, weight in self.scalars.items() if scalar.level)
        return abs(self.level - level) <= AGREEMENT * weights and SMOOTH_AT_XSTAR not in self.scalars

    @cached_property
    def is_nonnegative(self) -> bool:
        """Whether that is plain where p* = 0, as it is for f − p* and ‖g‖²."""
        signs = (weight >= 0 and scalar.is_nonnegative or scalar is PSTAR for scalar, weight in self.scalars.items())
        if not all(signs):
            return False
        are_squares = all(weight >= 0 and u is v for weight, u, v in self.products)
        return are_squares or bool(np.linalg.eigvalsh(self.matrix[1]).min(initial=0) >= -NEGLIGIBLE * self.size)


_LEVELS = (ONE, PSTAR, SMOOTH_AT_XSTAR)


@dataclass(eq=False)
class Length(Unknown):
    """The square root of a form."""

    square: Form

    def plus(self, other: Any) -> Length:
        return self if is_number(other) and other == 0 else _mixed()

    def times(self, other: Any) -> Any:
        if isinstance(other, Length) and other.square is self.square:
            return self.square
        return Length(self.square * other**2) if is_number(other) and other >= 0 else _mixed()

    def __pow__(self, exponent: Any) -> Any:
        return self.square if is_number(exponent) and exponent == 2 else _mixed()

    __rtruediv__ = _mixed


def squared(value: Any) -> Form:
    """Of a length or a number, keeping their order."""
    if isinstance(value, Length):
        return value.square
    return Form.of(value * abs(value)) if is_number(value) else _mixed()


def extremum(sense: int, values: Iterable[Any]) -> Any:
    """The least of some numbers for the sense 1, and the largest for −1."""
    values = [value for value in values if not (is_number(value) and value == sense * np.inf)]
    if any(isinstance(value, Length) for value in values):
        return Length(extremum(sense, map(squared, values)))
    parts = {id(part): part for value in values for part in _parts_of(Form.of(value), sense)}
    forms = tuple(parts.values())
    if len(forms) == 1:
        return forms[0]
    level = forms[0].level
    if not all(form.is_centred_at(level) for form in forms):
        raise NotLinear
    size, is_nonnegative = max(form.size for form in forms), all(form.is_nonnegative for form in forms)
    return Form((), {Scalar(size or 1.0, (), True, is_nonnegative, forms, sense, level): 1.0})


def _parts_of(form: Form, sense: int) -> Sequence[Form]:
    """The least of a minimum and a number is one minimum."""
    if not form.products and len(form.scalars) == 1:
        [(scalar, weight)] = form.scalars.items()
        if scalar.sense == sense and weight == 1:
            return scalar.parts
    return (form,)
