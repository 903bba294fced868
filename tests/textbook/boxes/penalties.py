"""Chapter 9. The subproblems are solved to the last digit, as the boxes ask for minimisers."""

import numpy as np
from numpy.linalg import norm, solve

from ..functions import Function, jacobian, values, weighted_hessian
from .gradient import exact_search


def minimiser(f, x):
    """Newton's method with an exact search. The shift only keeps the matrix definite, and moves no minimiser."""
    for _ in range(100):
        H = f.hess(x)
        d = solve(H + max(0, 1e-6 - 2 * np.linalg.eigvalsh(H)[0]) * np.eye(len(x)), -f.grad(x))
        if norm(d) < 1e-12:
            return x + d
        if norm(f.grad(x)) < 1e-12:
            return x
        x = x + exact_search(f, x, d / norm(d)) * d / norm(d) if norm(d) > 1e-9 else x + d
    raise AssertionError("the subproblem was not solved")


def augmented(problem, y, sigma):
    """L = f + yᵀc + ½σ‖c‖², and c, in which an inequality enters as max(g, −y/σ)."""
    f, constraints = problem.f, problem.g + problem.h
    floor = np.concatenate([-y[: len(problem.g)] / sigma, np.full(len(problem.h), -np.inf)])

    def c(x):
        return np.maximum(values(constraints, x), floor)

    def hess(x):
        J = jacobian(constraints, x)[c(x) > floor]
        return f.hess(x) + weighted_hessian(constraints, y + sigma * c(x), x) + sigma * J.T @ J

    def grad(x):
        return f.grad(x) + jacobian(constraints, x).T @ (y + sigma * c(x))

    return Function("", lambda x: f(x) + y @ c(x) + sigma / 2 * c(x) @ c(x), grad, hess), c


def penalty(problem, sigma0=1.0, rho=10):
    x, sigma = problem.x0, sigma0
    while True:
        P, c = augmented(problem, np.zeros(len(problem.g + problem.h)), sigma)
        x = minimiser(P, x)
        yield {"x": x, "sigma": sigma, "penalised": P(x), "multipliers": sigma * c(x)}
        sigma = rho * sigma


def augmented_lagrangian(problem, sigma0=1.0, rho=10, eta=0.25, sigma_max=np.inf, y0=0.0):
    x, y, sigma, violation = problem.x0, np.full(len(problem.g + problem.h), y0), sigma0, np.inf
    while True:
        L, c = augmented(problem, y, sigma)
        x = minimiser(L, x)
        y = y + sigma * c(x)
        yield {"x": x, "sigma": sigma, "penalised": L(x), "multipliers": y}
        if norm(c(x)) > eta * violation:
            sigma = min(rho * sigma, sigma_max)
        violation = norm(c(x))


def alm_dual_lp(problem, sigma0=1.0, rho=10, sigma_max=np.inf):
    """For an LP in standard form."""
    (_, c), (A, b) = problem.objective_data, problem.equality_data

    def phi(z, sigma):
        def w(y):
            return np.maximum(0, z + sigma * (A.T @ y - c))

        return Function(
            "",
            lambda y: w(y) @ w(y) / (2 * sigma) - b @ y,
            lambda y: A @ w(y) - b,
            lambda y: sigma * A * (w(y) > 0) @ A.T,
        )

    z, y, sigma = problem.x0, 0 * b, sigma0
    while True:
        yield {"x": z, "y": y, "sigma": sigma}
        y = minimiser(phi(z, sigma), y)
        z = np.maximum(0, z + sigma * (A.T @ y - c))
        sigma = min(rho * sigma, sigma_max)
