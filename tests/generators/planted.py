"""Problems whose answers are known by construction, in unknowns u, v and w of size about 1."""

import math
from dataclasses import dataclass

import numpy as np

NAMES = ("u", "v", "w")


@dataclass(frozen=True)
class Planted:
    """`solutions` lists every local minimiser. Each constraint is c ≤ 0, or c = 0 among `equalities`.

    `accuracy` is how near a converged run must come. It is wide where f is flat to second order at the solution.
    """

    truth: str
    start: tuple
    minimize: str = ""
    inequalities: tuple = ()
    equalities: tuple = ()
    residuals: tuple = ()
    equations: tuple = ()
    solutions: tuple = ()
    accuracy: float = 2e-3
    most_iterations: int = 200


def linear(coefficients, constant=0):
    return " + ".join([*(f"({a}) {name}" for a, name in zip(coefficients, NAMES) if a), f"({constant})"])


def whole(rng, size=None, low=-3, high=3):
    return rng.integers(low, high + 1, size)


def basis(rng, n):
    while abs(np.linalg.det(rows := whole(rng, (n, n)))) < 1.5 or np.linalg.cond(rows) > 8:
        pass
    return rows


def squares(rows, centre):
    return " + ".join(f"({linear(row, -row @ centre)})^2" for row in rows)


def quadratic(rng):
    x = whole(rng, 3)
    return Planted("optimal", x + (2, -1, 1), squares(basis(rng, 3), x), solutions=(x,))


def exponential(rng):
    a, b = whole(rng, 2, 2, 5)
    return Planted(
        "optimal", (0, 2), f"exp(u) - {a} u + cosh(v - u - {b}/4)", solutions=((math.log(a), math.log(a) + b / 4),)
    )


def valley(rng):
    return Planted("optimal", (-1.2, 1), f"(1 - u)^2 + {whole(rng, None, 2, 20)} (v - u^2)^2", solutions=((1, 1),))


def quartic(rng):
    x = whole(rng, 2)
    return Planted("optimal", x + (1, 2), f"(u - ({x[0]}))^4 + (v - ({x[1]}))^2", solutions=(x,), accuracy=0.03)


def kink(rng):
    a = whole(rng, None, 2, 5)
    return Planted("optimal", (1, 1), f"(u - {a})^2 + (v - 0.5)^2 + 2 abs(u) + 2 abs(v)", solutions=((a - 1, 0),))


def fit(rng):
    """The residuals at the solution are orthogonal to the Jacobian's columns, and not all 0."""
    rate, times = whole(rng, None, 2, 8) / 10, np.arange(5)
    model = np.exp(-rate * times)
    J, noise = np.column_stack([model, times * model]), 0.02 * rng.standard_normal(5) * rng.integers(2)
    data = 2 * model + noise - J @ np.linalg.lstsq(J, noise)[0]
    residuals = tuple(f"u exp(-{t} v) - {y}" for t, y in zip(times, data))
    return Planted("optimal", (1.5, 0.4), residuals=residuals, solutions=((2, rate),))


def roots(rng):
    a, b = whole(rng, None, 3, 5), whole(rng, None, 1, 2)
    equations = (f"u^2 + v^2 - {a * a + b * b}", f"u v - {a * b}")
    return Planted("optimal", (a + 1, b - 0.5), equations=equations, solutions=((a, b), (b, a), (-a, -b), (-b, -a)))


def linear_program(rng):
    x, G = whole(rng, 2), basis(rng, 2)
    rows = (*(linear(row, -row @ x) for row in G), linear(-G.sum(axis=0), G.sum(axis=0) @ x - 9))
    start = x - np.linalg.solve(G, (1, 2))
    return Planted("optimal", start, linear(-whole(rng, 2, 1, 4) @ G), rows, solutions=(x,))


