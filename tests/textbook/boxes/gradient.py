"""Chapters 2 and 3."""

from itertools import count

import numpy as np
from scipy.optimize import brentq


def backtracking(f, x, d, c1, beta, alpha=1.0):
    while f(x + alpha * d) > f(x) + c1 * alpha * f.grad(x) @ d:
        alpha *= beta
    return alpha


def exact_search(f, x, d):
    """For an f that is convex along the line."""
    far = 1e-3
    while f.grad(x + far * d) @ d < 0:
        far *= 1.5
    return brentq(lambda alpha: f.grad(x + alpha * d) @ d, 0, far, xtol=1e-15)


def line_search(f, x, d, step="armijo", c1=0.1, beta=0.5, alpha_max=1.0):
    if step == "armijo":
        return backtracking(f, x, d, c1, beta, alpha_max)
    return exact_search(f, x, d) if step == "exact" else step


def curvatures(problem, m, M):
    """As stated, or the extreme eigenvalues of a quadratic."""
    return (m, M) if M else np.linalg.eigvalsh(problem.f.hess(problem.x0))[[0, -1]]


def gradient_descent(problem, **search):
    f, x = problem.f, problem.x0
    while True:
        d = -f.grad(x)
        alpha = line_search(f, x, d, **search)
        yield {"x": x, "direction": d, "step": alpha}
        x = x + alpha * d


def heavy_ball(problem, step=None, beta=None, m=None, M=None):
    m, M = np.sqrt(curvatures(problem, m, M))
    alpha, beta = step or 4 / (M + m) ** 2, beta or ((M - m) / (M + m)) ** 2
    x = previous = problem.x0
    while True:
        yield {"x": x}
        x, previous = x - alpha * problem.f.grad(x) + beta * (x - previous), x


def nesterov(problem, step=None, beta=None, m=None, M=None):
    m, M = curvatures(problem, m, M)
    x = previous = problem.x0
    for k in count():
        momentum = beta or ((M**0.5 - m**0.5) / (M**0.5 + m**0.5) if m else (k - 1) / (k + 2))
        y = x + momentum * (x - previous)
        yield {"x": x, "y": y}
        x, previous = y - (step or 1 / M) * problem.f.grad(y), x


def conjugate_gradients(A, b, x):
    d = r = b - A @ x
    while True:
        alpha = (r @ r) / (d @ A @ d)
        yield {"x": x, "r": r, "direction": d, "step": alpha}
        x, r_next = x + alpha * d, r - alpha * A @ d
        d, r = r_next + (r_next @ r_next) / (r @ r) * d, r_next


def cg(problem, reorthogonalize="no"):
    """In exact arithmetic the setting changes nothing."""
    P, q = problem.objective_data
    return conjugate_gradients(P, -q, problem.x0)
