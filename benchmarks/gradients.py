"""The derivatives of a typed formula beside the same ones written by hand in numpy."""

import time
from collections.abc import Callable

import numpy as np
from scipy.sparse import diags_array, random_array
from scipy.special import expit

import tutor

RNG = np.random.default_rng(0)


def best_time(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(title: str, ours: Callable[[], object], by_hand: Callable[[], object], repeats: int) -> None:
    error = abs(ours() - by_hand()).max()
    assert error <= 1e-10 * abs(by_hand()).max(), title
    mine, floor = best_time(ours, repeats), best_time(by_hand, repeats)
    print(f"{title}: {1e3 * mine:.3g} ms, {mine / floor:.2f} × by hand")


def logistic(rows: int = 50_000, columns: int = 300) -> None:
    A = random_array((rows, columns), density=0.05, random_state=0, format="csr")
    y, w, v = RNG.choice([-1.0, 1], rows), RNG.normal(size=columns) / 10, RNG.normal(size=columns)

    def weights() -> np.ndarray:
        p = expit(-y * (A @ w))
        return p * (1 - p) / rows

    for formula in ("mean(ln(1 + exp(-y .* (A w))))", r"\frac{1}{m} \sum_{i=1}^m \log(1 + e^{-y_i a_i^T w})"):
        f = tutor.problem(minimize=formula, A=A, y=y).objective
        print(formula)
        compare("  gradient", lambda f=f: f.gradient(w), lambda: A.T @ (-y * expit(-y * (A @ w))) / rows, 50)
        compare("  Hessian product", lambda f=f: f.hessian_product(w, v), lambda: A.T @ (weights() * (A @ v)), 50)
        compare("  Hessian", lambda f=f: f.hessian(w), lambda: (A.T @ (diags_array(weights()) @ A)).toarray(), 5)


def chained(n: int = 1000) -> None:
    formula = r"\sum_{i=1}^{n-1} 100 (x_{i+1} - x_i^2)^2 + (1 - x_i)^2"
    f, x = tutor.problem(minimize=formula, n=n).objective, RNG.normal(size=n)

    def by_hand() -> np.ndarray:
        r, g = x[1:] - x[:-1] ** 2, np.zeros(n)
        g[:-1] = -400 * x[:-1] * r - 2 * (1 - x[:-1])
        g[1:] += 200 * r
        return g

    print(formula)
    compare("  gradient", lambda: f.gradient(x), by_hand, 5000)


if __name__ == "__main__":
    logistic()
    chained()
