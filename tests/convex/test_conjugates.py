"""Conjugates, subgradients and duals, against values worked out by hand."""

import json
from math import e, inf, log

import numpy as np
import pytest
from scipy.optimize import linprog

from tutor.cli import execute
from tutor.cli._formula import read_function
from tutor.convex.conjugates import Conjugate
from tutor.convex.duals import solve_dual
from tutor.convex.subgradients import failing_point
from tutor.problems.io import from_document


def conjugate_at(conjugate, s):
    return conjugate.at(np.atleast_1d(np.array(s, dtype=float)))


@pytest.mark.parametrize(
    "formula, values",
    [
        ("x^2/2", {3: 4.5}),
        ("|x|", {1: 0, -0.5: 0, 1.001: inf}),
        ("ln(1 + exp(y))", {0.5: -log(2), 0: 0, 1: 0, 1.5: inf}),
        ("-ln(x)", {-e: -2, 0: inf}),
        ("x^2 + |x|", {-3: 1, 0.5: 0}),
        ("cases(x^2/2, |x| <= 1, |x| - 1/2)", {1: 0.5, 1.01: inf}),
        ("x^4", {4: 3, -32: 48}),
        ("1e-20 x^2", {1: 2.5e19}),
        ("(x + y)^2 + 1e-12 y^2", {(0, 1): 2.5e11}),
        ("|x|^1.01", {1.01: 0.01, -2: 0.01 * (2 / 1.01) ** 101}),
        ("2x/3 + 1", {2 / 3: -1, 0.6: inf}),
        ("(x^2 + 2|y|)/2 - 1", {(2, 1): 3, (0, 2): inf}),
        ("norm([x, y])", {(0.6, 0.8): 0, (0.8, 0.8): inf}),
        ("norm([x, y], inf)", {(0.5, -0.5): 0, (0.6, 0.6): inf}),
        ("max(x, y)", {(0.3, 0.7): 0, (0.3, 0.6): inf}),
        ("(x - y)^2 + x", {(3, -2): 1, (1, 1): inf}),
    ],
)
def test_closed_form(formula, values):
    conjugate = Conjugate(read_function(formula, None))
    for s, value in values.items():
        found, exact = conjugate_at(conjugate, s)
        assert exact and found.value == pytest.approx(value)


@pytest.mark.parametrize(
    "formula, s, value",
    [
        ("x^2 + exp(x)", 1, -1),
        ("min((x - 1)^2, (x + 1)^2)", 2, 3),
        ("1/x", -1, inf),
        ("|x - y| + x^4", (3.5, 0.5), 3),
        ("|x - y| + x^4", (1, 1.5), inf),
        ("-ln(x + y) - ln(x - y)", (0, 0), inf),
        ("x^2 - 9 exp(-1e12 (x - 3)^2)", 6, 18),
        ("cases(x^2, x <= 1, x^2 + 1)", 2, 1),
        ("sqrt(x)^2", 0, 0),
        ("(x + 3.7y)^2 - 1e-18 y^2", (0, 0), inf),
        ("(x + y)^2 + 1e-20 y^4", (0, 1), 0.75 * 2.5e19 ** (1 / 3)),
        ("exp(x - y)", (2, -2), 2 * log(2) - 2),
        ("exp(x - y) + exp(x + y)", (3, 1), 2 * log(2) - 3),
        ("|x - y| + x^4", (1, 0.5), 1.125 * 0.375 ** (1 / 3)),
        ("|x - y| + |x|", (2, -1), 0),
    ],
)
def test_no_closed_form(formula, s, value):
    found, exact = conjugate_at(Conjugate(read_function(formula, None)), s)
    assert not exact and found.settled and found.value == pytest.approx(value)


@pytest.mark.parametrize(
    "arguments, line",
    [
        (["exp(x)", "--at", "-1e-300"], "f* is +∞"),
        (["1e20 x^2", "--at", "1"], "f* is 2.5e-21, reached or approached at x = 5e-21"),
        (["1e-200 x^2", "--at", "1e100"], "f* is 2.5e399"),
        (["a x", "--let", "a = 1/3", "--at", "1/3"], "f* is 0"),
        (["norm([x, y])", "--at", "1/sqrt(2), 1/sqrt(2)"], "f* is 0"),
        (["norm([x, y])", "--at", "0.6, 0.8000000000000002"], "f* is +∞"),
        (["(x + y)^2 + 1e-12 y^2", "--at", "0, 1"], "at x = (-5e11, 5e11)"),
        (["abs(x)", "--at", "1.000000000001"], "At 1.000000000001, f* is +∞"),
    ],
)
def test_values_that_floats_would_get_wrong(capsys, arguments, line):
    assert execute(["conjugate", *arguments]) == 0
    assert line in capsys.readouterr().out


