"""The loss of logistic regression, with its dual."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from tutor.language import show_number
from tutor.numerics.matrices import Operator, column_squares, dense, diagonal, is_sparse, scale_rows, sparse
from tutor.numerics.spectrum import squared_norm
from tutor.numerics.tolerances import CLEAR, EPS, NEGLIGIBLE, SIX_DIGITS, TINY
from tutor.problems.functions import Function
from tutor.problems.lasso import orthonormal_range
from tutor.problems.limits import MAX_ENTRIES, too_large_for_dense
from tutor.trace import Matrix, Vector


def sigmoid(z: Vector) -> Vector:
    return np.exp(-np.logaddexp(0, -z))


def entropy(s: Vector) -> float:
    """−Σ sᵢ ln sᵢ + (1 − sᵢ) ln(1 − sᵢ), with 0 ln 0 = 0."""
    s = np.atleast_1d(s).astype(float)
    if not np.all((s >= 0) & (s <= 1)):
        return -np.inf
    inside = s[(s > 0) & (s < 1)]
    return -float(inside @ np.log(inside) + (1 - inside) @ np.log1p(-inside))


def _weighted_gram(A: Operator, weights: Vector) -> Matrix:
    """Aᵀ diag(weights) A."""
    return dense(A.T @ scale_rows(weights, A)) if is_sparse(A) else (A.T * weights) @ A


def _unit_columns(A: Operator) -> tuple[Operator, Vector]:
    """A sparse matrix with its columns at length 1, and the factors that bring them there."""
    lengths = np.sqrt(column_squares(A))
    factors = 1 / np.where(lengths > 0, lengths, np.inf)
    return A @ sparse(diagonal(factors)), factors


class Logistic(Function):
    """Σ ln(1 + exp(aᵢᵀx)) + ½ ridge ‖x‖², where aᵢ is minus row i of `features` times its label, +1 or −1."""

    def __init__(self, features: Operator, labels: Vector, ridge: float = 0.0) -> None:
        self.features, self.labels, self.ridge = features, labels, ridge
        self.rows = scale_rows(-labels, features) if is_sparse(features) else -labels[:, None] * features + 0.0

    @cached_property
    def A(self) -> Matrix:
        """The aᵢ as a dense matrix. `rows` is the same matrix, sparse if the features are."""
        return dense(self.rows)

    def __call__(self, x: Vector) -> float:
        return np.logaddexp(0, self.rows @ x).sum() + self.ridge * (x @ x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self.rows.T @ sigmoid(self.rows @ x) + self.ridge * x

    def hessian(self, x: Vector) -> Matrix:
        z = self.rows @ x
        return _weighted_gram(self.rows, sigmoid(z) * sigmoid(-z)) + self.ridge * np.eye(len(x))

    def curvature_bounds(self) -> tuple[float, float]:
        return self.ridge, squared_norm(self.rows) / 4 + self.ridge

    @cached_property
    def _range(self) -> tuple[Operator, Matrix]:
        """B and W such that the columns of BW are an orthonormal basis of those of A. B is sparse if A is."""
        if not is_sparse(self.rows):
            U = orthonormal_range(self.A)
            return U, np.eye(U.shape[1])
        B, _ = _unit_columns(self.rows)
        squares, V = np.linalg.eigh(dense(B.T @ B))
        kept = squares > len(V) * EPS * squares.max()
        return B, V[:, kept] / np.sqrt(squares[kept])

    def corrected_probabilities(self, x: Vector) -> Vector | None:
        """The probabilities of error as Newton's step predicts them, which have Aᵀs = 0, if they lie inside (0, 1)."""
        if is_sparse(self.rows) and too_large_for_dense(len(x)):
            return None
        z, (B, W) = self.rows @ x, self._range
        s, rest = sigmoid(z), sigmoid(-z)
        H = W.T @ _weighted_gram(B, s * rest) @ W
        if (
            not np.isfinite(H).all()
            or np.linalg.eigvalsh(H).min(initial=1) <= 10 * NEGLIGIBLE * H.max(initial=0) + TINY / CLEAR
        ):
            return None
        change = -(B @ (W @ np.linalg.solve(H, W.T @ (B.T @ s))))
        inside = np.all(rest * change > -0.999) and np.all(s * change < 0.999)
        return s + s * rest * change if inside else None

    def dual_point(self, x: Vector) -> Vector:
        """A feasible s. Far from the solution it may be only s = 0, which proves p* ≥ 0."""
        s = sigmoid(self.rows @ x) if self.ridge else self.corrected_probabilities(x)
        return s if s is not None and self.dual_value(s) > 0 else np.zeros(len(self.labels))

    def dual_value(self, s: Vector) -> float:
        return entropy(s) - (np.sum((self.rows.T @ s) ** 2) / (2 * self.ridge) if self.ridge else 0.0)

    def duality_gap(self, x: Vector) -> float | None:
        gap = self(x) - self.dual_value(self.dual_point(x))
        return max(float(gap), 0.0) if np.isfinite(gap) else None

    @cached_property
    def separating_direction(self) -> Vector | None:
        """A d with Ad ≤ 0 and Ad ≠ 0. The loss falls along it for ever, and has a minimiser if there is none."""
        from scipy.optimize import linprog

        if self.ridge:
            return None
        B, factors = _unit_columns(self.rows) if is_sparse(self.rows) else (self._range[0], None)
        used = np.flatnonzero(abs(self.rows).sum(axis=1))
        if not used.size:
            return None
        rows = scale_rows(1 / np.maximum(np.sqrt((B * B).sum(axis=1)), TINY), B)[used]
        found = linprog(rows.sum(axis=0), A_ub=rows, b_ub=np.zeros(len(used)), bounds=(-1, 1))
        if not found.success or found.fun > -SIX_DIGITS:
            return None
        d = np.linalg.lstsq(self.A, B @ found.x)[0] if factors is None else factors * found.x
        return np.round(d / abs(d).max(), 12) + 0.0

    def names(self) -> Mapping[str, Any]:
        functions = {"entropy()": entropy, "dualpoint()": self.dual_point, "dualvalue()": self.dual_value}
        matrix = {"A": self.A} if prod(self.rows.shape) <= MAX_ENTRIES else {}
        return {**matrix, "ridge": self.ridge, **functions}

    def document(self, variables: Sequence[str]) -> dict[str, Any]:
        A = self.features if is_sparse(self.features) else self.features.tolist()
        return {"logistic": self.labels.tolist(), "A": A, "ridge": float(self.ridge)}

    def describe(self, variables: Sequence[str]) -> str:
        penalty = f" + {show_number(self.ridge / 2)}‖x‖²" if self.ridge else ""
        return f"Σ ln(1 + exp(aᵢᵀx)){penalty}, the logistic loss of {len(self.labels)} cases"
