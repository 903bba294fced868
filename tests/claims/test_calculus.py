"""diff and lim keep their domains and hypotheses."""

import numpy as np
import pytest

from tutor.claims.claim import Claim, NoClosedForm
from tutor.claims.exact import prove
from tutor.claims.statement import Reader
from tutor.errors import InputError
from tutor.language import evaluate


def statement(text, assume="", **more):
    return Reader(Claim(text, assume=(assume,) if assume else (), **more)).statement()


def value(formula, assume="", let=None, **at):
    sizes = {name: np.shape(given) for name, given in at.items()}
    side = statement(f"{formula} = 0", assume, let=let or {}, sizes=sizes).conclusion.args[0]
    return evaluate(side, {name: np.array(given, dtype=float)[()] for name, given in at.items()})


@pytest.mark.parametrize(
    ("formula", "x", "slope", "outside"),
    [
        ("diff(-ln(x), x, 2)", 2, 0.25, -2),
        ("diff(diff(ln(x), x), x)", 2, -0.25, -2),
        ("diff(x/x, x)", 2, 0, 0),
        ("diff(sqrt(x)^2, x)", 2, 1, 0),
        ("diff(exp(ln(x)), x)", 2, 1, -2),
        ("diff(abs(x), x)", -2, -1, 0),
        ("diff(abs(abs(x) - x^2), x)", 2, 3, 0),
        ("diff(max(x, 1), x)", 2, 1, 1),
        ("diff(sign(x), x)", 2, 0, 0),
        ("diff(floor(x), x)", 2.5, 0, 2),
        ("diff(cases(1, x > 0, 0), x)", 2, 0, 0),
        ("diff(norm(x, 1), x)", [2, -1], [1, -1], [2, 0]),
    ],
)
def test_derivative_exists_only_where_the_formula_is_differentiable(formula, x, slope, outside):
    assert value(formula, x=x) == pytest.approx(slope)
    assert np.isnan(value(formula, x=outside)).all()


@pytest.mark.parametrize("formula", ["x abs(x)", "max(x, 0)^2", "abs(x)^3", "cases(x^2, x > 0, 0)"])
def test_a_kink_that_is_smoothed_out_has_a_slope(formula):
    assert value(f"diff({formula}, x)", x=0) == 0


def test_prover_asks_for_the_domain():
    assert prove(statement("diff(-ln(x), x, 2) > 0", "x > 0"))
    assert not prove(statement("diff(-ln(x), x, 2) > 0", "x < 0"))
    assert not prove(statement("x != 0", "diff(x abs(x), x) <= 1"))


def test_abbreviations_are_differentiated_through_and_capture_nothing():
    assert value("diff(y, x)", let={"y": "x^2"}, x=3) == 6
    assert value("p(x)", let={"p(u)": "sum(u x, x, 1, 2)"}, x=5) == 15
    with pytest.raises(InputError, match="two things"):
        value("G(y)", let={"G(x)": "diff(x y, x)"}, y=1)


@pytest.mark.parametrize(
    ("formula", "assume", "limit"),
    [
        ("lim(q^k)", "q = 1/2", 0),
        ("lim(1/x)", "x = 2", 0.5),
        ("lim(floor(k/2)/k)", "k >= 1", 0.5),
        ("rate((-1/2)^k)", "", 0.5),
    ],
)
def test_limits(formula, assume, limit):
    assert value(formula, assume) == limit


@pytest.mark.parametrize(
    ("formula", "assume"),
    [
        ("diff(y, x)", "y = x^2"),
        ("lim(a)", ""),
        ("lim(1/k)", "k <= 2"),
        ("lim(q^k)", "0 < q < 2"),
        ("lim(sin(pi x))", ""),
        ("lim(sqrt(1 - k)^2/k)", ""),
        ("lim((1 + (-1)^k)/(1 + (-1)^k))", ""),
        ("lim(k - 2 floor(k/2))", ""),
        ("rate((1 + (-1)^k)/2^k)", ""),
    ],
)
def test_what_has_no_one_value_gets_none(formula, assume):
    with pytest.raises(NoClosedForm):
        value(formula, assume)
