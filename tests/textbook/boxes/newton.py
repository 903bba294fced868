"""Chapters 4 and 5."""

import numpy as np
from numpy.linalg import cholesky, eigh, eigvalsh, norm, solve
from scipy.optimize import brentq

from ..functions import jacobian, values
from .gradient import conjugate_gradients, line_search

FORCING = {"constant": lambda r: 0.5, "superlinear": lambda r: min(0.5, r**0.5), "quadratic": lambda r: min(0.5, r)}


def newton(problem, modify="yes", **search):
    """The Hessian is taken as it is, so with `modify` it must be positive definite."""
    f, x = problem.f, problem.x0
    while True:
        g, H = f.grad(x), f.hess(x)
        assert modify == "no" or eigvalsh(H)[0] > 0
        d = solve(H, -g)
        alpha = line_search(f, x, d, **search)
        yield {"x": x, "direction": d, "step": alpha}
        x = x + alpha * d


def newton_system(problem, step="armijo", c1=0.1, beta=0.5):
    x = problem.x0
    while True:
        r = values(problem.residuals, x)
        d = solve(jacobian(problem.residuals, x), -r)
        alpha = 1.0 if step == "armijo" else step
        while step == "armijo" and norm(values(problem.residuals, x + alpha * d)) ** 2 > (1 - 2 * c1 * alpha) * (r @ r):
            alpha *= beta
        yield {"x": x, "r": r, "direction": d, "step": alpha}
        x = x + alpha * d


def gauss_newton(problem, **search):
    x = problem.x0
    while True:
        r, J = values(problem.residuals, x), jacobian(problem.residuals, x)
        d = solve(J.T @ J, -J.T @ r)
        alpha = line_search(problem.f, x, d, **search)
        yield {"x": x, "direction": d, "step": alpha}
        x = x + alpha * d


def inexact_newton(problem, forcing="superlinear", **search):
    x = problem.x0
    while True:
        r, J = values(problem.residuals, x), jacobian(problem.residuals, x)
        eta = FORCING[forcing](norm(r))
        for inner in conjugate_gradients(J.T @ J, -J.T @ r, 0 * x):
            if not norm(J @ (d := inner["x"]) + r) > eta * norm(r):
                break
        alpha = line_search(problem.f, x, d, **search)
        yield {"x": x, "eta": eta, "direction": d, "step": alpha}
        x = x + alpha * d


def trust_subproblem(problem, lambda0=0.0):
    (H, g), Delta = problem.objective_data, problem.form["radius"]
    eigenvalues, Z = eigh(H)
    floor = 0 if eigenvalues[0] > 0 else max(abs(Z.T @ g) / Delta - eigenvalues)
    lam = max(lambda0, floor)
    while True:
        R = cholesky(H + lam * np.eye(len(g))).T
        d = -solve(R, solve(R.T, g))
        w = solve(R.T, d)
        yield {"x": d, "lam": lam}
        lam = max(floor, lam + (norm(d) / norm(w)) ** 2 * (norm(d) - Delta) / Delta)


def least_on_a_ball(H, g, Delta):
    """The minimiser and its multiplier, by bracketing. Not for the hard case."""
    eigenvalues, Z = eigh(H)

    def d(lam):
        return -Z @ (Z.T @ g / (eigenvalues + lam))

    if eigenvalues[0] > 0 and norm(d(0)) <= Delta:
        return d(0), 0
    low = max(0, *(abs(Z.T @ g) / (2 * Delta) - eigenvalues))
    lam = brentq(lambda lam: norm(d(lam)) - Delta, low, 2 * norm(g) / Delta - eigenvalues[0], xtol=1e-15)
    return d(lam), lam


def trust_region(problem, radius=None, eta=0.1, region="ball"):
    f, x = problem.f, problem.x0
    Delta, D = radius or norm(x), 0 * x
    while True:
        g, J = f.grad(x), jacobian(problem.residuals, x)
        B = J.T @ J if problem.residuals else f.hess(x)
        D = np.maximum(D, norm(J, axis=0)) if region == "ellipsoid" else np.ones(len(x))
        scaled, lam = least_on_a_ball(B / np.outer(D, D), g / D, Delta)
        d = scaled / D
        promised = -(g @ d + d @ B @ d / 2)
        rho = (f(x) - f(x + d)) / promised if promised > 1e-14 else 1  # a smaller fall is lost in rounding
        yield {"x": x, "direction": d, "step": float(rho > eta), "Delta": Delta}
        Delta = norm(scaled) / 4 if rho < 1 / 4 else 2 * Delta if rho > 3 / 4 and lam > 0 else Delta
        x = x + d if rho > eta else x
