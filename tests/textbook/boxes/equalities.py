"""Chapter 6."""

import numpy as np
from numpy.linalg import norm, solve

from .gradient import backtracking


def solve_kkt(H, A, top, bottom):
    K = np.block([[H, A.T], [A, np.zeros((len(A), len(A)))]])
    return np.split(solve(K, np.concatenate([top, bottom])), [len(H)])


def elimination(problem):
    (P, q), (A, b) = problem.objective_data, problem.equality_data
    p, n = A.shape
    B, N = A[:, :p], A[:, p:]
    Z = np.vstack([-solve(B, N), np.eye(n - p)])
    x_hat = np.concatenate([solve(B, b), np.zeros(n - p)])
    x = x_hat + Z @ solve(Z.T @ P @ Z, -Z.T @ (P @ x_hat + q))
    yield {"x": problem.x0, "least": np.linalg.eigvalsh(Z.T @ P @ Z)[0]}
    yield {"x": x, "multipliers": -solve(B.T, (P @ x + q)[:p])}


def kkt(problem):
    (P, q), (A, b) = problem.objective_data, problem.equality_data
    x, v = solve_kkt(P, A, -q, b)
    yield {"x": problem.x0}
    yield {"x": x, "multipliers": v}


def feasible_steps(f, A, x, c1, beta):
    while True:
        d, w = solve_kkt(f.hess(x), A, -f.grad(x), np.zeros(len(A)))
        alpha = backtracking(f, x, d, c1, beta)
        yield {"x": x, "multipliers": w, "direction": d, "step": alpha}
        x = x + alpha * d


def infeasible_steps(f, A, b, x, v, c1, beta):
    def r(x, v):
        return np.concatenate([f.grad(x) + A.T @ v, A @ x - b]) if f(x) < np.inf else np.array([np.inf])

    while True:
        d, dv = solve_kkt(f.hess(x), A, *np.split(-r(x, v), [len(x)]))
        alpha = 1.0
        while norm(r(x + alpha * d, v + alpha * dv)) > (1 - c1 * alpha) * norm(r(x, v)):
            alpha *= beta
        yield {"x": x, "multipliers": v, "r": r(x, v), "direction": d, "step": alpha}
        x, v = x + alpha * d, v + alpha * dv


def newton_feasible(problem, c1=0.4, beta=0.5):
    return feasible_steps(problem.f, problem.equality_data[0], problem.x0, c1, beta)


def newton_infeasible(problem, c1=0.4, beta=0.5, v0=1.0):
    A, b = problem.equality_data
    return infeasible_steps(problem.f, A, b, problem.x0, np.full(len(b), v0), c1, beta)
