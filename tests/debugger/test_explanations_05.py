"""Chapter 5's explanations, against values that were derived by hand."""

import pytest

SADDLE = "-x^2/2 + y^2 - 3x - 16y"


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


# At (3, 4) the gradient is (−6, −8), of length 10. The multiplier is 10 over the length of the constraint's gradient.
@pytest.mark.parametrize(
    ("problem", "multiplier"),
    [
        (["tilted-saddle"], "10"),
        (["--minimize", SADDLE, "--subject-to", "norm([x, y]) <= 5"], "10"),
        (["--minimize", SADDLE, "--subject-to", "2 norm([x, y]) <= 10"], "5"),
        (["--minimize", SADDLE, "--subject-to", "x^2 + y^2 <= 25"], "1"),
        (["--minimize", SADDLE, "--subject-to", "4x^2 + 4y^2 <= 100"], "0.25"),
        (["--maximize", f"-({SADDLE})", "--subject-to", "(x^2 + y^2)/2 <= 12.5"], "2"),
    ],
)
def test_the_multiplier_is_that_of_the_ball_as_it_is_written(tutor, problem, multiplier):
    text = explained(tutor, "trust-subproblem", *problem)
    assert "The shift λ = 2 gives ‖d‖ = Δ = 5" in text
    assert f"has the multiplier {multiplier}. " in text and f"multipliers: {multiplier} for" in text


def test_the_hard_case_gives_the_multiplier_too(tutor):
    # At (4, 3) the gradient is (−4, −3).
    text = explained(tutor, "trust-subproblem", "hard-case")
    assert "‖x‖ ≤ 5 has the multiplier 5." in text and "multipliers: 5 for" in text


def test_a_maximised_function_is_shown_in_its_own_sense(tutor):
    # From 1 the step is −1/3. The model gains 4/3 − 2/3, and f gains 1 − 16/81.
    text = explained(tutor, "trust-region", "--maximize", "-x^4", "--start", "1", "--max-iter", "1")
    assert "f = -1 and the gradient g = -4" in text and "f increased from -1 to -0.197531" in text
    assert "an increase of 0.6667, and the actual one is 0.8025" in text
