"""The working of the gradient methods and the line searches, against fractions derived by hand."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "results"),
    [
        (
            ("gradient-descent", "zigzag", "--set", "step=exact"),
            ["= 2/101", "= (−99/101, 9900/101)", "= (9801/10201, 980100/10201)"],
        ),
        # f = 5050 − 20000α + 505000α², and the bound is 5050 − 2000α.
        (("gradient-descent", "zigzag"), ["= 490050 > 3050", "= 629525/128 ≤ 9975/2", "= (−17/8, 775/8)"]),
        # α = 1/9 and β = 4/9, from (−10, 1), where the gradient is (−10, 25).
        (("heavy-ball", "long-valley"), ["= (−80/9, −16/9)", "= (40/81, −100/81)", "= (−200/27, 52/27)"]),
        # α = 1/25 and β = 2/3.
        (("nesterov", "long-valley"), ["= (−48/5, 0)", "= (−28/3, −2/3)", "= (−224/25, 0)"]),
        # The working is on −f = x² − 3.
        (("gradient-descent", "--maximize", "3 - x^2", "--start", "1"), ["= −2 > −12/5", "= −3 ≤ −11/5"]),
    ],
)
def test_two_iterations_in_fractions(tutor, arguments, results):
    text = " ".join(tutor("run", *arguments, "--max-iter", "2", "--exact")[1].split())
    assert [result for result in results if result not in text] == []
    assert "departs" not in text
