"""The Jacobian of a term, and so the Hessian of a gradient: dense while that is cheaper, and otherwise sparse."""

from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from tutor.language.arithmetic import FLOATS
from tutor.language.graph.derivatives import along_direction, tangent
from tutor.language.graph.kernels import kernel
from tutor.language.graph.program import Program
from tutor.language.graph.terms import Term
from tutor.numerics.matrices import Operator, dense, identity, is_sparse, scale_rows, sparse, zeros

# One operation on a sparse matrix costs about as much as this many on the entries of a dense one.
_OVERHEAD = 100_000
_MOST_DENSE = 25_000_000


class Scaled(NamedTuple):
    """diag(factors) · rows. A chain of entrywise functions changes only the factors. None stands for 1."""

    factors: Any
    rows: Operator

    def matrix(self) -> Operator:
        if self.factors is None:
            return self.rows
        factors = np.broadcast_to(self.factors, self.rows.shape[0])
        product = scale_rows(factors, self.rows)
        if is_sparse(product) or np.isfinite(factors.astype(float)).all():
            return product
        return np.where(self.rows == 0, self.rows, product)  # an infinite slope says nothing of the other variables


class Jacobian:
    def __init__(self, output: Term, n: int, careful: bool = False) -> None:
        self.shape, self.arithmetic = (output.size or 1, n), output.arithmetic
        change = tangent(output, careful)
        self._order = along_direction(change) if change else []
        moving = set(self._order)
        self._slopes = list(dict.fromkeys(arg for term in self._order for arg in term.args if arg not in moving))
        self._program = Program(self._slopes)
        sizes = [term.size or 1 for term in self._order] or [1]
        is_cheap = (n <= 30 or n * sum(sizes) <= _OVERHEAD * len(sizes)) and n * max(sizes) <= _MOST_DENSE
        self._is_dense = is_cheap or self.arithmetic is not FLOATS
        self._sums: dict[Term, Operator] = {}

    def __call__(self, x: Any) -> Operator:
        n, zero = self.shape[1], self.arithmetic.number(Fraction(0))
        if not self._order:
            return zeros(*self.shape) if self.arithmetic is FLOATS else np.full(self.shape, zero)
        slopes = dict(zip(self._slopes, self._program(x)))
        self._identity = (
            np.where(np.eye(n, dtype=bool), zero + 1, np.array(zero)) if self._is_dense else sparse(identity(n))
        )
        found: dict[Term, Scaled] = {}
        for term in self._order:
            found[term] = self._of(term, [found[arg] for arg in term.args if arg in found], slopes)
        return found[self._order[-1]].matrix()

    def _of(self, term: Term, parts: list[Scaled], slopes: dict[Term, Any]) -> Scaled:
        op = term.op
        if op == "variable":
            return Scaled(None, self._identity)
        factors, rows = first = parts[0]
        if op == "neg":
            return Scaled(-1 if factors is None else -factors, rows)
        if op in ("mul", "times0"):
            slope = next(slopes[arg] for arg in term.args if arg in slopes)
            if op == "times0" and not is_sparse(rows) and not np.all(rows == rows):
                rows = np.where(np.reshape(slope == 0, (-1, 1)), 0.0, rows)
            return Scaled(slope if factors is None else kernel(op, None, None, self.arithmetic)(slope, factors), rows)
        if op == "add":
            return self._sum(term, [self._repeated(part, term.size or 1) for part in parts])
        if op == "expand":
            return self._repeated(first, term.size or 1)
        if op == "gather":
            places = np.atleast_1d(term.data.indices)
            return Scaled(factors[places] if np.ndim(factors) else factors, rows[places])
        if op == "linear":
            return Scaled(None, self._product(term.data.matrix, term.data.columns, first))
        return Scaled(None, self._collected(term, [part.matrix() for part in parts]))

    @staticmethod
    def _repeated(part: Scaled, size: int) -> Scaled:
        return part if part.rows.shape[0] == size else Scaled(part.factors, part.rows[np.zeros(size, dtype=int)])

    def _sum(self, term: Term, parts: list[Scaled]) -> Scaled:
        if all(part.rows is parts[0].rows for part in parts):
            factors = (1 if part.factors is None else part.factors for part in parts)
            return Scaled(kernel("add", None, term.data, self.arithmetic)(*factors), parts[0].rows)
        matrices = (part.matrix() if sign > 0 else -part.matrix() for sign, part in zip(term.data, parts))
        return Scaled(None, reduce(lambda total, matrix: total + matrix, matrices))

    def _product(self, matrix: Operator, columns: int, part: Scaled) -> Operator:
        if columns == 1 and part.factors is None and part.rows is self._identity:
            return dense(matrix) if self._is_dense else matrix
        rows = part.matrix()
        if columns == 1:
            return _by_rows(matrix @ rows)
        if not is_sparse(rows):
            return (matrix @ rows.reshape(matrix.shape[1], -1)).reshape(-1, self.shape[1])
        from scipy.sparse import kron

        return sparse(kron(sparse(matrix), sparse(identity(columns)))) @ rows

    def _collected(self, term: Term, matrices: list[Operator]) -> Operator:
        """The rows of a total or a scatter, each added to the row that it goes to."""
        if not any(map(is_sparse, matrices)):
            if term.op == "total":
                return np.add.reduceat(matrices[0], term.data.starts if term.data else [0])
            result = np.full(
                (term.size or 1, self.shape[1]), self.arithmetic.number(Fraction(0)), self.arithmetic.dtype
            )
            for place, matrix in zip(term.data, matrices):
                np.add.at(result, np.atleast_1d(place.indices), matrix)
            return result
        from scipy.sparse import csr_array, vstack

        if term not in self._sums:
            if term.op == "total":
                targets = term.data.owners if term.data else np.zeros(matrices[0].shape[0], dtype=int)
            else:
                targets = np.hstack([place.indices for place in term.data])
            entries = np.ones(len(targets)), (targets, np.arange(len(targets)))
            self._sums[term] = csr_array(entries, shape=(term.size or 1, len(targets)))
        return self._sums[term] @ vstack([*map(sparse, matrices)], format="csr")


def _by_rows(matrix: Operator) -> Operator:
    return matrix.tocsr() if is_sparse(matrix) else matrix
