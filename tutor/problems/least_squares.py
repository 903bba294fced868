"""f = ½‖r(x)‖², the objective of equations, residuals and fits."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tutor.errors import InputError
from tutor.language import Node
from tutor.numerics.matrices import Operator, dense
from tutor.problems.functions import Function
from tutor.trace import Matrix, Vector

if TYPE_CHECKING:
    from tutor.problems.finding import Finding, Tolerance


class LeastSquares(Function):
    """`size` residuals of `unknowns` variables. Equations have `needs_root`: a minimum with r ≠ 0 solves nothing."""

    size: int
    unknowns: int
    needs_root: bool
    # Of a fit to data, its equation.
    fitted: Node | None = None

    @abstractmethod
    def residuals(self, x: Vector) -> Vector: ...

    @abstractmethod
    def jacobian(self, x: Vector) -> Matrix: ...

    @abstractmethod
    def bending(self, x: Vector, weights: Vector) -> Matrix:
        """Σ weightsᵢ ∇²rᵢ(x)."""

    @abstractmethod
    def term_sizes(self, x: Vector) -> Vector:
        """For each residual, the size of the numbers whose rounding errors reach it. x is in floats."""

    @property
    def least_squares(self) -> LeastSquares:
        return self

    @property
    def stated_residuals(self) -> LeastSquares:
        return self

    @property
    def linear(self) -> tuple[Operator, Vector] | None:
        """A and b, if the residuals are Ax − b."""
        return None

    def precise(self) -> LeastSquares | None:
        return None

    def residual_values(self, i: int, points: Matrix) -> Vector:
        """rᵢ at each row of `points`."""
        return np.array([self.residuals(x)[i] for x in points], dtype=float)

    def label(self, i: int) -> str:
        return f"r{i + 1} = 0"

    def rounding(self, x: Vector) -> Vector:
        """How large each residual can be through rounding alone."""
        sizes = self.term_sizes(x.astype(float))
        return 1e-98 * sizes if x.dtype == object else 2 * np.finfo(float).eps * sizes + 1e-300

    def __call__(self, x: Vector) -> float:
        r = self.residuals(x)
        return r.dot(r) / 2

    def gradient(self, x: Vector) -> Vector:
        r, J = self.residuals(x), self.jacobian(x)
        # A residual that is zero adds nothing, even where its own slope is infinite, as that of √x is at 0.
        return J[r != 0].T.dot(r[r != 0]) if not r.all() else J.T.dot(r)

    def hessian(self, x: Vector) -> Matrix:
        J = self.jacobian(x)
        return J.T.dot(J) + self.bending(x, self.residuals(x))

    def names(self) -> Mapping[str, Any]:
        return {"res()": lambda *x: self.residuals(self._point(x)), "jac()": lambda *x: self.jacobian(self._point(x))}

    def _point(self, coordinates: tuple[Any, ...]) -> Vector:
        x = np.hstack(coordinates)
        if x.shape != (self.unknowns,):
            raise InputError(f"res and jac take a point with {self.unknowns} entries.")
        return x

    def assess(self, x: Vector, tolerance: Tolerance) -> Finding:
        from tutor.certificates.optimality import fits, roots

        with np.errstate(all="ignore"):
            return (roots if self.needs_root else fits).assess(self, x, tolerance)


class LinearResiduals(LeastSquares):
    """r = Ax − b."""

    needs_root = False

    def __init__(self, A: Operator, b: Vector) -> None:
        self.A, self.b, (self.size, self.unknowns) = A, b, A.shape

    @property
    def linear(self) -> tuple[Operator, Vector]:
        return self.A, self.b

    def residuals(self, x: Vector) -> Vector:
        return self.A @ x - self.b

    def gradient(self, x: Vector) -> Vector:
        return self.A.T @ self.residuals(x)

    def jacobian(self, x: Vector) -> Matrix:
        return dense(self.A)

    def bending(self, x: Vector, weights: Vector) -> Matrix:
        return np.zeros((len(x), len(x)))

    def term_sizes(self, x: Vector) -> Vector:
        return abs(self.A) @ abs(x) + abs(self.b)
