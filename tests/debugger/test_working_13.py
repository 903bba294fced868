"""The working of the proximal gradient method, against fractions derived by hand."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "results"),
    [
        (("small-lasso",), ("(−3/2, −1/2, −3/2)", "57/8", "19/8", "(2, 4/3)", "(1, 1/3)", "137/18", "(11/9, 1/9)")),
        # β = 1/4 at k = 2, so y = (11/9, 1/9) + (2/9, −2/9)/4.
        (("small-lasso", "--set", "accelerated=yes"), ("1/4", "(23/18, 1/18)")),
        # α = 1 leads to s = (3, 1), and the test compares ‖As‖²/2 = 13 with 5.
        (("small-lasso", "--set", "step=backtracking"), ("(3, 1)", "13 > 5")),
        # A = √2 is irrational, but the step is not.
        (("--minimize", "(x - 3)^2 + |x| + 7"), ("16", "5/2")),
        # α = 1/4, so z = (3/2, 1), and then z = (9/4, 1).
        (("--minimize", "(x - 3)^2 + 2(y - 1)^2", "--subject-to", "x <= 7/4", "--start", "0, 0"), ("(7/4, 1)",)),
    ],
)
def test_steps_in_fractions(tutor, arguments, results):
    status, text, _ = tutor("run", "proximal-gradient", *arguments, "--exact")
    assert status == 0 and "departs" not in text
    for result in results:
        assert f"= {result}" in text
