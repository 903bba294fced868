"""The reference solution does not depend on units, and a problem without one gets none."""

import pytest

import tutor
from tutor.certificates.solution import solution_of


def xstar(objective, constraints):
    return solution_of(tutor.problem(minimize=objective, subject_to=constraints.split(";"))).xstar


@pytest.mark.parametrize(
    ("objective", "constraints", "solution"),
    [
        ("(x - 2)^2 + (y - 2)^2", "1e-11 (x + y) <= 2e-11; 1e-11 x >= 0; 1e-11 y >= 0", (1, 1)),
        ("-3x - 2y", "x + y <= 4e-14; x >= 1e-14; y >= 1e-14", (3e-14, 1e-14)),
        ("(1e9 x - 3)^2 + (y/1e9 - 0.5)^2", "0 <= x <= 1e-9; 0 <= y <= 1e9", (1e-9, 5e8)),
    ],
)
def test_other_units(objective, constraints, solution):
    assert xstar(objective, constraints) == pytest.approx(solution, rel=1e-6, abs=0)


def test_a_tiny_gap_leaves_no_solution():
    assert xstar("x^2", "x >= 2e-15; x <= 1e-15") is None
