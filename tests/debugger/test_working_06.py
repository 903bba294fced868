"""The working of chapter 6, against numbers that were derived by hand."""

import pytest


def working(tutor, *arguments):
    output = tutor("run", *arguments, "--exact")[1]
    assert "departs from" not in output
    return " ".join(output.split())


@pytest.mark.parametrize(
    ("method", "problem", "lines"),
    [
        ("elimination", "bowl-on-a-line", ["x̂ = (3, 0)", "6u = 6", "v = −4"]),
        # Z = (1, −1/2, 0) and P = 2I, and at x̂ = (0, 5/2, 3) the gradient is (0, 5, 6).
        ("elimination", "singular-block", ["Basic: y and z. Free: x.", "(5/2)u = 5/2", "v = (10, −6)"]),
        ("kkt", "bowl-on-a-line", ["x = (2, 1), v = −4 x moves"]),
        # d = −(1, 1) − w(1, 5) and d₁ + 5d₂ = 0.
        ("newton-feasible", "entropy-on-a-line", ["d = (−10/13, 2/13), w = −3/13", "= 8/13", "= (8/13, 14/13)"]),
        # −13/64 + dv = −7/8, and v₊ = 1 − 43/128.
        ("newton-infeasible", "logs-on-a-line", ["= (7/8, 5/8)", "d = (−13, 1), dv = −43/64", "= 85/128"]),
    ],
)
def test_the_steps_are_those_done_by_hand(tutor, method, problem, lines):
    shown = working(tutor, method, problem)
    assert not [line for line in lines if line not in shown]


@pytest.mark.parametrize("method", ["elimination", "kkt", "newton-feasible", "newton-infeasible"])
def test_one_variable_and_no_equality(tutor, method):
    assert "x = −1/2" in working(tutor, method, "--maximize", "-x^2 - x", "--start", "1")
