"""The reach of the search, what a verdict says of it, and its budget."""

import json
import os
import subprocess
import sys
import time
from itertools import count

import numpy as np
import pytest

from tutor import families
from tutor.claims import worst_case
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.claims.search import tester
from tutor.claims.subject import Subject
from tutor.claims.worst_case import survey
from tutor.debugger.replay import replay
from tutor.numerics.ball import Ball
from tutor.numerics.precision import mp
from tutor.problems.io import load
from tutor.work_meter import Meter, OverBudget, spend

R = "norm(x[0] - xstar)"
QUICK = 0.15


def descent(text, on="convex", step="1/M"):
    return Claim(text, "gradient-descent", on, {"step": step})


MOVES_AWAY = descent("norm(x[k+1] - xstar) <= norm(x[k] - xstar)", "strongly-convex", "exact")


def refuted(claim, effort=QUICK):
    verdict = check(claim, effort=effort, exactly=False)
    assert verdict.verdict == "refuted", verdict.evidence
    return verdict.counterexample


def test_a_wrong_power_of_k_fails_where_hubers_function_says():
    k = refuted(descent(f"f[k] - pstar <= 20 M {R}^2/(k + 1)^2"), 0.3).indices["k"]
    assert (k + 1) ** 2 > 20 * (4 * k + 2)


def test_a_trend_beyond_reach_is_undecided_and_says_where():
    verdict = check(descent(f"f[k] - pstar <= 1e7 M {R}^2/(k + 1)^2"), effort=0.5)
    assert verdict.verdict == "undecided"
    assert verdict.figures["trend"]["crossing"] == pytest.approx(4e7, rel=0.5)


def test_a_ratio_that_grows_like_a_logarithm_does_not_hold():
    assert check(descent(f"f[k] - pstar <= 16 M {R}^2/((k + 1) ln(k + 3))")).verdict == "undecided"


@pytest.mark.parametrize(
    ("text", "assume", "seed"),
    [("-ln(1 - p) <= 58.5", ("0 < p < 1",), 77), ("3 exp(-129 (2x - 7.8e6)^2) + 1/(1 + x^2) <= 2.5", (), 80)],
)
def test_a_zero_is_found_from_a_case_that_is_very_near_it_or_very_far(text, assume, seed):
    assert not check(Claim(text, assume=assume), seed).stands


def test_a_long_vector_prints_briefly_and_replays():
    example = refuted(Claim("norm(v, 1) <= 17.3 norm(v)"))
    assert len(example.values["v"]) == 300
    assert max(map(len, example.lines())) < 120
    assert refuted(Claim("norm(v, 1) <= 17.3 norm(v)", assume=(example.arguments[-1],))).left == 300


def test_a_problem_in_300_variables_is_saved_and_runs_in_the_stepper():
    example = refuted(Claim(f"norm(x[k] - xstar, 1) <= 17.3 {R}", "cg", "quadratic"), 0.3)
    assert load(example.file).n == example.problem.n >= 300
    assert sum(map(len, example.lines())) < 600
    assert replay(example).watches


@pytest.mark.parametrize(
    ("text", "assume", "fails"),
    [
        ("sum(1/i, i, 1, n) <= 6", (), lambda n: n >= 227 and n % 1 == 0),
        ("abs(sin(n)) > 0.01", ("n in N", "n > 0"), lambda n: abs(np.sin(n)) <= 0.01 and n % 1 == 0),
        ("exp(-1e9 (7x - 12345.678)^2) <= 0.5", (), lambda x: abs(7 * x - 12345.678) < 3e-5),
        ("x^0.1 <= 100 ln(x)", ("x > 3",), lambda x: x**0.1 > 100 * np.log(x)),
        ("-ln(1 - p) <= 20", ("0 < p < 1",), lambda p: 1 - p < np.exp(-20)),
    ],
)
def test_large_and_thin_counterexamples_in_plain_mathematics(text, assume, fails):
    assert fails(*refuted(Claim(text, assume=assume), 0.3).values.values())


def test_newtons_step_can_end_where_the_gradient_is_far_larger():
    example = refuted(Claim("norm(g[k]) <= 100 norm(g[0])", "newton", "strongly-convex"), 1)
    assert example.problem.facts.kappa > 100**2  # as ‖g‖² ≤ 2M (f − p*) ≤ κ ‖g₀‖² for a method that descends


def test_a_late_iterate_of_conjugate_gradients_is_tried_in_a_space_that_it_cannot_exhaust():
    assert refuted(Claim(f"k >= 20 => norm(x[k] - xstar) <= 0.9 {R}", "cg", "quadratic"), 1).problem.n > 20


