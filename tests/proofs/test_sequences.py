"""Proofs about sequences that only the hypotheses describe."""

import shlex

import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.debugger.checking import check_claim, citable, prove
from tutor.errors import InputError
from tutor.proofs.checker import check_proof, first_gap
from tutor.proofs.finding.writing import as_document
from tutor.proofs.proof_file import proof_of

LINEAR = ["rho >= 0", "a[k+1] <= rho a[k]"]
QUADRATIC = ["gamma > 0", "a[k] > 0", "a[k] - a[k+1] >= gamma a[k]^2"]
SUMMABLE = ["V[k] >= 0", "V[k+1] <= V[k] - e[k]"]
TELESCOPING = ["c > 0", "D[k] >= 0", "delta[k] <= c (D[k] - D[k+1])", "delta[k+1] <= delta[k]"]
DESCENT = ["L > 0", "x[k+1] = x[k] - g[k]/L", "f[k+1] <= f[k] - norm(g[k])^2/(2L)", "f[k] >= fstar"]
ON_CONVEX = {"on": "convex", "hypotheses": ["0 < alpha[k] <= 1/M", "x[k+1] = x[k] - alpha[k] g[k]"]}
NOISY = {"on": "convex", "hypotheses": ["g[k] = grad(x[k]) + e[k]", "x[k+1] = x[k] - g[k]/M"]}


def proof(setting, *lines):
    keys = setting if isinstance(setting, dict) else {"hypotheses": setting}
    return proof_of({**keys, "lines": list(lines)})


def verdict(setting, *lines):
    return check_proof(proof(setting, *lines), citable, 0, 0.05)


EXACT = [
    (["a[k] > 0"], ["a[k+1] > 0 by (H1)"]),
    (["a[i] > b[i]"], ["a[2k] > b[2k] by (H1) at i = 2k"]),
    (LINEAR, ["a[k] <= rho^k a[0] by induction from (H2)"]),
    (LINEAR, ["a[k+2] <= rho^2 a[k] by (H2)"]),
    (["rho >= 0", r"a_{k+1} \le \rho a_k"], [r"a_k \le \rho^k a_0 by unrolling (H2)"]),
    (["rho >= 0", "a[k] <= rho a[k-1]"], ["a[k] <= rho^k a[0] by induction from (H2)"]),
    (["k >= 0", "a[n+1] <= k a[n]"], ["a[n] <= k^n a[0] by unrolling (H2)"]),
    (["V_t >= 0", "V_{t+1} <= V_t - c_t"], ["sum(c_t, t, 0, T) <= V_0 by summing (H2)"]),
    ({"sizes": {"x": "n"}, "hypotheses": ["x[k+1] = -x[k]"]}, ["norm(x[k]) = norm(x[0]) by induction from (H1)"]),
    ({"assume": LINEAR}, ["a[k] <= rho^k a[0] by induction"]),
    (["k >= 1 => a[k+1] <= a[k]"], ["k >= 1 => a[k] <= a[1] by induction from (H1)"]),
    (["a[k+1] <= a[k], k >= 1"], ["a[k] <= a[1] by induction from (H1)"]),
    (["a[k+1] <= a[k] for k >= 1"], ["k >= 1 => a[k] <= a[1] by induction from (H1)"]),
    (["a[k+1] <= a[k] for all k"], ["a[k] <= a[0] by induction from (H1)"]),
    (["a[k+1] <= a[k] for k = 0, ..., N"], ["k <= N => a[k] <= a[0] by induction from (H1)", "a[N] <= a[0] by (1)"]),
    (["a[k+1] <= a[k], k = 1, 2, ..."], ["a[k] <= a[1] for all k >= 1 by induction from (H1)"]),
    (["a[k+1] <= a[k]"], ["i <= k => a[k] <= a[i] by induction from (H1)"]),
    (["a[0] = 1", "a[k+1] = a[k] + 2"], ["a[k] = 2k + 1 by induction from (H1), (H2)"]),
    (["t[0] = 1", "t[k+1] = (1 + sqrt(1 + 4 t[k]^2))/2"], ["t[k] >= (k + 2)/2 by induction from (H1), (H2)"]),
    (
        QUADRATIC,
        [
            "a[k+1] <= a[k] by (H1), (H3)",
            "1/a[k+1] - 1/a[k] >= gamma by (H3), (1)",
            "1/a[k+1] >= 1/a[0] + gamma (k+1) by telescoping (2)",
            "a[k+1] <= 1/(gamma (k+1)) by (3)",
        ],
    ),
    (SUMMABLE, ["sum(e[i], i, 0, k) <= V[0] by summing (H2)", "min(e[i], i, 0, k) <= V[0]/(k+1) by (1)"]),
    (
        TELESCOPING,
        ["sum(delta[k], k, 0, N) <= c D[0] by summing (H3)", "(N + 1) delta[N] <= c D[0] by (1), (H4)"],
    ),
    (DESCENT, ["sum(norm(g[i])^2, i, 0, k) <= 2L (f[0] - fstar) by summing (H3), with (H4)"]),
    (DESCENT, ["f[k+1] <= f[k] - (L/2) norm(x[k+1] - x[k])^2 by (H2), (H3)"]),
    (DESCENT, ["x[k+1] = x[0] - sum(g[i], i, 0, k)/L by induction from (H2)"]),
    (ON_CONVEX, ["f[k+1] <= f[k] by the descent lemma and (H2)", "f(x[k]) <= f(x[0]) by induction from (1)"]),
]


