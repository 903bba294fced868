"""Duals of typed problems, against values worked out by hand and against scipy."""

import json
from math import exp, log, sqrt

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, linprog, minimize
from scipy.special import logsumexp, xlogy

from tutor.convex.duals import solve_dual
from tutor.errors import InputError
from tutor.problems.io import from_document

rng = np.random.default_rng(7)
A, b, y = rng.standard_normal((8, 3)), rng.uniform(0.5, 2, 8), np.array([1.0, -1] * 4)
A -= A.mean(axis=0)  # so that Ax ≤ b is bounded
C, q, w = rng.standard_normal((2, 3)), rng.standard_normal(3), rng.uniform(0.5, 2, 8)
d, P, Q = C @ [0.2, 0.3, 0.5], A.T @ A, C.T @ C
P, Q = (P + P.T) / 2, (Q + Q.T) / 2
DATA = {"A": A, "b": b, "y": y, "C": C, "d": d, "q": q, "w": w, "P": P, "Q": Q, "tau": 0.4}
norm = np.linalg.norm


def dual_of(objective, *constraints, sense="minimize", **more):
    letters = " ".join([objective, *constraints]).replace("a_i", "A").replace("_i", " ")
    used = "".join(c if c.isalpha() else " " for c in letters).split()
    data = {name: value for name, value in DATA.items() if name in used}
    return solve_dual(from_document({sense: objective, "subject_to": list(constraints), **data, **more}))


def least(f, *, equal=None, at_most=None, start=(0.2, 0.3, 0.5)):
    rows = [{"type": "eq", "fun": equal}] if equal else []
    rows += [{"type": "ineq", "fun": lambda x: -at_most(x)}] if at_most else []
    return minimize(f, start, constraints=rows, method="SLSQP", options={"ftol": 1e-13, "maxiter": 500}).fun


def with_bounds(f, bounded, count):
    """The least f(x, t) with t above each of the terms."""
    start = np.append(np.full(3, 0.1), np.full(count, 5))
    return least(lambda z: f(z[:3], z[3:]), at_most=lambda z: np.ravel(np.array(bounded(z[:3])) - z[3:]), start=start)


def logistic(x):
    return np.logaddexp(0, -y * (A @ x)).sum()


