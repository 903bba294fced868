"""The loss of logistic regression, with its dual."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tutor.language import show_number, show_value
from tutor.problems.functions import Function
from tutor.problems.lasso import orthonormal_range
from tutor.problems.optimality.finding import NOT_YET, Finding, Tolerance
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


class Logistic(Function):
    """Σ ln(1 + exp(aᵢᵀx)) + ½ ridge ‖x‖², where aᵢ is minus row i of `features` times its label, +1 or −1."""

    def __init__(self, features: Matrix, labels: Vector, ridge: float = 0.0) -> None:
        self.features, self.labels, self.ridge = features, labels, ridge
        self.A = -labels[:, None] * features + 0.0

    def __call__(self, x: Vector) -> float:
        return np.logaddexp(0, self.A @ x).sum() + self.ridge * (x @ x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self.A.T @ sigmoid(self.A @ x) + self.ridge * x

    def hessian(self, x: Vector) -> Matrix:
        z = self.A @ x
        return (self.A.T * (sigmoid(z) * sigmoid(-z))) @ self.A + self.ridge * np.eye(len(x))

    def curvature_bounds(self) -> tuple[float, float]:
        return self.ridge, float(np.linalg.norm(self.A, 2)) ** 2 / 4 + self.ridge

    @cached_property
    def _range(self) -> Matrix:
        return orthonormal_range(self.A)

    def _corrected(self, x: Vector) -> Vector | None:
        """The probabilities of error as Newton's step predicts them, which have Aᵀs = 0, if they lie inside (0, 1)."""
        z, U = self.A @ x, self._range
        s, rest = sigmoid(z), sigmoid(-z)
        H = (U.T * (s * rest)) @ U
        if not np.isfinite(H).all() or np.linalg.eigvalsh(H).min(initial=1) <= 1e-11 * H.max(initial=0) + 1e-290:
            return None
        change = -U @ np.linalg.solve(H, U.T @ s)
        inside = np.all(rest * change > -0.999) and np.all(s * change < 0.999)
        return s + s * rest * change if inside else None

    def dual_point(self, x: Vector) -> Vector:
        """A feasible s. Far from the solution it may be only s = 0, which proves p* ≥ 0."""
        s = sigmoid(self.A @ x) if self.ridge else self._corrected(x)
        return s if s is not None and self.dual_value(s) > 0 else np.zeros(len(self.A))

    def dual_value(self, s: Vector) -> float:
        return entropy(s) - (np.sum((self.A.T @ s) ** 2) / (2 * self.ridge) if self.ridge else 0.0)

    def duality_gap(self, x: Vector) -> float | None:
        gap = self(x) - self.dual_value(self.dual_point(x))
        return max(float(gap), 0.0) if np.isfinite(gap) else None

    @cached_property
    def separating_direction(self) -> Vector | None:
        """A d with Ad ≤ 0 and Ad ≠ 0. The loss falls along it for ever, and has a minimiser if there is none."""
        from scipy.optimize import linprog

        lengths = np.linalg.norm(self._range, axis=1)
        rows = (self._range / np.maximum(lengths, 1e-300)[:, None])[self.A.any(axis=1)]
        if self.ridge or not rows.size:
            return None
        found = linprog(rows.sum(axis=0), A_ub=rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
        if not found.success or found.fun > -1e-6:
            return None
        d = np.linalg.lstsq(self.A, self._range @ found.x)[0]
        return np.round(d / abs(d).max(), 12) + 0.0

    def assess(self, x: Vector, tolerance: Tolerance) -> Finding | None:
        """On separable data the gradient and the gap both tend to 0, and yet there is no minimiser."""
        if not tolerance.exhausted and not np.linalg.norm(self.gradient(x)) <= tolerance.value:
            return NOT_YET
        if self.ridge or self._corrected(x) is not None or self.separating_direction is None:
            return None
        d = show_value(self.separating_direction, 3)
        reason = f"The classes are separable: the loss falls for ever along {d}, so no minimiser exists."
        return Finding(False, f"{reason} A penalty such as ridge = 0.1 gives it one.", hopeless=True)

    def names(self) -> Mapping[str, Any]:
        functions = {"entropy()": entropy, "dualpoint()": self.dual_point, "dualvalue()": self.dual_value}
        return {"A": self.A, "ridge": self.ridge, **functions}

    def document(self, variables: Sequence[str]) -> dict[str, Any]:
        return {"logistic": self.labels.tolist(), "A": self.features.tolist(), "ridge": float(self.ridge)}

    def describe(self, variables: Sequence[str]) -> str:
        penalty = f" + {show_number(self.ridge / 2)}‖x‖²" if self.ridge else ""
        return f"Σ ln(1 + exp(aᵢᵀx)){penalty}, the logistic loss of {len(self.A)} cases"
