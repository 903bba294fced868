"""Methods as students write them. The rules of each are derived, and compared with its runs."""

import itertools
import math
import random
from itertools import count

import numpy as np

LENGTHS = [1.5, 2.2, 1.5]


def descent(grad, x, M):
    while True:
        yield x
        x = x - grad(x) / M


def descent_in_place(grad, x0, L, steps=50, tol=1e-9):
    """With a stopping test and a log."""
    x, history = np.array(x0, dtype=float), []
    for _ in range(steps):
        yield x.copy()
        g = grad(x)
        history.append(np.linalg.norm(g))
        if np.linalg.norm(g) < tol:
            print(f"done after {len(x)}")
            return
        x -= 1 / L * g
    yield x.copy()


def start_first(grad, x, m, M):
    yield x
    t = 2 / (m + M)
    for _ in count():
        x = x - t * grad(x)
        yield x


def start_never(grad, x, M):
    while True:
        x = x - grad(x) / M
        yield x


def yield_in_the_middle(grad, x, M):
    yield x
    while True:
        new = x - grad(x) / M
        yield new
        x = new


def carried_gradient(grad, x, M):
    g = grad(x)
    while g @ g > 1e-30:
        yield x
        x = x - g / M
        g = grad(x)


def heavy_ball(grad, x, L, mu):
    alpha = 4 / (math.sqrt(L) + math.sqrt(mu)) ** 2
    beta = ((L**0.5 - mu**0.5) / (L**0.5 + mu**0.5)) ** 2
    x_prev = x
    while True:
        yield x
        x, x_prev = x - alpha * grad(x) + beta * (x - x_prev), x


def velocity(grad, x, M, beta=0.5):
    v = 0
    while True:
        yield x
        v = beta * v - grad(x) / M
        x = x + v


def nesterov(grad, x, M):
    y = x.copy()
    for k in itertools.count(1):
        yield x
        x_new = y - grad(y) / M
        y = x_new + (k - 1) / (k + 2) * (x_new - x)
        x = x_new


def nesterov_looking_back(grad, x, M):
    previous, k = x, 0
    while True:
        yield x
        beta = (k - 1) / (k + 2) if k > 0 else 0
        y = x + beta * (x - previous)
        previous, x = x, y - grad(y) / M
        k += 1


def three_sequences(grad, x, M):
    z, θ = x, 1.0
    for k in count():
        yield {"x": x, "z": z}
        y = (1 - θ) * x + θ * z
        z = z - grad(y) / (θ * M)
        x = (1 - θ) * x + θ * z
        θ = 2 / (k + 3)


def growing_weights(grad, x, L):
    A, z = 0.0, x
    for k in range(10**6):
        yield x
        a = (k + 1) / (2 * L)
        y = (A * x + a * z) / (A + a)
        x, z, A = y - grad(y) / L, z - a * grad(y), A + a


def weights_by_a_root(grad, x, M):
    A, z = 0, x
    while True:
        yield x
        a = (1 + math.sqrt(1 + 4 * A)) / 2
        y = (A * x + a * z) / (A + a)
        x, z, A = y - grad(y) / M, z - a / M * grad(y), A + a


def no_momentum_at_first(grad, x, M):
    previous = None
    while True:
        yield x
        push = 0 if previous is None else (x - previous) / 4
        previous, x = x, x - grad(x) / M + push


def anchored(grad, x0, M):
    x = x0
    for k in count():
        yield x
        x = x0 / (k + 2) + (1 - 1 / (k + 2)) * (x - 2 * grad(x) / M)


def ista(grad, prox, x, L):
    while True:
        yield x
        x = prox(x - grad(x) / L, step=1 / L)


def fista(grad, prox, x0, L):
    x, y, t = x0, x0, 1.0
    yield x
    while True:
        x_next = prox(y - grad(y) / L, 1 / L)
        t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
        y = x_next + ((t - 1) / t_next) * (x_next - x)
        x, t = x_next, t_next
        yield x


