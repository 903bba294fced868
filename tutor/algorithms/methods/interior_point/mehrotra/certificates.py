"""Proofs that a program has no solution. A candidate is mended until it holds entry by entry, up to rounding."""

import numpy as np

from tutor.algorithms.methods.interior_point.mehrotra.program import Program
from tutor.certificates.optimality.least_change import sparse_least_change
from tutor.numerics.matrices import Operator, sparse
from tutor.trace import Vector

EXACT = 1e-12  # a sum that is this small beside its terms counts as 0
CLEAR = 1e-10  # and one that is this large counts as not 0


def contradiction(qp: Program, y: Vector, promise: float = 1e-4) -> Vector | None:
    """Farkas: weights near y, ≥ 0 on the inequalities, under which the constraints add up to 0 ≤ a negative number."""
    y = np.where(qp.is_inequality, np.maximum(y, 0), y)
    if not ((margin := -(qp.rhs @ y)) > 0 and abs(qp.Jt @ y).max() < promise * margin):
        return None
    for faint in (1e-7, 1e-13):
        mended = _into_null_space(sparse(qp.Jt), _without_faint(y, faint), qp.is_inequality)
        if mended is not None and -(qp.rhs @ mended) > CLEAR * (abs(qp.rhs) @ abs(mended)) + 1e-14 * abs(mended).max():
            return mended
    return None


def ray(qp: Program, d: Vector, promise: float = 1e-4) -> Vector | None:
    """A direction near d with Pd = 0, Ad = 0, Gd ≤ 0 and qᵀd < 0."""
    if not ((allowed := promise * -(qp.q @ d)) > 0 and abs(qp.P @ d).max() < allowed):
        return None
    rates = qp.J @ d
    if not np.all(np.where(qp.is_inequality, rates, abs(rates)) < allowed):
        return None
    from scipy.sparse import block_array, eye_array

    M = block_array([[sparse(qp.P), None], [sparse(qp.J), eye_array(len(rates), qp.m, k=-qp.p)]], format="csr")
    for faint in (1e-7, 1e-13):
        candidate = _without_faint(np.concatenate([d, np.maximum(-rates[qp.p :], 0)]), faint)
        mended = _into_null_space(M, candidate, np.arange(len(candidate)) >= qp.n)
        if mended is not None and -(qp.q @ mended[: qp.n]) > CLEAR * (abs(qp.q) @ abs(mended[: qp.n])):
            return mended[: qp.n]
    return None


def _without_faint(w: Vector, faint: float) -> Vector:
    return np.where(abs(w) > faint * abs(w).max(), w, 0) / abs(w).max()


def _into_null_space(M: Operator, w: Vector, signed: Vector) -> Vector | None:
    """Mw = 0 by the least relative changes to w. An entry that all but vanishes, or loses its sign, is set to 0."""
    from scipy.sparse import diags_array

    sizes, first = abs(M), abs(w)
    for _ in range(10):
        terms, left = sizes @ abs(w), M @ w
        if np.all(abs(left) <= EXACT * terms + 1e-15):
            return w if w.any() else None
        rows, used = np.flatnonzero(terms), np.flatnonzero(w)
        B = diags_array(1 / terms[rows]) @ M[rows][:, used] @ diags_array(abs(w[used]))
        w = w.copy()
        w[used] += abs(w[used]) * sparse_least_change(B, -left[rows] / terms[rows])[0]
        w[np.where(signed, w, abs(w)) < 1e-4 * first] = 0
    return None
