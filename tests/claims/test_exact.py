"""The prover alone, without the search that would otherwise catch its mistakes."""

import numpy as np
import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.exact import prove, sides_are_equal
from tutor.claims.statement import Reader
from tutor.claims.subject import Subject
from tutor.errors import InputError
from tutor.language import evaluate, parse
from tutor.language.precise import PRECISE


def proved(text, assume="", **sizes):
    return prove(Reader(Claim(text, assume=(assume,) if assume else (), sizes=sizes)).statement()) is not None


TRUE = [
    ("1 - m/M = (M - m)/M", "0 < m <= M"),
    ("((M - m)/(M + m))^2 <= 1 - m/M", "0 < m <= M"),
    ("0 <= 1 - m/M < 1", "0 < m <= M"),
    ("(sqrt(kappa) - 1)/(sqrt(kappa) + 1) <= (kappa - 1)/(kappa + 1)", "kappa >= 1"),
    ("(sqrt(M) - sqrt(m))/(sqrt(M) + sqrt(m)) = (sqrt(M/m) - 1)/(sqrt(M/m) + 1)", "0 < m <= M"),
    ("sqrt(a b) <= (a + b)/2", "a >= 0, b >= 0"),
    ("a^2 + b^2 + c^2 >= a b + b c + c a", ""),
    ("x + 1/x >= 2", "x > 0"),
    ("x^4 - x + 1 > 0", ""),
    ("|x + y| <= |x| + |y|", ""),
    ("max(x, y) = (x + y + |x - y|)/2", ""),
    ("alpha - M alpha^2/2 >= alpha/2", "0 < alpha <= 1/M, M > 0"),
    ("exp(x) >= 1 + x", ""),
    ("ln(x y) = ln(x) + ln(y)", "x > 0, y > 0"),
    ("sin(x)^2 + cos(x)^2 = 1", ""),
    ("2 dot(u, v) <= norm(u)^2 + norm(v)^2", ""),
    ("dot(u, v) <= norm(u) norm(v)", ""),
    ("norm(u + v) <= norm(u) + norm(v)", ""),
    ("dot(g, d) + (m/2) norm(d)^2 >= -norm(g)^2/(2m)", "m > 0"),
    ("(t/(1 - t))^2 <= t", "0 <= t <= 1/3"),
    ("x > 1 => x^2 > x", ""),
    ("x < 1 or x^2 >= 1", ""),
    ("x y <= 1/4", "x + y = 1"),
    ("pi < 22/7", ""),
    ("1 - x <= exp(-x)", ""),
    ("exp(x) > 1 + x", "x != 0"),
    ("exp(x) + s ln(s) - s >= s x", "s > 0"),
    ("exp((x + y)/2) <= (exp(x) + exp(y))/2", ""),
    ("ln(x) < ln(y)", "0 < x < y"),
    ("ln(1 + exp(x)) >= max(x, 0)", ""),
    ("-t - ln(1 - t) <= t^2", "0 <= t <= 1/2"),
    ("(1 - m/M)^k <= exp(-k m/M)", "0 < m < M, k >= 0"),
    ("cos(x) >= 1 - x^2/2", ""),
    ("|tanh(x)| < 1 <= cosh(x)", ""),
    ("dot(g, x - y) <= norm(g) norm(x - y)", ""),
    ("norm(u - w) <= norm(u - v) + norm(v - w)", ""),
    ("norm(y) >= dot(u, y)", "norm(u) <= 1"),
    ("norm(u) > 0", "u != 0"),
]
NOT_TRUE = [
    ("x^2 > 0", ""),
    ("1 - m/M > 0", "0 < m <= M"),
    ("((M - m)/(M + m))^2 < 1 - m/M", "0 < m <= M"),
    ("x/x = 1", ""),
    ("sqrt(x)^2 = x", ""),
    ("sqrt(x^2) = x", ""),
    ("ln(x y) = ln(x) + ln(y)", "x y > 0"),
    ("x + 1/x >= 2", "x != 0"),
    ("1/x >= 1/y", "x <= y, x != 0, y != 0"),
    ("x^2 <= y^2", "x <= y"),
    ("x + 1/x >= 2.000000000001", "x > 0"),
    ("exp(x) > 1 + x", ""),
    ("dot(u, v)^2 = norm(u)^2 norm(v)^2", ""),
    ("2.001 dot(u, v) <= norm(u)^2 + norm(v)^2", ""),
    ("norm(u + v) < norm(u) + norm(v)", ""),
    ("dot(u, v) dot(v, w) dot(w, u) >= 0", ""),
    ("atan(tan(x)) = x", "2 < x < 3"),
    ("(x^2)^(1/4) = x^(1/2)", ""),
    ("x = 1", "x^2 = 1"),
    ("pi > 3.1415926536", ""),
    ("x >= 0", "x^y = 4"),
    ("x^n >= 0", "x^n >= -1"),
    ("sqrt(x y) + y >= 0", "x >= 0, x y >= 0"),
    ("y >= 0", "sqrt(x^2 y) <= 1"),
    ("t >= 0", "sqrt(t norm(u)^2) <= 1"),
    ("exp(1/x) >= exp(1)", "x <= 1, x != 0"),
    ("ln(x^2) <= ln(y^2)", "x <= y, x != 0, y != 0"),
    ("exp(x) >= 1 + x + x^2/2", ""),
    ("sin(x) < x", "x >= 0"),
    ("x ln(x) >= x - 1", "x >= 0"),
    ("q^k <= 1", "q < 1, k >= 0"),
    ("norm(u - w) < norm(u - v) + norm(v - w)", ""),
    ("norm(y) >= dot(u, y)", "norm(u) <= 1.001"),
    ("ln(exp(x - 200) + exp(1e8 y + 1e-9)) = x + ln(1 + exp(1e8 y + 1e-9 - x + 200))", ""),
]


