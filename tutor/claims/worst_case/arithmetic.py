"""The formula language on unknown vectors and numbers."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from tutor.claims.worst_case.forms import START, Form, Length, NotLinear, Unknown, extremum, is_number, refuse
from tutor.claims.worst_case.vectors import coefficients_of
from tutor.language.arithmetic import Floats, is_array


class Forms(Floats):
    """With a `distance`, that is the value of ‖x₀ − x*‖. The program must then be told so as well."""

    def __init__(self, distance: float | None) -> None:
        self.distance = distance

    def entrywise(self, operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        name = operation.__name__
        if is_array(left) or is_array(right):
            linear = is_array(left) == is_array(right) if name == "add" else name == "mul" or not is_array(right)
            if name == "scalar_power" or not (linear or _is_zero(left) or _is_zero(right)):
                raise NotLinear
        return operation(left, right) if isinstance(left, Unknown) else super().entrywise(operation, left, right)

    def entries(self, value: Any) -> Any:
        return value if is_number(value) else refuse()

    def multiply(self, left: Any, right: Any) -> Any:
        if is_array(left) and is_array(right):
            return self.call("dot", [left, right]) if (left.ndim, right.ndim) == (2, 1) else refuse()
        return super().multiply(left, right)

    def call(self, function: str, args: Sequence[Any]) -> Any:
        first = args[0]
        if all(map(is_number, args)):
            return super().call(function, args)
        if function == "dot" and all(map(is_array, args)):
            return Form.dot(*map(coefficients_of, args))
        if function == "norm" and is_array(first) and all(is_number(order) and order == 2 for order in args[1:]):
            v = coefficients_of(first)
            if self.distance and np.count_nonzero(v) == 1 and v[START]:
                return np.float64(abs(v[START]) * self.distance)
            return Length(Form.dot(v, v))
        if function in ("min", "max") and not any(map(is_array, args)):
            return extremum(1 if function == "min" else -1, args)
        if function == "sqrt" and isinstance(first, Form):
            return first.sqrt()
        if function == "abs" and (isinstance(first, Length) or (isinstance(first, Form) and _is_size(first))):
            return first
        raise NotLinear

    def array(self, items: Sequence[Any]) -> Any:
        raise NotLinear


def _is_zero(value: Any) -> bool:
    """A sum starts from it."""
    return is_number(value) and value == 0


def _is_size(form: Form) -> bool:
    return form.is_centred_at() and form.is_nonnegative


forms_at = cache(Forms)
