"""A primal-dual interior-point method for an SDP whose rows are sums of a few inner products.

A general solver factors a matrix with a row for each entry of the Gram matrix, which is slow beyond a few steps.
Here the Newton system has a row for each constraint, and the products ⟨u, Gv⟩ give its entries directly. The method is
Mehrotra's, with the scaling of Nesterov and Todd.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from tutor.claims import costs
from tutor.claims.worst_case.rows import Rows, Solution
from tutor.numerics.tolerances import AGREEMENT, CLEAR, EPS, FACTOR_ERROR, ROUGH, SIX_DIGITS
from tutor.trace import Matrix, Vector
from tutor.work_meter import spend

USUAL_ITERATIONS, MOST_ITERATIONS = 25, 80
# The changes of the Gram matrix, of its dual, of the slacks, of the multipliers and of the scalars.
_Direction = tuple[Matrix, Matrix, Vector, Vector, Vector]


def iterates(objective: Rows, rows: Rows) -> Iterator[Solution]:
    """Each one that is better than those before it."""
    point, least, since = _Point(objective, rows), np.inf, 0
    with suppress(np.linalg.LinAlgError):
        for _ in range(MOST_ITERATIONS):
            spend(costs.of_newton_step(rows.order, len(rows.left)))
            found, since = point.solution(), since + 1
            if found.error < least:
                least, since = found.error, 0
                yield found
            if not CLEAR < found.error < 1 / EPS or (least < SIX_DIGITS and since > 2):
                return
            point.advance()


class _Point:
    """The Gram matrix is R Λ Rᵀ and its dual is R⁻ᵀ Λ R⁻¹. Matrices are held in the basis in which both are Λ."""

    def __init__(self, objective: Rows, rows: Rows) -> None:
        self.rows, self.C, self.c = rows, objective.combined(np.ones(1)), objective.scalars[0]
        self.R, self.sizes, self.scalars = np.eye(rows.order), np.ones(rows.order), np.zeros(len(self.c))
        self.signed = ~rows.is_equality
        self.slack, self.y = self.signed * 1.0, self.signed * 1.0
        self.degree = rows.order + self.signed.sum()

    def solution(self) -> Solution:
        """Also works out the residuals."""
        rows, R, sizes = self.rows, self.R, self.sizes
        self.scaled, C = rows.in_basis(R), R.T @ self.C @ R
        self.primal = rows.bounds - self.scaled(np.diag(sizes), self.scalars) - self.slack
        self.dual, self.free = C + np.diag(sizes) - self.scaled.combined(self.y), self.c - self.y @ rows.scalars
        self.gap, value = sizes @ sizes + self.slack @ self.y, C.diagonal() @ sizes + self.c @ self.scalars
        errors = (self.gap, rows.bounds @ self.y - value, self.primal, self.free, self.dual * sizes)
        error = np.max([np.abs(part).max(initial=0) for part in errors])
        return Solution(float(value), (R * sizes) @ R.T, self.scalars, float(error))

    def advance(self) -> None:
        sizes, slack, y, signed = self.sizes, self.slack, self.y, self.signed
        self._factor()
        L, divisors = np.diag(sizes), np.where(signed, y, np.inf)
        dX, dZ, ds, dy, _ = self._direction(-L, -slack, 1)
        primal, dual = self._reach(dX, slack, ds, 1), self._reach(dZ, y, dy, 1)
        gap = np.vdot(L + primal * dX, L + dual * dZ) + (slack + primal * ds) @ (y + dual * dy)
        shorter = min(primal, dual)
        kept = np.clip(gap / self.gap, 0, 1) ** max(1, 3 * shorter**2)
        aim, second = kept * self.gap / self.degree, dX @ dZ
        # If the dual became feasible before the gap closed, the iterates would run off along an unbounded optimal face.
        self.dual, self.free = (1 - kept) * self.dual, (1 - kept) * self.free
        centring = (2 * aim * np.eye(len(L)) - second - second.T) / (sizes + sizes[:, None]) - L
        dX, dZ, ds, dy, df = self._direction(centring, (aim - ds * dy) / divisors - slack, 3 if self.gap < ROUGH else 1)
        share = 0.9 + 0.09 * shorter
        primal, dual = self._reach(dX, slack, ds, share), self._reach(dZ, y, dy, share)
        self.slack, self.scalars, self.y = slack + primal * ds, self.scalars + primal * df, y + dual * dy
        X, Z = np.linalg.cholesky(L + primal * dX), np.linalg.cholesky(L + dual * dZ)
        _, self.sizes, Vt = np.linalg.svd(Z.T @ X)
        self.R = self.R @ X @ Vt.T / np.sqrt(self.sizes)

    def _factor(self) -> None:
        """Near a degenerate solution the matrix is singular, and its diagonal is raised until it has a factor."""
        self.ratios = self.slack / np.where(self.signed, self.y, 1)
        H, S = self.scaled.inner_products(), self.rows.scalars
        diagonal = H.diagonal() + self.ratios
        for rise in (4 * EPS, FACTOR_ERROR, CLEAR, AGREEMENT):
            np.fill_diagonal(H, diagonal * (1 + rise))
            with suppress(np.linalg.LinAlgError):
                self.factor = cho_factor(H, check_finite=False)
                self.solved = cho_solve(self.factor, S, check_finite=False)
                self.inverse = np.linalg.inv(S.T @ self.solved)
                return
        raise np.linalg.LinAlgError

    def _direction(self, total: Matrix, slack_total: Vector, solves: int) -> _Direction:
        """The Newton direction with dX + dZ = `total`. Further `solves` refine it."""
        A, S, dy, df = self.scaled, self.rows.scalars, np.zeros(len(self.y)), np.zeros(len(self.c))
        dZ = -self.dual
        for _ in range(solves):
            missing = A(total - dZ, df) + slack_total - self.ratios * dy - self.primal
            step = cho_solve(self.factor, missing, check_finite=False)
            change = self.inverse @ (self.free - (dy + step) @ S)
            dy, df = dy + step + self.solved @ change, df + change
            dZ = A.combined(dy) - self.dual
        return total - dZ, dZ, slack_total - self.ratios * dy, dy, df

    def _reach(self, matrix: Matrix, values: Vector, changes: Vector, share: float) -> float:
        """The step, at most 1, that goes this share of the way to the boundary."""
        roots = np.sqrt(self.sizes)
        least = np.linalg.eigvalsh(matrix / roots / roots[:, None])[0]
        return share / max(share, -least, (-changes[self.signed] / values[self.signed]).max())