@pytest.mark.parametrize(("text", "assume"), TRUE)
def test_true_statement_is_proved(text, assume):
    assert proved(text, assume)


@pytest.mark.parametrize(("text", "assume"), NOT_TRUE)
def test_statement_that_fails_or_is_undefined_somewhere_is_not_proved(text, assume):
    assert not proved(text, assume)


def test_steep_exponentials_are_compared_without_simplifying():
    assert not sides_are_equal(parse("(exp(1e8 y) - 1)/(exp(y) - 1) = 1"), {"y": 2})
    assert sides_are_equal(parse("exp(1e8 y) exp(y) = exp(1e8 y + y)"), {"y": 2})
    assert sides_are_equal(parse("cosh(y)^2 - sinh(y)^2 = 1"), {"y": 0.123457})


def test_vectors_are_not_ordered():
    assert not proved("x < 0 or x >= 0", x=(2,))
    assert proved("x = 0 or norm(x) > 0", x=(2,))
    assert check(Claim("not (x >= 0) => x[1] < 0", sizes={"x": (2,)}), effort=0.05).verdict == "refuted"


def test_largest_entry_is_a_norm():
    assert proved("norm(x, inf) <= norm(x)", x=(2,))
    assert not proved("norm(x, inf) >= norm(x)", x=(2,))


def test_parts_of_the_wrong_shape_are_not_proved():
    with pytest.raises(InputError, match="needs a square matrix, not A .a 2 × 3 matrix"):
        proved("det(A) >= 0", A=(2, 3))
    assert not proved("x[y] = 0", x=(2,), y=("n",))


def test_entry_that_an_equation_makes_zero_has_no_sign():
    free = Subject(Claim("a = a and b = b", assume=("a - b = 2",))).free
    for start in (0.3, -0.7, 1e-3):
        assert free.complete({"a": np.array(2.0), "b": np.array(start)}, {}, PRECISE)["b"] == 0


def test_whatever_is_proved_holds_on_a_grid():
    rng = np.random.default_rng(0)
    terms = ["x", "y", "x^2", "y^2", "x y", "1", "|x|", "max(x, y)", "1/(1 + x^2)", "sqrt(x^2 + y^2)"]
    hypotheses = ["", "0 < x <= y", "-1 <= x <= 1, y >= 0", "x + y = 1", "x y >= 1"]
    grid = [{"x": x, "y": y} for x in np.arange(-3, 3.5, 0.5) for y in np.arange(-3, 3.5, 0.5)]
    count = 0
    for _ in range(40):
        left = " + ".join(f"({rng.choice([1, 1, 2, -1])}) ({term})" for term in rng.choice(terms, 2, replace=False))
        text, assume = f"{left} {rng.choice(['>=', '>'])} 0", str(rng.choice(hypotheses))
        if proved(text, assume):
            count += 1
            inside = [at for at in grid if all(evaluate(parse(part), at) for part in assume.split(",") if part)]
            assert all(evaluate(parse(text), at) for at in inside), (text, assume)
    assert count >= 5


def test_contradictory_hypotheses_prove_nothing():
    assert check(Claim("x > 5", assume=("x > 1", "x < 0")), effort=0.05).verdict == "undecided"
