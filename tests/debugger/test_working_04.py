"""Chapter 4's working, against fractions that were derived by hand."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["newton", "two-logs"], ["d = (1/4, −6)", "= 17/4", "= (9/16, 3/2)", "= (207/256, 3/4)"]),
        (["newton", "--maximize", "ln(x) - x", "--start", "0.5"], ["d = 1/4", "= 3/4", "= 15/16", "= 255/256"]),
        (["newton-system", "--solve", "x^2 = 2", "--start", "1"], ["d = −1/12", "= 17/12", "= 577/408"]),
        (["newton-system", "circle-and-hyperbola"], ["d = (−7/10, −6/5)", "= −106", "= (23/10, 4/5)"]),
        # At 2/5, r = (2/5, 29/25) and J = (1, 4/5).
        (["gauss-newton", "large-residual"], ["= 41/25", "= 166/125", "d = −166/205"]),
        # g = Jᵀr = (64, 51) and J g = (588, 281).
        (["inexact-newton", "circle-and-hyperbola"], ["= (64, 51)", "= (588, 281)", "= 6697/424705"]),
    ],
)
def test_the_first_steps_in_fractions(tutor, arguments, shown):
    text = " ".join(tutor("run", *arguments, "--exact", "--max-iter", "3")[1].split())
    assert [piece for piece in shown if piece not in text] == [] and "departs" not in text