def test_a_search_in_a_nonconvex_function_settles_nothing(capsys):
    well = "x^2 + y^2 - 900 exp(-1e6 ((x - 7.3)^2 + (y + 11.1)^2))"
    assert execute(["conjugate", well, "--at", "0, 0", "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert not answer["settled"] and answer["bounds"][0] <= 723.6 and answer["bounds"][1] is None


def test_conjugate_command_with_a_domain(capsys):
    assert execute(["conjugate", "1/x", "--domain", "x > 0", "--at", "-4", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["value"], answer["x"]) == (pytest.approx(-4), pytest.approx([0.5]))
    assert answer["parts"][0]["cases"][0]["where"] == "s ≤ 0"


@pytest.mark.parametrize(
    "formula, x, g",
    [
        ("|x| + 2|y|", [1, 0], [1, 2]),
        ("|x - y|/2", [1, -1], [0.5, -0.5]),
        ("norm([x, y])", [1, 1], [0.5**0.5, 0.5**0.5]),
        ("|3x - 1|", [1 / 3], [-3]),
        ("max(x, y, z)", [0, 0, 0], [0.2, 0.3, 0.5]),
        ("-ln(x)", [2], [-0.5]),
        ("exp(x)", [1], [e]),
        ("x^2", [1e15], [2e15]),
    ],
)
def test_subgradient(formula, x, g):
    assert failing_point(read_function(formula, None), np.array(x, float), np.array(g, float)) is None


@pytest.mark.parametrize(
    "formula, x, g",
    [
        ("|x - y|/2", [1, -1], [1, 0]),
        ("norm([x, y])", [0, 0], [0.6, 0.8001]),
        ("-sqrt(x)", [0], [-1000]),
        ("x^3", [1], [3]),
        ("1e-90 x^2", [1], [0]),
        ("|x| - 1e-30 x^2", [0], [0]),
        ("x^2 + y^2 - 3000 exp(-2500 (x - 47.3)^2)", [0, 0], [0, 0]),
        ("x^2", [1], [2.0001]),
        ("1000 |x - 3.7y| + |x + y|", [0, 0], [1.001, 1.001]),
    ],
)
def test_failing_point_breaks_the_inequality(formula, x, g):
    f, x, g = read_function(formula, None), np.array(x, float), np.array(g, float)
    y = failing_point(f, x, g).y
    assert f(y) < f(x) + g @ (y - x)


@pytest.mark.parametrize(
    "arguments, status",
    [
        (["subgradient", "|x|", "--at", "0", "--vector", "-1"], 0),
        (["subgradient", "-sinh(x)", "--at", "0", "--vector", "-1", "--json"], 1),
        (["subgradient", "ln(x)", "--at", "-1", "--vector", "1"], 2),
        (["subgradient", "|x|", "--at", "1, 2", "--vector", "1"], 2),
        (["subgradient", "|x| + max((x + y)^2 - 1e-18 y^2, -1)", "--at", "0, 0"], 2),
        (["conjugate", "|x| + |y|"], 0),
        (["conjugate", "x^2", "--domain", "x^2 <= 1"], 2),
        (["dual", "box-lp"], 0),
        (["dual", "sparse-recovery"], 0),
        (["dual", "separable-classes"], 1),
        (["dual", "rosenbrock"], 2),
    ],
)
def test_exit_status(arguments, status):
    assert execute(arguments) == status


@pytest.mark.parametrize("seed", range(8))
def test_box_lp_has_no_gap(seed):
    rng = np.random.default_rng(seed)
    A, c, lower = rng.standard_normal((1 + seed % 3, 5)), rng.standard_normal(5), rng.standard_normal(5)
    upper, b = lower + 2, A @ (lower + 1)
    primal = linprog(c, A_eq=A, b_eq=b, bounds=list(zip(lower, upper)))
    dual = solve_dual(from_document({"q": c, "A": A, "b": b, "lb": lower, "ub": upper}))
    assert dual.value == pytest.approx(primal.fun)
    assert dual.point == pytest.approx(-primal.eqlin.marginals, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_multipliers_of_a_general_linear_program(seed):
    rng = np.random.default_rng(seed)
    A, G, x = rng.standard_normal((1, 3)), rng.standard_normal((6, 3)), rng.standard_normal(3)
    c, b, h = -G.T @ rng.random(6), A @ x, G @ x + rng.random(6)
    primal = linprog(c, G, h, A, b, bounds=(None, None))
    dual = solve_dual(from_document({"q": c, "A": A, "b": b, "G": G, "h": h}))
    assert dual.value == pytest.approx(primal.fun)
    assert dual.point == pytest.approx(-np.append(primal.eqlin.marginals, primal.ineqlin.marginals), abs=1e-6)


def test_dual_of_a_quadratic_program():
    dual = solve_dual(from_document({"minimize": "x^2 + y^2 + 3", "subject_to": ["x <= 0.2", "x + y = 1"]}))
    assert (dual.value, dual.point) == (pytest.approx(3.68), pytest.approx([-1.6, 1.2]))


@pytest.mark.parametrize("second, reason", [("x >= 2", "primal is infeasible"), ("y >= 0", "primal is unbounded")])
def test_dual_says_why_there_is_no_solution(capsys, second, reason):
    assert execute(["dual", "--minimize", "x + y", "--subject-to", "x <= 1", "--subject-to", second]) == 1
    assert reason in capsys.readouterr().out
