"""A running error analysis: how much rounding a formula's value carries."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tutor.language import Node, nodes
from tutor.language.scalar import compile_scalar

_NUDGE = 1e-13

Sized = Callable[[Sequence[Any]], tuple[Any, Any]]


def compile_sized(node: Node, variables: Sequence[str]) -> Sized:
    """A written-out formula as a function that gives its value, and its error in units of the machine epsilon."""
    if not node.args or not set(node.names()) & set(variables):
        leaf = compile_scalar(node, variables)
        return lambda x: (value := leaf(x), abs(value))
    parts = [compile_sized(arg, variables) for arg in node.args]
    slots = [f"a{i}" for i in range(len(parts))]
    operation = compile_scalar(replace(node, args=tuple(map(nodes.name, slots))), slots)

    def sized(x: Sequence[Any]) -> tuple[Any, Any]:
        values, errors = zip(*(part(x) for part in parts))
        value = operation(values)
        if node.op in ("add", "neg"):
            return value, sum(errors)
        total = abs(value)
        for i, error in enumerate(errors):
            # A secant, not a derivative: it stays finite at a pole and at the tip of a square root.
            change = abs(operation([*values[:i], values[i] + _NUDGE * error, *values[i + 1 :]]) - value) / _NUDGE
            total = total + np.where(np.isfinite(change), change, 0.0)
        return value, total

    return sized
