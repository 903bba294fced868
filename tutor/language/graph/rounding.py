"""A running error analysis: how much rounding the value of a term carries."""

from typing import Any

import numpy as np

from tutor.language.graph.kernels import kernel
from tutor.language.graph.terms import Product, Term, in_order

# The step of a difference quotient, as a share of the terms that make up the input.
_NUDGE = 1e-13
_ROUTING = ("neg", "gather", "scatter", "expand", "total")


class Rounding:
    """Called with a point, it gives the error of each entry of the term, in units of the machine epsilon."""

    def __init__(self, output: Term) -> None:
        self._order = in_order([output])
        self._kernels = {t: kernel(t.op, t.size, t.data, t.arithmetic) for t in self._order if t.args}

    def __call__(self, x: Any) -> Any:
        values: dict[Term, Any] = {}
        errors: dict[Term, Any] = {}
        for term in self._order:
            if term.args:
                values[term] = self._kernels[term](*(values[arg] for arg in term.args))
                errors[term] = self._error(term, values, [errors[arg] for arg in term.args])
            else:
                values[term] = term.data if term.is_constant else x
                errors[term] = abs(values[term])
        return np.asarray(errors[self._order[-1]], dtype=float)

    def _error(self, term: Term, values: dict[Term, Any], errors: list[Any]) -> Any:
        operation, value, inputs = self._kernels[term], values[term], [values[arg] for arg in term.args]
        if term.op == "add":
            return sum(errors)
        if term.op in _ROUTING:
            return abs(operation(*errors))
        if term.op == "linear":
            return kernel("linear", term.size, Product(abs(term.data.matrix), term.data.columns), term.arithmetic)(
                *errors
            )
        total = abs(value)
        for i, error in enumerate(errors):
            # A secant, not a derivative: it stays finite at a pole and at the tip of a square root.
            change = abs(operation(*inputs[:i], inputs[i] + _NUDGE * error, *inputs[i + 1 :]) - value) / _NUDGE
            total = total + np.where(abs(change) < np.inf, change, 0.0)
        return total
