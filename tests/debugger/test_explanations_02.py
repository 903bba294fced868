"""The explanations of the gradient methods and the line searches, against values derived by hand."""

import pytest

HILL = ("--maximize", "3 - x^2", "--start", "1")


@pytest.fixture
def explained(tutor):
    return lambda *arguments: " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


def test_backtracking_speaks_in_the_sense_of_a_maximiser(explained):
    # At 1, f = 2 and f′ = −2. The trial α = 1 leads to −1, and the bound is 2 + 0.1 · 4α.
    text = explained("gradient-descent", *HILL)
    assert "f = 2 and ∇f = -2. The direction of steepest ascent is ∇f" in text
    assert "α = 1 gives f = 2, but the Armijo condition asks for at least 2.4." in text
    assert "α = 0.5 gives the value 3, and the Armijo condition asks for at least 2.2." in text
    assert "f increased from 2 to 3" in text and "−f =" not in text.partition("stationary point")[0]


def test_a_step_to_the_mirror_image_is_neither_a_decrease_nor_rounding(explained):
    text = explained("gradient-descent", *HILL, "--set", "step=1", "--max-iter", "1")
    assert "is not below 2/M = 1" in text and "f stayed at 2. The step length α = 1 was too long" in text
    assert "rounding errors" not in text


@pytest.mark.parametrize(
    ("method", "step", "origin"),
    [
        ("gradient-descent", "1/M", "α = 1/M = 0.04"),
        ("gradient-descent", "2/(m + M)", "α = 2/(m + M) = 0.0769231"),
        ("gradient-descent", "0.03", "α = 0.03 is given by the setting 'step'"),
        ("heavy-ball", "1/9", "α = 4/(√M + √m)² = 0.1111 is the tuning for m = 1 and M = 25"),
        ("nesterov", "1/M", "α = 1/M = 0.04"),
    ],
)
def test_a_fixed_step_says_where_it_came_from(explained, method, step, origin):
    assert origin in explained(method, "long-valley", "--set", f"step={step}", "--max-iter", "1")


def test_a_change_below_rounding_is_not_called_a_decrease(explained):
    # The step halves x, so f changes by 7.5e-15, which is lost beside 1000.
    text = explained("gradient-descent", "--minimize", "1000 + x^2", "--start", "1e-7", "--set", "step=1/4")
    assert "‖∇f‖ decreased from 2e-7 to 1e-7" in text
    assert "rounding errors can hide" in text and " f decreased" not in text


def test_momentum_under_maximize(explained):
    # x goes 1, 0.5, 0: the second move is 0.25 · (−1) + 0.5 · (−0.5).
    text = explained("heavy-ball", *HILL, "--set", "step=1/4", "--set", "beta=1/2")
    assert "f increased from 2 to 2.75, and the last move, of length 0.5, still points uphill" in text
    assert "α∇f = -0.25 and the momentum -0.25" in text
