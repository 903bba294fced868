"""Proofs that the SDP finds. The rates are from the literature, and each has a false neighbour that must get none."""

import json
from pathlib import Path

import pytest

import tutor as package
from tutor.claims.claim import Claim
from tutor.debugger.checking import citable
from tutor.language import evaluate, parse, show
from tutor.proofs.checker import first_gap
from tutor.proofs.finding import finder
from tutor.proofs.finding.best_constant import best_constants
from tutor.proofs.proof_file import Line, Proof

RADIUS = "norm(x[0] - xstar)^2"
OPTIONS = ("--algorithm", "gradient-descent", "--on", "strongly-convex", "--set")
MOMENTUM = {"step": "1/M", "beta": "max(k - 1, 0)/(k + 2)"}


def descent(text, step, on="strongly-convex", *assume):
    return Claim(text, "gradient-descent", on, {"step": step}, assume)


def cited(proof):
    return {line.by.split()[0] for line in proof.lines}


@pytest.mark.parametrize(
    "claim",
    [
        descent("f[k+1] - pstar <= ((M - m)/(M + m))^2 (f[k] - pstar)", "exact"),
        descent("norm(x[k+1] - xstar) <= (kappa - 1)/(kappa + 1) norm(x[k] - xstar)", "2/(L + mu)"),
        descent("norm(x[k+1] - xstar) <= sqrt(1 - m/M) norm(x[k] - xstar)", "1/M"),
        descent("f[k] - pstar <= (1 - 0.1m) (f[k-1] - pstar)", "0.1", "strongly-convex", "M <= 10"),
        descent("norm(x[k+1] - xstar)^2 <= max((1 - 1.5m/M)^2, 1/4) norm(x[k] - xstar)^2", "1.5/M"),
        descent("(f(x_{k+1}) - f*)/(f(x_k) - f*) <= 1 - mu/L", "1/L", "strongly-convex", "f(x_k) > f*"),
        descent("(x[k+1] - xstar)^T (x[k+1] - xstar) <= (1 - m/M) (x[k] - xstar)^T (x[k] - xstar)", "1/M"),
        descent(f"f[N] - pstar <= M {RADIUS}/(4N + 2)", "1/M", "convex"),
        descent(f"f[50] - pstar <= 0.005 M {RADIUS}", "1/M", "convex"),
        descent("f[k+1] - pstar <= M R^2/(2(k + 1))", "1/M", "convex", "norm(x[0] - xstar) <= R"),
        Claim(f"f[k] - pstar <= (m + M)/2 (1 - sqrt(m/M))^k {RADIUS}", "nesterov", "strongly-convex"),
        Claim(f"f[k] - pstar <= 2M {RADIUS}/(k + 1)^2", "nesterov", "convex", MOMENTUM),
        Claim("f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)", "proximal-gradient", "composite", {"step": "1/M"}),
        Claim("dot(grad(x) - grad(y), x - y) >= norm(grad(x) - grad(y))^2/M", None, "convex"),
    ],
    ids=lambda claim: claim.text,
)
def test_a_proof_is_found_and_the_checker_accepts_it(claim):
    assert first_gap(finder.drafted(claim), citable) is None


@pytest.mark.parametrize(
    "claim",
    [
        descent("f[k+1] - pstar <= 0.999 ((M - m)/(M + m))^2 (f[k] - pstar)", "exact"),
        descent("f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)", "1.9/M"),
        descent("f[k+1] - pstar <= (1 - 0.1m) (f[k] - pstar)", "0.1"),
        descent(f"f[k] - pstar <= M {RADIUS}/(4k + 3)", "1/M", "convex"),
        descent(f"f[k] - pstar <= M {RADIUS}/(2k + 2)", "1/M", "smooth-nonconvex"),
    ],
    ids=lambda claim: claim.text,
)
def test_a_false_neighbour_gets_no_proof(claim):
    assert finder.drafted(claim, finder.BRIEF_WORK) is None


def test_the_plain_inequalities_are_preferred():
    plain = finder.drafted(descent("f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)", "1/M"))
    assert {"lower-bound", "upper-bound"} <= cited(plain)
    assert not {"interpolation", "cocoercivity"} & cited(plain)


def test_the_potential_of_gradient_descent_is_the_textbooks():
    proof = finder.drafted(descent(f"f[k] - pstar <= M {RADIUS}/(2k)", "1/M", "convex", "k >= 1"))
    assert dict(proof.setting.let) == {"V(k)": "k (f[k] − p*) + (M/2) ‖x[k] − x*‖²"}


