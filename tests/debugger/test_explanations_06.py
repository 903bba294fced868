"""The explanations of chapter 6 are true of the run, in the user's own sense."""

import pytest

# 10 − x² − 2y² is 10 at the origin, 13/4 at its projection (3/2, 3/2), and 4 at the maximiser (2, 1).
CAP = ("--maximize", "10 - x^2 - 2y^2", "--subject-to", "x + y = 3", "--start", "0, 0")


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


@pytest.mark.parametrize(
    ("method", "phrases"),
    [
        ("elimination", ["f has decreased from 10 to 4", "The gradient (-4, -4) is v times", "by about vδ"]),
        ("kkt", ["The start had a higher value", "−∇f + Aᵀv = 0"]),
        ("newton-feasible", ["an increase of λ²/2 = 0.75", "f has increased from 3.25 to 4"]),
        ("newton-infeasible", ["not by f = 10", "Here f = 4"]),
    ],
)
def test_a_maximised_objective_is_shown_as_it_was_typed(tutor, method, phrases):
    text = explained(tutor, method, *CAP)
    assert not [phrase for phrase in phrases if phrase not in text]


def test_a_start_at_the_solution_is_no_decrease(tutor):
    assert "f has stayed at 6" in explained(tutor, "kkt", "bowl-on-a-line", "--start", "2, 1")


def test_free_variables_are_named(tutor):
    assert "solved for y and z, which leaves x free" in explained(tutor, "elimination", "singular-block")


def test_an_unbounded_maximum_has_positive_curvature(tutor):
    text = explained(tutor, "kkt", "--maximize", "2y^2 - x^2", "--subject-to", "x + y = 1")
    assert "the positive curvature 2" in text and "increases without bound" in text
