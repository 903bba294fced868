import contextlib
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tutor.errors import InputError
from tutor.language import FormulaError, Vocabulary, evaluate, parse, show
from tutor.problems.formula import FormulaFunction

VALUES = {"x": 2.0, "y": 3.0, "x1": 5.0, "x2": 7.0, "m": 1.0, "M": 4.0, "kappa": 9.0, "lambda": 0.25, "pstar": 6.0}
VALUES |= {"E": 11.0, "I": 13.0, "g": np.array([3.0, 4.0])}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2x", 4), ("x y", 6), ("x1^2+x2^2", 74), ("x**2", 4), ("x²", 4), ("1 − m/M", 0.75), ("‖g‖", 5), ("|1 - y|", 2),
        ("√κ", 3), ("1-lambda", 0.75), ("λ", 0.25), ("log(E)", math.log(11)), ("I^2", 169), ("p* - 1", 5),
        ("max（x，y）", 3), (r"\frac{m}{M}", 0.25), (r"\left(\sqrt{\kappa}\right)", 3), ("1/2 x^2", 2), ("-x^2", -4),
        ("2^y^2", 512), ("arctan(1)", math.pi / 4), ("2pi", 2 * math.pi), ("1e-3x", 0.002), ("gᵀg", 25),
    ],
)  # fmt: skip
def test_what_students_type(text, value):
    assert evaluate(parse(text), VALUES) == pytest.approx(value)


def test_two_readings_are_both_shown():
    with pytest.raises(FormulaError, match=r"½ ?M or as 1/\(2M\)"):
        parse("1/2M")


@pytest.mark.parametrize(("text", "column"), [("x + * y", 4), ("(x + 1", 0), ("x # y", 2), ("sin(x, y)", 0)])
def test_a_mistake_gets_a_caret(text, column):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert str(caught.value).splitlines()[-1] == " " * (4 + column) + "^"


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(FormulaError, match="Did you mean 'alpha'"):
        parse("alpah + 1", Vocabulary.of(["alpha"]))


@pytest.mark.parametrize(
    "text", ["9^9^9^9", "(" * 5000 + "x" + ")" * 5000, "x^1e9", "x+" * 40_000 + "x", "-" * 9000 + "x"], ids=range(5)
)
def test_what_is_past_the_limits_is_refused(text):
    with pytest.raises(FormulaError, match="limit|nested"):
        parse(text)


def test_a_formula_is_never_run_as_code(tmp_path):
    with pytest.raises(InputError):
        evaluate(parse(f"__import__('pathlib').Path('{tmp_path}/made').touch()"), {})
    assert not (tmp_path / "made").exists()


def _larger(parts):
    pairs = st.tuples(parts, st.sampled_from(["+", "-", "*", " ", "/"]), parts).map("({0[0]}){0[1]}({0[2]})".format)
    shapes = st.sampled_from(["-({})", "({})^2", "sin({})", "atan({})", "sqrt(1 + ({})^2)", "ln(2 + cos({}))"])
    return pairs | st.builds(str.format, shapes, parts)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(["x", "y", "2", "0.5", "pi"]), _larger, max_leaves=6))
def test_printing_keeps_the_value_and_derivatives_match_differences(text):
    at = np.array([0.7, 1.3])
    try:
        node = parse(text)
    except FormulaError as error:
        assert "divides by zero" in str(error)
        return
    f = FormulaFunction(node, ["x", "y"])
    with np.errstate(all="ignore"):
        if abs(f(at)) < 1e3:
            assert evaluate(parse(show(node)), {"x": 0.7, "y": 1.3}) == pytest.approx(f(at))
            slopes = [(f(at + h) - f(at - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
            assert f.gradient(at) == pytest.approx(slopes, rel=1e-4, abs=1e-6)


def test_random_text_is_read_or_refused_with_a_message():
    pieces = [
        *"xyg()[]{}|‖^_*/+-,;=<≤.012 √²ᵀ\\",
        "sin",
        "max",
        "sum",
        "norm",
        "and",
        "not",
        "=>",
        r"\frac",
        "1e",
        "p*",
    ]
    rng, read = random.Random(0), 0
    for _ in range(4000):
        with contextlib.suppress(InputError):
            node = parse("".join(rng.choices(pieces, k=rng.randint(1, 8))))
            parse(show(node))
            read += 1
            evaluate(node, VALUES)
    assert read > 100