def quadratic_program(rng):
    x, G = whole(rng, 3), basis(rng, 3)
    f = f"{squares(basis(rng, 3), x)} + {linear(-whole(rng, 2, 1, 4) @ G[:2])}"
    rows = [linear(row, -row @ x - 2 * (i == 2)) for i, row in enumerate(G)]
    split = rng.integers(2)
    return Planted("optimal", x + (1, -2, 1), f, tuple(rows[split:]), tuple(rows[:split]), solutions=(x,))


def equality_program(rng):
    x, a = whole(rng, 3), basis(rng, 3)[0]
    f = f"{squares(basis(rng, 3), x)} + {linear(2 * a)} + (u - ({x[0]}))^{rng.choice([2, 4])}"
    return Planted("optimal", x + (1, 1, -1), f, equalities=(linear(a, -a @ x),), solutions=(x,))


def box(rng):
    a = whole(rng, None, 2, 5)
    rows = ("-u", "u - 1", "-v", "v - 1")
    return Planted("optimal", (0.5, 0.75), f"(u - {a})^2 + (v - 1/{a})^2", rows, solutions=((1, 1 / a),))


def concave_box(rng):
    rows, corners = ("-1 - u", "u - 2", "-1 - v", "v - 3"), tuple((u, v) for u in (-1, 2) for v in (-1, 3))
    return Planted("optimal", rng.integers(2, size=2) / 2, "-u^2 - 2 v^2", rows, solutions=corners)


def disc(rng):
    c = basis(rng, 2)[0]
    return Planted("optimal", (0.25, 0.5), linear(c), ("u^2 + v^2 - 1",), solutions=(-c / np.linalg.norm(c),))


def parabola(rng):
    a = whole(rng, None, 1, 4)
    return Planted("optimal", (0, 0), "v", (f"{a} - u", "u^2 - v"), solutions=((a, a * a),))


def entropy(rng):
    weights = np.exp(-(c := whole(rng, 3, -1, 1)))
    f = f"u ln(u) + v ln(v) + w ln(w) + {linear(c)}"
    return Planted("optimal", (0.5, 0.25, 0.25), f, equalities=("u + v + w - 1",), solutions=(weights / weights.sum(),))


def circle(rng):
    c = basis(rng, 2)[0]
    return Planted(
        "optimal", (1, 0.5), linear(c), equalities=("u^2 + v^2 - 4",), solutions=(-2 * c / np.linalg.norm(c),)
    )


def cone(rng):
    """The solution lies on the side of a cone, at its apex, or on a hyperbola."""
    a = whole(rng, None, 1, 3)
    cases = (
        ("norm([u, v])", f"{2 * a} - u - v", (a, a)),
        (f"norm([u - {a}, v]) + u/2", "v - 5", (a, 0)),
        ("v - 0.6 u", f"sqrt({a * a} + u^2) - v", (0.75 * a, 1.25 * a)),
    )
    f, row, solution = cases[rng.integers(3)]
    return Planted("optimal", (4, 4.5), f, (row,), solutions=(solution,))


def minimax(rng):
    a = whole(rng, None, 1, 3)
    f = rng.choice(["max(u, v)", "max(u^2, v^2)", "abs(u - v) + u"])
    return Planted("optimal", (5, 3), f, (f"{2 * a} - u - v",), solutions=((a, a),))


def matrix_inequality(rng):
    """The matrix is semidefinite where u v ≥ a² and u > 0."""
    a = whole(rng, None, 1, 3)
    row = f"-eigmin([[u, {a}], [{a}, v]])"
    return Planted("optimal", (5, 4), "u + 4 v", (row,), solutions=((2 * a, a / 2),), most_iterations=1500)


def kinks(rng):
    a = whole(rng, None, 1, 3)
    cases = (
        f"abs(u - {a}) + 2 abs(u + v - {a + 1})",
        f"max(abs(u - {a}), abs(v - 1))",
        f"norm([u - {a}, v - 1]) + (u - {a} + 0.25)^2",
        f"max(exp(u - {a}), exp({a} - u)) + (v - 1)^2",
    )
    return Planted("optimal", (5, -2), cases[rng.integers(4)], solutions=((a, 1),))


