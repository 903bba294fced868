"""Well-behaved problems: no ties, no dependent rows, and units near 1."""

from dataclasses import dataclass, field, replace

import numpy as np

from .functions import (
    Function,
    ball,
    exponentials,
    hyperbolas,
    jacobian,
    largest,
    linear,
    logistic_loss,
    negative_entropy,
    negative_logs,
    quadratic,
    values,
)


@dataclass(frozen=True)
class Problem:
    """Minimise f subject to g(x) ≤ 0 and h(x) = 0. `form` replaces the formulas by other keys of a problem file."""

    f: Function
    start: list
    g: list = field(default_factory=list)
    h: list = field(default_factory=list)
    residuals: list = field(default_factory=list)
    form: dict = field(default_factory=dict)

    @property
    def x0(self):
        return np.array(self.start, float)

    @property
    def objective_data(self):
        """P and q of ½xᵀPx + qᵀx."""
        return self.f.hess(0 * self.x0), self.f.grad(0 * self.x0)

    @property
    def inequality_data(self):
        """G and h of Gx ≤ h."""
        return jacobian(self.g, self.x0), -values(self.g, 0 * self.x0)

    @property
    def equality_data(self):
        """A and b of Ax = b."""
        return jacobian(self.h, self.x0), -values(self.h, 0 * self.x0)

    def keys(self):
        constraints = [f"{g.text} <= 0" for g in self.g] + [f"{h.text} = 0" for h in self.h]
        return (self.form or {"minimize": self.f.text, "subject_to": constraints or None}) | {"start": self.start}


def rows(A, b):
    return [linear(a, -float(limit)) for a, limit in zip(A, b)]


def nonnegative(n):
    return rows(-np.eye(n), np.zeros(n))


def least_squares(residuals, start, form=None):
    f = Function(
        "", lambda x: np.sum(values(residuals, x) ** 2) / 2, lambda x: jacobian(residuals, x).T @ values(residuals, x)
    )
    return Problem(f, start, residuals=residuals, form=form or {"residuals": [r.text for r in residuals]})


def equations(residuals, start):
    return least_squares(residuals, start, {"equations": [f"{r.text} = 0" for r in residuals]})


def decay_fit(times, levels, start):
    def residual(t, level):
        return Function(
            "", lambda x: x[0] * np.exp(-x[1] * t) - level, lambda x: np.exp(-x[1] * t) * np.array([1, -x[0] * t])
        )

    form = {"fit": "level = x1 exp(-x2 time)", "data": {"time": times, "level": levels}}
    return least_squares(list(map(residual, times, levels)), start, form)


def over_a_ball(P, q, radius):
    return Problem(quadratic(P, q), [0] * len(q), form={"P": P, "q": q, "radius": radius})


def lasso(A, b, tau):
    """f is the smooth part."""
    form = {"lasso": b, "A": A, "tau": tau}
    return Problem(quadratic(A.T @ A, -A.T @ b, b @ b / 2), [0] * A.shape[1], form=form)


def drawn(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape).round(2)


def definite(seed, n):
    return (drawn(seed, n, n) @ drawn(seed, n, n).T + np.eye(n)).round(4)


ROSENBROCK = Function(
    "100 (x2 - x1^2)^2 + (1 - x1)^2",
    lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
    lambda x: np.array([-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)]),
    lambda x: np.array([[1200 * x[0] ** 2 - 400 * x[1] + 2, -400 * x[0]], [-400 * x[0], 200]]),
)
QUARTIC = Function(
    "x1^4/4 - x1^2 + 2 x1",
    lambda x: x[0] ** 4 / 4 - x[0] ** 2 + 2 * x[0],
    lambda x: x**3 - 2 * x + 2,
    lambda x: 3 * x[None] ** 2 - 2,
)
HYPERBOLA = quadratic([[0, 1], [1, 0]], [0, 0], -1)
PENTAGON = rows([[1, 0], [0, 1], [1, 1]], [3, 3, 4]) + nonnegative(2)
CUBE = rows(np.vstack([np.eye(4), -np.eye(4)]), [1, 1.5, 2, 1.2, 1, 0.5, 0.8, 1.1])
POLYTOPE = rows(drawn(7, 10, 4), 1 + np.abs(drawn(8, 10)))
WEIGHTS = np.abs(drawn(5, 2, 5)) + 0.25

