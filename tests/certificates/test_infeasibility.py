"""`infeasible` is said only with a certificate that holds exactly, in any units."""

import numpy as np
import pytest

import tutor
from tutor.certificates.infeasibility import infeasibility_verdict, satisfies
from tutor.numerics.decimals import decimal, is_typed
from tutor.problems import Constraints

ROUNDED = "within the rounding"


def rows_of(text):
    return tutor.problem(variables=["x", "y"], minimize="x", subject_to=text.split(";")).constraints


def verdict(rows, y, x=(0, 0)):
    rows = rows_of(rows) if isinstance(rows, str) else rows
    return infeasibility_verdict(rows, np.array(x, dtype=float), np.array(y, dtype=float)).outcome


def inequalities(G, h):
    return Constraints(np.array(G, dtype=float), np.array(h, dtype=float), np.zeros(len(h), bool), ("row",) * len(h))


@pytest.mark.parametrize(
    ("rows", "y", "x"),
    [
        ("x >= 2e-15; x <= 1e-15", [1, 1], (0, 0)),
        ("x + y >= 1000000001; x <= 6e8; y <= 4e8", [1, 1, 1], (6e8, 4e8)),
        ("x/3 + y <= 1; x + 3y >= 6", [3, 1], (0, 0)),
        ("1e12 x + 1e-12 y <= 1; x >= 1e-12; y >= 1e12", [1, 1e12, 1e-12], (0, 0)),
        ("x^2 + y^2 <= 1e-24; x >= 2e-12", [1, 3e-12], (1e-12, 0)),
        ("(x - 1e12)^2 + y^2 <= 1; x >= 1e12 + 2", [1, 3], (1e12, 0)),
        ("(x - y)^2 + 1 <= 0", [1], (1, 0)),
        ("exp(x - y) + exp(y - x) <= 1", [1], (1, 0)),
        ("norm([x, y]) + 1 <= x", [1], (1, 0)),
        ("exp(x) + 1 <= 0", [1], (0, 0)),
        ("exp(x) + 1 <= y; y <= 0", [1, 1], (0, 0)),
        ("ln(exp(x) + exp(y)) <= 0; x + y >= 0", [1, 0.5], (0, 0)),
        ("1/(x - 5) <= 0.1; x >= 6; x <= 7", [1, 0, 0.25], (7, 0)),
        ("x^2 + y^2 <= pi; x + y >= e + 1", [1, 3], (1, 1)),
    ],
)
def test_exact_certificates(rows, y, x):
    found = verdict(rows, y, x)
    assert found.status == "infeasible" and ROUNDED not in found.reason


@pytest.mark.parametrize(
    ("rows", "y", "x"),
    [
        ("x + y <= 1; x + 1.0000000000001 y >= 2", [1, 1], (0, 0)),  # feasible from y = 1e13 on
        ("x + y <= pi; x + 1.0000000000001 y >= 4", [1, 1], (0, 0)),
        ("1 + exp(-x) <= 1e-40 x", [1], (60, 0)),
        ("pi + exp(-x) <= 1e-40 x", [1], (60, 0)),
        ("(x - y)^2 + 1 <= 1e-15 x", [1], (1, 1)),
        ("(x + y)^2 - 1e-18 y^2 + 1 <= 0", [1], (0, 0)),
        ("x^2 + 1 <= x^3/50", [1], (0, 0)),
        ("1/x^2 <= 1; x <= 0.5", [1, 16], (0.5, 0)),
        ("(x - 1e-12)^2 + y^2 <= 1e-26", [1], (0, 0)),
    ],
)
def test_feasible_rows_have_none(rows, y, x):
    assert verdict(rows, y, x).status == "stalled"


@pytest.mark.parametrize("noise", [0.1 + 0.2 - 0.3, 1000.1 + 0.2 - 1000.3])
def test_the_rounding_of_computed_data_is_no_contradiction(noise):
    assert verdict(inequalities([[1, -1], [-1, 1]], [-abs(noise), 0]), [1, 1]).status == "stalled"
    row = inequalities([[abs(noise), 1], [0, -1], [-1, 0]], [0, 0, -1])
    assert verdict(row, [1, 1, abs(noise)]).status == "stalled"


def test_computed_rows_that_clash_on_paper_say_how_they_were_checked():
    G = np.random.default_rng(0).standard_normal((2, 5))
    found = verdict(inequalities([*G, -np.pi * G[0] - G[1]], [0, 0, -1]), [np.pi, 1, 1], np.zeros(5))
    assert found.status == "infeasible" and ROUNDED in found.reason


def test_a_dense_certificate_of_many_rows_is_exact():
    rng = np.random.default_rng(0)
    G, y = rng.integers(-9, 10, (40, 40)), rng.integers(1, 9, 40)
    rows = inequalities([*G / 10, -y @ G / 70], [0] * 40 + [-1])
    found = verdict(rows, np.append(y, 7) * rng.uniform(1, 1 + 1e-7, 41), np.zeros(40))
    assert found.status == "infeasible" and ROUNDED not in found.reason


def test_floats_are_read_as_they_were_meant():
    assert [str(decimal(value)) for value in (0.1 + 0.2, 1 / 3, 1e6 / 7)] == ["3/10", "1/3", "1000000/7"]
    assert not is_typed([1.0, 2**0.5])


@pytest.mark.parametrize("unit", [1e-15, 1, 1e12])
def test_satisfies_has_no_unit(unit):
    rows = inequalities([[-1, 0], [1, 1], [0, -1]], [-unit, 2 * unit, 0])
    assert satisfies(rows, unit * np.array([1, -1e-16]))
    assert not satisfies(rows, unit * np.array([1 - 1e-6, 0]))
    assert not satisfies(inequalities([[-1, 0]], [-1e12]), np.array([1e12 - 1, 0]))


def test_a_reason_names_no_weights_where_none_exist():
    """‖(x, y)‖ − x + λ(1 − y) is unbounded below for every λ > 0."""
    run = tutor.run("barrier", tutor.problem(minimize="y", subject_to=["norm([x, y]) <= x", "y >= 1"]))
    assert run.status == "infeasible" and "least value" not in run.reason
