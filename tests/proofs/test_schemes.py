"""Proofs that need no SDP. The claims are the textbook's, and each has a false neighbour that must get none."""

from pathlib import Path

import pytest

from tutor.algorithms import as_named
from tutor.claims.claim import Claim
from tutor.claims.subject import Subject
from tutor.debugger.checking import citable
from tutor.language import parse, show
from tutor.proofs.checker import first_gap
from tutor.proofs.finding import finder
from tutor.proofs.finding.algebra.products import DISTANCE, ERROR, ONE, ahead
from tutor.proofs.finding.draft import Draft
from tutor.proofs.finding.linear.direct import direct, largest_multiple
from tutor.proofs.finding.reductions.iterating import by_iterating
from tutor.proofs.finding.reductions.recurrence import by_two_term_recurrence
from tutor.proofs.finding.reductions.telescoping import by_telescoping
from tutor.work_meter import SECOND, Meter

GAP, RADIUS = "(f[0] - pstar)", "norm(x[0] - xstar)^2"
HEAVY_BALL = "norm(x[k] - xstar) <= (1 + k + k sqrt(beta)) sqrt(beta)^k norm(x[0] - xstar)"


def descent(text, step, on="strongly-convex", *assume):
    return Claim(text, "gradient-descent", on, {"step": step}, assume)


def subgradient(text, step):
    return Claim(text, "subgradient", "lipschitz-convex", {"step": step})


def drafted(claim, *strategies):
    draft = Draft(Subject(claim), strategies)
    return draft.proof() if draft.derive(draft.goal) else None


@pytest.mark.parametrize(
    "claim",
    [
        Claim("norm(x - xstar) <= norm(grad(x))/m", None, "strongly-convex"),
        Claim("dot(r[k+1], r[k]) = 0", "cg", "quadratic"),
        Claim("abs(f(y) - f(x) - dot(grad(x), y - x)) <= (M/2) norm(y - x)^2", None, "smooth-nonconvex"),
        Claim("f(x) - pstar <= G norm(x - xstar)", None, "lipschitz-convex"),
        descent("f[k+1] <= f[k] - 0.1 min(1, 0.5/M) norm(g[k])^2", "armijo", "smooth-nonconvex"),
        descent(f"norm(x[k] - xstar)^2 <= (2/m) (1 - 1/kappa)^k {GAP}", "exact"),
        descent(f"f[20] <= pstar + (1 - m/M)^20 {GAP}", "1/M"),
        descent(f"k >= kappa ln(100) => f[k] - pstar <= 0.01 {GAP}", "1/M"),
        descent(f"k >= 1 => min(norm(g[i])^2, i, 0, k - 1) <= 2M {GAP}/k", "1/M", "smooth-nonconvex"),
        subgradient(f"f(mean(x[i], i, 0, k)) - pstar <= 5 {RADIUS}/(k + 1) + M^2/20", "0.1"),
    ],
    ids=lambda claim: claim.text,
)
def test_a_proof_is_found_and_the_checker_accepts_it(claim):
    assert first_gap(finder.drafted(claim), citable) is None


@pytest.mark.parametrize(
    "claim",
    [
        descent("alpha[k] >= min(alpha_max, 2beta/M)", "armijo", "convex"),
        descent(f"f[k] - pstar <= (1 - 4m/M)^k {GAP}", "exact", "strongly-convex", "4m <= M"),
        descent(f"norm(x[k] - xstar)^2 <= (1 - m/M)^k {RADIUS}/2", "1/M"),
        descent(f"sum(f[i] - pstar, i, 0, k) <= {GAP}", "1/M", "smooth-nonconvex"),
        Claim("f(x - t grad(x)) <= f(x)", None, "convex", assume=("0 < t <= 3/M",)),
        Claim(HEAVY_BALL, "heavy-ball", "quadratic", {"step": "1/M", "beta": "0.1"}),
    ],
    ids=lambda claim: claim.text,
)
def test_a_false_claim_gets_no_draft(claim):
    assert drafted(claim, by_iterating, by_two_term_recurrence, direct, by_telescoping) is None


def test_the_linear_rate_is_the_guaranteed_fall_and_the_gradient_bound():
    lines = drafted(descent("f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)", "1/M"), direct).lines
    assert [line.claim for line in lines[1::3]] == ["f[k+1] ≤ f[k] − ‖g[k]‖²/(2M)", "f[k] − p* ≤ ‖g[k]‖²/(2m)"]
    assert lines[-1].by == "(2) + (m/M) (5)"


def test_frank_wolfe_stays_in_the_set_and_falls_by_its_share_of_the_error():
    method = as_named(f"{Path(__file__).with_name('own_methods.py')}:frank_wolfe")
    step = "f[k+1] - pstar <= (k/(k + 2)) (f[k] - pstar) + {} M D^2/(k + 2)^2"
    lines = drafted(Claim(step.format(2), method, "composite"), direct).lines
    assert {"project(x[k]) = x[k]", "nonsmooth(x[k+1]) = 0"} <= {line.claim for line in lines}
    assert drafted(Claim(step.format(1), method, "composite"), direct) is None


def test_a_rejected_trial_bounds_the_step_from_below():
    proof = drafted(descent("alpha[k] >= min(alpha_max, beta/M)", "armijo", "convex", "c1 <= 1/2"), direct)
    assert proof.lines[-2].claim == "α[k] < α_max ⇒ α[k] > 2β (1 − c₁)/M"


@pytest.mark.parametrize(
    ("claim", "term", "spare", "expected"),
    [
        (descent("f[k] <= f[0]", "1/M", "convex"), ahead(ERROR), None, ["2/M", "0"]),
        (subgradient("f[k] <= f[0]", "diminishing"), ERROR, parse("norm(g[k])^2"), ["2α[k]", "α[k]²"]),
        (subgradient("f[k] <= f[0]", "1/sqrt(k + 1)"), ERROR, ONE, ["2/√(k + 1)", "M²/(k + 1)"]),
        (subgradient("f[k] <= f[0]", "polyak"), ERROR, None, ["α[k]", "0"]),
    ],
)
def test_the_step_that_telescopes_is_the_textbooks(claim, term, spare, expected):
    w, r, _ = largest_multiple(Draft(Subject(claim), ()), (), term, DISTANCE - ahead(DISTANCE), spare)
    assert [show(w), show(r)] == expected


def test_a_claim_of_another_kind_is_declined_before_any_search():
    claim = Claim("norm(x[k+1] - xstar) <= norm(x[k] - xstar)^2 + eigmax(hess(x[k]))", "newton", "convex")
    draft = Draft(Subject(claim), finder.STRATEGIES, brief=True)
    assert draft.scope.axioms
    with (meter := Meter()).allowing(SECOND):
        assert draft.derive(draft.goal) is None
    assert meter.spent < SECOND / 20
