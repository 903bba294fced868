"""f*(s) = sup sᵀx − f(x), from a closed form or else as an enclosure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import ctx

from tutor.convex.closed_forms import ClosedForm, derive
from tutor.convex.suprema import PRECISION, Supremum, is_narrow, supremum
from tutor.convex.typed_numbers import as_typed, typed_point, written_as_typed
from tutor.errors import InputError
from tutor.language import Node, nodes
from tutor.numerics.interval import PLUS, Interval
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems import FormulaFunction
from tutor.trace import Vector
from tutor.work_limit import work_limit

MAX_VARIABLES = 12
# The calls that sympy may make for one closed form.
PATIENCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Part:
    """The terms of f in a group of variables that no other term uses, on a box. `duals` names the entries of s.

    The bounds and s are in sympy's exact numbers.
    """

    f: FormulaFunction
    duals: tuple[str, ...]
    places: list[int]
    lower: list[Any]
    upper: list[Any]

    def enclose(self, s: Sequence[Any]) -> Supremum:
        return supremum(self.f, s, self.lower, self.upper)

    @cached_property
    def closed_form(self) -> ClosedForm | None:
        """None unless one is found. sympy chooses among the roots of f′(x) = s, so enclosures must bear it out."""
        try:
            with work_limit(PATIENCE):
                found = derive(self.f, self.duals, self.lower, self.upper)
        except Exception:
            return None  # sympy gives up with errors of every kind, and the enclosure still stands
        return found if found and all(_agree(found.at([s]), self.enclose([s])) for s in found.probes) else None

    def at(self, s: Sequence[Any]) -> tuple[Supremum, bool]:
        """The value with a maximiser, and whether the value is that of the closed form."""
        form = self.closed_form
        value = form.at(s) if form else None
        is_known = value is not None and is_narrow(value, NEGLIGIBLE**2)
        if form and value is not None and is_known and len(s) > 1:
            return Supremum(value, form.maximiser(s)), True
        found = self.enclose(s)
        if value is not None and is_known and _agree(value, found):
            return Supremum(value, found.x), True
        return found, False


def _agree(value: Interval, found: Supremum) -> bool:
    return (value.is_defined or value is PLUS) and value.compared("=", found.enclosure) is not False


class Conjugate:
    """The conjugate of a separable sum is the sum of the conjugates of its `parts`. f is +∞ where it is undefined."""

    def __init__(self, f: FormulaFunction, lower: Vector | None = None, upper: Vector | None = None) -> None:
        n = len(f.variables)
        if n > MAX_VARIABLES:
            raise InputError(f"a conjugate may have at most {MAX_VARIABLES} variables, and this has {n}.")
        lower, upper = np.full(n, -np.inf) if lower is None else lower, np.full(n, np.inf) if upper is None else upper
        self.duals = ("s",) if n == 1 else tuple(f"s{i}" for i in range(1, n + 1))
        self.parts = []
        for places, terms in _groups(f):
            part = FormulaFunction(
                Node("add", (*terms,)) if terms else nodes.number(0), [f.variables[i] for i in places]
            )
            ends = ([as_typed(end) for end in side[places]] for side in (lower, upper))
            self.parts.append(Part(part, tuple(self.duals[i] for i in places), places, *ends))

    def at(self, s: Vector, typed: str = "") -> tuple[Supremum, bool]:
        """The value with a maximiser, and whether all of it comes from closed forms. s was read from `typed`."""
        exact = typed_point(typed, s)
        found = [part.at([exact[i] for i in part.places]) for part in self.parts]
        return self._joined([one for one, _ in found]), all(is_exact for _, is_exact in found)

    def enclose(self, s: Sequence[Any]) -> Supremum:
        """Without a look for closed forms."""
        return self._joined([part.enclose([s[i] for i in part.places]) for part in self.parts])

    def _joined(self, found: list[Supremum]) -> Supremum:
        x = np.zeros(len(self.duals))
        for part, one in zip(self.parts, found):
            x[part.places] = one.x
        with ctx.workprec(PRECISION):
            value = sum((one.enclosure for one in found[1:]), found[0].enclosure)
        return Supremum(value, x, value is PLUS or all(one.settled for one in found))


def _groups(f: FormulaFunction) -> list[tuple[list[int], list[Node]]]:
    """The terms of f, gathered so that no two groups share a variable. A constant goes with the first."""
    groups: list[tuple[list[int], list[Node]]] = [([i], []) for i in range(len(f.variables))]
    for term in _terms(written_as_typed(f), f.variables):
        used = {i for i, name in enumerate(f.variables) if name in term.names()} or {0}
        touched = [group for group in groups if used.intersection(group[0])]
        merged = sorted(i for group in touched for i in group[0]), [*(t for group in touched for t in group[1]), term]
        groups = [*(group for group in groups if group not in touched), merged]
    return sorted(groups, key=lambda group: group[0])


def _terms(node: Node, variables: Sequence[str]) -> list[Node]:
    """A sum's terms, with signs and constant factors taken inside."""
    if node.op == "add":
        return [term for arg in node.args for term in _terms(arg, variables)]
    varies = [bool(set(arg.names()).intersection(variables)) for arg in node.args]
    if node.op == "neg" or (node.op in ("mul", "div") and varies == [True, False]):
        return [replace(node, args=(term, *node.args[1:])) for term in _terms(node.args[0], variables)]
    if node.op == "mul" and varies == [False, True]:
        return [node.args[0] * term for term in _terms(node.args[1], variables)]
    return [node]
