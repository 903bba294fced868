"""The steps of a proof, with the search that would otherwise catch a false one switched off."""

from dataclasses import replace

import numpy as np
import pytest
from generators.proofs import COUNT, drawn, verdict_of_prover

from tutor import algorithms, families
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.debugger.checking import citable
from tutor.proofs.checker import first_gap
from tutor.proofs.proof_file import proof_of

RUN = {"algorithm": "gradient-descent", "set": {"step": "1/M"}, "on": "convex"}
SMALL_STEP = RUN | {"set": {"step": "0.001"}}
FALLS = "f[k+1] <= f[k] by guaranteed-fall"


def word(setting, *lines):
    return verdict_of_prover({**setting, "lines": list(lines)}).verdict


@pytest.mark.parametrize("seed", range(COUNT))
def test_generated_proof_is_valid_before_its_mutation(seed):
    found = verdict_of_prover(drawn(seed)[1])
    assert found.verdict == "proved", found


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (SMALL_STEP | {"let": {"M": "1000"}}, [FALLS]),
        (SMALL_STEP | {"sizes": {"M": 1}, "assume": "M = 1000"}, [FALLS]),
        (RUN | {"set": {"step": "3/L"}, "assume": "L = 3M"}, [FALLS]),
        (RUN | {"let": {"M": "1000"}}, ["step = 1/1000 by algebra"]),
        ({"on": "convex", "sizes": {"xstar": "n"}}, ["grad(xstar) = 0 by algebra"]),
        ({"on": "strongly-convex", "algorithm": "barrier"}, ["m > 0 by algebra"]),
        ({"sizes": {"e": 1}, "assume": "e > 0"}, ["e > 2 by algebra"]),
    ],
)
def test_no_other_name_stands_in_for_the_problems(setting, lines):
    assert word(setting, *lines) == "undecided"


def test_a_matrix_of_the_data_need_not_be_symmetric(tmp_path):
    (path := tmp_path / "own.toml").write_text('minimize = "norm(P x)^2"\n[data]\nP = [[1, 2], [0, 1]]')
    assert word({"on": str(path)}, "dot(u, P v) = dot(P u, v) by algebra") == "undecided"
    assert word({"on": "quadratic"}, "dot(u, P v) = dot(P u, v) by algebra") == "proved"


def test_what_is_said_of_the_problems_own_constant_counts():
    assert word(SMALL_STEP | {"assume": "M = 1000"}, FALLS) == "proved"
    assert word(RUN | {"let": {"M": "1000"}}, FALLS) == "proved"


@pytest.mark.parametrize(
    ("setting", "lines"),
    [
        (RUN, ["k >= 0 by algebra", "k >= 1 => k >= 2 by induction from (1) at k = k - 1"]),
        (RUN | {"assume": "f[k-1] = f[k-1]"}, ["1/k > 0 by algebra", "k < 0 by (1) at k = -1"]),
        (
            {"algorithm": "active-set", "on": "qp"},
            ["f[k+2] <= f[k+1] by active-set-descends at k = k + 1", "f[k] = f[k] by 0 (1)"],
        ),
        ({"sizes": {"v": "n", "t": 1}, "assume": "t = v"}, ["norm(v)^2 = norm(t)^2 by algebra"]),
        ({"assume": "x >= 1, x <= 1 - 1e-30"}, ["x > 5 by algebra"]),
    ],
)
def test_nothing_follows_from_a_case_that_does_not_exist(setting, lines):
    assert word(setting, *lines) == "undecided"


def test_a_polynomial_step_needs_no_multipliers():
    assert word({"assume": "a >= 0, b >= 0, c >= 0"}, "a^3 + b^3 + c^3 >= 3 a b c by algebra") == "proved"


@pytest.mark.parametrize("name", algorithms.names())
def test_f_and_g_of_a_run_are_the_objectives(name):
    """The checker takes this for granted on the smooth convex families."""
    problem = families.find("quadratic").sample(0, 3)
    if not algorithms.find(name).refusal(problem):
        names = Subject(Claim("0 = 0", name, problem)).names(problem)
        for k in range(min(2, names.trace.reach_iteration(1) + 1)):
            x, g = names["x[]"](k), names.trace.rows[k].get("g")
            assert names["f[]"](k) == pytest.approx(problem.objective(x))
            assert g is None or np.allclose(g, problem.objective.gradient(x))


def gap(setting, *lines, plain=False):
    return first_gap(replace(proof_of({**setting, "lines": list(lines)}), plain=plain), citable)


@pytest.mark.parametrize(("size", "follows"), [(3, True), (5, False), ("n", False)])
def test_a_line_about_three_entries_is_cited_only_for_three(size, follows):
    lines = ["3 mean(x) = sum(x) by algebra", "3 mean(y) = sum(y) by (1) at x = y"]
    assert (gap({"sizes": {"x": 3, "y": size}}, *lines) is None) == follows
    general = ["norm(y) >= 0 by algebra", "norm(x) >= 0 by (1) at y = x"]
    assert gap({"sizes": {"x": size, "y": "n"}}, *general) is None


@pytest.mark.parametrize(
    "lines",
    [
        ["alpha[k] (1 + a^2) > 0 by the update rule", "t != 0 by (1) at a = 1/t"],
        ["alpha[k] (1 + a^2) > 0 by the update rule", "t >= 0 by (1) at a = sqrt(t)"],
        ["a >= a by algebra", "sqrt(t) >= sqrt(t) => t >= 0 by algebra", "t >= 0 by (1) at a = sqrt(t); (2)"],
    ],
)
def test_citing_a_line_at_a_value_does_not_make_that_value_defined(lines):
    assert gap(RUN | {"sizes": {"a": 1, "t": 1}}, *lines).startswith(f"Line {len(lines)}")


def test_a_plain_proof_cannot_hide_a_large_step_in_a_condition():
    setting = {"hypotheses": ["a^2 <= p q", "b^2 <= r s"], "assume": "p > 0, q > 0, r > 0, s > 0"}
    goal = "(a + b)^2 <= (p + r) (q + s)"
    assert gap(setting | {"goal": goal}, f"{goal} => {goal} by algebra", plain=True)
    assert gap(setting, f"{goal} => {goal} by algebra", f"{goal} by (1)", plain=True)
    assert gap(setting, "p + r > 0 => 1/(p + r) > 0 by algebra", "1/(p + r) > 0 by (1)", plain=True) is None


def test_a_plain_proof_may_use_induction_only_where_it_needs_it():
    setting, cited = RUN | {"on": "strongly-convex"}, "upper-bound, lower-bound, safe-step"
    rate = "f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)"
    assert gap(setting, f"{rate} by induction, {cited}", plain=True)
    lines = ["f[k+1] <= f[k] - norm(g[k])^2/(2M) by guaranteed-fall", "f[k] <= f[0] by induction from (1)"]
    assert gap(setting, *lines, plain=True) is None


@pytest.mark.parametrize(("term", "follows"), [("1/(k + 1)", True), ("1/k", False), ("1/sqrt(k)", False)])
def test_a_hypothesis_about_every_k_says_nothing_where_it_is_undefined(term, follows):
    lines = ["a[k+1] <= a[k] by (H1)", "a[k] <= a[0] by induction from (1)"]
    assert (gap({"hypotheses": [f"a[k+1] <= a[k] - {term}"]}, *lines) is None) == follows
