"""Lengths that are learnt as formulas are matched: from data, from indices and the limits of sums, and from a start."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from math import prod
from typing import NamedTuple

from tutor.errors import InputError
from tutor.language import nodes
from tutor.language.evaluate import evaluate
from tutor.language.nodes import Node
from tutor.language.shapes.context import is_bound
from tutor.language.vocabulary import Shape


class Length:
    """One of a set of lengths that must be equal. `witness` is a formula for it, for when no number is known."""

    def __init__(self, value: int | None = None, witness: Node | None = None) -> None:
        self._value, self._witness, self._parent = value, witness, self

    @property
    def root(self) -> Length:
        while self._parent._parent is not self._parent:
            self._parent = self._parent._parent
        return self._parent

    @property
    def value(self) -> int | None:
        return self.root._value

    def match(self, other: Length) -> bool:
        """Make the two equal. False if they are known to differ."""
        mine, theirs = self.root, other.root
        if None not in (mine._value, theirs._value):
            return mine._value == theirs._value
        mine._value = mine._value if theirs._value is None else theirs._value
        mine._witness, theirs._parent = mine._witness or theirs._witness, mine
        return True

    def formula(self) -> Node | None:
        return self.root._witness if self.value is None else nodes.number(self.value)


Lengths = tuple[Length, ...]


def lengths_of(shape: Shape, example: Node | None = None) -> Lengths:
    """`example` has this shape, so its size can stand for a length that is not known."""
    sides = () if example is None else (example, Node("transpose", (example,)))
    witnesses = [*(nodes.call("size", side) for side in sides), None, None]
    return tuple(Length(n if isinstance(n, int) else None, witness) for n, witness in zip(shape, witnesses))


def as_shape(lengths: Lengths) -> Shape:
    return tuple("n" if length.value is None else length.value for length in lengths)


def describe(lengths: Lengths) -> str:
    values = [length.value for length in lengths]
    if len(values) == 2 and values[0] == 1:
        return "a row" if values[1] is None else f"a row of length {values[1]}"
    if None in values:
        return ("a vector", "a matrix")[len(values) - 1]
    return ("a number", "a vector of length {}", "a {} × {} matrix")[len(values)].format(*values)


class Lookup(NamedTuple):
    """An index into something of this length, inside sums with these (index, first, last), outermost first."""

    length: Length
    place: Node
    ranges: tuple[tuple[Node, ...], ...]

    def reach(self, numbers: Mapping[str, float]) -> Iterator[float]:
        """The index at the ends of its ranges. Raises InputError if a limit has no value."""
        scopes = [dict(numbers)]
        for index, *ends in self.ranges:
            spans = [(scope, [float(evaluate(end, scope)) for end in ends]) for scope in scopes]
            scopes = [scope | {index.value: end} for scope, span in spans if span[0] <= span[1] for end in span]
        return (float(evaluate(self.place, scope)) for scope in scopes)


def largest_indices(lookups: Sequence[Lookup], numbers: Mapping[str, float]) -> dict[Length, int]:
    largest: dict[Length, int] = {}
    for lookup in lookups:
        with suppress(InputError, ValueError, OverflowError, TypeError):
            if lookup.length.value is None:
                root = lookup.length.root
                largest[root] = max(largest.get(root, 0), int(max(lookup.reach(numbers))))
    return largest


def counted_by(name: str, lookups: Sequence[Lookup], numbers: Mapping[str, float]) -> list[Length]:
    """The lengths that this name stands for, as n does in Σᵢ₌₁ⁿ xᵢ and in Σᵢ₌₁ⁿ⁻¹ (xᵢ₊₁ − xᵢ)²."""
    beyond: dict[Length, float] = {}
    for lookup in lookups:
        limits = {name for _, *ends in lookup.ranges for part in (*ends, lookup.place) for name in part.names()}
        others = {other: 50.0 for other in limits if other not in numbers and not is_bound(other)}
        with suppress(InputError, ValueError, TypeError):
            low, high = (max(lookup.reach({**others, **numbers, name: n})) for n in (100.0, 200.0))
            if high - low == 100:
                root = lookup.length.root
                beyond[root] = max(beyond.get(root, -100), low - 100)
    exact = [length for length, excess in beyond.items() if excess == 0]
    return exact or [length for length, excess in beyond.items() if excess < 0]


def infer_from_total(shapes: Sequence[Lengths], total: int) -> None:
    """If one length is unknown, make it the one at which the shapes have `total` entries in all."""
    unknown = {length.root for shape in shapes for length in shape if length.value is None}
    for n in range(1, total + 1) if len(unknown) == 1 else ():
        if (entries := sum(prod(length.value or n for length in shape) for shape in shapes)) >= total:
            if entries == total:
                unknown.pop().match(Length(n))
            return
