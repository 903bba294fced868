"""Claims that sampling cannot settle."""

import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim


def checked(text, *assume, **more):
    return check(Claim(text, assume=assume, **more), effort=0.01)


@pytest.mark.parametrize(
    ("text", "assume", "point"),
    [
        ("(x^2 - 2)^2 > 0", ["x > 0"], {"x": 2**0.5}),
        ("(x - 37)^2 + (y - 23)^2 > 0", [], {"x": 37, "y": 23}),
        ("(x^3 - x - 1)^2 > 0", [], {"x": 1.324717957244746}),
        ("(x - 37.1) (x - 37.1 - 1e-20) >= 0", [], {"x": 37.1}),
        ("x y < 1/2", ["x^2 + y^2 = 1", "x > 0"], {"x": 0.5**0.5, "y": 0.5**0.5}),
        ("(v[1]^3 - 2)^2 + (v[2] - 37)^2 > 0", ["size(v) = 2"], {"v": [2 ** (1 / 3), 37]}),
    ],
)
def test_counterexample_on_a_thin_set_is_found_and_replays(text, assume, point):
    example = checked(text, *assume).counterexample
    assert all(example.values[name] == pytest.approx(value) for name, value in point.items())
    assert checked(text, *example.arguments[3::2]).verdict == "refuted"


@pytest.mark.parametrize(
    ("text", "assume", "word"),
    [
        ("x^2 > 1369", "37 < x < 37 + 1e-25", "proved"),
        ("x > 5", "x >= 1, x <= 1 - 1e-30", "undecided"),
        ("dot(u, u) > 5", "norm(u) <= 1, norm(u) >= 1 + 1e-30", "undecided"),
        ("(2n - 75)^2 > 0", "n in Z", "holds"),
        ("1/(x^2 - 2)^2 > 0", "x > 0", "holds"),
    ],
)
def test_proof_needs_hypotheses_that_can_be_met_and_a_claim_that_is_defined(text, assume, word):
    assert checked(text, assume).verdict == word


def test_short_vectors_prove_nothing_of_long_ones():
    assert checked("sum(v)^2 <= 1e9 dot(v, v)").verdict != "proved"


def test_a_huge_exponential_in_an_earlier_claim_changes_no_verdict():
    assert checked("exp(x) < 1", "x = 1e9").verdict == "refuted"
    assert checked("(v[1]^3 - 2)^2 + v[2]^2 > 0", "size(v) = 2").verdict == "refuted"
