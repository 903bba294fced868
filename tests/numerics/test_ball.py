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


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2) sqrt(8) = 4",
        "sqrt(8) = sqrt(2) + sqrt(2)",
        "norm([1, 2])^2 = 5",
        "27^(2/3) = 9",
        "log2(1/8) + log10(1000) = 0",
        "floor(sqrt(2) 1e20) = 141421356237309504880",
        "det([[0.9, 0, 0.3], [0, -0.1, 0.1], [0.3, 0.1, 0]]) = 0",
        "[[2, 1], [1, 1]]^-1 = [[1, -1], [-1, 2]]",
        "rank([[1, 1], [1, 1 + 1e-40]]) = 2",
        "rank([[0.1, 0.2], [0.3, 0.6]]) = 1",
        "eigmin([[2, 1, 1], [1, 2, 1], [1, 1, 2]]) = 1",
        "eigmax([[1, 5], [0, 3]]) = 3",
        "eigmin([[1, 1], [1, 1 - 1e-60]]) < 0",
        "abs(eigmax([[2, -1, 0], [-1, 2, -1], [0, -1, 2]]) - 2 - sqrt(2)) < 1e-200",
        "abs(eigmin([[pi, 1], [1, pi]]) - pi + 1) < 1e-200",
        "abs(eigmax([[pi, 2], [8, pi]]) - pi - 4) < 1e-200",
        "norm([[3, 0], [4, 5]]) = sqrt(45)",
        "norm([[3, 0], [4, 5]], nuclear) = sqrt(80)",
        "cond([[3, 0], [4, 5]]) = 3",
        "[[5, 4], [4, 5]]^0.5 = [[2, 1], [1, 2]]",
        "norm(([[2, 1, 1], [1, 2, 1], [1, 1, 2]]^(1/3))^3 - [[2, 1, 1], [1, 2, 1], [1, 1, 2]], fro) < 1e-200",
    ],
)
def test_roots_and_matrices_are_decided(text):
    assert decide(text) is True


@pytest.mark.parametrize(
    "text", ["eigmax([[0, 1], [-1, 0]])", "trace([[1, 2], [2, 4]]^-1)", "trace([[1, 2], [2, 1]]^0.5)"]
)
def test_a_matrix_outside_the_domain_gives_no_value(text):
    assert decide(text).is_nan
