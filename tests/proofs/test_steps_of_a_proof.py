"""Words, chains, inductions, cases and sums: each with a neighbour that must be refused. No search takes part."""

import pytest

from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.proofs.checker import Checking, first_gap
from tutor.proofs.proof_file import proof_of

RUN = {"algorithm": "gradient-descent", "set": {"step": "1/M"}, "on": "convex"}
FALLS = "f[k+1] <= f[k] - norm(g[k])^2/(2M)"
NUMBERS = {"hypotheses": ["0 < m <= M", "E1 <= E0 - G/(2M)", "E0 <= G/(2m)"]}


def last_gap(setting, *lines):
    """Of the last line, with the others taken as given."""
    return first_gap(proof_of({**setting, "lines": list(lines)}), citable, len(lines) - 1)


def refusal(setting, *lines):
    checking = Checking(proof_of({**setting, "lines": list(lines)}), citable, 0, 0)
    checking.justifier.proved += range(1, len(lines))
    return checking.advised(len(lines), checking.fault(len(lines)))


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (RUN, ["k >= 1 => f[k] <= f[k-1]", "f[k] <= f[0] by induction"]),
        (RUN, ["f[k+1] <= f[k]", "k >= 2 => f[k] <= f[2] by induction from (1)"]),
        (RUN, ["k = 0 => norm(g[k]) <= 1", "k >= 1 => norm(g[k]) <= 1", "norm(g[k]) <= 1 by (1), (2)"]),
        (RUN, ["norm(g[0]) <= 1", "norm(g[k+1]) <= 1", "norm(g[k]) <= 1 by (1), (2)"]),
        (RUN, ["m < M => f[k] <= 1", "m = M => f[k] <= 0", "f[k] <= 1 by (1), (2)"]),
        (RUN | {"assume": "k >= 1"}, [f"{FALLS} by smoothness", "f[k] <= f[0] by induction from (1)"]),
        (RUN | {"set": {"step": "0.1"}, "assume": "alpha[k] <= 1/M"}, ["f[k+1] <= f[k]", "f[k] <= f[0] by induction"]),
        ({"on": "lipschitz-convex"}, ["f(x) <= norm(grad(x))", "f(x) <= G by (1) and norm(grad(x)) <= G"]),
        (RUN, ["f[0] <= 1", "f[1] <= f[0]", "f[2] <= f[1]", "f[2] <= 1 by (1)-(3)"]),
        (RUN, ["dot(g[k], hess(x[k]) g[k]) <= M norm(g[k])^2 by smoothness"]),
        ({}, ["sum(i, i, 1, n) = n (n + 1)/2 by induction"]),
        (NUMBERS, ["E1 <= (1 - m/M) E0 by (H2) + (H3)"]),
        (NUMBERS, ["E1 <= (1 - m/M) E0 by (m/M) (H3) and (H2)"]),
    ],
)
def test_follows(setting, lines):
    assert last_gap(setting, *lines) is None


@pytest.mark.parametrize(
    ("setting", "lines", "said"),
    [
        (RUN, ["k >= 1 => f[k+1] <= f[k]", "f[k] <= f[0] by induction from (1)"], "the step from k to k + 1"),
        (RUN, ["f[k+1] <= f[k]", "k >= 1 => f[k] <= f[2] by induction from (1)"], "the base case k = 1"),
        (RUN, ["k = 0 => f[k] <= 1", "k >= 2 => f[k] <= 1", "f[k] <= 1 by (1), (2)"], "not known here"),
        (RUN, ["m < M => f[k] <= 1", "f[k] <= 1 by (1)"], "(1) needs m < M"),
        (RUN | {"assume": "k >= 1"}, ["1/k <= 1 by algebra", "k >= 2 by (1) at k = k - 1"], "(1) needs k − 1 ≥ 1"),
        (RUN | {"hypotheses": ["norm(g[k]) <= 1"]}, ["norm(g[k+1]) <= 1 by (H1)"], "no exact way"),
        (RUN | {"assume": "norm(g[k]) <= 1"}, ["norm(g[0]) <= k + 1 by induction"], "not for the earlier ones"),
        (RUN, ["k >= 1 and f[k-1] = f[k-1] by algebra"], "no exact way"),
        ({"on": "convex"}, ["f(x) >= pstar", "m > 0 by 1 (1); upper-bound at x = x, y = x/m"], "does not follow"),
        ({}, ["t^2 >= t by t >= 1"], "no exact way"),
        ({"assume": "a <= b"}, ["a <= b", "b <= a by exchanging a and b in (1)"], "no exact way"),
    ],
)
def test_does_not_follow(setting, lines, said):
    assert said in last_gap(setting, *lines)


@pytest.mark.parametrize(
    ("setting", "lines", "said"),
    [
        (RUN, [f"{FALLS} by convexity"], "if you also cite upper-bound at x = x[k], y = x[k+1]"),
        (NUMBERS, ["0 < M", "E1 <= (1 - m/M) E0 by (H3)"], "if you also cite (H2)"),
        (NUMBERS, ["E1 <= (1 - m/M) E0 by (H2) + m (H3)"], "if the multiplier of (H3) is m/M"),
        ({"algorithm": "subgradient", "on": "lipschitz-convex"}, ["2 alpha[k] > 0 by algebra"], "if α[k] > 0"),
        ({"hypotheses": ["a + 1 <= b"]}, ["t (a + 1) <= t b by (H1)"], "t ≥ 0"),
    ],
)
def test_refusal_says_what_is_missing(setting, lines, said):
    assert said in refusal(setting, *lines)


def chain_gap(goal, *lines):
    return first_gap(proof_of({"assume": "a <= b, b < c", "goal": goal, "lines": list(lines)}), citable)


def test_goal_may_be_the_two_ends_of_a_chain():
    assert chain_gap("a < c + 1", "a <= b", "< c", "\\le c + 1") is None
    assert chain_gap("a < c", "a <= b < c") is None
    assert chain_gap("a < c", "a <= b", "b < c") is None


def test_chain_that_turns_round_or_has_a_condition_says_less():
    assert "goal" in chain_gap("a <= b - 1", "a <= b", ">= b - 1")
    assert "goal" in chain_gap("a < 0", "b < 0 => a <= b", "< 0")


def test_first_line_continues_nothing():
    with pytest.raises(InputError, match="line 1: it begins with a relation"):
        chain_gap("a <= b", "<= b")
