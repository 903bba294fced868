import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.errors import InputError


def test_an_abbreviation_may_use_a_later_one():
    assert check(Claim("a = 2 x", let={"a": "b + x", "b": "x"}), effort=0.05).verdict in ("holds", "proved")


def test_abbreviations_in_a_circle_are_refused():
    with pytest.raises(InputError, match="defined by each other"):
        check(Claim("a = 2 x", let={"a": "b + x", "b": "a"}))


def test_a_counterexample_keeps_the_stated_sizes():
    verdict = check(Claim("dot(u, u) <= 0", sizes={"u": (3,)}))
    assert verdict.verdict == "refuted"
    assert verdict.counterexample.values["u"].shape == (3,)
