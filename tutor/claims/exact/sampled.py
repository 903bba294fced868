"""The search for multipliers at a few values of the parameters, in floats. It only proposes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tutor.claims.exact.remainder import CONSTANT, Affine, Remainder
from tutor.claims.exact.signs import Point
from tutor.numerics.tolerances import AGREEMENT, NEGLIGIBLE, ROUGH, SIX_DIGITS
from tutor.work_limit import charge


class Sampled:
    """A remainder at one point. Each quantity is a row that acts on (the unknowns, 1).

    The `quantities` are those that must not be negative: the constant, the signed ones, and the form's diagonal.
    """

    def __init__(self, remainder: Remainder, point: Point, positive: Affine | None) -> None:
        self.unknowns, vectors = remainder.unknowns(), remainder.vectors()
        columns = {j: n for n, j in enumerate([*self.unknowns, CONSTANT])}

        def row(quantity: Affine) -> Any:
            values = np.zeros(len(columns))
            for j, weight in quantity.items():
                values[columns[j]] = float(weight.top(*point) / weight.bottom(*point))
            return values

        form = np.zeros((len(vectors), len(vectors), len(columns)))
        for (i, j), entry in remainder.form.items():
            form[vectors.index(i), vectors.index(j)] = form[vectors.index(j), vectors.index(i)] = row(entry)
        lengths = np.sqrt(np.abs(np.einsum("iik->ik", form)).max(axis=1, initial=NEGLIGIBLE))
        self.form = form / lengths[:, None, None] / lengths[None, :, None]
        signed = np.array([row(q) for q in (remainder.constant, *remainder.signed)])
        signed /= np.abs(signed).max(axis=1, initial=NEGLIGIBLE)[:, None]
        self.quantities = np.vstack([signed, np.einsum("iik->ik", self.form)])
        self.signed = signed
        if positive is not None:
            margin = row(positive) / np.abs(row(positive)).max(initial=NEGLIGIBLE)
            self.signed = np.vstack([signed, margin - 10 * ROUGH * np.eye(len(columns))[-1]])

    def solution(self, zeros: Sequence[int] = (), sparse: bool = False) -> Any:
        """Values of (the unknowns, 1) that serve, and at which these `quantities` vanish; or None."""
        count, size = len(self.unknowns), len(self.form)
        if not count:
            lowest = min([*self.signed[:, 0], *(np.linalg.eigvalsh(self.form[:, :, 0]) if size else [])])
            return np.ones(1) if lowest >= -AGREEMENT else None
        import clarabel
        from scipy.sparse import csc_matrix

        below, beside = np.tril_indices(size)
        triangle = self.form[below, beside] * np.where(below == beside, 1, np.sqrt(2))[:, None]
        rows = np.vstack([self.signed, -self.quantities[list(zeros)], np.zeros(count + 1), triangle])
        # Each condition may fail by t ≥ 0, so the program has an interior even where the step is tight.
        slack = np.concatenate([np.ones(len(rows) - len(triangle)), below == beside])
        cones = [clarabel.NonnegativeConeT(len(rows) - len(triangle)), *[clarabel.PSDTriangleConeT(size)] * (size > 0)]
        cost = np.append(sparse * ROUGH * self.quantities[:, :-1].sum(axis=0), 1.0)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, 50
        charge(1000 + len(rows) ** 2 + len(triangle) ** 3 // 50)
        A = csc_matrix(-np.column_stack([rows[:, :-1], slack]))
        if not (np.isfinite(A.data).all() and np.isfinite(rows).all()):
            return None
        found = clarabel.DefaultSolver(csc_matrix((count + 1,) * 2), cost, A, rows[:, -1], cones, settings).solve()
        *values, shortfall = found.x
        return np.append(values, 1.0) if sparse or shortfall <= SIX_DIGITS / 10 else None


def vanishing_together(samples: Sequence[Sampled]) -> list[int]:
    """As many of the quantities as can be zero at once at every sample. Few facts and few squares then remain."""
    rows = samples[0].quantities
    solutions = [sample.solution(sparse=True) for sample in samples]
    if any(solution is None for solution in solutions):
        return []
    sizes = np.max([sample.quantities @ solution for sample, solution in zip(samples, solutions)], axis=0)
    order = [int(i) for i in np.argsort(sizes, kind="stable") if rows[i, :-1].any()]
    zeros: list[int] = []

    def rank(chosen: Sequence[int]) -> int:
        return int(np.linalg.matrix_rank(rows[list(chosen), :-1], AGREEMENT)) if chosen else 0

    for more in ([i for i in order if sizes[i] < ROUGH], *([i] for i in order)):
        if rank(zeros + more) > rank(zeros) and all(sample.solution(zeros + more) is not None for sample in samples):
            zeros += more
    return zeros
