"""Factors of a KKT matrix, dense or sparse, that are made once and used for several right-hand sides."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.matrices import Operator, dense, entries, nonzeros, sparse
from tutor.numerics.tolerances import AGREEMENT, FACTOR_ERROR, NEGLIGIBLE, SUM_ERROR

Solver = Callable[[Vector, Vector], tuple[Vector, Vector]]
# From the diagonal and the softness to a solver, and whether its pivots were all found to be safe.
Factoriser = Callable[[Vector, Vector], tuple[Solver, bool]]
# On the diagonal of a matrix with entries near 1, this keeps it regular under free variables and dependent rows.
SHIFT = SUM_ERROR / 10
REFINEMENTS = 4


class KKTMatrix:
    """(P + ridge I, Jᵀ; J, −diag(softness)), for data near 1. The first rows of J are equalities, with softness 0.

    A bound only adds to the diagonal, so its row is eliminated. The rest is factored with SHIFT, and iterative
    refinement takes the error of that out again.
    """

    def __init__(self, P: Operator, J: Operator, equalities: int, is_bound: Vector) -> None:
        self.P, self.J, self.Jt = P, J, J.T
        self.bounds, self.general = np.flatnonzero(is_bound), np.flatnonzero(~is_bound)
        _, self.bounded, self.signs = entries(J[self.bounds])
        self._factorise = factoriser(P, J[self.general], equalities)

    def factor(self, softness: Vector, ridge: float = 0.0) -> Solver:
        n, weights = self.P.shape[0], 1 / (softness[self.bounds] + SHIFT**2)
        signed = weights * self.signs
        diagonal = np.bincount(self.bounded, signed * self.signs, n) + (ridge + SHIFT)
        reduced, is_stable = self._factorise(diagonal, softness[self.general] + SHIFT)

        def once(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            of_bounds, dy = bottom[self.bounds], np.empty(len(bottom))
            dx, dy[self.general] = reduced(top + np.bincount(self.bounded, signed * of_bounds, n), bottom[self.general])
            dy[self.bounds] = signed * dx[self.bounded] - weights * of_bounds
            return dx, dy

        def refined(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            dx, dy = best = once(top, bottom)
            size = max(abs(dx).max(), abs(dy).max(initial=0))
            error, enough = np.inf, 10 * NEGLIGIBLE * size + SUM_ERROR if is_stable else SUM_ERROR * size
            for _ in range(REFINEMENTS):
                left = top - self.P @ dx - ridge * dx - self.Jt @ dy, bottom - self.J @ dx + softness * dy
                before, error = error, max(abs(left[0]).max(), abs(left[1] / (1 + softness)).max(initial=0))
                if error < before:
                    best = dx, dy
                if not error < before / 2 or (error <= enough and (is_stable or before < np.inf)):
                    break
                more = once(*left)
                dx, dy = dx + more[0], dy + more[1]
            return best

        # The data are near 1, so the diagonal bounds the digits that a stable solve can lose.
        return once if is_stable and diagonal.max() < 1e4 else refined


def factoriser(P: Operator, C: Operator, equalities: int) -> Factoriser:
    """For (P + diag(diagonal), Cᵀ; C, −diag(softness)). The first rows of C are equalities, as soft as SHIFT."""
    n, size = P.shape[0], P.shape[0] + C.shape[0]
    if size <= 120 or nonzeros(P) + 2 * nonzeros(C) > 0.3 * n * size:
        eliminate = size > 120 and 0 < equalities == C.shape[0] < n
        return _by_elimination(dense(P), dense(C)) if eliminate else partial(_dense, dense(P), dense(C))
    from scipy.sparse import block_array, eye_array
    from scipy.sparse.linalg import splu

    K = (block_array([[sparse(P), sparse(C).T], [sparse(C), None]]) + eye_array(size)).tocsc()
    K.sort_indices()
    on_diagonal, own = np.flatnonzero(K.indices == np.repeat(np.arange(size), np.diff(K.indptr))), P.diagonal()

    def factorise(diagonal: Vector, softness: Vector) -> tuple[Solver, bool]:
        wanted = np.concatenate([own + diagonal, -softness])
        for growth in (0, FACTOR_ERROR, AGREEMENT):  # the shift can be lost beside larger entries
            K.data[on_diagonal] = wanted + growth * (wanted + 100 * np.sign(wanted))
            with suppress(RuntimeError):
                return _in_two_parts(splu(K, diag_pivot_thresh=0.1).solve), False
        raise np.linalg.LinAlgError("the Newton system is singular")

    return factorise


def _in_two_parts(solve: Callable[[Vector], Vector]) -> Solver:
    def parted(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        solution = solve(np.concatenate([top, bottom]))
        return solution[: len(top)], solution[len(top) :]

    return parted


def _dense(P: Matrix, C: Matrix, diagonal: Vector, softness: Vector) -> tuple[Solver, bool]:
    """LU. Rows that are far from active are eliminated first, which is safe and keeps a tall problem small."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    n, soft = len(P), softness > 1e-3
    loose, tight = C[soft] / softness[soft, None], C[~soft]
    K = np.zeros((n + len(tight),) * 2, order="F")
    K[:n, :n], K[n:, :n], K[:n, n:] = P + loose.T @ C[soft] if len(loose) else P, tight, tight.T
    K[np.diag_indices_from(K)] += np.concatenate([diagonal, -softness[~soft]])
    lu, pivots, _ = dgetrf(K, overwrite_a=True)
    zero = np.flatnonzero(np.diag(lu) == 0)
    lu[zero, zero] = SHIFT  # the shift was lost beside larger entries

    def solve(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        solution = dgetrs(lu, pivots, np.concatenate([top + bottom[soft] @ loose, bottom[~soft]]))[0]
        dy = np.empty(len(soft))
        dy[~soft], dy[soft] = solution[n:], loose @ solution[:n] - bottom[soft] / softness[soft]
        return solution[:n], dy

    return solve, False


def _by_elimination(P: Matrix, A: Matrix) -> Factoriser:
    """For equalities alone. With A = (B N) and Z = (−B⁻¹N; I), only ZᵀHZ is left to factor in each iteration."""
    from scipy.linalg.blas import dsyrk, dtrsm
    from scipy.linalg.lapack import dgetrf, dgetrs, dpotrf, dpotrs

    (p, n), order = A.shape, np.arange(A.shape[1])
    lu, swaps, _ = dgetrf(A.T)
    if not abs(lu.diagonal()).min() > 1e-3 * abs(lu.diagonal()).max():
        return partial(_dense, P, A)
    for i, j in enumerate(swaps.tolist()):
        order[i], order[j] = order[j], order[i]
    basic, free, Bt, unswapped = order[:p], order[p:], np.asfortranarray(lu[:p]), np.arange(p, dtype=np.int32)
    Tt = dtrsm(-1.0, Bt, lu[p:], side=1, lower=1, diag=1)  # (−B⁻¹N)ᵀ
    ZtP = Tt @ P[basic] + P[free]
    ZtPZ = np.asfortranarray(Tt @ ZtP.T[basic] + ZtP.T[free])

    def factorise(diagonal: Vector, softness: Vector) -> tuple[Solver, bool]:
        H = dsyrk(1.0, Tt * np.sqrt(diagonal[basic]), beta=1.0, c=ZtPZ, lower=1)
        np.fill_diagonal(H, own := H.diagonal() + diagonal[free])
        L, failed = dpotrf(H, lower=1, clean=0, overwrite_a=True)
        if failed or (L.diagonal() ** 2 / own).min() < NEGLIGIBLE:
            return _dense(P, A, diagonal, softness)

        def solve(top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
            dx = np.zeros(n)
            dx[basic] = dgetrs(Bt, unswapped, bottom, trans=1)[0]
            left = top - diagonal * dx
            dx[free] = u = dpotrs(L, Tt @ left[basic] + left[free] - ZtP @ dx, lower=1)[0]
            dx[basic] += u @ Tt
            return dx, dgetrs(Bt, unswapped, (top - P @ dx - diagonal * dx)[basic])[0]

        return solve, True

    return factorise
