"""The user's own names for a problem: its unknowns with their shapes, and its data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from tutor.language import Node, evaluate, show_number
from tutor.language.arithmetic import FLOATS, Arithmetic
from tutor.language.graph.lowering import Lowering
from tutor.language.printing import show_name, show_shapes
from tutor.numerics.matrices import Operator, dense
from tutor.trace import Vector


@dataclass(frozen=True, eq=False)
class Notation:
    """The unknowns stand one after the other in the methods' x, a matrix row by row.

    In a `symmetric` one, formulas read ½(X + Xᵀ) for X. `objective` and `constraints` are the formulas
    as they were understood, and `source` has the keys of a problem file that state the problem, without its data.
    """

    shapes: Mapping[str, tuple[int, ...]]
    data: Mapping[str, Operator] = field(default_factory=dict)
    symmetric: frozenset[str] = frozenset()
    objective: Node | None = None
    source: Mapping[str, Any] = field(default_factory=dict)
    constraints: tuple[Node, ...] = ()

    @staticmethod
    def of(variables: Notation | Sequence[str]) -> Notation:
        return variables if isinstance(variables, Notation) else Notation(dict.fromkeys(variables, ()))

    @cached_property
    def places(self) -> dict[str, Any]:
        """Where the entries of each unknown stand in x."""
        found, end = {}, 0
        for name, shape in self.shapes.items():
            found[name] = np.arange(end, end := end + prod(shape)).reshape(shape)
        return found

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """A name for each entry: x1 and x2, or X[1,2]."""
        return tuple(entry_name(name, shape, at) for name, shape in self.shapes.items() for at in np.ndindex(shape))

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def has_arrays(self) -> bool:
        return any(prod(shape) > 1 for shape in self.shapes.values())

    @property
    def is_plain(self) -> bool:
        """Whether the formulas stand on their own, with a number for each name."""
        return not self.data and not any(self.shapes.values())

    @property
    def used(self) -> set[str]:
        """The keys that the formulas have a use for."""
        return {*self.data, *self.source}

    def split(self, x: Vector) -> dict[str, Any]:
        return {name: x[places] for name, places in self.places.items()}

    def identity(self) -> Vector:
        """The point at which each square matrix is I, and all else is 1."""
        parts = (np.eye(s[0]) if len(s) == 2 and s[0] == s[1] else np.ones(s) for s in self.shapes.values())
        return np.concatenate([np.ravel(part) for part in parts])

    def describe(self) -> str:
        """As in "over x ∈ R²; with A ∈ R^(3×2); b ∈ R³". Empty if every name is an unknown number."""
        if self.is_plain:
            return ""
        arrays = {name: np.shape(value) for name, value in self.data.items() if np.shape(value)}
        numbers = [f"{show_name(name)} = {show_number(v)}" for name, v in self.data.items() if name not in arrays]
        given = "; ".join(filter(None, [show_shapes(arrays), *numbers]))
        return f"over {show_shapes(self.shapes)}" + f", with the data {given}" * bool(given)

    def lowering(self, arithmetic: Arithmetic = FLOATS) -> Lowering:
        """Turns formulas into graphs. In floats there is one for the problem, so that they share their parts."""
        return self._in_floats if arithmetic is FLOATS else self._lowering(arithmetic)

    @cached_property
    def _in_floats(self) -> Lowering:
        return self._lowering(FLOATS)

    def _lowering(self, arithmetic: Arithmetic) -> Lowering:
        def value_of(node: Node) -> Any:
            if node.op == "name" and node.value in self.data and arithmetic is FLOATS:
                return self.data[node.value]
            used = (name for name in node.names() if name in self.data)
            return evaluate(node, {name: arithmetic.convert(dense(self.data[name])) for name in used}, arithmetic)

        return Lowering(self.places, self.n, value_of, arithmetic, symmetric=self.symmetric)


def entry_name(name: str, shape: tuple[int, ...], at: tuple[int, ...]) -> str:
    if prod(shape) == 1:
        return name
    return f"{name}{at[0] + 1}" if len(at) == 1 and name.isalpha() else f"{name}[{','.join(str(i + 1) for i in at)}]"
