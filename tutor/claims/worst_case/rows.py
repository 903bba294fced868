"""Linear functions of a Gram matrix and of some scalars, held as the inner products that they are made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from tutor.trace import Matrix, Vector


@dataclass(frozen=True)
class Solution:
    """`error` is the largest of the duality gap and the residuals. The value of one that `is_bound` may be too high."""

    value: float
    gram: Matrix
    scalars: Vector
    error: float
    is_bound: bool = False


@dataclass(frozen=True)
class Rows:
    """A row adds its `counts` products ⟨left, G right⟩ and its `scalars`, and is at most its bound or equal to it.

    A row that `is_likely` to be active is there from the first solve on.
    """

    left: Matrix
    right: Matrix
    counts: Vector
    scalars: Matrix
    bounds: Vector
    is_equality: Vector
    is_likely: Vector

    @staticmethod
    def of_single_products(left: Matrix, right: Matrix, scalars: Matrix, is_likely: Vector) -> Rows:
        count = len(left)
        return Rows(left, right, np.ones(count, int), scalars, np.zeros(count), np.zeros(count, bool), is_likely)

    @staticmethod
    def joined(parts: Sequence[Rows]) -> Rows:
        return Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in Rows.__dataclass_fields__))

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, chosen: Vector) -> Rows:
        products = np.repeat(chosen, self.counts)
        rest = (self.counts, self.scalars, self.bounds, self.is_equality, self.is_likely)
        return Rows(self.left[products], self.right[products], *(part[chosen] for part in rest))

    @property
    def order(self) -> int:
        return self.left.shape[1]

    @cached_property
    def _starts(self) -> Vector:
        """Of the rows up to the last one that has several products, and of what follows them."""
        return np.cumsum([0, *self.counts[: np.flatnonzero(self.counts > 1).max(initial=0) + 1]])

    def _summed(self, products: Matrix) -> Matrix:
        """It overwrites them."""
        starts, end = self._starts[:-1], self._starts[-1]
        products[end - len(starts) : end] = np.add.reduceat(products[:end], starts)
        return products[end - len(starts) :]

    def __call__(self, gram: Matrix, scalars: Vector) -> Vector:
        return self._summed(np.einsum("ij,ij->i", self.left @ gram, self.right)) + self.scalars @ scalars

    def in_basis(self, basis: Matrix) -> Rows:
        return replace(self, left=self.left @ basis, right=self.right @ basis)

    def combined(self, weights: Vector) -> Matrix:
        """The weighted sum of the rows' symmetric matrices."""
        half = (self.left.T * np.repeat(weights / 2, self.counts)) @ self.right
        return half + half.T

    def inner_products(self) -> Matrix:
        """Of the rows' symmetric matrices with each other."""
        left, right = self.left / 2, self.right
        products, mixed = left @ self.left.T, left @ right.T
        products *= right @ right.T
        mixed *= right @ self.left.T
        products += mixed
        return self._summed(self._summed(products).T)

    def triangles(self) -> Matrix:
        """The rows' symmetric matrices as vectors with the same inner products."""
        i, j, weights = triangle(self.order)
        return self._summed(self.left[:, i] * self.right[:, j] + self.left[:, j] * self.right[:, i]) * (weights / 2)


@cache
def triangle(order: int) -> tuple[Vector, Vector, Vector]:
    """The rows and columns of the upper triangle, column by column, and the weights of these entries."""
    j, i = np.tril_indices(order)
    return i, j, np.where(i == j, 1, 2**0.5)