def test_a_fixed_bound_on_the_iterations_holds_only_for_a_method_that_ends_in_one():
    assert check(Claim("iterations <= 60", "newton", "strongly-convex"), effort=0.2).verdict == "undecided"
    assert check(Claim("iterations <= 1", "newton", "quadratic"), effort=0.2).verdict == "holds"


@pytest.mark.parametrize("one", [mp.mpf(1), Ball.of(1)], ids=["100 digits", "balls"])
def test_long_numbers_count_their_work_in_any_code(one):
    A = np.full((30, 30), one)
    with pytest.raises(OverBudget), Meter().allowing(30**3):
        A.dot(A)
        spend(1)


def test_two_negative_eigenvalues_hide_from_the_determinant_and_the_trace():
    A = refuted(Claim("eigmin(A) > 0", assume=("A = A^T", "det(A) > 0", "trace(A) > 0")), 1).values["A"]
    assert np.linalg.det(A) > 0 and np.trace(A) > 0 > np.linalg.eigvalsh(A)[0]


def test_a_tiny_m_is_reached():
    example = refuted(descent("norm(x[k] - xstar) <= 1e10 norm(g[k])", "strongly-convex"))
    assert example.problem.facts.m < 1e-10


def test_a_tiny_negative_multiplier_does_not_pass_for_a_rounded_zero():
    subject = Subject(Claim("solved[k] and lambda[k] >= 0 => f[k] = pstar", "active-set", "qp"))
    corner = families.find("qp").series[1].member(2)  # it starts at the vertex opposite to x*
    assert tester.Tester(subject, 0).attempt(corner | {"f unit": np.array(1e-12)}) is None


def test_holds_says_what_it_covered_and_calls_no_sublinear_bound_loose():
    verdict = check(descent(f"f[k] - pstar <= M {R}^2/(k + 1)"), effort=0.3)
    covered = verdict.as_json()["covered"]
    assert verdict.verdict == "holds" and "loose" not in verdict.evidence
    assert covered["M"][0] < 1e-9 and covered["M"][1] > 1e9 and covered["dimension"][1] >= 100
    assert f"runs of up to {covered['iterations'][1]} iterations" in verdict.evidence


def test_an_exact_search_can_move_away_from_the_minimiser():
    assert survey(Subject(MOVES_AWAY), 0).counterexample


def test_a_violation_of_the_sdp_with_no_function_is_undecided(monkeypatch):
    monkeypatch.setattr(worst_case, "realise", lambda subject, case: None)
    monkeypatch.setattr(worst_case, "_with_one_step_length", lambda subject, case: None)
    verdict = check(MOVES_AWAY, effort=0.001)
    assert verdict.verdict == "undecided" and "SDP" in verdict.evidence


def test_a_violation_that_is_too_large_to_confirm_is_undecided(monkeypatch):
    monkeypatch.setattr(tester, "confirm", lambda subject, suspect: spend(np.inf))
    verdict = check(descent("f[k+1] >= f[k]", "quadratic"), effort=0.02)
    assert verdict.verdict == "undecided" and "too large to confirm" in verdict.evidence


def test_a_claim_beyond_the_budget_is_undecided(monkeypatch):
    monkeypatch.setattr(tester, "DECISIVE", 50_000)
    verdict = check(Claim("sum(sum(sin(i j), j, 1, 90000), i, 1, 90000) <= 1e10"), exactly=False)
    assert verdict.verdict == "undecided" and "too large" in verdict.evidence


def test_an_inner_allowance_ends_only_its_own_block():
    meter = Meter()
    with meter.allowing(100):
        with pytest.raises(OverBudget), meter.allowing(30):
            spend(1000)
        spend(70)
        with pytest.raises(OverBudget):
            spend(1)


def answers():
    claims = [descent("f[k+1] <= f[k]"), Claim("a exp(b) + c <= 50 + |a b c|")]
    verdicts = (check(claim, 5, 0.05, exactly=False) for claim in claims)
    return [[one.verdict, one.evidence, one.counterexample and one.counterexample.command] for one in verdicts]


def test_neither_a_clock_nor_the_hash_seed_changes_an_answer(monkeypatch):
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    other = subprocess.run([sys.executable, __file__], capture_output=True, env=environment, check=True)
    ticks = count(step=1000)
    with monkeypatch.context() as patch:
        for clock in ("time", "monotonic", "perf_counter", "process_time", "thread_time"):
            patch.setattr(time, clock, lambda: next(ticks))
        found = answers()
    assert found == json.loads(other.stdout)
    assert [answer[0] for answer in found] == ["holds", "refuted"]


if __name__ == "__main__":
    print(json.dumps(answers()))
