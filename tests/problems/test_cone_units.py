"""The root of a quadratic is read as a cone that has the formula's own values, in any units."""

import numpy as np
import pytest

import tutor


@pytest.mark.parametrize(
    ("root", "x", "value"),
    [
        ("sqrt(1 + (x/1e10)^2)", 3e10, 10**0.5),
        ("sqrt(1 + (x/1e-10)^2)", 0, 1),
        ("sqrt(1 + (x - 1e8)^2)", 1e8, 1),
        ("sqrt(x^2 - 0.2x + 0.01)", 0.1, 0),
    ],
)
def test_no_term_is_lost(root, x, value):
    rows = tutor.problem(minimize="y", subject_to=[f"{root} <= y"], variables=["x", "y"]).constraints
    assert rows(np.array([x, 0.0])) == pytest.approx([value], rel=1e-6, abs=1e-14)
