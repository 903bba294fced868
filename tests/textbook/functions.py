"""Functions of x1, x2, … as a formula for the program, and with derivatives worked out by hand for the textbook."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Function:
    text: str
    value: Callable
    grad: Callable
    hess: Callable | None = None

    def __call__(self, x):
        """Infinite outside the domain."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.value(x), nan=np.inf, posinf=np.inf)

    def __add__(self, other):
        return Function(
            f"{self.text} + {other.text}",
            lambda x: self(x) + other(x),
            lambda x: self.grad(x) + other.grad(x),
            lambda x: self.hess(x) + other.hess(x),
        )

    def __rmul__(self, t):
        return Function(
            f"{t} ({self.text})", lambda x: t * self(x), lambda x: t * self.grad(x), lambda x: t * self.hess(x)
        )


def linear(a, r=0.0):
    a = np.array(a, float)
    text = " + ".join([*(f"({entry}) x{j}" for j, entry in enumerate(a, 1) if entry), f"({r})"])
    return Function(text, lambda x: a @ x + r, lambda x: a, lambda x: np.zeros((len(a), len(a))))


def quadratic(P, q, r=0.0):
    P = np.array(P, float)
    text = " + ".join(f"({entry / 2}) x{i + 1} x{j + 1}" for (i, j), entry in np.ndenumerate(P) if entry)
    return Function(text, lambda x: x @ P @ x / 2, lambda x: P @ x, lambda x: P) + linear(q, r)


def ball(centre, radius):
    """‖x − centre‖² − radius²."""
    centre = np.array(centre, float)
    return quadratic(2 * np.eye(len(centre)), -2 * centre, centre @ centre - radius**2)


def sum_over_rows(template, phi, slope, curvature, A):
    """The sum of phi(aᵀx) over the rows a of A."""
    A = np.array(A, float)
    return Function(
        " + ".join(template.format(f"({linear(a).text})") for a in A),
        lambda x: phi(A @ x).sum(),
        lambda x: A.T @ slope(A @ x),
        lambda x: A.T @ np.diag(curvature(A @ x)) @ A,
    )


def exponentials(A):
    return sum_over_rows("exp{0}", np.exp, np.exp, np.exp, A)


def negative_logs(A):
    return sum_over_rows("(-ln{0})", lambda t: -np.log(t), lambda t: -1 / t, lambda t: 1 / t**2, A)


def negative_entropy(n):
    return sum_over_rows("{0} ln{0}", lambda t: t * np.log(t), lambda t: 1 + np.log(t), lambda t: 1 / t, np.eye(n))


def logistic_loss(A):
    def sigmoid(t):
        return 1 / (1 + np.exp(-t))

    return sum_over_rows("ln(1 + exp{0})", lambda t: np.logaddexp(0, t), sigmoid, lambda t: sigmoid(t) * sigmoid(-t), A)


def hyperbolas(A):
    return sum_over_rows(
        "sqrt(1 + {0}^2)", lambda t: np.hypot(1, t), lambda t: t / np.hypot(1, t), lambda t: np.hypot(1, t) ** -3, A
    )


def largest(pieces):
    """Its `grad` is a subgradient."""
    return Function(
        f"max({', '.join(piece.text for piece in pieces)})",
        lambda x: max(piece(x) for piece in pieces),
        lambda x: max(pieces, key=lambda piece: piece(x)).grad(x),
    )


def values(functions, x):
    return np.array([function(x) for function in functions])


def jacobian(functions, x):
    return np.array([function.grad(x) for function in functions]).reshape(-1, len(x))


def weighted_hessian(functions, weights, x):
    return sum((weight * function.hess(x) for weight, function in zip(weights, functions)), np.zeros((len(x), len(x))))
