"""What is recognised in a formula: its oracles, its convexity and the bounds on its curvature."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import diags_array

import tutor
from tutor.numerics import spectrum
from tutor.problems.callables import differences
from tutor.problems.classification import structure_of

RNG = np.random.default_rng(0)
DATA = {
    "A": RNG.normal(size=(8, 3)),
    "b": RNG.normal(size=8),
    "y": RNG.choice([-1.0, 1], 8),
    "a": np.array([1, -2, 0.5]),
}
A, B = DATA["A"], DATA["b"]


def typed(formula, *constraints, size=3):
    text = " ".join([formula, *constraints])
    data = {
        name: value for name, value in DATA.items() if name in text.replace("abs", "").split() or f"{name}^" in text
    }
    return tutor.problem(minimize=formula, subject_to=list(constraints), sizes={"x": size}, **data)


@pytest.mark.parametrize(
    ("formula", "constraints", "words"),
    [
        ("a^T x", ["A x <= b"], "a linear program"),
        ("x^T x", ["sum(x) = 1", "x >= 0"], "a convex quadratic program over a simplex"),
        ("-x^T x", ["0 <= x <= 1"], "a nonconvex quadratic program over a box"),
        ("norm( A x - b )^2", [], "a linear least-squares problem"),
        ("a^T x", ["norm(x) <= 2"], "quadratically constrained program over a Euclidean ball"),
        ("a^T x", ["norm( A x - b ) <= x_1 + 9"], "a second-order cone program"),
        ("x_1", ["[[x_1, x_2], [x_2, x_3]] ⪰ I"], "a semidefinite program"),
        ("mean(ln(1 + exp( A x )))", [], "smooth convex function, with a term for each of 8 rows"),
        ("sum(exp(x)) + norm(x, 1)", [], "a smooth part plus an ℓ₁ norm"),
        ("norm( A x - b , 1)", [], "a convex function with kinks"),
    ],
)
def test_the_kind_of_problem(formula, constraints, words):
    assert words in structure_of(typed(formula, *constraints))


@pytest.mark.parametrize(
    ("formula", "smooth"),
    [
        ("norm(x - 1)^2", True),
        ("norm(x)^3", True),
        ("sum(max(x, 0)^2) + sum(min(x, 0)^2)", True),
        ("sum(cases(x^2/2 if |x| <= 1, |x| - 1/2 otherwise))", True),
        ("sum(cases(x^2 if |x| <= 1, |x| otherwise))", False),
        ("sum(cases(x^2/2 if |x| <= 1, |x| otherwise))", False),
        ("norm(x)", False),
        ("sum(max(x, 1)^2)", False),
        ("max(x)^2", False),
    ],
)
def test_smoothness(formula, smooth):
    assert typed(formula).objective.smooth is smooth


def test_a_linear_fit_is_a_quadratic_with_known_constants():
    problem = tutor.problem(fit="y = a + b x", data={"x": [1, 2, 3], "y": [1, 3, 2]})
    assert (problem.facts.m, problem.facts.M) == pytest.approx(np.linalg.eigvalsh([[3, 6], [6, 14]]))


def test_decimal_coefficients_are_added_exactly():
    assert tutor.problem(minimize="0.1x^2 + 0.2x^2 - 0.3x^2 + x").objective.is_linear


CONVEX = [
    "ln(sum(exp( A x - b )))",
    "sum(x ln(x))",
    "-sum(ln(9 - A x ))",
    "max( A x - b ) + norm(x)^3",
    "exp(x^T A^T A x)",
    "sqrt(1 + x^T x)",
    "norm( A x - b , 3)",
    "-sqrt(x_1) - ln(x_2) + x_3^1.5",
    "sum(max(0, 1 - y .* ( A x ))^2)",
    "x_1^2 + x_1 x_2 + x_2^2 + e^x_3",
    "-ln(det([[x_1 + 2, x_2], [x_2, x_3 + 2]]))",
]
NOT_CONVEX = [
    "x_1 x_2 + exp(x_3)",
    "sum(x^3)",
    "sum(1/x)",
    "(x^T x - 1)^2",
    "ln(1 + x^T x)",
    "sum( a .* exp(x))",
    "sqrt(norm(x, 1))",
    "exp(-x^T x)",
    "abs(x^T x - 1)",
    "max(x)^2",
    "-sum(x ln(x))",
    "norm(x, 0.5)",
    "x_1 ln(x_2)",
]


@pytest.mark.parametrize("formula", CONVEX + NOT_CONVEX)
def test_the_rules_find_convexity_just_where_no_chord_contradicts_it(formula):
    f = typed(formula).objective
    u, v = np.random.default_rng(1).uniform(-2, 2, (2, 4000, 3))
    with np.errstate(all="ignore"):
        rises = f.values((u + v) / 2) > (f.values(u) + f.values(v)) / 2 * (1 + 1e-12) + 1e-9
    assert f.is_convex == (not rises.any()) == (formula in CONVEX)


def test_the_constants_of_the_logistic_loss():
    f = typed("mean(ln(1 + exp(- y .* ( A x )))) + 0.05 norm(x)^2").objective
    assert f.curvature_bounds() == pytest.approx((0.1, np.linalg.norm(A, 2) ** 2 / 32 + 0.1))


@pytest.mark.parametrize(
    "formula", ["ln(sum(exp( A x )))", "sum(max( A x - b , 0)^2) + x^T x", "sum(sin( A x )) + x_1 x_2"]
)
def test_the_bounds_enclose_every_hessian(formula):
    f = typed(formula).objective
    m, M = f.curvature_bounds()
    values = np.array([np.linalg.eigvalsh(f.hessian(x)) for x in np.random.default_rng(2).normal(size=(200, 3))])
    assert abs(values).max() <= M + 1e-12 and (m is None or values.min() >= m - 1e-12)
    assert (m is None) == ("sin" in formula)


def test_extreme_eigenvalues_of_a_large_sparse_matrix():
    n = 5000
    T = diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    low, high = 2 - 2 * np.cos(np.array([1, n]) * np.pi / (n + 1))
    found = spectrum.eigenvalues(T)
    assert found[0] == pytest.approx(low, rel=1e-5) and high <= found[-1] <= 1.001 * high
    assert spectrum.eigenvalues(T - 0.5 * diags_array(np.ones(n)))[0] == pytest.approx(low - 0.5, rel=1e-2)


def test_the_terms_of_a_finite_sum_average_to_the_function():
    f, x = typed("sum(ln(1 + exp(- y .* ( A x )))) + norm(x)^2").objective, np.array([0.3, -0.2, 0.9])
    value, gradient = f.finite_sum.batch(x, np.array([5]))
    z = -DATA["y"][5] * A[5]
    assert value == pytest.approx(8 * np.logaddexp(0, z @ x) + x @ x)
    assert gradient == pytest.approx(8 * z / (1 + np.exp(-z @ x)) + 2 * x)
    assert f.finite_sum.batch(x, np.arange(8))[1] == pytest.approx(f.gradient(x))


@pytest.mark.parametrize(
    ("formula", "constraints"),
    [
        ("0.7 norm(x - a , 1)", []),
        ("sum(max(2x - 1, 0))", []),
        ("norm(x[1:2]) + 0.3 norm(x, 1)", ["x >= 0"]),
        ("2 norm(x, inf)", []),
        ("max(x)", []),
        ("norm(x, 1)", ["-0.2 <= x <= 1", "a^T x = 1"]),
        ("0", ["sum(x) = 1", "x >= 0"]),
        ("0", ["a^T x <= -1"]),
        ("0", ["x_1 + x_2 = 1", "x_2 - x_3 = 2"]),
        ("0", ["norm(x - a ) <= 0.5"]),
        ("0", ["norm(x, 1) <= 1"]),
    ],
)
def test_a_proximal_map_minimises_its_definition(formula, constraints):
    problem, t = typed(f"{formula} + 0 sum(x)", *constraints), 0.6
    rows = problem.constraints
    for v in np.random.default_rng(3).normal(size=(3, 3)) * 1.5:

        def cost(x, v=v):
            return problem.objective(x) + (x - v) @ (x - v) / (2 * t)

        limits = [{"type": "ineq", "fun": lambda x: -rows.inequalities.values(x)}] * bool(rows.inequalities)
        limits += [{"type": "eq", "fun": rows.equalities.values}] * bool(rows.equalities)
        found = minimize(cost, v, method="SLSQP", constraints=limits, options={"ftol": 1e-13, "maxiter": 500})
        x = problem.composite.penalty.prox(v, t)
        assert rows.violations(x).max(initial=0) <= 1e-12 and cost(x) <= found.fun + 1e-6
        assert x == pytest.approx(found.x, abs=5e-3)


@pytest.mark.parametrize(
    ("formula", "constraints"),
    [
        ("norm( A x , 1)", []),
        ("norm(x[1:2]) + norm(x[2:3])", []),
        ("norm( a .* x)", []),
        ("norm(x)", ["x >= 1"]),
        ("norm(x, 1)", ["norm(x) <= 1"]),
        ("sum(x)", ["x >= 0", "sum(x) = -1"]),
        ("sum(x)", ["x >= 0", "A x <= b"]),
    ],
)
def test_no_proximal_map_is_offered_where_the_simple_one_would_be_wrong(formula, constraints):
    assert typed(formula, *constraints).composite is None


def test_a_cone_has_the_feasible_set_of_its_norm_and_true_derivatives():
    c = typed("x_1", "norm( A x - b ) <= 4x_1 + 5").constraints.curved[0]
    points = np.random.default_rng(4).normal(size=(30, 3))
    inside = [np.linalg.norm(A @ x - B) <= 4 * x[0] + 5 for x in points]
    assert [c(x) <= 0 for x in points] == inside and 5 < sum(inside) < 25
    for x in points:
        assert c.gradient(x) == pytest.approx(differences(c, x), abs=1e-7)
        assert c.hessian(x) == pytest.approx(differences(c.gradient, x), abs=1e-6)