CASES = {
    "least 1-norm": (
        ["norm(x, 1)", "C x = d"],
        "−dᵀv subject to ‖Cᵀv‖_∞ ≤ 1",
        lambda: linprog(np.ones(6), A_eq=np.hstack([C, -C]), b_eq=d).fun,
    ),
    "least 2-norm": (["norm(x)", "C x = d"], "−dᵀv subject to ‖Cᵀv‖₂ ≤ 1", lambda: norm(np.linalg.pinv(C) @ d)),
    "least ∞-norm": (
        ["norm(x, inf)", "C x = d"],
        "−dᵀv subject to ‖Cᵀv‖₁ ≤ 1",
        lambda: least(
            lambda z: z[3],
            equal=lambda z: C @ z[:3] - d,
            at_most=lambda z: np.append(z[:3], -z[:3]) - z[3],
            start=np.ones(4),
        ),
    ),
    "1-norm fit": (
        ["norm(A x - b, 1)"],
        "−bᵀu subject to Aᵀu = 0, ‖u‖_∞ ≤ 1",
        lambda: with_bounds(lambda x, t: t.sum(), lambda x: [A @ x - b, b - A @ x], 8),
    ),
    "2-norm fit": (["norm(A x - b)"], "−bᵀu subject to Aᵀu = 0, ‖u‖₂ ≤ 1", lambda: sqrt(np.linalg.lstsq(A, b)[1][0])),
    "3-norm fit": (["norm(A x - b, 3)"], "‖u‖_{3/2} ≤ 1", lambda: least(lambda x: norm(A @ x - b, 3))),
    "Chebyshev fit": (
        ["norm(A x - b, inf)"],
        "−bᵀu subject to Aᵀu = 0, ‖u‖₁ ≤ 1",
        lambda: with_bounds(lambda x, t: t[0], lambda x: [A @ x - b, b - A @ x], 1),
    ),
    "weighted squares": (
        ["sum(w_i (a_i^T x - b_i)^2, i, 1, 8)"],
        "Aᵀu = 0",
        lambda: least(lambda x: w @ (A @ x - b) ** 2),
    ),
    "entropy": (
        ["sum(x ln(x))", "C x = d"],
        "−dᵀv − sum(exp(−Cᵀv − 1))",
        lambda: least(lambda x: xlogy(abs(x), abs(x)).sum(), equal=lambda x: C @ x - d, at_most=lambda x: -x),
    ),
    "relative entropy": (["sum(x ln(x ./ w))", "sum(x) = 1"], "wᵀ", lambda: -log(w.sum())),
    "analytic centre": (
        ["-sum(ln(b - A x))"],
        "−bᵀu + sum(ln(u)) + 8 subject to Aᵀu = 0, u > 0",
        lambda: least(lambda x: -np.log(np.maximum(b - A @ x, 1e-30)).sum(), start=np.zeros(3)),
    ),
    "log-sum-exp": (
        ["ln(sum(exp(A x + b)))"],
        "bᵀu − uᵀ ln(u) subject to Aᵀu = 0, u ≥ 0, sum(u) = 1",
        lambda: least(lambda x: logsumexp(A @ x + b)),
    ),
    "exponentials": (["sum(exp(A x - b))"], "Aᵀu = 0, u ≥ 0", lambda: least(lambda x: np.exp(A @ x - b).sum())),
    "geometric program": (
        ["q^T x", "ln(sum(exp(A x - b))) <= 2"],
        "sum(u) = λ",
        lambda: least(lambda x: q @ x, at_most=lambda x: logsumexp(A @ x - b) - 2),
    ),
    "minimax": (
        ["max(a_i^T x + b_i, i, 1, 8)"],
        "bᵀu subject to Aᵀu = 0, u ≥ 0, sum(u) = 1",
        lambda: with_bounds(lambda x, t: t[0], lambda x: A @ x + b, 1),
    ),
    "hinge loss": (
        ["1/2 norm(x)^2 + tau sum(max(0, 1 - y .* (A x)))"],
        "sum(u) − ½‖Aᵀ(y ⊙ u)‖² subject to 0 ≤ u ≤ τ",
        lambda: with_bounds(lambda x, t: x @ x / 2 + 0.4 * t.sum(), lambda x: [1 - y * (A @ x), 0 * y], 8),
    ),
    "squared hinge": (
        ["sum(max(b + A x, 0).^2) + sum(x.^4)"],
        "u ≥ 0",
        lambda: least(lambda x: (np.maximum(b + A @ x, 0) ** 2).sum() + (x**4).sum()),
    ),
    "logistic with a ridge": (
        ["mean(ln(1 + exp(-y .* (A x)))) + tau/2 norm(x)^2"],
        "‖Aᵀ(y ⊙ u)‖²/(2τ)",
        lambda: least(lambda x: logistic(x) / 8 + 0.2 * x @ x),
    ),
    "sparse logistic": (
        ["sum(ln(1 + exp(-y_i a_i^T x)), i, 1, 8) + tau norm(x, 1)"],
        "‖Aᵀ(y ⊙ u)‖_∞ ≤ τ",
        lambda: with_bounds(lambda x, t: logistic(x) + 0.4 * t.sum(), lambda x: [x, -x], 3),
    ),
    "lasso": (
        ["1/2 norm(A x - y)^2 + tau norm(x, 1)"],
        "−yᵀu − ½‖u‖² subject to ‖Aᵀu‖_∞ ≤ τ",
        lambda: with_bounds(lambda x, t: norm(A @ x - y) ** 2 / 2 + 0.4 * t.sum(), lambda x: [x, -x], 3),
    ),
    "group lasso": (
        ["1/2 norm(A x - y)^2 + tau (norm(x[1:2]) + abs(x[3]))"],
        "‖(Aᵀu)_{1:2}‖₂ ≤ τ",
        lambda: with_bounds(
            lambda x, t: norm(A @ x - y) ** 2 / 2 + 0.4 * (norm(x[:2]) + t[0]), lambda x: [x[2], -x[2]], 1
        ),
    ),
    "QCQP": (
        ["1/2 x^T P x + q^T x", "x^T Q x + q^T x <= -0.05"],
        "P⁻¹",
        lambda: least(lambda x: x @ P @ x / 2 + q @ x, at_most=lambda x: x @ Q @ x + q @ x + 0.05),
    ),
    "ellipsoid": (["q^T x", "x^T P x <= 1"], "−λ − qᵀP⁻¹ q/(4λ)", lambda: -sqrt(q @ np.linalg.solve(P, q))),
    "root of a form": (["q^T x", "sqrt(x^T P x) <= 1"], "‖u‖₂ ≤ λ", lambda: -sqrt(q @ np.linalg.solve(P, q))),
    "SOCP": (
        ["sum(x)", "norm(A x - b) <= q^T x + 6"],
        "‖u‖₂ ≤ λ",
        lambda: least(sum, at_most=lambda x: norm(A @ x - b) - q @ x - 6),
    ),
    "LP": (
        ["q^T x", "A x <= b"],
        "−bᵀλ subject to q + Aᵀλ = 0, λ ≥ 0",
        lambda: linprog(q, A, b, bounds=(None, None)).fun,
    ),
    "a quadratic constraint": (["x^2 + 1", "(x-2)(x-4) <= 0"], "1 + 8λ − 9λ²/(1 + λ) subject to λ ≥ 0", lambda: 5),
    "exp and a square": (
        ["exp(x) + z^2", "x + z >= 1"],
        "2λ − λ ln(λ) − λ²/4 subject to λ ≥ 0",
        lambda: exp(x := brentq(lambda x: exp(x) - 2 * (1 - x), 0, 1)) + (1 - x) ** 2,
    ),
    "no constraint": (["exp(x) - x"], "1 − u = 0", lambda: 1),
    "a cross term": (["x^2 + x z + z^2", "x + z >= 2"], "P⁻¹", lambda: 3),
    "roots": (["-sqrt(x) - sqrt(z)", "x + 2z <= 3"], "−3λ − 3/(8λ)", lambda: -3 / sqrt(2)),
    "a cube root": (["x - 3x^(1/3)", "x <= 1/8"], "λ ≥ 0", lambda: 1 / 8 - 1.5),
    "a power on a half-line": (["x^1.5 - x", "x <= 0.25"], "max(", lambda: -0.125),
    "a power of 2": (["2^x + 2^(-x)", "x >= 1"], "ln(2)", lambda: 2.5),
    "logarithms in a constraint": (["x + z", "ln(x) + ln(z) >= 0"], "λ ≥ 0", lambda: 2),
    "exponentials in a constraint": (["x + z", "exp(-x) + exp(-z) <= 1"], "λ ≥ 0", lambda: 2 * log(2)),
    "a vector of bounds": (["q^T x", "x.^2 <= 4"], "λ₃", lambda: -2 * norm(q, 1)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_dual_has_the_textbook_form_and_the_primal_optimum(name):
    formulas, expected, optimum = CASES[name]
    dual = dual_of(*formulas)
    assert expected in dual.statement
    assert dual.value == pytest.approx(optimum(), rel=1e-6, abs=1e-7)


def test_water_filling_has_the_reciprocal_of_the_level_as_its_multiplier():
    dual = dual_of("sum(ln(alpha + x))", "x >= 0", "sum(x) = 1", sense="maximize", alpha=[0.2, 0.5, 1.5])
    assert dual.value == pytest.approx(-2 * log(0.85) - log(1.5))
    assert dual.point == pytest.approx([1 / 0.85, 0, 0, 1 / 0.85 - 1 / 1.5], abs=1e-6)


def test_multipliers_are_the_slopes_of_the_optimal_value():
    marginals = linprog(q, A, b, C[:1], [0.1], bounds=(None, None))
    dual = dual_of("q^T x", "A x <= b", "R x = 0.1", R=C[:1])
    assert dual.point == pytest.approx(-np.append(marginals.eqlin.marginals, marginals.ineqlin.marginals), abs=1e-6)


def test_sparse_data_and_names_that_the_dual_would_use():
    dual = dual_of(
        "norm(U v - u, 1)", "v >= lambda", U=sparse.csr_array(np.eye(40)), u=np.arange(40.0), **{"lambda": 3}
    )
    assert dual.value == pytest.approx(6)
    assert [variable.name for variable in dual.variables] == ["mu", "s"]


def test_the_box_lp_of_the_notes_keeps_its_form():
    data = {"A": [[1, 1]], "b": [1], "c": [1, 2], "l": [0, 0.25], "u": [2, 2]}
    dual = solve_dual(from_document({"minimize": "c^T x", "subject_to": ["A x = b", "l <= x <= u"], **data}))
    assert (dual.statement, dual.value) == ("maximize −bᵀv + lᵀ(Aᵀv + c)⁺ − uᵀ(Aᵀv + c)⁻", pytest.approx(1.25))


@pytest.mark.parametrize(
    "formulas, message",
    [
        (["sin(x) + x^2", "x >= 0"], r"no conjugate is known for sin\(x\)"),
        (["x^3", "x >= 1"], "no conjugate is known for x³"),
        (["exp(x^2)", "x >= 1"], "no conjugate"),
        (["ln(x)", "x >= 1"], "wrong sign"),
        (["x", "|x| >= 1"], "wrong sign"),
        (["-x ln(x)", "x <= 1"], "wrong sign"),
        (["x^2 - z^2", "x + z = 1"], "not convex"),
        (["x", "x^2 = 1"], "not linear"),
        (["x^2", "x in Z"], "integer"),
        (["x^2 - x"], "no dual variable"),
    ],
)
def test_refusals(formulas, message):
    with pytest.raises(InputError, match=message):
        dual_of(*formulas)


def test_a_large_problem_is_refused():
    with pytest.raises(InputError, match="too large"):
        dual_of("norm(x, 1)", "sum(x) = 1", sizes={"x": 5000})


@pytest.mark.parametrize(
    "formulas, status, words",
    [
        (["exp(x)", "x >= 1", "x <= 0"], 1, "primal is infeasible"),
        (["exp(y) - x", "y >= 0"], 1, "primal is unbounded"),
        (["-ln(x)", "x >= 1"], 1, "primal is unbounded"),
        (["x", "x >= 2e-15; x <= 1e-15"], 1, "primal is infeasible"),
        (["-1e-15 x", "x >= 0"], 1, "primal is unbounded"),
        (["exp(x)", "x <= 0"], 0, "primal optimum may not be attained"),
        (["x^2 + y^2", "(x-1)^2 + (y-1)^2 <= 1", "(x-1)^2 + (y+1)^2 <= 1"], None, "Slater"),
        (["x + 2y", "x + y = 1", "0 <= x <= 2", "y >= 0"], 0, "c = (1, 2)"),
    ],
)
def test_what_the_command_says(tutor, formulas, status, words):
    found, out, _ = tutor("dual", "--minimize", formulas[0], *(f"--subject-to={text}" for text in formulas[1:]))
    assert words in out
    assert status in (None, found)


def test_json_names_each_multiplier(tutor):
    _, out, _ = tutor("dual", "--maximize", "-x^2 - 1", "--subject-to", "(x-2)(x-4) <= 0", "--json")
    found = json.loads(out)
    assert (found["primal"], found["dual"], *found["x"], *found["multipliers"]) == pytest.approx((5, 5, 2, 2))
    assert found["variables"] == [{"name": "lambda", "of": "(x − 2) (x − 4) ≤ 0", "value": [pytest.approx(2)]}]