PROBLEMS = {
    # No constraints
    "valley": Problem(quadratic(np.diag([20, 1]), [0, 0]), [1, 7]),
    "bowl": Problem(quadratic(definite(1, 6), drawn(2, 6)), [1, 0, -2, 0.5, 3, 1]),
    "exponentials": Problem(exponentials([[1, 3], [1, -3], [-1, 0]]), [-1, 0.7]),
    "logistic": Problem(logistic_loss(drawn(3, 8, 3)) + quadratic(np.eye(3) / 4, [0, 0, 0]), [2, -2, 1]),
    "logs": Problem(negative_logs(np.eye(2)) + linear([1, 1]), [0.4, 3.3]),
    "hyperbolas": Problem(hyperbolas([[1, 0.5], [-0.3, 1]]), [3, -1]),
    "rosenbrock": Problem(ROSENBROCK, [-1.2, 1]),
    "double-well": Problem(QUARTIC, [0.3]),
    "newton-cycle": Problem(QUARTIC, [0]),
    # Equations and least squares
    "circle-and-hyperbola": equations([ball([0, 0], 2), HYPERBOLA], [3, 2]),
    "nearly-singular-start": equations([ball([0, 0], 2), HYPERBOLA], [1, 0.8]),
    "line-and-parabola": equations([linear([1, 10], -11), quadratic([[2, 0], [0, 0]], [0, -1])], [3, 3]),
    "chain": equations(
        [
            exponentials([e]) + linear(a, -3)
            for e, a in zip(np.eye(5), 2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1))
        ],
        [2, 0, -1, 0.5, 1],
    ),
    "three-ranges": least_squares([ball([0, 0], 1.5), ball([2, 0], 1.2), ball([1, 3], 2)], [4, 3]),
    "decay": decay_fit([0, 1, 2, 3, 4, 5], [5.1, 3.0, 1.9, 1.1, 0.6, 0.45], [1, 1.5]),
    # Trust-region subproblems
    "long-newton-step": over_a_ball(definite(4, 3), [9, -7, 12], 0.5),
    "short-newton-step": over_a_ball(definite(4, 3), [1, -1, 0.5], 5),
    "indefinite-model": over_a_ball([[1, 2, 0], [2, -1, 1], [0, 1, 3]], [1, -3, 2], 2),
    # Equalities
    "bowl-on-a-line": Problem(quadratic(np.diag([2, 4]), [0, 0]), [0, 0], h=rows([[1, 1]], [3])),
    "bowl-on-planes": Problem(quadratic(definite(1, 5), drawn(2, 5)), [1] * 5, h=rows(WEIGHTS, [1, 2])),
    "saddle-on-a-line": Problem(quadratic(np.diag([2, -0.5]), [1, 0]), [3, 2], h=rows([[1, -1]], [1])),
    "entropy-on-a-line": Problem(negative_entropy(2), [1, 1], h=rows([[1, 5]], [6])),
    "logs-on-planes": Problem(
        negative_logs(np.eye(5)), [3, 0.1, 1, 0.2, 2], h=rows(WEIGHTS, WEIGHTS @ [3, 0.1, 1, 0.2, 2])
    ),
    "hyperbolas-on-a-plane": Problem(hyperbolas(np.eye(3)), [4, -3, 1], h=rows([[1, 2, 3]], [1])),
    "logs-off-a-line": Problem(negative_logs([[1, 0], [0, 1], [0, 1], [0, 1]]), [8, 8], h=rows([[1, 1]], [4])),
    "entropy-off-planes": Problem(negative_entropy(5), [3, 0.1, 1, 0.2, 2], h=rows(WEIGHTS, WEIGHTS.sum(1) / 4)),
    "line-on-circle": Problem(linear([1, 2]), [-1, -1], h=[ball([0, 0], 1)]),
    # Linear inequalities, from a start that satisfies them
    "pentagon": Problem(linear([-2, -1]), [0.5, 2], PENTAGON),
    "steep-pentagon": Problem(linear([-20, -10]), [0.5, 2], PENTAGON),
    "pentagon-corner": Problem(linear([-2, -1]), [0, 3], PENTAGON),
    "nearest-point": Problem(ball([1, 2.5], 0), [2, 0], rows([[-1, 2], [1, 2], [1, -2]], [2, 6, 2]) + nonnegative(2)),
    "polytope-lp": Problem(linear(drawn(9, 4)), [0, 0, 0, 0], POLYTOPE + CUBE),
    "polytope-qp": Problem(quadratic(definite(10, 4), 20 * drawn(11, 4)), [0, 0, 0, 0], POLYTOPE),
    "standard-lp": Problem(linear([3, 1, 2, 2.5, 4]), [1] * 5, nonnegative(5), rows(WEIGHTS, WEIGHTS.sum(1))),
    "standard-qp": Problem(
        quadratic(definite(1, 5), 9 * drawn(2, 5)), [1] * 5, nonnegative(5), rows(WEIGHTS, WEIGHTS.sum(1))
    ),
    "small-standard-qp": Problem(
        quadratic(definite(1, 5) / 4, drawn(2, 5)), [2, 0.5, 3, 1, 2], nonnegative(5), rows(WEIGHTS, [3, 4])
    ),
    "production-lp": Problem(
        linear([-3, -2, 0, 0]), [1, 1, 2, 2], nonnegative(4), rows([[1, 1, 1, 0], [2, 0.5, 0, 1]], [4, 4.5])
    ),
    # Curved inequalities
    "disc": Problem(linear([1, 2]), [0.3, -0.2], [ball([0, 0], 1)]),
    "lens": Problem(ball([1, 3], 0), [0.8, 0.1], [ball([0, 0], 1.5), ball([2, 0], 1.8)]),
    "exponentials-in-a-ball": Problem(
        exponentials(drawn(12, 4, 3)) + linear([3, -2, 1]),
        [0.2, 0.1, 0.2],
        [ball([0, 0, 0], 1), linear([-1, 0, 0], -0.3)],
        rows([[1, 1, 1]], [0.5]),
    ),
    # Nonconvex quadratic programs
    "saddle-polygon": Problem(
        quadratic(np.diag([4, -2]), [0, 0]), [2, 0.25], rows([[-1, 1], [0, -1], [0, 1], [1, 0]], [1, 1, 3, 3])
    ),
    "saddle-in-a-pentagon": Problem(quadratic([[3, 2], [2, -1]], [-6, -1.5]), [0.5, 2], PENTAGON),
    "saddle-in-a-cube": Problem(
        quadratic((definite(13, 4) - 3.5 * np.eye(4)).round(4), drawn(14, 4)), [0.1, 0.2, -0.1, 0], CUBE
    ),
    # Kinks
    "three-planes": Problem(largest(rows([[1, 2], [1, -2], [-1, 0]], [0, 0, 0])), [2, 0.3]),
    "planes-and-bowl": Problem(largest([*rows(drawn(15, 4, 3), [0, 0, 0, 0]), ball([0, 0, 0], 0)]), [1, -2, 0.5]),
    "tall-lasso": lasso(drawn(16, 8, 4), 3 * drawn(17, 8), 2.0),
    "wide-lasso": lasso(drawn(18, 5, 9), 3 * drawn(19, 5), 0.7),
}
# The same, from a start that violates the equalities or the inequalities.
PROBLEMS |= {
    "standard-lp-off-planes": replace(PROBLEMS["standard-lp"], start=[2, 0.5, 3, 1, 2]),
    "standard-qp-off-planes": replace(PROBLEMS["standard-qp"], start=[2, 0.5, 3, 1, 2]),
    "pentagon-from-outside": replace(PROBLEMS["pentagon"], start=[4, 2]),
    "lens-from-outside": replace(PROBLEMS["lens"], start=[2, 2]),
}
