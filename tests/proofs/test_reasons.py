"""How a reason is read."""

import pytest

from tutor.debugger.checking import citable
from tutor.errors import InputError
from tutor.proofs.reasons import Lexicon, read_reason
from tutor.proofs.words import Topic

NAMES = {"m", "M", "k", "x", "y", "g", "step", "gap", "xstar"}
AXIOMS = dict.fromkeys(["convexity", "upper-bound", "update-3", "x_prev-update"], "") | {
    "newton-step": "the Newton equation"
}
LEXICON = Lexicon(NAMES.__contains__, AXIOMS, citable.titles)


def read(text):
    return read_reason(text, LEXICON, 6)


@pytest.mark.parametrize(
    ("text", "sources"),
    [
        ("substituting (1) into (3)", ["1", "3"]),
        ("lines 1, 2 and 4", ["1", "2", "4"]),
        ("dividing line 3 by 2", ["3"]),
        ("H1, h2", ["H1", "H2"]),
        ("combining (1)–(4)", ["1", "2", "3", "4"]),
        ("adding the last two inequalities", ["4", "5"]),
        ("summing (4) from 0 to k", ["4"]),
        ("multiplying (1) by x^(2) and using f(3)", ["1"]),
        ("strong convexity (see (2))", ["convexity", "2"]),
        ("update-3; x_prev-update, proximal-rate", ["update-3", "x_prev-update", "proximal-rate"]),
    ],
)
def test_citations(text, sources):
    assert [citation.source for citation in read(text).citations] == sources


@pytest.mark.parametrize(
    ("text", "name", "other"),
    [
        ("by strong convexity", "lower-bound", "convexity|lower-bound"),
        ("f is convex", "convexity|lower-bound", "upper-bound"),
        ("L-smoothness", "upper-bound", "convexity|lower-bound"),
        ("the Descent Lemma", "upper-bound", "descent-lemma"),
        ("co–coercivity", "cocoercivity", "upper-bound"),
        ("since x* is a minimiser", "minimum", "upper-bound"),
        ("(1) and the Newton equation", "newton-step", "upper-bound"),
        ("the guaranteed fall", "guaranteed-fall", "upper-bound"),
        ("the theorem 'The gradient bounds the error'", "gradient-bound", "upper-bound"),
    ],
)
def test_words_name_what_may_be_used(text, name, other):
    assert name in read(text).names and other not in read(text).names


@pytest.mark.parametrize("text", ["Cauchy-Schwarz", "Cauchy–Schwarz", "cauchy—schwartz", "AM-GM", "Young's inequality"])
def test_inequalities_of_algebra_bring_in_nothing(text):
    assert (read(text).topics, read(text).names, read(text).citations) == ({Topic.ALGEBRA}, (), ())


@pytest.mark.parametrize("text", ["the same argument", "(1) and Minkowski", "associativity"])
def test_unknown_words_count_as_no_reason(text):
    assert Topic.UNKNOWN in read(text).topics


def test_values_go_to_their_citation():
    [first, second] = read("upper-bound at x = x[k], y = x* − g[k]/M and (2) with k = k + 1").citations
    assert (first.at, second.at) == ({"x": "x[k]", "y": "x* − g[k]/M"}, {"k": "k + 1"})
    assert read("setting y = xstar in (1)").citations[0].at == {"y": "xstar"}


@pytest.mark.parametrize("text", ["from 0 to k - 1", "for i = 0, ..., k - 1", "over i = 0..k - 1 and rearranging"])
def test_limits_of_a_sum(text):
    assert read(f"summing (4) {text}").limits == ("0", "k - 1")


def test_only_the_lines_of_a_formula_have_fixed_multipliers():
    reason = read("2M² (2) + gap (3)/(M - m), with (1) and (5)")
    assert ([citation.source for citation in reason.citations], reason.weighted) == (["2", "3", "1", "5"], 2)
    assert reason.has_multipliers and not read("(1) + (2) - (3)").has_multipliers


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("(1) and upper-bond, rearranging", "Did you mean 'upper-bound'"),
        ("linear-rte", "Did you mean 'linear-rate'"),
        ("Jenson", "Did you mean 'Jensen'"),
        ("(1), smothness", "Did you mean 'smoothness'"),
        ("magic", "There is no theorem 'magic'"),
    ],
)
def test_what_is_not_understood_is_bad_input(text, said):
    with pytest.raises(InputError, match=said):
        read(text)
