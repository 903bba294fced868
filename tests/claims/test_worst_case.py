import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.claims.claim import Claim
from tutor.claims.counterexample import Counterexample
from tutor.claims.subject import Subject
from tutor.claims.worst_case import survey
from tutor.claims.worst_case.instance import cases
from tutor.claims.worst_case.oracle import FunctionClass
from tutor.claims.worst_case.run import UnknownRun
from tutor.problems.envelope import Envelope
from tutor.problems.io import load

RATE = "f[k+1] - pstar <= (1 - m/M) (f[k] - pstar)"


def subject(text, step="1/M", on="strongly-convex", algorithm="gradient-descent", **rest):
    return Subject(Claim(text, algorithm, on, {"step": step} if step else {}, **rest))


def worst(about, m, M, **indices):
    [case] = cases(UnknownRun(about, FunctionClass(m, M)), indices)
    return case.share * case.constant


@pytest.mark.parametrize("kappa", [2, 10, 100])
@pytest.mark.parametrize("k", [0, 3])
def test_tight_rates_of_gradient_descent(kappa, k):
    assert worst(subject(RATE, "exact"), 1, kappa, k=k) == pytest.approx(((kappa - 1) / (kappa + 1)) ** 2, abs=1e-5)
    assert worst(subject(RATE), 1, kappa, k=k) == pytest.approx((1 - 1 / kappa) ** 2, abs=1e-5)


@pytest.mark.parametrize("N", [1, 4, 10])
def test_sublinear_rate_is_attained(N):
    about = subject("f[N] - pstar <= norm(x[0] - xstar)^2", on="convex")
    assert worst(about, 0, 3, N=N) == pytest.approx(3 / (4 * N + 2), abs=1e-6)


@pytest.mark.parametrize("M", [1e-4, 1e4])
def test_worst_ratio_does_not_depend_on_the_units(M):
    assert worst(subject(RATE), M / 10, M, k=5) == pytest.approx(0.81, abs=1e-5)
    assert worst(subject(RATE, "exact"), M / 10, M, k=1) == pytest.approx((9 / 11) ** 2, abs=1e-5)


def test_ratio_below_the_solvers_accuracy_is_not_reported():
    assert not cases(UnknownRun(subject(RATE), FunctionClass(1, 1.1)), {"k": 5})


def test_ratio_for_an_exact_search_is_only_a_bound_unless_it_is_attained():
    about = subject("f[2] - pstar <= M norm(x[0] - xstar)^2", "exact", "convex")
    assert "the worst ratio is at most 0.09549" in survey(about, 0).summary()


def test_summary_says_how_far_each_kappa_was_covered():
    assert "k up to 0, and up to 3 at κ = 10" in survey(subject(RATE), 0).summary()


def test_a_claim_on_distances_gets_the_ratio_of_distances():
    about = subject("norm(x[k+1] - xstar) <= norm(x[k] - xstar)", "2/(m + M)")
    assert worst(about, 1, 10, k=0) == pytest.approx(9 / 11, abs=1e-6)


def test_summary_names_the_tight_constant():
    assert "loose: at κ = 10 the worst ratio is 0.6694, not 0.9" in survey(subject(RATE, "exact"), 0).summary()


@pytest.mark.parametrize(
    "about",
    [
        {"text": "f[3] - pstar <= 0.999 M norm(x[0] - xstar)^2/14", "on": "convex"},
        {"text": "f[k+1] <= f[k] - 1.001 norm(g[k])^2/(2M)", "on": "convex"},
        {"text": "norm(x[5] - xstar) <= 0.65 norm(x[0] - xstar)", "step": "", "algorithm": "heavy-ball"},
        {"text": "f[4] - pstar <= 0.047 M norm(x[0] - xstar)^2", "step": "", "algorithm": "nesterov", "on": "convex"},
    ],
    ids=lambda about: about["text"],
)
def test_a_violation_becomes_a_function_that_can_be_run_again(about):
    about = subject(**about)
    finding, _ = survey(about, 0).counterexample
    example = Counterexample(about, finding)
    problem = load(example.file)
    assert isinstance(problem.objective, Envelope)
    run = Run(algorithms.find(example.algorithm), problem, Options(example.settings))
    run.trace.reach_iteration(1)
    assert run.trace.rows[1]["f"] == pytest.approx(finding.names.trace.rows[1]["f"])
    assert example.left > example.right


@pytest.mark.parametrize(
    ("text", "step"),
    [
        (RATE, "armijo"),
        ("norm(x[k+1]) <= norm(x[k])", "1/M"),
        ("f[k+1] <= f[k]/2", "1/M"),
        ("alpha[k] >= 1/M", "exact"),
        (f"{RATE} and alpha[k] >= 5", "1/M"),
    ],
)
def test_what_the_program_cannot_express_is_not_said_to_be_covered(text, step):
    assert survey(subject(text, step), 0) is None


@pytest.mark.parametrize("seed", range(4))
def test_any_envelope_is_in_its_class(seed):
    rng, (m, M) = np.random.default_rng(seed), (0.5, 4)
    f = Envelope(m, M, rng.standard_normal((7, 1 + seed)) * 2, rng.random(7))
    assert f(np.zeros(1 + seed)) == pytest.approx(0, abs=1e-14)
    for x, y in rng.standard_normal((40, 2, 1 + seed)) * 2:
        above_tangent = f(y) - f(x) - f.gradient(x) @ (y - x)
        assert m / 2 - 1e-9 <= above_tangent / ((y - x) @ (y - x)) <= M / 2 + 1e-9
