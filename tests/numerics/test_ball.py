import math
from fractions import Fraction

import pytest

from tutor.language import evaluate, parse
from tutor.language.balls import BALLS
from tutor.numerics.ball import Ball, Undecided, with_rising_precision


def decide(text, **values):
    scope = {name: Ball.of(value) for name, value in values.items()}
    return with_rising_precision(lambda: evaluate(parse(text), scope, BALLS))


def test_fractions_stay_exact():
    assert decide("0.1 + 0.2 = 0.3")
    assert decide("sqrt(9/4) + ln(1) + cos(0)").fraction == Fraction(5, 2)


def test_the_precision_rises_until_cancellation_is_outlasted():
    assert decide("cosh(x)^2 - sinh(x)^2 > 1/2", x=200)
    assert decide("1 + exp(-x) > 1", x=1000)


def test_equal_irrational_sides_are_never_told_apart():
    with pytest.raises(Undecided):
        decide("1 - 1/(1 + exp(-x)) < 1/(1 + exp(x))", x=3)


@pytest.mark.parametrize("text", ["ln(x)", "sqrt(x)", "x^0.5", "1/(x + 2)", "asin(x)"])
def test_outside_the_domain_the_value_is_undefined(text):
    assert decide(text, x=-2).is_nan


def test_infinity_follows_the_extended_reals():
    assert float(decide("exp(-infinity) + 1/infinity + (1/2)^infinity")) == 0
    assert float(decide("max(1, -2 infinity, pi)")) == math.pi
