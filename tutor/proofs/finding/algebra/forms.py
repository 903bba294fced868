"""Vectors as combinations of a few unknown ones, and numbers that are linear in values and inner products."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

from tutor.proofs.finding.algebra.ratios import ONE, ZERO, OutOfReach, Ratio

# The key of a form's constant term. A value has the key (i,), and an inner product (i, j) with i ≤ j.
CONSTANT: tuple[int, ...] = ()


class _Combination(dict[Any, Ratio]):
    """No weight in it is zero."""

    @classmethod
    def total(cls, terms: Iterable[tuple[Any, Ratio]]) -> Self:
        sums: dict[Any, Ratio] = {}
        for key, weight in terms:
            sums[key] = sums[key] + weight if key in sums else weight
        return cls({key: weight for key, weight in sums.items() if weight})

    def __add__(self, other: Self) -> Self:
        return self.total([*self.items(), *other.items()])

    def __sub__(self, other: Self) -> Self:
        return self + other.scaled(-ONE)

    def scaled(self, factor: Ratio) -> Self:
        return self.mapped(lambda weight: weight * factor)

    def mapped(self, change: Callable[[Ratio], Ratio]) -> Self:
        return self.total((key, change(weight)) for key, weight in self.items())

    @property
    def symbols(self) -> set[int]:
        return set().union(*(weight.symbols for weight in self.values()))

    @property
    def frozen(self) -> frozenset[tuple[Any, Ratio]]:
        return frozenset(self.items())


class Vector(_Combination):
    def dot(self, other: Vector) -> Form:
        return Form.total(((min(i, j), max(i, j)), a * b) for i, a in self.items() for j, b in other.items())


class Form(_Combination):
    @staticmethod
    def of(value: Any) -> Form:
        if isinstance(value, Ratio):
            return Form.total([(CONSTANT, value)])
        if not isinstance(value, Form):
            raise OutOfReach
        return value

    def entry(self, i: int, j: int) -> Ratio:
        """Of the symmetric matrix of its inner products."""
        weight = self.get((min(i, j), max(i, j)), ZERO)
        return weight if i == j or not weight else weight / Ratio(2)

    @property
    def vectors(self) -> set[int]:
        return {i for key in self if len(key) == 2 for i in key}


@dataclass(frozen=True)
class Length:
    """The square root of a form."""

    square: Form
