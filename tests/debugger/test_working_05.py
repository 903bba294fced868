"""Chapter 5's working, against fractions that were derived by hand."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        # ‖w‖² = 25/(3/5) + (40/9)²/(18/5).
        (["trust-subproblem", "tilted-saddle"], ["= 8/5", "d = (5, 40/9)", "= 34375/729"]),
        (["trust-subproblem", "hard-case"], ["d = (0, 3)", "= (4, 3)", "= −43/2"]),
        # g = 4 and H = 12, so λ = 4 gives d = −1/4. Then pred = 1 − 3/8, and ared = 1 − 81/256.
        (
            ["trust-region", "--minimize", "x^4", "--start", "1", "--set", "radius=0.25"],
            ["λ = 4", "d = −1/4", "= 5/8", "= 175/256", "= 35/32", "= 1/2", "= 3/4"],
        ),
        # JᵀJ = 41/25 and Jᵀr = 166/125, and the Gauss–Newton step lies within the radius 1.
        (["trust-region", "large-residual"], ["= 41/25", "d = −166/205"]),
    ],
)
def test_the_first_steps_in_fractions(tutor, arguments, shown):
    text = " ".join(tutor("run", *arguments, "--exact", "--max-iter", "2")[1].split())
    assert [piece for piece in shown if piece not in text] == [] and "departs" not in text
