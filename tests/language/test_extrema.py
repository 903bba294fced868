"""sup and inf against values worked out by hand, and against points."""

import random
from fractions import Fraction
from math import asinh, e, exp, inf, isnan, log, nan, pi

import pytest
from flint import ctx

from tutor.language import Vocabulary, evaluate, parse
from tutor.language.balls import BALLS
from tutor.language.intervals import INTERVALS
from tutor.language.vocabulary import ELEMENTARY
from tutor.numerics.ball import Undecided
from tutor.numerics.interval import Interval

WORDS = Vocabulary.of(functions=["sup", "inf"], closed=False)
VALUES = {
    "sup(2 x - x ln(x), x)": e,
    "sup(-600 x - x ln(x), x)": exp(-601),
    "sup(600 x - x ln(x), x)": exp(599),
    "sup(sqrt(x) - x/1000000, x)": 250_000,
    "sup(2x - x^1.01, x)": (2 / 1.01) ** 100 * (2 - 2 / 1.01),
    "sup(ln(x) - 1e12 x, x)": log(1e-12) - 1,
    "sup((x - 5e8) exp(-(x - 5e8)^2), x)": (2 * e) ** -0.5,
    "sup(exp(-1e4 (x^2 - 94.6 x + 2237.29)), x)": 1,
    "sup(y/1e6 - ln(1 + exp(y/1e6)), y)": 0,
    "sup(1.0001 y - ln(1 + exp(y)), y)": inf,
    "sup(ln(ln(x)), x)": inf,
    "inf(ln(x), x)": -inf,
    "sup(1/(x^2 - 2), x)": inf,
    "sup(atan(x), x)": pi / 2,
    "sup((1 + 1/x)^x, x, 0, inf)": e,
    "sup(x - ln(cosh(x)), x)": log(2),
    "sup(x - cosh(x), x)": asinh(1) - 2**0.5,
    "sup(x + sqrt(2 - x^2), x)": 2,
    "inf(x^x, x, 0, 2)": exp(-1 / e),
    "sup(sin(x) + cos(x), x)": 2**0.5,
    "sup(sin(x)/x, x)": 1,
    "sup(x - cases(0, |x| <= 1, infinity), x)": 1,
    "inf(norm([x - 1, 2x + 1]), x)": 1.8**0.5,
    "sup(sqrt(-1 - x^2), x)": nan,
    "sup(x, x, 2, 1)": nan,
    "sup(1.5 s - sup(s y - exp(y), y), s)": exp(1.5),
    "sup(0.5 s - sup(s y - (y^2 - 1)^2, y), s)": 0,
    "inf(sup((x - y)^2, y, 0, 1), x, 0, 1)": 0.25,
    "inf(sup(|1 - a l|, l, 1/3, 0.33334), a)": 0.00002 / 2.00002,
    "sup(x^100 exp(-x), x, 0, inf)": (100 / e) ** 100,
    "sup(inf(x + v (0.3 - x), x), v)": 0.3,
    "inf(inf(x^2 + y^2 + x y - x, y), x)": -1 / 3,
}


def enclosure(text):
    with ctx.workprec(128):
        return evaluate(parse(text, WORDS), {}, INTERVALS)


@pytest.mark.parametrize("text", VALUES)
def test_floats_find_the_value_and_intervals_enclose_it(text):
    value, found = VALUES[text], enclosure(text)
    near = pytest.approx(value, rel=1e-9, abs=0 if value else 1e-12, nan_ok=True)
    assert evaluate(parse(text, WORDS), {}) == pytest.approx(value, rel=1e-7, abs=0 if value else 1e-12, nan_ok=True)
    assert found.is_empty if isnan(value) else found.floats == (near, near)


@pytest.mark.parametrize(
    ("text", "value"),
    [("inf((x^2 - 2)^2, x)", 0), ("sup(x^2/(1 + x^2), x)", 1), ("sup(x/2 - |x - 0.1|, x)", Fraction(1, 20))],
)
def test_a_rational_value_is_exact(text, value):
    assert enclosure(text).fraction == value


def test_a_sum_may_be_longer_than_the_stack():
    assert evaluate(parse("inf(sum(t + i, i, 1, 1200), t, 0, 1)", WORDS), {}) == 720_600


def test_waves_that_grow_have_no_bound():
    assert enclosure("sup(x sin(x), x)").is_infinity


def test_balls_refuse_what_is_bounded_on_one_side_only():
    assert enclosure("sup(tan(x), x)").floats[0] > 1e9
    with pytest.raises(Undecided):
        evaluate(parse("sup(tan(x), x)", WORDS), {}, BALLS)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "(x - 1)", "(2x + 0.3)", "(x/50)", "(-x)", "2", "0.5"])
    u, v = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    shapes = ["({} + {})", "({} - {})", "({} - {})", "({} * {})", "({}/{})", "max({}, {})", "cases({}, x < 1, {})"]
    powers = ["({})^2", "({})^3", "({})^(-1)", "({})^1.5", "(2^({}))", "(|{}|^({}))"]
    return rng.choice(
        [rng.choice(shapes), rng.choice(shapes), rng.choice(ELEMENTARY) + "({})", rng.choice(powers)]
    ).format(u, v)


def check_against_points(seed):
    """The text, its enclosure, and the highest of some rigorous values."""
    rng = random.Random(seed)
    text = random_formula(rng, 3) + " + 0 x"
    found, body = enclosure(f"sup({text}, x)"), parse(text)
    points = [
        *(rng.gauss(0, 2) for _ in range(40)),
        *(rng.choice([1, -1]) * 10 ** rng.uniform(-9, 9) for _ in range(40)),
    ]
    with ctx.workprec(512):
        for x in [0, 1, *points]:
            value = Interval.of(evaluate(body, {"x": Interval.of(x)}, INTERVALS))
            assert not (value.is_defined and value.low > found.high), (text, x)
    return text, found


@pytest.mark.parametrize("seed", range(12))
def test_no_point_lies_above_the_enclosure(seed):
    check_against_points(seed)