@pytest.mark.parametrize(("setting", "lines"), EXACT)
def test_a_lemma_about_sequences_is_proved(setting, lines):
    assert first_gap(proof(setting, *lines), citable) is None


@pytest.mark.parametrize(
    ("setting", "lines"), [case for case in EXACT if case[0] in (QUADRATIC, TELESCOPING, ON_CONVEX)]
)
def test_the_search_finds_nothing_against_a_proved_lemma(setting, lines):
    assert (found := verdict(setting, *lines)).verdict == "proved", found


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (LINEAR[1:], ["a[k] <= rho^k a[0] by induction from (H1)"]),
        (LINEAR, ["a[k] <= rho^(k+1) a[0] by unrolling (H2)"]),
        (LINEAR, ["a[k+1] <= rho a[k] by (H2)", "a[k+1] <= 0 by (1) at rho = 0"]),
        (["a[k+1] > 0"], ["a[k] > 0 by (H1) at k = k - 1"]),
        (["a[k+1] > 0"], ["a[0] > 0 by (H1)"]),
        (["a[n+1] <= k a[n]"], ["a[n] <= k^n a[0] by unrolling (H1)"]),
        (["a[k] > 0"], ["a[k] >= 1 by (H1)"]),
        (["k >= 1 => a[k+1] <= a[k]"], ["a[k] <= a[0] by induction from (H1)"]),
        (["a[k+1] <= a[k], k >= 1"], ["a[k] <= a[0] by unrolling (H1)"]),
        (["a[k+1] <= a[k] for k >= 1"], ["a[k+1] <= a[0] by telescoping (H1)"]),
        (["k >= 1 => a[k] > 0"], ["sum(a[i], i, 0, k) > 0 by (H1)"]),
        (["k >= 1 => a[k] > 0"], ["a[k]/a[k] = 1 by algebra"]),
        (["k >= 1", "a[k] >= k"], ["a[k] >= 1 by (H1), (H2)", "a[0] >= 1 by (1)"]),
        (["k >= 1", "a[k] >= k"], ["a[0] >= 1 by (H1) at k = 0, (H2)"]),
        (["a[k] <= a[k-1] + k - 1"], ["k >= 1 by (H1)"]),
        (["k < N => a[k+1] <= a[k]"], ["a[N+1] <= a[N] by (H1)"]),
        (["k < N => a[k+1] <= a[k]"], ["k < N => a[k+1] <= a[k] by (H1)", "a[N+1] <= a[N] by (1) at N = N + 1, k = N"]),
        (["a[k] <= a[N]"], ["a[N] <= a[0] by induction from (H1)"]),
        (["a[N] <= 0", "a[k] >= -1"], ["a[N] <= 0 by (H1)", "a[0] <= 0 by (1) at N = 0"]),
        (["i <= k => a[i] >= k", "b[k] > 0"], ["a[0] >= k by (H1)", "a[0] >= k + 1 by (1) at k = k + 1"]),
        (["a[k] <= 1/k"], ["a[0] <= 1 by (H1)"]),
        (["a[2k] > 0"], ["a[k] > 0 by (H1) at k = k/2"]),
        (SUMMABLE, ["sum(e[i], i, 0, k) <= V[1] by summing (H2)"]),
        (SUMMABLE[1:], ["sum(e[i], i, 0, k) <= V[0] by summing (H1)"]),
        (DESCENT, ["dot(g[k], g[k+1])^2 = norm(g[k])^2 norm(g[k+1])^2 by algebra"]),
        ({"sizes": {"x": "n"}, "assume": "x[k] != 0"}, ["dot(x[k], x[0]) != 0 by algebra"]),
        (NOISY, ["norm(e[k]) = 0 by (H1)"]),
        (NOISY, ["f[k+1] <= f[k] by the descent lemma, (H1) and (H2)"]),
    ],
)
def test_a_false_neighbour_has_a_gap_in_its_last_line(setting, lines):
    assert (first_gap(proof(setting, *lines), citable) or "").startswith(f"Line {len(lines)}:")


