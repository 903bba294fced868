"""A verdict on a claim with sup or inf rests on rigorous bounds."""

import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.language import extrema
from tutor.language.extrema.sampling import highest

WELL = "x^2 - 3000 exp(-25 (x - a)^2)"
ALONG_GRADIENT = "inf(f(x[k] - t g[k]), t)"


def verdict_on(text, *assume, **rest):
    return check(Claim(text, assume=assume, **rest), effort=0.05, exactly=False)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (["sup(s x - x ln(x), x) = exp(s - 1)"], "holds"),
        (["sup(s x - |x|, x) = cases(0, |s| <= 1, infinity)"], "holds"),
        (["sup(ln(x), x) = infinity"], "holds"),
        (["sup(sqrt(x) - x/1000000, x) = infinity"], "refuted"),
        ([f"inf({WELL}, x) >= -1", "40 <= a <= 50"], "refuted"),
        (["inf(exp(x), x) > 0"], "refuted"),
        (["sup(s x - sup(s y - (y^2 - 1)^2, y), s) = (x^2 - 1)^2"], "refuted"),
        (["sup(tan(x), x) >= 5"], "holds"),
        (["sup(tan(x), x) = infinity"], "undecided"),
        (["sup(tan(x) + a, x) = infinity", "0 <= a <= 1"], "undecided"),
    ],
)
def test_verdict(claim, verdict):
    found = verdict_on(*claim)
    assert found.verdict == verdict
    assert ("not settled" in found.evidence) == (verdict == "undecided")


def test_a_bound_is_not_shown_as_the_value():
    assert "it says (at least " in str(verdict_on("2 sup(tan(x), x) + 1 <= 5")).lower()


def test_a_well_that_floats_miss_is_still_found(monkeypatch):
    def near_zero_only(body, x, low, high):
        return highest(body, x, -1, 1)

    monkeypatch.setattr(extrema, "highest", near_zero_only)
    assert verdict_on(f"inf({WELL}, x) >= -1", "40 <= a <= 50").verdict == "refuted"


def test_the_function_of_a_run_is_enclosed():
    run = {"algorithm": "gradient-descent", "on": "strongly-convex", "settings": {"step": "1/M"}}
    assert verdict_on(f"{ALONG_GRADIENT} >= f[k+1]", **run).verdict == "refuted"


def test_a_supremum_that_balls_cannot_tell_from_its_value_is_not_handed_to_algebra():
    assert verdict_on("(sup(atan(s - x), s) + 1e150) - 1e150 = pi/2").verdict != "refuted"
