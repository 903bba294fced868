"""The explanations of the methods for nonconvex QPs are true of the run."""

import re

import pytest

POLYGON = [part for row in ("y <= x + 1", "y >= -1", "x <= 3", "y <= 3") for part in ("--subject-to", row)]
MAXIMISED = ["--maximize", "y^2 - 2x^2", *POLYGON, "--start", "2, 0.25"]


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


@pytest.mark.parametrize("method", ["sca", "branch-and-bound"])
def test_no_value_changes_to_itself(tutor, method):
    text = explained(tutor, method, "saddle-polygon", "--max-iter", "30" if method == "sca" else "1")
    changes = re.findall(r"creased from (\S+) to (-?[\d.]*\d)", text)
    assert changes and all(float(old) > float(new) for old, new in changes)
    assert "decreased by" in text and "stayed at -2" in text and "increased" not in text


def test_sca_shows_a_maximisers_own_values(tutor):
    text = explained(tutor, "sca", *MAXIMISED, "--max-iter", "2")
    assert "has the value -7.9375 and the gradient (-8, 0.5)" in text and "It is concave and nowhere above f" in text
    assert "greatest at (0.125, 1.125), where it is 0.46875" in text and "f increased from -7.9375 to 1.2343" in text


def test_branch_and_bound_shows_a_maximisers_own_bounds(tutor):
    text = explained(tutor, "branch-and-bound", *MAXIMISED, "--max-iter", "1")
    assert "Its maximum 5.5, at (0.5, 1.5), is an upper bound" in text and "2 ≤ p* ≤ 5.5" in text
    assert "f is at most 2.53125" in text
