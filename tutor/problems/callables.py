"""A function given as Python callables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tutor.errors import InputError
from tutor.language import show_value
from tutor.numerics.tolerances import HALF_DIGITS
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector

OfVector = Callable[[Vector], Any]


def _first_steps(x: Vector) -> Vector:
    return 2e-4 * np.maximum(abs(x), 0.1)


def differences(function: OfVector, x: Vector) -> Vector:
    """Central differences of fourth order; row i is the derivative in xᵢ. Near a domain's edge the steps shrink."""
    rows = []
    for i, first in enumerate(_first_steps(x)):
        for h in first / 16.0 ** np.arange(7):
            far, near = (
                function(x + np.eye(1, len(x), i)[0] * t) - function(x - np.eye(1, len(x), i)[0] * t)
                for t in (2 * h, h)
            )
            if np.isfinite(far).all() and np.isfinite(near).all():
                break
        rows.append((8 * near - far) / (12 * h))
    return np.array(rows, dtype=float)


class CallableFunction(Function):
    """`sign` is −1 for a function to maximise. A derivative that is not given comes from differences."""

    def __init__(self, f: OfVector, gradient: OfVector | None, hessian: OfVector | None, sign: int = 1) -> None:
        self._f, self._gradient, self._hessian, self._sign = f, gradient, hessian, sign

    def _call(self, function: OfVector, x: Vector, shape: tuple[int, ...], name: str) -> Any:
        try:
            value = np.array(function(np.array(x, dtype=float)), dtype=float)
        except (OverflowError, ZeroDivisionError):
            return np.full(shape, np.nan)
        except ValueError as error:
            if "domain" not in str(error):  # as math.log says outside its own
                raise
            return np.full(shape, np.nan)
        if value.size != np.prod(shape):
            raise InputError(f"{name} returns the shape {value.shape}, where {shape} is needed.")
        return self._sign * value.reshape(shape)

    def __call__(self, x: Vector) -> float:
        return self._call(self._f, x, (), "the function")[()]

    def gradient(self, x: Vector) -> Vector:
        return self._call(self._gradient, x, x.shape, "gradient") if self._gradient else differences(self, x)

    def hessian(self, x: Vector) -> Matrix:
        H = self._call(self._hessian, x, x.shape * 2, "hessian") if self._hessian else differences(self.gradient, x)
        return (H + H.T) / 2

    def difference_terms(self, x: Vector) -> Vector:
        """The size of the numbers that cancel in each entry of the gradient, if that comes from differences."""
        return 0 * x if self._gradient else 4 * abs(self(x)) / _first_steps(x)

    def describe(self, variables: Sequence[str]) -> str:
        return f"the Python function {getattr(self._f, '__name__', 'f')} of {len(variables)} variables"

    def check_gradient(self, start: Vector) -> None:
        """A wrong gradient would vanish at a wrong point, and that would pass for a solution."""
        x = start + 1e-2 * (0.1 + abs(start)) * np.random.default_rng(0).uniform(0.3, 1, len(start))
        with np.errstate(all="ignore"):
            given, measured = self.gradient(x), differences(self, x)
            if abs(given - measured).max() > 1e-3 * abs(measured).max() + HALF_DIGITS * abs(self(x)):
                found = f"at {show_value(x)} it gives {show_value(given)}, and differences give {show_value(measured)}"
                raise InputError(f"gradient does not belong to the function: {found}.")
