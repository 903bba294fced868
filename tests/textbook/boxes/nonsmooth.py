"""Chapters 12 and 13."""

from itertools import count

import numpy as np
from numpy.linalg import norm


def subgradient(problem, step="diminishing", reach=None, target=None):
    f, x, best = problem.f, problem.x0, np.inf
    reach = reach or max(1, norm(x))
    for k in count():
        g, best = f.grad(x), min(best, f(x))
        if step == "polyak":
            alpha = (f(x) - target) / (g @ g)
        else:
            rules = {
                "diminishing": reach / np.sqrt(k + 1) / norm(g),
                "constant": reach / 10 / norm(f.grad(problem.x0)),
                "1/(k+1)": 1 / (k + 1),
            }
            alpha = rules.get(step, step)
        yield {"x": x, "best": best, "direction": -g, "step": alpha}
        x = x - alpha * g


def proximal_gradient(problem, step=None, accelerated="no"):
    """On the lasso, with the gap at the shortened residual."""
    A, b, tau = (problem.form[key] for key in ("A", "lasso", "tau"))
    w = 1 / norm(A, axis=0) ** 2 if step == "scaled" else 1
    alpha = step if isinstance(step, float) else 1 if step == "backtracking" else 1 / norm(A * np.sqrt(w), 2) ** 2

    def forward_backward(y, alpha):
        z = y - alpha * w * (A.T @ (A @ y - b))
        return np.sign(z) * np.maximum(0, abs(z) - alpha * w * tau)

    x = previous = problem.x0
    for k in count():
        r = A @ x - b
        u = r * min(1, tau / norm(A.T @ r, np.inf))
        yield {"x": x, "u": u, "gap": r @ r / 2 + tau * norm(x, 1) + u @ u / 2 + b @ u}
        y = x + (k - 1) / (k + 2) * (x - previous) if accelerated == "yes" else x
        while step == "backtracking" and norm(A @ (s := forward_backward(y, alpha) - y)) ** 2 > s @ s / alpha:
            alpha /= 2
        x, previous = forward_backward(y, alpha), x
