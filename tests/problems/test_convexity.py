"""What is said about convexity is true of the problem within its bounds."""

import numpy as np
import pytest

import tutor
from tutor.problems import Quadratic


def problem(objective, constraints=""):
    rows = [row for row in constraints.split(";") if row]
    return tutor.problem(minimize=objective, subject_to=rows)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("x + y", "1/x + 1/y <= 1; x >= 1; y >= 1"),
        ("x^3", "x >= 0"),
        ("-x^3", "x <= 0"),
        ("(x + 2)^3", "x >= -2"),
        ("-sqrt(x y)", "x >= 0; y >= 0; x + y <= 1"),
        ("-sqrt(x y)", "x <= 0; y <= 0"),
        ("x ln(x)", ""),
        ("x^3 - ln(x)", ""),
        ("1/(x - 5)", "x >= 6"),
        ("1/(5 - x)", "x <= 5"),
        ("-1/x", "x <= -1e-12"),
        ("1/x^2", "x <= -1"),
        ("x^2/y + 1/(y z)", "y >= 0; z >= 2"),
        ("-x^0.3 y^0.7", "x + y <= 1"),
        ("-(x y z)^(1/3)", "x >= 0; y >= 0; z >= 0"),
        ("-ln(x y)", "x >= 1; y >= 1"),
        ("x ln(x/y)", "x >= 0; y >= 0"),
        ("-atan(x)", "x >= 0"),
        ("x^3 - 3x^2 + y^2", "x >= 1"),
        ("x exp(x)", "x >= -1"),
        ("sin(x) + (x - y)^2", "4 <= x <= 6"),
        ("x y + x^2", "y = 2"),
        ("0.01 x^2 + 0.06 x y + 0.09 y^2", ""),
        ("x^2/9 + 2 x y/3 + y^2", ""),
        ("2 x^2 + 2 sqrt(2) x y + y^2", ""),
    ],
)
def test_convex_for_certain(objective, constraints):
    assert problem(objective, constraints).facts.convexity == (True, None)


@pytest.mark.parametrize(
    ("objective", "constraints", "named"),
    [
        ("x^3", "x >= -0.01", "objective"),
        ("1/(x - 5)", "x >= 4", "objective"),
        ("1/x", "x <= -1", "objective"),
        ("sqrt(x^2 + x)", "x >= 0", "objective"),
        ("-x^0.6 y^0.7", "", "objective"),
        ("x/y", "x >= 1; y >= 1", "objective"),
        ("x^2/y^2", "y >= 1", "objective"),
        ("1e-12 sin(x)", "", "objective"),
        ("1e12 x^2 + sin(y)", "", "objective"),
        ("(x + y)^2 - 1e-18 y^2", "", "objective"),
        ("1e20 x^2 + x y - 1e-6 y^2", "", "objective"),
        ("x^2", "x^2 + 1 <= x^3/50", "constraint"),
        ("x + y", "x y >= 1; x >= 0; y >= 0", "has a c that is not convex"),
        ("x + y", "x^2 + y^2 = 1", "not linear"),
    ],
)
def test_not_convex_with_a_witness(objective, constraints, named):
    found = problem(objective, constraints).facts.convexity
    assert not found.is_certain and named in found.fault


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [("1/(x + y)", "x + y >= 1"), ("ln(1 + exp(x) + exp(y))", ""), ("sqrt(1 + x^4)", ""), ("x exp(x)", "x >= -2")],
)
def test_no_witness_against_a_convex_function(objective, constraints):
    assert problem(objective, constraints).facts.convexity.fault is None


def test_a_dent_that_samples_miss_is_not_called_convex():
    assert not problem("x^2 + 1e-9 exp(-1e12 (x - 77)^2)", "0 <= x <= 100").facts.convexity.is_certain


def test_a_quadratic_part_is_judged_exactly_too():
    assert not problem("(x + y)^2 - 1e-18 y^2 + exp(z)").objective.is_convex
    assert problem("0.01 x^2 + 0.06 x y + 0.09 y^2 + exp(z)").objective.is_convex


def test_a_pole_between_convex_branches_is_not_convex():
    assert not problem("x", "1/x^2 <= 1").facts.convexity.is_certain


def test_computed_matrices_are_judged_to_rounding_in_any_units():
    R, units = np.random.default_rng(0).standard_normal((2, 4)), np.array([1e-9, 1, 1e9, 1e3])
    P = R.T @ R
    assert Quadratic(P * np.outer(units, units), np.zeros(4)).is_convex
    assert not Quadratic((P - 1e-4 * np.eye(4)) * np.outer(units, units), np.zeros(4)).is_convex
