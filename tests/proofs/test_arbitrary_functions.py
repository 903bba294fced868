"""An f or h that nothing defines is any function, for the exact prover and for the search alike."""

import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.statement import Reader
from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.proofs.checker import check_proof, first_gap
from tutor.proofs.proof_file import proof_of

SMOOTH = ["f(y) <= f(x) + dot(grad(x), y - x) + M/2 norm(y - x)^2", "y = x - grad(x)/M", "M > 0"]
SUBGRADIENTS = ["f(y) >= f(x) + dot(u, y - x)", "f(x) >= f(y) + dot(v, x - y)"]


def proof(hypotheses, *lines):
    return proof_of({"hypotheses": hypotheses, "lines": list(lines)})


@pytest.mark.parametrize(
    ("hypotheses", "line", "true", "false"),
    [
        (SUBGRADIENTS, "dot(u - v, x - y) {} 0 by (H1) + (H2)", ">=", ">"),
        (SMOOTH, "f(y) <= f(x) - norm(∇f(x))^2/({}M) by (H1), (H2)", "2", ""),
        (SMOOTH, "f(x {} grad(x)/M) = f(y) by (H2)", "-", "+"),
        ([], "h(u + v) = {} by algebra", "h(v + u)", "h(u) + h(v)"),
        (["F(x) = x"], "F(F({})) = x by (H1)", "x", "y"),
        (["f(tx) <= tf(x)", "t > 0"], "f(t x)/t <= f({}) by (H1), (H2)", "x", "1"),
    ],
)
def test_a_line_follows_and_its_false_neighbour_is_refuted(hypotheses, line, true, false):
    assert first_gap(proof(hypotheses, line.format(true)), citable) is None
    assert first_gap(proof(hypotheses, line.format(false)), citable) is not None
    claim = Claim(line.format(false).partition(" by ")[0], assume=tuple(hypotheses))
    assert check(claim, effort=0.1).verdict == "refuted"


@pytest.mark.parametrize(
    ("text", "assume"),
    [("h(exp(u) + v) = h(v + exp(u))", ()), ("f(x) = f(y)", ("x <= y", "y <= x")), ("x >= 0", ("f(sqrt(x)) = 1",))],
)
def test_no_counterexample_is_one_that_no_function_gives(text, assume):
    assert check(Claim(text, assume=assume), effort=0.05).verdict == "proved"


def test_a_whole_proof_passes_the_search_too():
    lines = "f(y) <= f(x) - norm(grad(x))^2/(2M) by (H1), (H2)"
    assert check_proof(proof(SMOOTH, lines), citable, effort=0).verdict == "proved"


@pytest.mark.parametrize(
    "text", ["a(b + c) = 0", "h(x + y) = h", "h(x + y) = hx", "h (x + y) = 0", "g(x) = g_1", "sum(g(i), i, 1, n) = 0"]
)
def test_other_letters_before_a_bracket_are_no_functions(text):
    assert not Reader(Claim(text)).functions


@pytest.mark.parametrize(
    ("text", "assume"),
    [("diff(f(x), x) = 0", ()), ("sum(f(i x), i, 1, n) = 0", ()), ("x > 0", ("x > 0 => f(1/x) > 0",))],
)
def test_a_call_with_no_one_value_is_declined(text, assume):
    assert check(Claim(text, assume=assume)).verdict == "undecided"


def test_a_hypothesis_is_about_the_points_that_it_names():
    assert "only of the points" in first_gap(proof(["f(y) >= f(x)"], "f(z) >= f(x) by (H1) at y = z"), citable)
    assert first_gap(proof(["f(y) >= 0"], "f(y) + 1 > 0 by (H1)", "f(z) + 1 > 0 by (1) at y = z"), citable)
    with pytest.raises(InputError, match="not of every y"):
        first_gap(proof(["f(y) >= f(x) for all y"], "f(z) >= f(x) by (H1)"), citable)
