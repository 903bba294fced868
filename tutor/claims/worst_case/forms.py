"""A method run on an unknown function. A point is a vector of coefficients; a number is linear in inner products."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tutor.language.arithmetic import Floats, is_array
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE
from tutor.problems import Function
from tutor.trace import Matrix, Vector

# The basis is x*, x₀ − x*, and then each new gradient and each result of an exact search. Value 0 is p*.
SIZE = 64


class NotLinear(Exception):
    """The method or the claim is outside what the SDP can express."""


def _refuse(*_: Any) -> Any:
    raise NotLinear


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


class _Unknown:
    __array_ufunc__ = None  # numpy then leaves a product with its scalars to us
    __lt__ = __le__ = __gt__ = __ge__ = __float__ = __abs__ = __bool__ = __rtruediv__ = __rpow__ = _refuse

    def __mul__(self, factor: Any) -> Any:
        raise NotImplementedError

    def __rmul__(self, factor: Any) -> Any:
        return self * factor

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / np.float64(divisor)) if _is_number(divisor) else _refuse()


@dataclass(eq=False)
class Form(_Unknown):
    """⟨products, G⟩ + values · F, where G is the Gram matrix of the basis and F holds the values of f."""

    products: Matrix
    values: Vector

    @staticmethod
    def of(value: Any) -> Form:
        if isinstance(value, Form):
            return value
        return Form(np.zeros((SIZE, SIZE)), np.zeros(SIZE)) if _is_number(value) and value == 0 else _refuse()

    @staticmethod
    def dot(u: Vector, v: Vector) -> Form:
        return Form((np.outer(u, v) + np.outer(v, u)) / 2, np.zeros(SIZE))

    def __add__(self, other: Any) -> Form:
        other = Form.of(other)
        return Form(self.products + other.products, self.values + other.values)

    __radd__ = __add__
    __pow__ = _refuse

    def __mul__(self, factor: Any) -> Any:
        return Form(self.products * factor, self.values * factor) if _is_number(factor) else _refuse()

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Form:
        return self + -other

    @property
    def size(self) -> float:
        return float(max(abs(self.products).max(), abs(self.values).max()))


@dataclass(eq=False)
class Length(_Unknown):
    """The square root of a form."""

    square: Form
    __add__ = __radd__ = __neg__ = _refuse

    def __mul__(self, factor: Any) -> Any:
        return Length(self.square * factor**2) if _is_number(factor) and factor >= 0 else _refuse()

    def __pow__(self, exponent: Any) -> Any:
        return self.square if _is_number(exponent) and exponent == 2 else _refuse()


class Forms(Floats):
    def entrywise(self, operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        if isinstance(left, _Unknown) or isinstance(right, _Unknown):
            return operation(left, right)
        name = operation.__name__
        if is_array(left) or is_array(right):
            linear = is_array(left) == is_array(right) if name == "add" else name == "mul" or not is_array(right)
            if not linear or name == "scalar_power":
                raise NotLinear
        return super().entrywise(operation, left, right)

    def entries(self, value: Any) -> Any:
        return value if _is_number(value) else _refuse()

    def multiply(self, left: Any, right: Any) -> Any:
        if is_array(left) and is_array(right):
            return Form.dot(left[0], right) if (left.ndim, right.ndim) == (2, 1) else _refuse()
        return super().multiply(left, right)

    def call(self, function: str, args: Sequence[Any]) -> Any:
        if all(map(_is_number, args)):
            return super().call(function, args)
        if function == "dot" and all(map(is_array, args)):
            return Form.dot(args[0].ravel(), args[1].ravel())
        if function == "norm" and is_array(args[0]) and list(args[1:]) in ([], [2]):
            return Length(Form.dot(args[0], args[0]))
        raise NotLinear

    def array(self, items: Sequence[Any]) -> Any:
        raise NotLinear


FORMS = Forms()


def unit(i: int) -> Vector:
    if i >= SIZE:
        raise NotLinear
    return np.eye(1, SIZE, i)[0]


class _Jump(_Unknown):
    """The length of an exact search. Times the direction, it leads to a new unknown point."""

    def __init__(self, move: Vector) -> None:
        self.move = move

    def __mul__(self, factor: Any) -> Any:
        return self.move if is_array(factor) else _refuse()


class Oracle(Function):
    """Answers with a new unknown at each new point. `zero` lists the inner products that exact searches make zero.

    The unknown gradients and values are in units of M, which keeps the program well scaled. `origins` has, for each new
    basis vector, the point whose gradient it is, or the point and the direction of the search that it ends. With a
    `step`, only those functions are meant on which every exact search ends at that length.
    """

    def __init__(self, M: float, step: float | None = None) -> None:
        self.M, self.step = M, step
        self.points, self.gradients = [unit(0)], [np.zeros(SIZE)]
        self.zero: list[tuple[Vector, Vector]] = []
        self.origins: list[tuple[Vector, Vector | None]] = []

    def _fresh(self, x: Vector, d: Vector | None = None) -> Vector:
        new = unit(len(self.origins) + 2)
        self.origins.append((x, d))
        return new

    def _place(self, x: Vector) -> int:
        distances = abs(np.array(self.points) - x).max(axis=1)
        if distances.min() < NEGLIGIBLE * abs(x).max():
            return int(distances.argmin())
        if abs(x[0] - 1) > AGREEMENT:
            raise NotLinear  # such a point moves with the origin
        self.gradients.append(self._fresh(x))
        self.points.append(x)
        return len(self.points) - 1

    def __call__(self, x: Vector) -> Any:
        return Form(np.zeros((SIZE, SIZE)), self.M * unit(self._place(x)))

    def gradient(self, x: Vector) -> Vector:
        return self.M * self.gradients[self._place(x)]

    def hessian(self, x: Vector) -> Matrix:
        raise NotLinear

    def minimise_along(self, x: Vector, d: Vector) -> Any:
        """All that is kept of the search: the new gradient is orthogonal to the direction and to the move."""
        if self.step:
            self.zero.append((self.gradient(x + self.step * d) / self.M, d / self.M))
            return self.step
        move = unit(0) + self._fresh(x, d) - x
        g = self.gradient(x + move) / self.M
        self.zero += [(g, d / self.M), (g, move)]
        return _Jump(move)
