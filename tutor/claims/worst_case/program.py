"""The performance-estimation SDP, with the interpolation conditions of Taylor, Hendrickx and Glineur."""

from collections.abc import Sequence
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from tutor.claims import costs
from tutor.claims.worst_case.forms import Form, Oracle
from tutor.trace import Matrix, Vector


@dataclass(frozen=True)
class Worst:
    """The largest value, and the points, gradients and values of f that attain it, with x* = 0 and p* = 0."""

    value: float
    points: Matrix
    gradients: Matrix
    values: Vector


class Program:
    """Only the points that the `forms` depend on take part. The unknowns are in the oracle's units."""

    def __init__(self, oracle: Oracle, m: float, M: float, forms: Sequence[Form]) -> None:
        X, G = np.array(oracle.points), np.array(oracle.gradients)
        needed = sum(abs(form.products).sum(axis=0) for form in forms) + abs(X[1])
        named = sum(abs(form.values) for form in forms)[: len(X)]  # type: ignore[index]
        kept = np.arange(len(X)) < 2
        # The result of an exact search is a basis vector of its own, and no gradient.
        searched = (np.arange(X.shape[1]) > 1) & ~G.any(axis=0)
        is_search = np.count_nonzero(X, axis=1) == 2
        zero: list[tuple[Vector, Vector]] = []
        for _ in X:
            kept |= (named > 0) | (abs(G) @ needed > 0) | (abs(X) @ (needed * searched) > 0) & is_search
            zero = [(g, v) for g, v in oracle.zero if oracle.step or abs(g) @ needed > 0]
            needed = (
                needed + abs(X[kept]).sum(axis=0) + abs(G[kept]).sum(axis=0) + sum(abs(g) + abs(v) for g, v in zero)
            )
        self.axes, self.kept = np.flatnonzero(needed)[1:], np.flatnonzero(kept)
        self.X, self.G = X[np.ix_(self.kept, self.axes)], G[np.ix_(self.kept, self.axes)]
        self._columns, self._rows = np.tril_indices(len(self.axes))
        self._weights = np.where(self._rows == self._columns, 1, np.sqrt(2))
        self._zero = [self._row(Form.dot(g, v)) for g, v in zero]
        self._interpolation, self._unit = self._conditions(m / M, 1.0), M
        self.work = costs.of_program(*self._interpolation.shape[::-1])

    def _row(self, form: Form) -> Vector:
        products = form.products[self.axes[self._rows], self.axes[self._columns]] * self._weights
        return np.concatenate([products, form.values[self.kept[1:]]])

    def _conditions(self, m: float, M: float) -> Matrix:
        """Rows that are at most 0 exactly when some function of the class has these points, gradients and values."""
        i, j = np.nonzero(~np.eye(len(self.X), dtype=bool))
        dx, dg = self.X[i] - self.X[j], self.G[i] - self.G[j]

        def dot(u: Matrix, v: Matrix) -> Matrix:
            return (u[:, self._rows] * v[:, self._columns] + v[:, self._rows] * u[:, self._columns]) * self._weights / 2

        excess = dg - m * dx
        products = dot(self.G[j], dx) + m / 2 * dot(dx, dx) + dot(excess, excess) / (2 * (M - m))
        values = np.eye(len(self.X))[:, 1:]
        return np.hstack([products, values[j] - values[i]])

    def maximise(self, objective: Form, at_most_one: Form, at_most_zero: Sequence[Form] = ()) -> Worst | None:
        """None if the solver finds no finite answer."""
        count, size = len(self._rows), len(self.axes)
        limits = np.vstack([self._row(at_most_one), *map(self._row, at_most_zero), self._interpolation])
        A = sparse.csc_matrix(np.vstack([*self._zero, limits, -np.eye(count, limits.shape[1])]))
        b = np.eye(1, A.shape[0], len(self._zero))[0]
        cones = [clarabel.ZeroConeT(len(self._zero)), clarabel.NonnegativeConeT(len(limits))]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.direct_solve_method = "faer" if count > 120 else "qdldl"
        no_curvature = sparse.csc_matrix((A.shape[1],) * 2)
        cones.append(clarabel.PSDTriangleConeT(size))
        solution = clarabel.DefaultSolver(no_curvature, -self._row(objective), A, b, cones, settings).solve()
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            return None
        z, gram = np.array(solution.x), np.zeros((size, size))
        gram[self._rows, self._columns] = gram[self._columns, self._rows] = z[:count] / self._weights
        sizes, directions = np.linalg.eigh(gram)
        basis = (directions * np.sqrt(np.maximum(sizes, 0)))[:, ::-1]
        return Worst(-solution.obj_val, self.X[1:] @ basis, self._unit * self.G[1:] @ basis, self._unit * z[count:])
