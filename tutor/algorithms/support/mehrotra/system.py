"""The Newton system of the perturbed KKT conditions: factored once, solved for several right-hand sides.

    P dx + Aᵀdv + Gᵀdλ = −r_dual        A dx = −r_eq        G dx + ds = −r_ineq        λ∘ds + s∘dλ = change

ds is eliminated, and so are the dλ of the bounds, which only add to the diagonal. What is left is factored with a tiny
shift, which keeps it regular under free variables and degenerate rows. Refinement takes the shift's error out again.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tutor.algorithms.support.linalg import EPS
from tutor.algorithms.support.mehrotra.program import Point, Program
from tutor.trace import Vector

Solver = Callable[[Vector], Vector]
SHIFT = 1e-15
REFINEMENTS = 4


class NewtonSystem:
    def __init__(self, qp: Program) -> None:
        from scipy.sparse import block_array, eye_array

        self.qp = qp
        self.bounds, self.general = np.flatnonzero(qp.is_bound), np.flatnonzero(~qp.is_bound)
        first = qp.J.indptr[self.bounds]
        self.bounded, self.signs = qp.J.indices[first], qp.J.data[first]
        C, size = qp.J[self.general], qp.n + len(self.general)
        self.dense = size <= 120 or qp.P.nnz + 2 * C.nnz > 0.3 * qp.n * size
        self._curvatures = abs(qp.P)
        if self.dense:
            self.P, self.C = qp.P.toarray(), C.toarray()
        else:
            self.K = (block_array([[qp.P, C.T], [C, None]]) + eye_array(size)).tocsc()
            self.K.sort_indices()
            self.on_diagonal = np.flatnonzero(self.K.indices == np.repeat(np.arange(size), np.diff(self.K.indptr)))

    def at(self, z: Point) -> Callable[[Vector], Point]:
        """The direction that removes the residuals and changes each product sᵢλᵢ by a given amount, to first order."""
        qp, p = self.qp, self.qp.p
        dual, primal = qp.residuals(z)
        # Near a degenerate solution, chasing the rounding in the residuals would throw the multipliers about.
        dual_terms = self._curvatures @ abs(z.x) + abs(qp.q) + qp.sizes.T @ abs(z.y)
        dual[abs(dual) <= EPS * dual_terms] = 0
        primal[abs(primal) <= EPS * (qp.sizes @ abs(z.x) + abs(qp.rhs))] = 0
        solve = self.factor(np.concatenate([np.zeros(p), z.s / z.lam]))

        def direction(change: Vector) -> Point:
            dx, dy = solve(-dual, -primal - np.concatenate([np.zeros(p), change / z.lam]))
            return Point(dx, dy[:p], (change - z.s * dy[p:]) / z.lam, dy[p:])

        return direction

    def factor(self, softness: Vector, ridge: float = 0.0) -> Callable[[Vector, Vector], tuple[Vector, Vector]]:
        """Solves (P + ridge I) dx + Jᵀdy = top and J dx − softness∘dy = bottom."""
        qp, n = self.qp, self.qp.n
        weights = 1 / (softness[self.bounds] + SHIFT**2)
        diagonal = np.bincount(self.bounded, weights * self.signs**2, n) + ridge + SHIFT
        reduced = (self._dense if self.dense else self._sparse)(diagonal, softness[self.general] + SHIFT)

        def once(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            folded = top + np.bincount(self.bounded, weights * self.signs * bottom[self.bounds], n)
            solution, dy = reduced(np.concatenate([folded, bottom[self.general]])), np.empty(len(bottom))
            dy[self.general] = solution[n:]
            dy[self.bounds] = weights * (self.signs * solution[self.bounded] - bottom[self.bounds])
            return solution[:n], dy

        def refined(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            best, error = once(top, bottom), np.inf
            dx, dy = best
            scale = 1 + softness
            for _ in range(REFINEMENTS):
                left = top - qp.P @ dx - ridge * dx - qp.Jt @ dy, bottom - qp.J @ dx + softness * dy
                before, error = error, max(abs(left[0]).max(), abs(left[1] / scale).max(initial=0))
                if error < before:
                    best = dx, dy
                if (
                    not error < before / 2
                    or error <= 1e-14 * max(abs(dx).max(), abs(dy).max(initial=0))
                    and before < np.inf
                ):
                    break
                more = once(*left)
                dx, dy = dx + more[0], dy + more[1]
            return best

        return refined

    def _sparse(self, diagonal: Vector, softness: Vector) -> Solver:
        from scipy.sparse.linalg import splu

        entries = np.concatenate([self.qp.P.diagonal() + diagonal, -softness])
        for growth in (0, 1e-13, 1e-9):  # the shift can be lost beside larger entries
            self.K.data[self.on_diagonal] = entries + growth * (entries + 100 * np.sign(entries))
            with suppress(RuntimeError):
                return splu(self.K, permc_spec="COLAMD", diag_pivot_thresh=0.1).solve
        raise np.linalg.LinAlgError("the Newton system is singular")

    def _dense(self, diagonal: Vector, softness: Vector) -> Solver:
        """Rows that are far from active are eliminated too, which is safe and keeps a tall problem small."""
        from scipy.linalg.lapack import dgetrf, dgetrs

        n, soft = self.qp.n, softness > 1e-3
        loose, tight = self.C[soft] / softness[soft, None], self.C[~soft]
        K = np.zeros((n + len(tight),) * 2, order="F")
        K[:n, :n] = self.P + loose.T @ self.C[soft] if len(loose) else self.P
        K[n:, :n], K[:n, n:] = tight, tight.T
        K[np.diag_indices_from(K)] += np.concatenate([diagonal, -softness[~soft]])
        lu, pivots, _ = dgetrf(K, overwrite_a=True)
        zero = np.flatnonzero(np.diag(lu) == 0)
        lu[zero, zero] = SHIFT  # the shift was lost beside larger entries

        def solve(right: Vector) -> Vector:
            bottom, dy = right[n:], np.empty(len(soft))
            solution = dgetrs(lu, pivots, np.concatenate([right[:n] + bottom[soft] @ loose, bottom[~soft]]))[0]
            dy[~soft], dy[soft] = solution[n:], loose @ solution[:n] - bottom[soft] / softness[soft]
            return np.concatenate([solution[:n], dy])

        return solve
