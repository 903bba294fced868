import math
import random
from fractions import Fraction

import pytest
from flint import ctx

from tutor.language import evaluate, parse
from tutor.language.balls import BALLS
from tutor.language.intervals import INTERVALS
from tutor.language.vocabulary import ELEMENTARY
from tutor.numerics.ball import Ball, Undecided
from tutor.numerics.interval import Defined, Interval

inf = math.inf


def over(text, low, high):
    return evaluate(parse(text), {"x": Interval.between(low, high)}, INTERVALS)


@pytest.mark.parametrize(
    ("text", "box", "ends", "defined"),
    [
        ("x^2", (-1, 2), (0, 4), Defined.CONTINUOUS),
        ("x^3", (-inf, 2), (-inf, 8), Defined.CONTINUOUS),
        ("exp(x)", (-inf, 0), (0, 1), Defined.CONTINUOUS),
        ("1/(1 + x^2)", (-inf, inf), (0, 1), Defined.CONTINUOUS),
        ("sqrt(x - 0.1)", (Fraction(1, 10), Fraction(41, 10)), (0, 2), Defined.CONTINUOUS),
        ("sqrt(x)", (-1, 4), (0, 2), Defined.PERHAPS),
        ("ln(x)", (0, 1), (-inf, 0), Defined.PERHAPS),
        ("ln(x)", (1, inf), (0, inf), Defined.CONTINUOUS),
        ("1/x", (0, 2), (0.5, inf), Defined.PERHAPS),
        ("x^(-1/2)", (4, inf), (0, 0.5), Defined.CONTINUOUS),
        ("sin(x)", (0, 2), (0, 1), Defined.CONTINUOUS),
        ("tan(x)", (1, 2), (-inf, inf), Defined.PERHAPS),
        ("floor(x)", (0.5, 2.5), (0, 2), Defined.EVERYWHERE),
        ("cases(1, x < 0, 3)", (-1, 1), (1, 3), Defined.EVERYWHERE),
        ("cases(sqrt(x), x >= 0, 3)", (-2, -1), (3, 3), Defined.CONTINUOUS),
        ("norm([x, 3])", (-4, 1), (3, 5), Defined.CONTINUOUS),
    ],
)
def test_the_range_of_a_formula(text, box, ends, defined):
    found = over(text, *box)
    assert (found.floats, found.defined) == (ends, defined)


@pytest.mark.parametrize("text", ["ln(x)", "sqrt(x) + 1", "x^0.3", "acosh(x)", "max(asin(x), 0)"])
def test_a_formula_that_is_defined_nowhere(text):
    assert over(text, -3, -2).is_empty


def test_a_comparison_is_right_or_refused():
    assert over("exp(x) < 3", 0, 1)
    with pytest.raises(Undecided):
        over("exp(x) < 2", 0, 1)


@pytest.mark.parametrize(
    "text", [*(f"{name}(x/3)" for name in ELEMENTARY), "x^x", "(x - 1)(2 - x)/x", "x^(-2) - x^1.5", "2^x", "(-2)^x"]
)
def test_the_interval_holds_the_value_at_each_point(text):
    rng, formula = random.Random(0), parse(text)
    for _ in range(60):
        low, x, high = sorted(rng.choice([rng.randint(-3, 3), rng.gauss(0, 5), rng.gauss(0, 1e3)]) for _ in range(3))
        found = over(text, rng.choice([low, low, -inf]), rng.choice([high, high, inf]))
        with ctx.workprec(4000):
            value = Interval.of(evaluate(formula, {"x": Ball.of(x)}, BALLS))
        assert value.is_defined or not found.is_defined
        assert value.is_empty or not (value.high < found.low or value.low > found.high)
