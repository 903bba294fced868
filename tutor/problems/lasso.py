"""The lasso objective, with its dual."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from tutor.language import show_value
from tutor.language.graph import structure
from tutor.numerics.linalg import advance, or_one
from tutor.numerics.matrices import Operator, dense, stored
from tutor.numerics.proximal import Kinks, Penalty, shrink
from tutor.numerics.spectrum import scaled_eigh, squared_norm
from tutor.numerics.tolerances import EPS, FACTOR_ERROR, NEGLIGIBLE
from tutor.problems.functions import Composite, Function, LeastSquares
from tutor.problems.graph_functions import GraphFunction
from tutor.problems.limits import MAX_DENSE_VARIABLES, MAX_ENTRIES
from tutor.trace import Matrix, Vector

_RECOGNISED: WeakKeyDictionary[Function, Lasso | None] = WeakKeyDictionary()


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

    def second_order_term(self, x: Vector, weights: Vector) -> Matrix:
        return np.zeros((len(x), len(x)))

    def term_sizes(self, x: Vector) -> Vector:
        return abs(self.A) @ abs(x) + abs(self.b)


class Lasso(Function):
    """½‖Ax − b‖² + Σ τⱼ|xⱼ| + constant. `tau` is one number or one for each variable; an intercept has τⱼ = 0."""

    smooth = False

    def __init__(self, A: Operator, b: Vector, tau: Any, constant: float = 0.0) -> None:
        self.A, self.b, self.tau, self.constant = A, b, tau, constant
        self.weights = np.full(A.shape[1], tau)
        self.penalised = self.weights > 0

    def __call__(self, x: Vector) -> float:
        r = self.A @ x - self.b
        return r @ r / 2 + self.weights @ abs(x) + self.constant

    def smooth_gradient(self, x: Vector) -> Vector:
        return self.A.T @ (self.A @ x - self.b)

    def gradient(self, x: Vector) -> Vector:
        """The shortest subgradient."""
        g = self.smooth_gradient(x)
        return np.where(x == 0, shrink(g, self.weights), g + self.weights * np.sign(x))

    def hessian(self, x: Vector) -> Matrix:
        return dense(self.A.T @ self.A)

    @cached_property
    def composite(self) -> Composite:
        penalty = Kinks(np.arange(len(self.weights)), 0 * self.weights, self.weights, self.weights)
        return Composite(LinearResiduals(self.A, self.b), Penalty((penalty,)))

    @cached_property
    def M(self) -> float:
        """‖A‖², the largest curvature of the smooth part."""
        if self.A.dtype != object:
            return squared_norm(self.A)
        from tutor.language.precise import PRECISE

        return PRECISE.of_matrix("eigmax", self.A.T @ self.A)

    def curvature_bounds(self) -> tuple[float, None]:
        return 0.0, None

    @cached_property
    def _free_range(self) -> Matrix:
        return orthonormal_range(dense(self.A[:, np.flatnonzero(~self.penalised)]).astype(float))

    def dual_point(self, x: Vector) -> Vector:
        """The residual, shortened until |Aᵀu| ≤ τ."""
        u = self.A @ x - self.b
        if not self.penalised.all():
            u = advance(u, -self._free_range @ (self._free_range.T @ u))
        return u / max(1, (abs(self.A.T @ u)[self.penalised] / self.weights[self.penalised]).max(initial=0))

    def dual_value(self, u: Vector) -> float:
        return -(u @ u) / 2 - self.b @ u + self.constant

    def duality_gap(self, x: Vector) -> float:
        """f(x) minus the dual value, as a sum of terms that are each at least 0, so that no digits cancel."""
        u = self.dual_point(x)
        miss, slack = self.A @ x - self.b - u, self.weights * abs(x) + x * (self.A.T @ u)
        return miss @ miss / 2 + np.maximum(slack[self.penalised], 0).sum()

    def minimiser(self) -> Vector | None:
        """The dual projects −b on a polytope, which nonnegative least squares does exactly; x is its multiplier."""
        from scipy.optimize import nnls

        if np.prod(self.A.shape) > MAX_ENTRIES:
            return None
        lengths, size = or_one(np.linalg.norm(dense(self.A), axis=0)), np.linalg.norm(self.b) or 1.0
        A, free = dense(self.A) / lengths, ~self.penalised
        rest = (A - self._free_range @ (self._free_range.T @ A))[:, ~free]
        pull, tau, x = rest.T @ self.b / size, (self.weights / lengths / size)[~free], np.zeros(len(lengths))
        R = np.linalg.qr(rest).R
        system = np.vstack([np.hstack([R, -R]), np.concatenate([pull - tau, -pull - tau])])
        w = nnls(system, np.eye(1, len(system), len(system) - 1)[0], maxiter=100 * system.shape[1])[0]
        x[~free] = np.subtract(*np.split(w, 2)) * size / (1 - system[-1] @ w)
        x[free] = np.linalg.lstsq(A[:, free], self.b - A @ x)[0]
        return x / lengths

    def names(self) -> Mapping[str, Any]:
        return {"A": self.A, "b": self.b, "tau": self.tau, "M": self.M, "dualvalue()": self.dual_value}

    def document(self, variables: Sequence[str]) -> dict[str, Any]:
        return {"lasso": self.b.tolist(), "A": self.A, "tau": np.asarray(self.tau).tolist()}

    def describe(self, variables: Sequence[str]) -> str:
        tau = show_value(self.weights.max() if len(set(self.weights) - {0}) == 1 else self.weights)
        return f"½‖Ax − b‖² + τ‖x‖₁ with τ = {tau}, A of size {len(self.b)} × {len(variables)}"

    def precise(self) -> Lasso | None:
        from tutor.language.precise import to_precise

        small = np.prod(self.A.shape) <= 400 and self.penalised.all()
        return Lasso(*map(to_precise, (self.A, self.b, self.tau, self.constant))) if small else None


def orthonormal_range(A: Matrix) -> Matrix:
    """Orthonormal columns that span those of A, whatever their units."""
    lengths = np.linalg.norm(A, axis=0)
    U, sizes, _ = np.linalg.svd(A[:, lengths > 0] / lengths[lengths > 0], full_matrices=False)
    return U[:, sizes > 100 * EPS * sizes.max(initial=0)]


def as_lasso(f: Function) -> Lasso | None:
    """f as a lasso, if it is a sum of squares of linear terms, plus positive multiples of |variable| or none."""
    if isinstance(f, Lasso):
        return f
    if f.is_split:
        return None
    if f not in _RECOGNISED:
        _RECOGNISED[f] = _recognise(f)
    return _RECOGNISED[f]


def _recognise(f: Function) -> Lasso | None:
    if (form := f.composite) is None or (smooth := form.smooth.quadratic) is None or smooth.is_linear:
        return None
    weights = np.zeros(len(smooth.q), dtype=smooth.q.dtype)
    for part in form.penalty.parts:
        if not (isinstance(part, Kinks) and part.is_l1):
            return None
        weights[part.places] = part.left
    tau = weights[0] if len(set(weights)) == 1 else weights
    varying, constant = _without_constant(form.smooth, len(weights))
    squares = varying.least_squares
    if squares and squares.linear and (len(weights) <= MAX_DENSE_VARIABLES or np.count_nonzero(weights == 0) <= 10):
        return Lasso(stored(squares.linear[0]), squares.linear[1], tau, constant)
    is_small = len(weights) <= MAX_DENSE_VARIABLES and smooth.q.dtype != object
    return _from_quadratic(smooth.P, smooth.q, smooth.r, tau) if is_small else None


def _without_constant(f: Function, n: int) -> tuple[Function, Any]:
    """A typed function without its constant terms, and their sum. The user's own A and b are then found in the rest."""
    parts = structure.summands(graph) if (graph := getattr(f, "graph", None)) is not None else []
    if not (constants := [part.value.data for part in parts if part.term.is_constant]):
        return f, 0.0
    rest = structure.sum_of([part for part in parts if not part.term.is_constant], parts[0].term)
    return GraphFunction(rest, n), sum(constants)


def _from_quadratic(P: Matrix, q: Vector, r: float, tau: Any) -> Lasso | None:
    """None unless ½xᵀPx + qᵀx + r is a sum of squares plus a constant."""
    curvatures, directions, scale = scaled_eigh(P)
    root, q = np.sqrt(np.where(curvatures > FACTOR_ERROR, curvatures, 0))[:, None] * directions.T, q / scale
    b = np.linalg.lstsq(root.T, -q)[0]
    if curvatures[0] < -FACTOR_ERROR or np.linalg.norm(root.T @ b + q) > NEGLIGIBLE * np.linalg.norm(q):
        return None
    return Lasso(root * scale, b, tau, float(r - b @ b / 2))
