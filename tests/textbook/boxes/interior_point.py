"""Chapters 10 and 11. The primal-dual methods solve the full Newton system, with nothing eliminated."""

import numpy as np
from numpy import zeros
from numpy.linalg import norm, solve

from ..functions import Function, jacobian, values, weighted_hessian
from .equalities import feasible_steps, infeasible_steps, solve_kkt


def log_barrier(g):
    def hess(x):
        J, s = jacobian(g, x), -values(g, x)
        return J.T / s**2 @ J + weighted_hessian(g, 1 / s, x)

    return Function("", lambda x: -np.log(-values(g, x)).sum(), lambda x: jacobian(g, x).T @ (-1 / values(g, x)), hess)


def barrier(problem, mu=10, t0=1.0, c1=0.1, beta=0.5):
    (A, b), x, t = problem.equality_data, problem.x0, t0
    yield {"x": x}
    while True:
        F, steps = t * problem.f + log_barrier(problem.g), 0
        if t == t0:
            for steps, row in enumerate(infeasible_steps(F, A, b, x, np.zeros(len(b)), c1, beta)):  # noqa: B007
                if norm(row["r"]) < 1e-8:
                    break
            x = row["x"]
        for row in feasible_steps(F, A, x, c1, beta):
            d, steps = row["direction"], steps + 1
            if d @ F.hess(row["x"]) @ d / 2 < 1e-8:
                x = row["x"] + d
                break
        multipliers = np.concatenate([-1 / values(problem.g, x), row["multipliers"]]) / t
        # Later, this plain version loses digits: Armijo's test compares values of the size t, and a slack is 1/t.
        early = {"newton_steps": steps} if t < 1e4 else {}
        early |= {"multipliers": multipliers} if t < 1e7 else {}
        yield {"x": x, "t": t, "gap": len(problem.g) / t, **early}
        t = mu * t


def residuals(problem, z, tau):
    """r_d, r_s, r_c and r_e at z = (x, s, λ, v)."""
    (x, s, lam, v), (A, b) = parts(problem, z), problem.equality_data
    r_d = problem.f.grad(x) + jacobian(problem.g, x).T @ lam + A.T @ v
    return np.concatenate([r_d, values(problem.g, x) + s, lam * s - tau, A @ x - b])


def parts(problem, z):
    return np.split(z, np.cumsum([len(problem.x0), len(problem.g), len(problem.g)]))


def newton_step(problem, z, tau):
    (x, s, lam, v), (A, _) = parts(problem, z), problem.equality_data
    H, J = problem.f.hess(x) + weighted_hessian(problem.g, lam, x), jacobian(problem.g, x)
    n, m, p = len(x), len(s), len(v)
    K = np.block(
        [
            [H, zeros((n, m)), J.T, A.T],
            [J, np.eye(m), zeros((m, m)), zeros((m, p))],
            [zeros((m, n)), np.diag(lam), np.diag(s), zeros((m, p))],
            [A, zeros((p, m)), zeros((p, m)), zeros((p, p))],
        ]
    )
    return solve(K, -residuals(problem, z, tau))


def to_boundary(problem, z, dz):
    positive, change = (np.concatenate(parts(problem, vector)[1:3]) for vector in (z, dz))
    return min(-positive[change < 0] / change[change < 0], default=np.inf)


def primal_dual(problem, sigma=0.1, c1=0.1, beta=0.5, lambda0=None, v0=0.0, first=None):
    """With `lambda0`, the start is inside and s = −g(x). Without, the books leave s, λ and v open."""
    x, m = problem.x0, len(problem.g)
    if lambda0:
        z = np.concatenate([x, -values(problem.g, x), np.full(m, lambda0), np.full(len(problem.h), v0)])
    else:
        z = np.concatenate([x, first("s"), first("multipliers")])
    while True:
        x, s, lam, v = parts(problem, z)
        tau = sigma * lam @ s / m
        dz = newton_step(problem, z, tau)
        alpha = min(1, 0.95 * to_boundary(problem, z, dz))
        while not norm(residuals(problem, z + alpha * dz, tau)) <= (1 - c1 * alpha) * norm(residuals(problem, z, tau)):
            alpha *= beta
        yield {
            "x": x,
            "s": s,
            "multipliers": np.concatenate([lam, v]),
            "gap": lam @ s,
            "direction": dz[: len(x)],
            "step": alpha,
        }
        z = z + alpha * dz


def mehrotra_start(problem):
    (P, q), (G, h), (A, b), x = problem.objective_data, problem.inequality_data, problem.equality_data, problem.x0
    s = h - G @ x
    is_inside = s.min() > 0
    u, v = solve_kkt(P + G.T @ G, A, -(P @ x + q), 0 * b)
    s, lam = (vector + max(0, -1.5 * vector.min()) for vector in (s, G @ u))
    more_s, more_lam = (max(0.1, lam @ s / (2 * vector.sum())) for vector in (lam, s))
    return np.concatenate([x, s if is_inside else s + more_s, lam + more_lam, v])


def predictor_corrector(problem, eta=0.99):
    z, m = mehrotra_start(problem), len(problem.g)
    while True:
        x, s, lam, v = parts(problem, z)
        mu = lam @ s / m
        affine = newton_step(problem, z, 0)
        _, ds, dlam, _ = parts(problem, affine)
        alpha = min(1, to_boundary(problem, z, affine))
        sigma = min(1, (lam + alpha * dlam) @ (s + alpha * ds) / m / mu) ** 3
        dz = newton_step(problem, z, sigma * mu - dlam * ds)
        alpha = min(1, eta * to_boundary(problem, z, dz))
        yield {
            "x": x,
            "s": s,
            "multipliers": np.concatenate([lam, v]),
            "mu": mu,
            "direction": dz[: len(x)],
            "step": alpha,
        }
        z = z + alpha * dz


def short_step(problem, gamma=1 / 8, t0=None):
    (_, c), (A, b), F, nu = problem.objective_data, problem.equality_data, log_barrier(problem.g), len(problem.g)

    def newton(x, g):
        """The step for the gradient g, and the dual norm of g."""
        d = solve_kkt(F.hess(x), A, -g, 0 * b)[0]
        return d, np.sqrt(d @ F.hess(x) @ d)

    x, t, K = problem.x0, t0 or 1, np.inf if t0 else 2
    while True:
        t = min(t, K * np.sqrt(nu) / newton(x, c)[1])
        d, lam = newton(x, t * c + F.grad(x))
        if lam <= 1 / 9:
            break
        x = x + d / (1 + lam)
    while True:
        _, lam = newton(x, t * c + F.grad(x))
        yield {"x": x, "t": t, "nu": nu, "decrement": lam, "gap": (nu + (lam + np.sqrt(nu)) * lam / (1 - lam)) / t}
        t = t * (1 + gamma / np.sqrt(nu))
        x = x + newton(x, t * c + F.grad(x))[0]
