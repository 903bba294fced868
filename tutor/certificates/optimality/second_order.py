"""Negative curvature along the active constraints: the sign of a KKT point that is no local minimum."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, combinations, islice

import numpy as np

from tutor.certificates.optimality.value_error import Model
from tutor.numerics.linalg import unit_rows
from tutor.numerics.null_space import null_space
from tutor.numerics.tolerances import AGREEMENT, CLEAR, NEGLIGIBLE, ROUGH, SUM_ERROR, TINY
from tutor.problems.functions import Quadratic
from tutor.trace import Vector


@lru_cache(maxsize=1)
def is_convex(f: Quadratic) -> bool:
    """A Cholesky factor settles a definite P at a fraction of the price of its eigenvalues."""
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(np.asarray(f.P, dtype=float))
        return True
    return bool(f.eigenvalues[0] >= 0)


def is_definite_on_equalities(model: Model) -> bool:
    Z = null_space(model.J[model.is_equality])
    return bool(np.all(np.linalg.eigvalsh(Z.T @ model.H @ Z) > NEGLIGIBLE * abs(model.H).max()))


def way_down(model: Model, y: Vector, tol: float) -> Vector | None:
    """A feasible direction with no slope along which the Lagrangian curves downwards.

    The direction keeps each constraint that has a multiplier, and may leave an active one that has none. The least
    curvature on that cone belongs to an eigenvector on one of its faces, so the faces are tried in turn.
    """
    if model.curvature[1]:
        return None
    near, reach = max(tol, SUM_ERROR) ** 0.5, 1 + abs(model.x)
    pushes = y * model.row_norms > near * (abs(model.g) + abs(model.H) @ reach).max()
    slack = -model.c / np.maximum(model.sizes @ reach, TINY)
    held = model.is_equality | (pushes & (slack <= near))
    loose = ~held & (slack <= near) & (model.row_norms > 0)
    diagonal = abs(np.diag(model.H))
    units = 1 / np.sqrt(np.where(diagonal > SUM_ERROR * diagonal.max(), diagonal, abs(model.H).max()))
    H, J = model.H * units * units[:, None], unit_rows(model.J * units)
    Z = null_space(J[held])
    reduced, normals, clear = Z.T @ H @ Z, J[loose] @ Z, -max(100 * tol, CLEAR) * abs(H).max()
    # The multiplier of a loose constraint may be small and still real; its slope must not outweigh the curvature.
    slopes = (y[loose] @ model.J[loose] * units) @ Z
    for face in islice(_faces(len(normals)), 1024 if len(reduced) <= 30 else 24):
        basis = null_space(J[loose][list(face)], within=Z)
        values, vectors = np.linalg.eigh(basis.T @ reduced @ basis)
        if not face and not np.any(values < clear):
            return None
        for value, v in zip(values[values < clear], (basis @ vectors).T):
            for way in (v, -v):
                d = units * (Z @ way)
                length = ROUGH / abs(d / reach).max()
                if np.all(normals @ way <= AGREEMENT) and -(slopes @ way) <= -value * length:
                    return d / np.linalg.norm(d) + 0.0
    return None


def _faces(count: int) -> Iterator[tuple[int, ...]]:
    """Sets of constraints to keep active: none, all, all but one, and so on."""
    return chain([()], *(combinations(range(count), size) for size in range(count, 0, -1)))