def frank_wolfe(grad, vertex, x):
    for k in count():
        yield x
        s = vertex(grad(x))
        x = x + 2 / (k + 2) * (s - x)


def averaged_subgradient(grad, project, x, G, h=0.5):
    total = np.zeros_like(x)
    for k in count(1):
        total += x
        yield {"x": x, "average": total / k}
        x = project(x - h / (G * math.sqrt(k)) * grad(x))


def _step(grad, x, t):
    return x - t * grad(x)


def _iterate(step, x):
    while True:
        yield x
        x = step(x)


def handed_on(grad, x, M):
    yield from _iterate(lambda point: _step(grad, point, 1.5 / M), x)


def ogm(grad, x, M, steps=5):
    y, th = x, 1.0
    for i in range(steps):
        yield y
        xn = y - grad(y) / M
        tn = (1 + ((4 if i < steps - 1 else 8) * th * th + 1) ** 0.5) / 2
        y = xn + (th - 1) / tn * (xn - x) + th / tn * (xn - y)
        x, th = xn, tn
    yield y


def cyclic(grad, x, M):
    for h in itertools.cycle(LENGTHS):
        yield x
        x = x - h / M * grad(x)


def long_step_late(grad, x, M):
    for k in count():
        yield x
        x = x - (3 if k == 30 else 1) / M * grad(x)


def alternating(grad, x, M):
    for k in count():
        yield x
        x = x - (1 + k % 2) / M * grad(x)


def all_gradients(grad, x, M):
    start, gradients = x, []
    while True:
        yield x
        gradients.append(grad(x))
        x = start - sum(g / (i + 1) for i, g in enumerate(gradients)) / M


def shared_by_mistake(grad, x, M):
    """`previous` is x itself, so there is never any momentum."""
    previous = x
    while True:
        yield x
        push = x - previous
        previous = x
        x += push / 2 - grad(x) / M


def moving_anchor(grad, x0, M):
    """x0 changes with x."""
    x = x0
    while True:
        yield x
        x -= grad(x) / M + (x - x0) / 2


def start_changes_too(grad, x0, M):
    x = x0
    while True:
        yield x
        x -= grad(x) / M
        start = x0  # noqa: F841


def shared_two_passes_later(grad, x, M):
    x, y = x.copy(), x.copy()
    z = y
    while True:
        yield x
        x -= (grad(x) + grad(z)) / (2 * M)
        x, y, z = y, x + 0, z


def repeats_the_last(grad, x, M):
    for k in range(9):
        yield x
        if k == 6:
            break
        x = x - grad(x) / M
    yield x


def ends_with_the_mean(grad, x, M):
    total = 0 * x
    for _ in range(6):
        yield x
        total, x = total + x, x - grad(x) / M
    yield total / 6


def twice_in_a_pass(grad, x, M):
    while True:
        yield x
        x = x - grad(x) / M
        yield x
        x = x - grad(x) / (2 * M)


def counted_in_a_closure(grad, x, M):
    calls = [0]

    def length():
        calls[0] = calls[0] + 1
        return 1 / (M * calls[0])

    while True:
        yield x
        x = x - length() * grad(x)


def normalised(grad, x, M):
    while True:
        yield x
        g = grad(x)
        x = x - g / (M * (1 + np.linalg.norm(g)))


def restarted(grad, x, M):
    previous = x
    while True:
        yield x
        if grad(x) @ (x - previous) > 0:
            previous = x
        previous, x = x, x - grad(x) / M + (x - previous) / 2


def one_entry(grad, x, M):
    while True:
        yield x
        x = x.copy()
        x[0] -= grad(x)[0] / M


def noisy(grad, x, M):
    while True:
        yield x
        x = x - random.random() / M * grad(x)


def by_type(grad, x, M):
    while True:
        yield x
        x = x - (1 if isinstance(x, np.ndarray) else 2) / M * grad(x)
