"""`unbounded` is said only of a feasible ray or curve on which the limit of f is established."""

import numpy as np
import pytest
from flint import ctx

import tutor
from tutor.certificates.unboundedness import require_bounded, unbounded_ray
from tutor.language import evaluate, parse
from tutor.language.growth import GROWTHS
from tutor.numerics.growth import T
from tutor.problems import Constraints, Quadratic
from tutor.problems.functions import MatrixInequality
from tutor.trace import Halt


def reason(case):
    objective, constraints, start = case.split("|")
    x = np.array(start.split(), dtype=float)
    rows = [row for row in constraints.split(";") if row.strip()]
    problem = tutor.problem(variables=list("xyz"[: len(x)]), minimize=objective, subject_to=rows)
    try:
        require_bounded(problem, x, np.ones(len(x)))
    except Halt as halt:
        return halt.outcome.reason
    return None


@pytest.mark.parametrize(
    "case",
    [
        "x^3 | | 1",
        "-ln(x) | x >= 1 | 2",
        "-ln(ln(x)) | x >= 3 | 4",
        "ln(x) | x <= 1 | 1",
        "-1/(x - 5) | 5 <= x <= 6 | 6",
        "x + 2 sin(x) | | 0",
        "x - exp(pi x) | x >= 0 | 1",
        "x^2 - 1e-80 x^3 | | 1",
        "abs(x) + 2x | | 1",
        "sqrt(1 + x^2) - 1.001 x | | 0",
        "ln(1 + exp(x)) - 2x | | 0",
        "cases(x^2, x < 0, -x) | | 1",
        "-ln(det([[x, y], [y, z]])) | | 2 1 2",
        "eigmax([[x, 1], [1, x + y]]) | | 0 0",
        "x | y >= x^2 | 0 1",
        "y - 2x^2 | y >= x^2 | 0 0",
        "-(x - 1e12)/1e3 | 1e-9 (x - 1e12)^2 <= 1e12 y | 1e12 1",
        "y | y >= -x^4 | 0 1",
        "-x | y >= exp(x) | 0 2",
        "-y | y <= ln(x) | 2 0",
        "x y | x + y = 1 | 0.5 0.5",
        "x y z | x + y + z = 1 | 0.2 0.3 0.5",
        "x | x y = 1 | 1 1",
        "x + 2y | x^2 - y^2 = 1 | 1 0",
        "x + 2y | x^3 + y^3 = 1 | 1 0",
        "z | x^2 + y^2 = 1 | 0.6 0.8000001 0",
        "-x y | y = x^2; z = x + y | 0 0 0",
        "(y - x^2)(y - 2x^2) | | 1 0",
        "-x - y | norm([x, y]) <= z | 0 0 1",
        "-x | eigmin([[x, 1], [1, y]]) >= 0 | 2 2",
        "x - 1.000000000001 y | x >= y; y >= 0 | 1 0",
        "(x/3 - y/7)^2 - x | x >= 0 | 1 1",
        "-ln(x) - ln(y) | x = 3y | 3 1",
    ],
)
def test_unbounded_for_certain(case):
    assert "without bound" in (found := reason(case)) and "rounding" not in found


