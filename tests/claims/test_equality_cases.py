"""Strict inequalities that fail only at an irrational point."""

import math

import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim


def verdict(text, *assume):
    return check(Claim(text, assume=assume), effort=0.05, exactly=False)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("abs(x - pi) > 0", {"x": math.pi}),
        ("exp(x) != 7", {"x": math.log(7)}),
        ("ln(x) < x/e", {"x": math.e}),
        ("x ln(x) > -1/e", {"x": 1 / math.e}),
        ("abs(ln(x) - 17.3) + abs(y - 2) > 0", {"x": math.exp(17.3), "y": 2}),
    ],
)
def test_the_one_point_is_found_in_closed_form(text, point):
    assert verdict(text).counterexample.values == pytest.approx(point)


def test_a_later_period_is_taken_if_the_hypotheses_ask_for_it():
    x = verdict("sin(x) < 1", "x > 10").counterexample.values["x"]
    assert x > 10 and math.sin(x) == pytest.approx(1)


def test_a_whole_number_stays_whole():
    values = verdict("exp(x/n) != 3", "n in Z", "n >= 1").counterexample.values
    assert values["n"] % 1 == 0 and values["x"] == pytest.approx(values["n"] * math.log(3))


def test_a_point_with_no_closed_form_is_named_and_the_claim_does_not_hold():
    found = verdict("cos(x) != x")
    assert found.verdict == "undecided" and "0.7390851332" in found.evidence


@pytest.mark.parametrize(
    "parts",
    [
        ("[x, y] < exp(x) + y^2 + 1",),
        ("sum(x^i/i, i, 1, n) > -9", "0 < x < 1"),
        ("sin(x) < 1", "0 < x < pi/2"),
        ("ln(x) < x/e", "x > e"),
        ("sin(x) < 1 + 1e-30",),
        ("atan(x) < pi/2",),
    ],
)
def test_a_tie_that_is_excluded_or_only_near_or_at_infinity_is_none(parts):
    assert verdict(*parts).verdict == "holds"
