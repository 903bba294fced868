"""Chapters 7 and 8."""

from itertools import combinations

import numpy as np
from numpy.linalg import eigh, lstsq, matrix_rank, norm
from scipy.linalg import null_space

from .equalities import solve_kkt

ZERO = 1e-9


def active_set(problem, rule="most-negative", working=None):
    """For P ≻ 0, or for P = 0, where the ray is the projection of −g."""
    (P, q), (G, h), (A, _), x = problem.objective_data, problem.inequality_data, problem.equality_data, problem.x0
    W = [i for i in range(len(h)) if abs(h - G @ x)[i] < ZERO]
    if working is not None:
        W = [] if working == "none" else [int(number) - 1 for number in str(working).split(",")]
    while True:
        g, held = P @ x + q, np.vstack([G[W], A])
        Z = null_space(held)
        d = solve_kkt(P, held, -g, np.zeros(len(held)))[0] if P.any() else -Z @ Z.T @ g
        if norm(d) > ZERO:
            yield {"x": x}
            ratios = {i: (h[i] - a @ x) / (a @ d) for i, a in enumerate(G) if i not in W and a @ d > ZERO}
            alpha = min([*ratios.values(), 1 if P.any() else np.inf])
            x, W = x + alpha * d, W + [i for i in ratios if ratios[i] == alpha][:1]
            continue
        lam = np.zeros(len(h))
        lam[W], v = np.split(lstsq(held.T, -g)[0], [len(W)])
        yield {"x": x, "multipliers": np.concatenate([lam, v])}
        if lam.min() > -ZERO:
            return
        W.remove(np.flatnonzero(lam < -ZERO)[0] if rule == "bland" else lam.argmin())


def least_on_a_polytope(P, q, G, h):
    """The global minimiser of any quadratic, as the best stationary point of all the faces."""
    points = []
    for W in (list(W) for size in range(len(q) + 1) for W in combinations(range(len(h)), size)):
        if matrix_rank(np.block([[P, G[W].T], [G[W], np.zeros((len(W), len(W)))]]), tol=ZERO) == len(q) + len(W):
            points.append(solve_kkt(P, G[W], -q, h[W])[0])
    return min((x for x in points if all(G @ x <= h + 1e-12)), key=lambda x: x @ P @ x / 2 + q @ x, default=None)


def concave_part(H):
    """The μ and V of N = V diag(μ) Vᵀ."""
    eigenvalues, V = eigh(H)
    return -eigenvalues[eigenvalues < 0], V[:, eigenvalues < 0]


def sca(problem, split="eigenvalues"):
    (H, q), x = problem.objective_data, problem.x0
    mu, V = concave_part(H)
    N = V * mu @ V.T if split == "eigenvalues" else mu.max() * np.eye(len(x))
    while True:
        yield {"x": x}
        x = least_on_a_polytope(H + N, q - N @ x, *problem.inequality_data)


def branch_and_bound(problem):
    """The least bound after each cut. It does not depend on the incumbent, which only prunes worse nodes."""
    (H, q), (G, h) = problem.objective_data, problem.inequality_data
    mu, V = concave_part(H)
    P = H + V * mu @ V.T

    def node(l, u):
        slope = q - V @ (mu * (l + u) / 2)
        z = least_on_a_polytope(P, slope, np.vstack([G, V.T, -V.T]), np.concatenate([h, u, -l]))
        if z is None:
            return np.inf, None, l, u
        return z @ P @ z / 2 + slope @ z + mu @ (l * u) / 2, V.T @ z, l, u

    optimum = problem.f(least_on_a_polytope(H, q, G, h))
    nodes = [node(*(np.array([v @ least_on_a_polytope(0 * H, sign * v, G, h) for v in V.T]) for sign in (1, -1)))]
    while True:
        (bound, t, l, u), *nodes = sorted(nodes, key=lambda node: node[0])
        yield {"lower": min(bound, optimum)}
        i = np.argmax(mu * (t - l) * (u - t))
        cut, is_cut = np.clip(t, l + (u - l) / 10, u - (u - l) / 10), np.arange(len(t)) == i
        nodes += [node(l, np.where(is_cut, cut, u)), node(np.where(is_cut, cut, l), u)]
