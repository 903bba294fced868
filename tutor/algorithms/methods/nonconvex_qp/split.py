"""The Hessian as the difference of a convex and a concave part."""

from dataclasses import dataclass

import numpy as np

from tutor.numerics.spectrum import eigenvalues
from tutor.numerics.tolerances import SUM_ERROR
from tutor.trace import Matrix, Step, Steps, Vector


class Split(Step):
    """The Hessian has the negative eigenvalues −`mu`, in the variables or in `rescaled` ones.

    The rows of `V` are their eigenvectors.
    """

    mu: Vector
    shifted: bool
    rescaled: bool
    V: Matrix | None = None


@dataclass
class Parts:
    """The Hessian is P − N. Its negative eigenvalues are −mu, and the rows of V are their eigenvectors."""

    P: Matrix
    N: Matrix
    mu: Vector
    V: Matrix

    def __post_init__(self) -> None:
        self.P = np.where(abs(self.P) > SUM_ERROR * abs(self.N), self.P, 0.0)  # an entry that has cancelled is 0


def split(H: Matrix, shift: bool, scale: Vector | float = 1.0) -> Steps[Parts]:
    w, V = eigenrows(H, scale)
    mu, V = -w[w < 0], V[w < 0]
    N = V.T @ np.diag(mu) @ V
    if shift:
        N = mu.max(initial=0) * np.eye(len(H))
    P = H + N
    yield Split(mu, shift, bool(np.any(scale != 1)), V)
    return Parts(P, N, mu, V)


def eigenrows(H: Matrix, scale: Vector | float) -> tuple[Vector, Matrix]:
    """w and unit rows V with H = Vᵀdiag(w)V: the eigenvectors in the variables x / scale, with a positive top entry."""
    scaled = H * np.outer(scale, scale)
    w, vectors = np.linalg.eigh(scaled)
    V = vectors.T / scale
    lengths = np.linalg.norm(V, axis=1) * np.sign(V[np.arange(len(V)), abs(V).argmax(axis=1)])
    return np.where(eigenvalues(scaled) == 0, 0.0, w * lengths**2), V / lengths[:, None] + 0.0