@pytest.mark.parametrize(
    ("claim", "constant"),
    [
        (descent("f[k+1] - pstar <= ? (f[k] - pstar)", "exact"), "((M - m)/(M + m))^2"),
        (descent("f[k+1] - pstar <= ? (f[k] - pstar)", "1.9/M"), "max((1 - 1.9m/M)^2, 0.81)"),
        (descent("norm(x[k+1] - xstar) <= (1 - ?) norm(x[k] - xstar)", "1/(2M)"), "m/(2M)"),
        (descent("f[k] - pstar <= ?^k (f[0] - pstar)", "1/M"), "(1 - m/M)^2"),
        (descent("f[k+1] <= f[k] - ? norm(g[k])^2", "1/M", "convex"), "1/(2M)"),
        (descent(f"f[k] - pstar <= ? {RADIUS}", "1/M", "convex"), "M/(4k + 2)"),
        (descent(f"f[k] - pstar <= ? M {RADIUS}/k", "1/M", "convex", "k >= 1"), "1/4"),
        (Claim("f(x) - pstar <= ? norm(grad(x))^2", None, "strongly-convex"), "1/(2m)"),
    ],
    ids=lambda value: getattr(value, "text", value),
)
def test_the_best_constant_has_its_closed_form(claim, constant):
    best = best_constants(claim)[0]
    for at in ({"m": 0.03, "M": 7.0, "k": 1}, {"m": 2.0, "M": 3.0, "k": 40}):
        for text in (show(best.formula), best.plain):
            assert evaluate(parse(text), at) == pytest.approx(evaluate(parse(constant), at))


def test_prove_prints_a_proof_and_writes_a_file_that_check_proves(tutor):
    claim = "f[k+1] - pstar <= ? (f[k] - pstar)"
    status, out, _ = tutor("prove", claim, *OPTIONS, "step=1/M", "-o", "found.toml", "--json")
    answer = json.loads(out)
    assert (status, answer["verdict"], answer["constant"]) == (0, "proved", "(1 - m/M)^2")
    assert any("interpolation at" in line["by"] for line in answer["proof"]["line"])
    assert tutor("check", "found.toml")[1].startswith("proved")


def test_a_proof_about_a_built_in_problem_names_it(tutor):
    tutor("prove", "f[k+1] <= f[k]", "--algorithm", "gradient-descent", "--on", "zigzag", "-o", "found.toml")
    assert tutor("check", "found.toml")[1].startswith("proved")


def test_a_false_claim_is_refuted_and_no_file_is_written(tutor):
    claim = "f[k+1] - pstar <= (1 - m/M)^3 (f[k] - pstar)"
    status, out, errors = tutor("prove", claim, *OPTIONS, "step=1/M", "-o", "found.toml")
    assert (status, out.split(":")[0]) == (1, "refuted")
    assert "no proof to write" in errors and not Path("found.toml").exists()


def test_check_says_proved_and_keeps_its_figures():
    claim = "f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)"
    verdict = package.check(claim, algorithm="gradient-descent", on="strongly-convex", step="1/M", effort=0.05)
    assert verdict.verdict == "proved"
    assert "worst_case" in verdict.as_json()


def test_hypotheses_that_no_corner_case_meets_do_not_lose_the_proof():
    text = "k >= ln(epsilon)/ln(1 - m/M) => f[k] - pstar <= epsilon (f[0] - pstar)"
    claim = descent(text, "1/M", "strongly-convex", "0 < epsilon < 1", "m < M")
    assert finder.prove(claim, citable).verdict == "proved"


def test_a_wrong_draft_proves_nothing(monkeypatch):
    claim = descent("f[k+1] <= f[k]", "1/M")
    wrong = Proof(claim, (), (Line("f[k+1] <= f[k]", "convexity at x = x[k], y = x[k+1]"),), claim.text)
    monkeypatch.setattr(finder, "drafted", lambda claim, work: wrong)
    assert finder.prove(claim, citable, effort=0).verdict == "holds"


def test_hypotheses_that_nothing_meets_prove_nothing():
    claim = descent("f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)", "1/M", "strongly-convex", "M < m")
    assert finder.prove(claim, citable, effort=0.02).verdict == "undecided"


def test_a_proof_runs_only_the_program_that_was_proved(tutor):
    program = "def descent(grad, x, M):\n    while True:\n        yield x\n        x = x - grad(x)/M\n"
    Path("mine.py").write_text(program)
    Path("proofs").mkdir()
    tutor("prove", "f[k+1] <= f[k]", "--algorithm", "mine.py", "--on", "convex", "-o", "proofs/found.toml")
    assert tutor("check", "proofs/found.toml")[1].startswith("proved")
    Path("mine.py").write_text(f"open('ran', 'w').close()\n{program}")
    status, _, errors = tutor("check", "proofs/found.toml")
    assert status == 2 and "--algorithm" in errors and not Path("ran").exists()


def test_the_book_counts_what_is_proved(tutor):
    answer = json.loads(tutor("check", "--all", "--chapter", "1", "--effort", "0.05", "--json")[1])
    verdicts = {one["name"]: one["verdict"] for one in answer["statements"]}
    assert verdicts["gradient-bound"] == "proved"
    assert [answer["proved"], answer["holds"]] == [list(verdicts.values()).count(word) for word in ("proved", "holds")]