@pytest.mark.parametrize(
    ("setting", "line"),
    [
        (["a[k] > 0"], "a[k+1] > a[k]"),
        (LINEAR, "a[k] <= rho^(k+1) a[0]"),
        (["a[n+1] <= k a[n]"], "a[n] <= k^n a[0]"),
        (LINEAR[1:], "a[k] <= rho^k a[0]"),
        (QUADRATIC, "a[k+1] <= a[k]/2"),
        (SUMMABLE, "sum(e[i], i, 0, k) <= V[0]/2"),
        (TELESCOPING, "(k + 2) delta[k] <= c D[0]"),
        (DESCENT, "norm(g[k+1]) <= norm(g[k])"),
        (["k >= 1 => a[k+1] <= a[k]"], "a[k] <= a[0]"),
        (NOISY, "f[k+1] <= f[k]"),
    ],
)
def test_a_false_line_is_refuted(setting, line):
    assert (found := verdict(setting, line)).verdict == "refuted", found


def test_a_counterexample_meets_the_hypotheses_at_each_index_and_can_be_replayed():
    example = verdict(["a[k] >= 0", "a[k+1] <= a[k]/2"], "k >= 2 => a[k] <= a[0]/5").counterexample
    a = [example.values[f"a{i}"] for i in range(3)]
    assert example.indices == {"k": 2}
    assert 0 <= 4 * a[2] <= 2 * a[1] <= a[0] < 5 * a[2]
    _, _, text, *rest = shlex.split(example.command)
    assert check(Claim(text, assume=tuple(rest[1::2]))).verdict == "refuted"


@pytest.mark.parametrize(
    ("hypotheses", "line"),
    [
        (["a[k] >= 0", "a[k+1] <= a[k] - c"], "c <= 0"),
        (["sum(a[i], i, 0, k) <= 1", "a[k+1] >= a[k]"], "a[0] <= 0"),
        (["k >= 30 => a[k] = 0", "a[k+1] = a[k]"], "a[0] = 0"),
    ],
)
def test_what_is_true_only_because_the_sequence_never_ends_is_not_refuted(hypotheses, line):
    found = verdict(hypotheses, line)
    assert found.verdict == "undecided"
    assert "for ever" in found.evidence


def test_a_true_line_with_no_exact_reason_is_not_refuted_from_one_index():
    assert verdict(QUADRATIC, "a[k+1] <= 1/(gamma (k+1))").verdict == "holds"


@pytest.mark.parametrize(
    "hypotheses", [["a[k] > 0", "a[k+1] < 0"], ["a[0] = 3", "a[k+1] <= a[k] - 1", "a[k] >= 0"], ["a[k] > a[k]"]]
)
def test_hypotheses_that_no_sequence_meets_prove_nothing(hypotheses):
    assert verdict(hypotheses, "a[k+2] >= a[k+2] by algebra", "a[0] = a[0] by algebra").verdict == "undecided"


def test_a_proof_about_one_step_needs_no_whole_sequence():
    found = verdict(["a[k] = 1", "a[k+1] = 2"], "a[k+1] = a[k] + 1 by (H1), (H2)")
    assert found.verdict == "proved"
    assert "only for a k" in found.evidence


def test_the_entries_of_a_vector_are_no_sequence():
    assert verdict(["x_k >= 0 for all k"], "sum(x) >= 0 by (H1)").verdict == "proved"
    assert verdict({"sizes": {"x": 2}}, "x[1]^2 <= norm(x)^2 by algebra").verdict == "proved"


def test_on_a_run_a_hypothesis_may_bring_in_eps():
    setting = {"algorithm": "gradient-descent", "on": "convex", "assume": "eps > 0"}
    assert first_gap(proof(setting, "1/eps > 0 by algebra"), citable) is None


def test_a_method_that_was_left_out_is_asked_for():
    with pytest.raises(InputError, match="speaks of a run"):
        verdict({"on": "convex"}, "f(x[k+1]) <= f(x[k])")


@pytest.mark.parametrize(
    ("text", "assume", "word"),
    [
        ("a[k] <= 1/(gamma (k+1))", QUADRATIC, "proved"),
        ("min(e[i], i, 0, k) <= V[0]/(k+1)", SUMMABLE, "proved"),
        ("a[k] <= a[0]", LINEAR, "refuted"),
        # The step of an induction, whose hypothesis must not be taken at k + 1.
        ("a[k+1] <= a[0]", ["a[k] <= a[0]", "a[k+1] <= 2 a[k]"], "refuted"),
        ("a[k+1] <= 1", ["a[k] <= 1", "a[k+1] <= 2 a[k]"], "refuted"),
    ],
)
def test_a_claim_is_about_whole_sequences_only_if_it_sums_them_or_states_a_rate(text, assume, word):
    assert check_claim(Claim(text, assume=tuple(assume)), 0, 0.05).verdict == word


def test_a_found_proof_about_a_sequence_can_be_stored():
    found = prove(Claim("a[k] <= rho^k a[0]", assume=tuple(LINEAR)))
    assert first_gap(proof_of(as_document(found.proof)), citable) is None
