"""The shortest u that brings Bu nearest to a wanted vector, for a B with entries up to 1 and of any rank."""

from typing import Any

import numpy as np

from tutor.numerics.linalg import Matrix, Vector
from tutor.numerics.tolerances import EPS, NEGLIGIBLE, SUM_ERROR

SMALL = 20_000  # entries of a matrix whose SVD costs next to nothing
_DAMPING = 10 * NEGLIGIBLE


def least_change(B: Matrix, wanted: Vector) -> tuple[Vector, Vector]:
    """u, and z with u = Bᵀz."""
    if B.size <= SMALL:
        U, values, Vt = np.linalg.svd(B, full_matrices=False)
        parts = wanted @ U
        kept = (values > NEGLIGIBLE) & (abs(parts) > 2 * EPS)
        weights = parts[kept] / values[kept]
        return weights @ Vt[kept], U[:, kept] @ (weights / values[kept])
    from scipy.linalg import lu_factor, lu_solve
    from scipy.sparse import csr_array

    if np.count_nonzero(B) < 12 * sum(B.shape):
        return sparse_least_change(csr_array(B), wanted)
    gram = B @ B.T
    gram[np.diag_indices_from(gram)] += SUM_ERROR * np.diag(gram) + _DAMPING**2
    z = lu_solve(lu_factor(gram, overwrite_a=True, check_finite=False), wanted, check_finite=False)
    return z @ B, z


def sparse_least_change(B: Any, wanted: Vector) -> tuple[Vector, Vector]:
    """The same for a sparse B. The augmented system resolves small singular values that BBᵀ would lose."""
    from scipy.sparse import block_array, eye_array
    from scipy.sparse.linalg import splu

    rows, columns = B.shape
    K = block_array([[_DAMPING * eye_array(columns), B.T], [B, -_DAMPING * eye_array(rows)]], format="csc")
    try:
        solution = splu(K).solve(np.concatenate([np.zeros(columns), wanted]))
    except RuntimeError:
        solution = np.zeros(rows + columns)
    return solution[:columns], -solution[columns:] / _DAMPING
