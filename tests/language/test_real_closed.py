"""The exact decision of statements about real numbers."""

from fractions import Fraction

import pytest

from tutor.language import nodes, parse, show
from tutor.language.algebraic import Algebraic
from tutor.language.real_closed import decide, solve


def decision(text, *hypotheses, **sizes):
    return decide(parse(text), list(map(parse, hypotheses)), sizes)


@pytest.mark.parametrize(
    ("word", "text", "hypotheses"),
    [
        ("valid", "a <= b", ["a^2 <= b^2", "b >= 0"]),
        ("valid", "x^3 + y^3 + z^3 >= 3 x y z", ["x >= 0", "y >= 0", "z >= 0"]),
        ("valid", "sqrt(x y) <= (x + y)/2", ["x >= 0", "y >= 0"]),
        ("valid", "max(x, y) + min(x, y) = x + y", []),
        ("valid", "sign(x) abs(x) = x", []),
        ("valid", "cases(1/x, x > 0, 1) > 0", []),
        ("valid", "x = 0 or x/x = 1", []),
        ("valid", "x > 0", ["1/x > 0"]),
        ("valid", "x^(3/2) >= x", ["x >= 1"]),
        ("valid", "exp(x + y)^2 + 1 >= 2 exp(y + x)", []),
        ("valid", "22/7 > pi", []),
        ("undefined", "x/x = 1", []),
        ("undefined", "0/x = 0", []),
        ("undefined", "sqrt(x)^2 = x", []),
        ("undefined", "(1/x)^0 = 1", []),
        ("undefined", "sqrt(1/x) >= 0", ["x >= 0"]),
        ("undefined", "cases(x, x > 0) > 0", []),
        ("undefined", "1/(x - x) = 7", []),
        ("invalid", "x != 0", ["y = 0 or sqrt(1/x) > 1"]),
        ("invalid", "sqrt(x^2) = x", []),
        ("invalid", "1/x < 1/y", ["x > y"]),
        ("invalid", "(x - 1) (x - 1 - 1e-20) >= 0", []),
        ("unknown", "sin(x)^2 + cos(x)^2 = 1", []),
        ("unknown", "x >= 0", ["x^y > 0"]),
        ("unknown", "ln(x) - ln(x) = 0", []),
        ("unknown", "x^1000 - 1000 x + 999 >= 0", []),
        ("unknown", "x < infinity", []),
    ],
)
def test_decisions(word, text, hypotheses):
    assert decision(text, *hypotheses).word == word


def test_vectors_go_by_entries():
    assert decision("dot(u, v)^2 <= norm(u)^2 norm(v)^2", u=(3,), v=(3,)).word == "valid"
    assert decision("u >= 0 or u <= 0", u=(1,)).word == "valid"
    first, second = decision("u >= 0 or u <= 0", u=(2,)).model["u"]
    assert first.fraction * second.fraction < 0


def test_models_are_exact():
    model = decision("(x - 37)^2 + (3 y - 23)^2 > 0").model
    assert (model["x"].fraction, model["y"].fraction) == (37, Fraction(23, 3))
    assert show(decision("(x^2 - 2)^2 > 0", "x > 0").model["x"].formula()) == show(parse("sqrt(2)"))
    assert solve([parse("x^2 + y^2 < 1"), parse("x + y > 1.5")]).word == "valid"


@pytest.mark.parametrize(
    ("coefficients", "rank", "value"), [((1, -3, 0, 1), 1, 0.3472963553), ((1, -1, -1), 0, -1.6180339887)]
)
def test_conditions_single_out_a_root(coefficients, rank, value):
    root = Algebraic.root_of(coefficients, rank)
    assert float(root) == pytest.approx(value)
    assert decide(parse(f"abs(x - {value}) < 1e-9"), root.conditions(nodes.name("x"))).word == "valid"
    assert solve(root.conditions(nodes.name("x"))).model["x"] == root


def test_work_is_limited():
    goal, given = parse("x^3 + y^3 + z^3 >= 3 x y z"), [parse(f"{name} >= 0") for name in "xyz"]
    assert decide(goal, given, work=1000).word == "unknown"