def odd_edge(rng):
    """The origin is a KKT point, and no local minimum."""
    rows = (f"u^{rng.choice([3, 5])} - v", "-1 - u", "u - 1")
    return Planted("optimal", (rng.choice([0, 0.5]), 1), "v", rows, solutions=((-1, -1),))


def infeasible_rows(rng):
    G = basis(rng, 2)
    rows = (*(linear(row, 1) for row in G), linear(-G.sum(axis=0), rng.choice([-1, 0, 3])))
    return Planted("infeasible", (1, 1), rng.choice(["u + v", "u^2 + v^2"]), rows)


def infeasible_equalities(rng):
    a = basis(rng, 3)[0]
    return Planted("infeasible", (1, 0, 1), "u^2 + v^2 + w^2", equalities=(linear(a, 1), linear(2 * a, 3)))


def infeasible_discs(rng):
    rows = ("u^2 + v^2 - 1", rng.choice(["(u - 3)^2 + v^2 - 1", "2 - u - v", "sqrt(4 + u^2) - v", "exp(u) + 1 - v"]))
    return Planted("infeasible", (0.5, 0), "u + v", rows)


def unbounded_rows(rng):
    f = rng.choice(["-u - v", "(u - v)^2 - u", "-u v"])
    return Planted("unbounded", (1, 1.5), f, ("-u", "-v", f"u - v - {whole(rng, None, 1, 4)}"))


def unbounded_curve(rng):
    f, row = (("-u", "u^2 - v"), ("v", "-u^4 - v"), ("v", "u^3 - v"), ("-ln(u) + v^2", "1 - u"))[rng.integers(4)]
    return Planted("unbounded", (2, 9), f, (row,))


def unbounded_function(rng):
    f = rng.choice(["u^3 + v^2", "u^2 - v^2", "(u - v)^2 + u", "(v - u^2)(v - 2 u^2)", "u^2 + v^5"])
    return Planted("unbounded", (1, rng.choice([0, 1])), f)


def unattained_function(rng):
    f = rng.choice(["exp(-u) + v^2", "u^2 + (u v - 1)^2", "ln(1 + exp(-u)) + (u - v)^2", "1/(1 + u^2) + v^2"])
    return Planted("not attained", (1, 2), f)


def unattained_curve(rng):
    cases = (("v", "exp(-u) - v"), ("1/u + v^2", "1 - u"), ("v", "1 - u v", "-u"), ("v - u", "sqrt(1 + u^2) - v"))
    f, *rows = cases[rng.integers(4)]
    return Planted("not attained", (2, 3), f, tuple(rows))


def unattained_cone(rng):
    """Far out, floats round the slope along the asymptote to 0."""
    f, row = (("u", "norm([2, u - v]) - u - v"), ("norm([u, v]) - u", "1 - v"))[rng.integers(2)]
    return Planted("not attained", (2, 3), f, (row,))


def infeasible_asymptote(rng):
    """The violation tends to 0, and floats round it to 0."""
    row = rng.choice(["1 - tanh(u)", "ln(1 + exp(u)) - u", "sqrt(1 + u^2) - u"])
    return Planted("infeasible", (1, 1), "v^2", (row,))


def no_root(rng):
    return Planted("not attained", (1, 2), equations=(rng.choice(["exp(u)", "u^2 + 1", "1/u"]), "u - v"))


KINDS = (
    *(quadratic, linear_program, infeasible_rows, exponential, disc, unbounded_rows, fit, unattained_curve, roots),
    *(quadratic_program, unattained_function, odd_edge, valley, infeasible_discs, parabola, unbounded_function, kink),
    *(equality_program, box, unbounded_curve, quartic, entropy, infeasible_equalities, circle, no_root, concave_box),
    *(unattained_cone, infeasible_asymptote, cone, minimax, matrix_inequality, kinks),
)
