"""Linear functions of a Gram matrix and of some scalars, held as the inner products that they are made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tutor.trace import Matrix, Vector


@dataclass(frozen=True)
class Solution:
    """`error` is the largest of the duality gap and the residuals."""

    value: float
    gram: Matrix
    scalars: Vector
    error: float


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
        return np.cumsum(self.counts) - self.counts

    def _summed(self, products: Matrix, axis: int = 0) -> Matrix:
        return np.add.reduceat(products, self._starts, axis)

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
        mixed = self.left @ self.right.T
        products = (self.left @ self.left.T) * (self.right @ self.right.T)
        products += mixed * mixed.T
        return self._summed(np.ascontiguousarray(self._summed(products, 1).T), 1) / 2

    def triangles(self) -> Matrix:
        """The rows' symmetric matrices as vectors with the same inner products."""
        j, i = np.tril_indices(self.order)
        entries = self.left[:, i] * self.right[:, j] + self.left[:, j] * self.right[:, i]
        return self._summed(entries) * np.where(i == j, 0.5, 0.5**0.5)
