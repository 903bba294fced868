"""First-order methods as plain generators. Each is one for `tutor check --algorithm first_order_methods.py:NAME`."""

from itertools import count
from math import sqrt

import numpy as np

SILVER = 1 + sqrt(2)


def gradient(grad, x, M, h=1.0):
    while True:
        yield x
        x = x - h / M * grad(x)


def silver(grad, x, M):
    """Altschuler and Parrilo's steps: the k-th grows with the number of times that 2 divides k."""
    for k in count(1):
        yield x
        twos = (k & -k).bit_length() - 1
        x = x - (1 + SILVER ** (twos - 1)) / M * grad(x)


def silver_strongly_convex(grad, x, m, M, steps):
    """One schedule of 2ʲ steps for each binary digit j of `steps`."""

    def length(t):
        return (1 + t * M / m) / (1 + t) / M

    z, early, schedule = m / M, [], []
    for j in range(steps.bit_length()):
        schedule += [*early, length(z)] if steps >> j & 1 else []
        growth = 1 - z + sqrt(1 + (1 - z) ** 2)
        early, z = [*early, length(z / growth), *early], z * growth
    for alpha in schedule:
        yield x
        x = x - alpha * grad(x)
    yield x


def heavy_ball(grad, x, M, h, beta):
    velocity = np.zeros_like(x)
    while True:
        yield x
        velocity *= beta
        velocity -= h / M * grad(x)
        x += velocity


def nesterov(grad, x, M):
    y, t = x, 1.0
    while True:
        yield x
        new, later = y - grad(y) / M, (1 + sqrt(1 + 4 * t * t)) / 2
        x, y, t = new, new + (t - 1) / later * (new - x), later


def nesterov_simplified(grad, x, M):
    y = x
    for k in count():
        yield x
        new = y - grad(y) / M
        x, y = new, new + k / (k + 3) * (new - x)


def nesterov_strongly_convex(grad, x, m, M):
    y, beta = x, (sqrt(M) - sqrt(m)) / (sqrt(M) + sqrt(m))
    while True:
        yield x
        new = y - grad(y) / M
        x, y = new, new + beta * (new - x)


def _thetas(steps):
    thetas = [1.0]
    for k in range(1, steps + 1):
        thetas.append((1 + sqrt(1 + (8 if k == steps else 4) * thetas[-1] ** 2)) / 2)
    return thetas


def optimised_gradient(grad, x, M, steps):
    """Kim and Fessler's method, in its form with all past gradients."""
    thetas, start, gradients = _thetas(steps), x.copy(), []
    for theta in thetas[1:]:
        yield x
        gradients.append(grad(x))
        z = start - 2 / M * sum(t * g for t, g in zip(thetas, gradients))
        x = (1 - 1 / theta) * (x - gradients[-1] / M) + z / theta
    yield x


def optimised_for_gradient(grad, x, M, steps):
    thetas, y = _thetas(steps)[::-1], x
    for theta, later in zip(thetas, thetas[1:]):
        yield x
        new, share = x - grad(x) / M, (2 * later - 1) / (2 * theta - 1)
        x, y = new + share * ((1 - 1 / theta) * (new - y) + new - x), new
    yield x


def triple_momentum(grad, x, m, M):
    rho, xi, move = 1 - sqrt(m / M), x, np.zeros_like(x)
    beta = rho**2 / (2 - rho)
    while True:
        yield xi + rho**2 / (1 - rho**2) * move
        move = beta * move - (1 + rho) / M * grad(xi + beta / (1 + rho) * move)
        xi = xi + move


def information_theoretic(grad, x, m, M):
    """Taylor and Drori's method. Its guarantee is about z."""
    q, z, weight = m / M, x, 0.0
    while True:
        yield z
        later = ((1 + q) * weight + 2 + 2 * sqrt((1 + weight) * (1 + q * weight))) / (1 - q) ** 2
        delta = ((1 - q) ** 2 * later - (1 + q) * weight) / (2 + 2 * q + 2 * q * weight)
        y = z + weight / ((1 - q) * later) * (x - z)
        g = grad(y)
        x, z, weight = y - g / M, z + delta * (q * (y - z) - g / M), later


def subgradient(grad, x, G, steps):
    while True:
        yield x
        x = x - grad(x) / (G * sqrt(steps + 1))


def proximal_gradient(grad, prox, x, M, h=1.0):
    while True:
        yield x
        x = prox(x - h / M * grad(x), h / M)


def fista(grad, prox, x, M):
    y, t = x, 1.0
    while True:
        yield x
        new, later = prox(y - grad(y) / M, 1 / M), (1 + sqrt(1 + 4 * t * t)) / 2
        x, y, t = new, new + (t - 1) / later * (new - x), later


def fista_simplified(grad, prox, x, M):
    y = x
    for k in count():
        yield x
        new = prox(y - grad(y) / M, 1 / M)
        x, y = new, new + k / (k + 3) * (new - x)


def frank_wolfe(grad, vertex, x):
    for k in count():
        yield x
        x = x + 2 / (k + 2) * (vertex(grad(x)) - x)
