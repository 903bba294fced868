"""Dense linear algebra that also works on object arrays of 100-digit numbers."""

import numpy as np

from tutor.trace import Matrix, Vector

EPS = float(np.finfo(float).eps)


def norm(v: Vector) -> float:
    return v.dot(v) ** 0.5


def solve(A: Matrix, b: Vector) -> Vector:
    if object not in (A.dtype, b.dtype):
        return np.linalg.solve(A, b)
    from tutor.language.precise import mp

    return np.array(list(mp.lu_solve(mp.matrix(A.tolist()), mp.matrix(b.tolist()))), dtype=object)


def epsilon_of(x: Vector) -> float:
    """The relative rounding error of the numbers in x."""
    return 1e-100 if x.dtype == object else EPS
