"""Extrapolation from the rungs of a ladder, on ratios whose crossing is known in closed form."""

import math

import pytest

from tutor.claims.search.trend import Point, crossing

RUNGS = (8, 32, 128, 512, 2048)


def points(ratio):
    return [Point(t, ratio(t), ratio(t) - 1) for t in RUNGS]


@pytest.mark.parametrize(
    ("ratio", "where"),
    [
        (lambda t: (t + 1) ** 2 / (1e6 * (4 * t + 2)), 4e6),
        (lambda t: math.sqrt(t) / 1000, 1e6),
        (lambda t: math.log(t) / 20, math.exp(20)),
        (lambda t: 4.0001 * t / (4 * t + 2), 20_000),
        (lambda t: 1e-9 * 1.001**t, 20_733),
        (lambda t: 1 / ((4 * t + 2) * 0.99999**t), 1.565e6),
    ],
)
def test_crossing_is_predicted(ratio, where):
    assert crossing(points(ratio), may_turn=True) == pytest.approx(where, rel=0.3)


@pytest.mark.parametrize(
    "ratio",
    [
        lambda t: 4 * t / (4 * t + 2),
        lambda t: t / (t + 1e7),
        lambda t: 1 - t**-0.1,
        lambda t: 1 - 1 / math.log(t),
        lambda t: sum(i**-1.05 for i in range(1, t + 1)) / 21,
        lambda t: t * (1 - 1e-6) ** t / 1e6,
        lambda t: 1 / (4 * t + 2),
        lambda t: 0.5,
    ],
)
def test_a_ratio_that_stays_below_one_shows_no_trend(ratio):
    assert crossing(points(ratio), may_turn=True) is None


def test_sides_of_unlike_sign_are_followed_by_their_difference():
    assert crossing([Point(t, None, math.log(t) - 30) for t in RUNGS]) == pytest.approx(math.exp(30), rel=1e-3)
