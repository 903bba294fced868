"""Terms, put in order for evaluation. What is computed twice in the graph is computed once here."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language.arithmetic import FLOATS
from tutor.language.graph.kernels import OF_MATRICES, Kernel, Place, kernel
from tutor.language.graph.terms import Term, in_order
from tutor.work_meter import spend

# How many numbers one array may hold while many points are evaluated at once.
_BATCH = 2_000_000


def _identity(term: Term) -> Any:
    if isinstance(term.data, Place):
        return term.data.identity
    if term.is_constant:
        return id(term.data) if term.size is not None else repr(term.data)
    return term.data if term.op in ("add", "variable") or term.data is None else id(term.data)


def _step(function: Kernel, slots: Sequence[int]) -> Callable[[list[Any]], Any]:
    first, last = slots[0], slots[-1]
    if len(slots) == 1:
        return lambda values: function(values[first])
    if len(slots) == 2:
        return lambda values: function(values[first], values[last])
    return lambda values: function(*[values[slot] for slot in slots])


class Program:
    """Called with a point, and with a direction if the terms use one. It gives the list of the outputs' values."""

    def __init__(self, outputs: Sequence[Term]) -> None:
        self.terms = in_order(outputs)
        slot_of: dict[Term, int] = {}
        known: dict[Any, int] = {}
        self._constants: list[Any] = [None, None]
        for term in self.terms:
            if term.is_constant and (key := _identity(term)) not in known:
                known[key] = len(self._constants)
                self._constants.append(term.data)
            if not term.args:
                slot_of[term] = known[key] if term.is_constant else term.data
        self._steps: list[Callable[[list[Any]], Any]] = []
        for term in (term for term in self.terms if term.args):
            slots = tuple(slot_of[arg] for arg in term.args)
            if (key := (term.op, slots, term.size, _identity(term))) not in known:
                known[key] = len(self._constants) + len(self._steps)
                self._steps.append(_step(kernel(term.op, term.size, term.data, term.arithmetic), slots))
            slot_of[term] = known[key]
        self._outputs = [slot_of[term] for term in outputs]

    def __call__(self, x: Any, direction: Any = None) -> list[Any]:
        return self._run(self._constants.copy(), x, direction)

    def _run(self, values: list[Any], x: Any, direction: Any = None) -> list[Any]:
        spend(2 * len(self._steps))
        values[0], values[1] = x, direction
        for step in self._steps:
            values.append(step(values))
        return [values[slot] for slot in self._outputs]

    @cached_property
    def _takes_many(self) -> bool:
        return not any(term.op in (*OF_MATRICES, "pick") or term.arithmetic is not FLOATS for term in self.terms)

    def at_each(self, points: Any) -> Any:
        """The first output at each row of `points`, as the rows of the result."""
        if not self._takes_many or not len(points):
            return np.array([self(x)[0] for x in points], dtype=float)
        constants = [None, None, *(np.asarray(value)[..., None] for value in self._constants[2:])]
        largest = max(term.size or 1 for term in self.terms)
        parts = []
        for chunk in np.array_split(points, min(1 + len(points) * largest // _BATCH, len(points))):
            value = self._run(constants.copy(), chunk.T)[0]
            parts.append(np.broadcast_to(value, (*value.shape[:-1], len(chunk))).T)
        return np.concatenate(parts)