@pytest.mark.parametrize(
    "case",
    [
        "-x + 1e-80 x^2 | | 0",
        "-x + 1e-300 x^4 | | 0",
        "-x + exp(x - 1e80) | | 0",
        "-atan(x) | | 0",
        "eigmax([[x, 2x], [2x, x]]) | | 0",
        "-ln(x) + 1e-90 x | | 1",
        "-ln(x) + ln(x + 1e90) | x >= 1 | 1",
        "sqrt(1 + x^2) - x | | 0",
        "max(-x, -1e90) | | 0",
        "-x + sqrt(1e90 - x) | | 0",
        "(sqrt(2) x)^2 - 2x^2 + x^4 - x^4 | | 1",
        "(x - y)^2 + 1e-18 x^2 - x | | 0 0",
        "-x | x <= 1e30 + y^2 - y^4 | 0 0",
        "-x | ln(x) <= 500 | 1",
        "-x | x^2 <= y; y <= 1e90 | 0 1",
        "y | y >= exp(-x) | 0 2",
        "y - x^2 | y >= x^2 | 0 1",
        "x - y | x^2 - y^2 = 1; x >= 0; y >= 0 | 1 0",
        "-x | y >= 2e-15; y <= 1e-15 | 0 0",
        "-x | y^2 + 1e-30 <= 0 | 0 0",
        "-x | floor(y^3) = 0.5 | 0 1",
        "-x | 1/(y - 1.3)^3 = 0 | 0 1",
    ],
)
def test_bounded_or_infeasible(case):
    assert reason(case) is None


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("t ln(1 + 1/t)", 1),
        ("t (sqrt(t^2 + 1) - t)", 0.5),
        ("t^100 exp(-t^0.01)", 0),
        ("ln(t)^9/t^0.1", 0),
        ("(t + sin(t))/(2t)", 0.5),
        ("ln(exp(3t) + t)/t", 3),
        ("exp(exp(t) - exp(t/2))/exp(exp(t))", 0),
        ("t^(1/t)", 1),
        ("atan(-t)", -np.pi / 2),
    ],
)
def test_limits(formula, limit):
    with ctx.workprec(256):
        assert evaluate(parse(formula), {"t": T}, GROWTHS).range().floats == pytest.approx((limit, limit))


def test_rounding_in_computed_data_opens_no_ray():
    noise, x = 0.1 + 0.2 - 0.3, np.zeros(2)
    assert unbounded_ray(Quadratic.linear(np.array([noise, 0])), None, x, np.array([-1.0, 0])) is None
    assert unbounded_ray(Quadratic(np.diag([-noise, 1]), x), None, x, np.array([1.0, 0])) is None
    row = Constraints(np.array([[1, noise]]), np.ones(1), np.zeros(1, bool), ("x ≤ 1",))
    assert unbounded_ray(Quadratic.linear(np.array([-1.0, 0])), row, x, np.array([noise, -1])) is None


def test_a_log_sum_exp_with_computed_data_falls_with_its_largest_term():
    A = np.random.default_rng(0).uniform(1, 2, (4, 2))
    f = tutor.problem(minimize="ln(sum(exp(A x)))", A=A).objective
    assert unbounded_ray(f, None, np.zeros(2), -np.ones(2))


@pytest.mark.parametrize(("last", "is_unbounded"), [(1, True), (0, True), (-1e-90, False)])
def test_a_large_matrix_inequality(last, is_unbounded):
    c = MatrixInequality(np.eye(30), np.diag([1.0] * 29 + [last])[None])
    rows, f = Constraints.of(1, [(c, False, "X ⪰ 0")]), Quadratic.linear(-np.ones(1))
    assert (unbounded_ray(f, rows, np.zeros(1), np.ones(1)) is not None) == is_unbounded


def test_a_computed_singular_matrix_is_unbounded_to_within_rounding():
    R = np.random.default_rng(0).standard_normal((2, 3))
    d = np.cross(*R)
    assert not unbounded_ray(Quadratic(R.T @ R, -d), None, np.zeros(3), d).is_exact
    assert unbounded_ray(Quadratic(R.T @ R, R.T @ np.ones(2)), None, np.zeros(3), d) is None


def test_a_root_of_a_quadratic_depends_on_no_unknown_that_it_does_not_name():
    """In units of 1e11 this is v − u over v ≥ √(1 + u²), which is positive."""
    row = "1e8 (sqrt(1 + ((x + 1e12)/1e11)^2) - (y + 1e12)/1e11) <= 0"
    problem = tutor.problem(minimize="(y - x)/1e11", subject_to=[row], start=[-8e11, -7e11])
    assert not problem.constraints.curved[0].F[:, 1].any()
    assert tutor.run("barrier", problem).status == "stalled"
