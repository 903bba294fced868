"""The worst case of a user's generator, and on the classes with kinks, sets and negative curvature."""

from math import sqrt
from pathlib import Path

import numpy as np
import pytest

from tutor.algorithms import as_named
from tutor.algorithms.core.driver import Options, Run
from tutor.claims.claim import Claim
from tutor.claims.counterexample import Counterexample
from tutor.claims.subject import Subject
from tutor.claims.worst_case import classes_of, solving, survey
from tutor.claims.worst_case.instance import cases
from tutor.claims.worst_case.run import UnknownRun
from tutor.errors import InputError
from tutor.families import smooth_nonconvex
from tutor.families._smooth import parameters
from tutor.problems.io import load
from tutor.problems.io.document import from_document

METHODS = Path(__file__).parents[2] / "benchmarks" / "first_order_methods.py"
R2 = "norm(x[0] - xstar)^2"
VALUE, DISTANCE = f"f[N] - pstar <= {R2}", f"norm(x[N] - xstar)^2 <= {R2}"
PROJECTED = """
def gradient(grad, project, x, M):
    while True:
        yield x
        x = project(x - grad(x) / M)

def subgradient(grad, project, x, G, D):
    while True:
        yield x
        x = project(x - D / (2 * G) * grad(x))

def outside(grad, project, x, M):
    while True:
        yield x
        x = 2 * project(x - grad(x) / M) - x
"""


@pytest.fixture
def about(tmp_path):
    """A method is a built-in one, ":name" in the benchmark's file, or "projected:name"."""
    (tmp_path / "projected.py").write_text(PROJECTED)

    def subject(text, method, on, assume=(), let=None, **settings):
        file, colon, name = method.partition(":")
        method = f"{tmp_path / 'projected.py' if file else METHODS}:{name}" if colon else method
        settings = {key: str(value) for key, value in settings.items()}
        return Subject(Claim(text, as_named(method), on, settings, tuple(assume), let or {}))

    return subject


def worst(subject, **indices):
    [case] = cases(UnknownRun(subject, classes_of(subject)[0]), indices)
    assert case.attained
    return case.share * case.constant


def theta(steps):
    value = 1
    for k in range(1, steps + 1):
        value = (1 + sqrt(1 + (8 if k == steps else 4) * value**2)) / 2
    return value


@pytest.mark.parametrize("N", [1, 4, 30])
@pytest.mark.parametrize(
    ("text", "method", "on", "value"),
    [
        (VALUE, ":gradient", "convex", lambda N: 1 / (4 * N + 2)),
        (VALUE, ":nesterov_simplified", "convex", lambda N: 2 / (N**2 + 5 * N + 6)),
        (VALUE, ":optimised_gradient", "convex", lambda N: 1 / (2 * theta(N) ** 2)),
        ("norm(g[N])^2 <= f[0] - pstar", ":optimised_for_gradient", "convex", lambda N: 2 / theta(N) ** 2),
        (VALUE, "proximal-gradient", "composite", lambda N: 1 / (4 * N)),
        (VALUE, ":fista_simplified", "composite", lambda N: 2 / (N**2 + 5 * N + 2)),
        ("min(norm(g[i])^2, i, 0, N) <= f[0] - f[N]", ":gradient", "smooth-nonconvex", lambda N: 4 / (3 * N)),
        ("min(norm(g[i])^2, i, 0, N) <= f[0] - pstar", ":gradient", "smooth-nonconvex", lambda N: 4 / (3 * N + 2)),
    ],
)
def test_closed_forms(about, text, method, on, value, N):
    steps = {"steps": N} if "optimised" in method else {}
    assert worst(about(text, method, on, **steps), N=N) == pytest.approx(value(N), rel=1e-5)


@pytest.mark.parametrize("M", [0.001, 50])
def test_the_subgradient_method_attains_its_bound_in_any_units(about, M):
    for left in ("best[8]", "min(f[i], i, 0, 8)", "f(sum(x[i], i, 0, 8)/9)"):
        claim = f"norm(x[0] - xstar) <= 2 => {left} - pstar <= 1"
        subject = about(claim, "subgradient", "lipschitz-convex", [f"M = {M}"], step="2/(3G)")
        assert worst(subject) == pytest.approx(2 * M / 3, rel=1e-6)


@pytest.mark.parametrize("method", [":proximal_gradient", "projected:gradient"])
def test_a_proximal_step_keeps_the_rates_of_a_gradient_step(about, method):
    for text in (DISTANCE, "f[N] - pstar <= f[0] - pstar"):
        assert worst(about(text, method, "composite", m=3, M=12), N=3) == pytest.approx(0.75**6, abs=1e-6)


def test_one_step_of_frank_and_wolfe_may_cross_the_whole_set(about):
    assert worst(about("f[1] - pstar <= M D^2", ":frank_wolfe", "composite", ["D = 3"])) == pytest.approx(9 / 2)


def test_the_two_solvers_agree(about, monkeypatch):
    subjects = [about("f[N] - pstar <= D^2", ":frank_wolfe", "composite"), about(VALUE, ":silver", "convex")]
    subjects.append(about("f[N] - pstar <= f[0] - pstar", "gradient-descent", "strongly-convex", step="exact"))
    monkeypatch.setattr(solving, "CLARABEL_ORDER", 99)
    expected = [worst(subject, N=3) for subject in subjects]
    monkeypatch.setattr(solving, "CLARABEL_ORDER", 0)
    monkeypatch.setattr(solving, "LARGEST_FOR_CLARABEL", 0)
    assert [worst(subject, N=3) for subject in subjects] == pytest.approx(expected, abs=1e-6)


def test_a_costly_program_settles_for_a_bound_and_says_so(about, monkeypatch):
    subject = about(f"f[15] - pstar <= M {R2}", ":silver", "convex")
    exact = worst(subject)
    monkeypatch.setattr(solving, "PATIENCE", 0)
    found = survey(subject, 0)
    assert found.cases[0].share > 1.01 * exact and "the worst ratio is at most" in found.summary()


TIGHT = [
    (f"f[5] - pstar <= c M {R2}/{2 * theta(5) ** 2}", ":optimised_gradient", "convex", {"steps": 5}),
    (f"f[40] - pstar <= c M {R2}/901", ":fista_simplified", "composite", {"assume": ["m = 0"]}),
    (f"f[2] - pstar <= c M {R2}/8", "proximal-gradient", "composite", {}),
    (f"f[2] - pstar <= c M {R2}/8", "projected:gradient", "composite", {}),
    ("f[1] - pstar <= c M D^2/2", ":frank_wolfe", "composite", {}),
    ("min(norm(g[i]), i, 0, 2) <= c sqrt(M (f[0] - pstar)/2)", ":gradient", "smooth-nonconvex", {}),
    ("f[2] - pstar <= c (f[0] - pstar)", ":gradient", "smooth-nonconvex", {}),
    ("min(f[i], i, 0, 3) - pstar <= c G D/2", "projected:subgradient", "lipschitz-convex", {}),
    (
        "best[3] - pstar <= c G R/2",
        "subgradient",
        "lipschitz-convex",
        {"assume": ["R = 5"], "let": {"R": "norm(x[0] - xstar)"}, "step": "5/(2G)"},
    ),
    (
        "f(mean(x[i], i, 0, 3)) - pstar <= c G R/2",
        ":subgradient",
        "lipschitz-convex",
        {"assume": ["norm(x[0] - xstar) <= R", "R = 1"], "steps": 3},
    ),
    (
        f"best[3] - pstar <= c ({R2} + G^2 squares[4])/(2 total[4])",
        "subgradient",
        "lipschitz-convex",
        {"step": "1/sqrt(k + 1)"},
    ),
]


@pytest.mark.parametrize(("text", "method", "on", "rest"), TIGHT)
def test_a_tight_bound_holds_and_one_a_ten_thousandth_lower_gives_a_problem_to_run(about, text, method, on, rest):
    assert "shows that it is tight" in survey(about(text.replace(" c ", " "), method, on, **rest), 0).summary()
    subject = about(text.replace(" c ", " 0.9999*"), method, on, **rest)
    finding, _ = survey(subject, 0).counterexample
    example = Counterexample(subject, finding)
    assert example.left > example.right
    again = Run(subject.algorithm, load(example.file), Options(example.settings, 0, subject.last_named)).trace
    again.finish()
    assert [row["f"] for row in again.rows] == pytest.approx(
        [r["f"] for r in finding.names.trace.rows][: len(again.rows)]
    )
    assert len(again.rows) > 1


def test_the_summary_names_all_that_was_fixed(about):
    subject = about("f[k] - pstar <= M R^2/(4k + 2)", ":gradient", "convex", ["norm(x[0] - xstar) <= R"])
    assert "at M = 1; m = 0; R = 0.3, 1, 3; k up to 3," in survey(subject, 0).summary()
    subject = about(f"k >= 1 and k <= 20 => f[k] - pstar <= M {R2}/k", ":gradient", "convex")
    assert "; selected k up to 20," in survey(subject, 0).summary()


@pytest.mark.parametrize(
    ("text", "method", "on", "settings"),
    [
        (f"f[2] - pstar <= M {R2}", "projected:outside", "composite", {}),
        (f"f[2] - pstar <= M {R2}", "proximal-gradient", "composite", {"step": "backtracking"}),
        ("best[2] - pstar <= G[2] norm(x[0] - xstar)", "subgradient", "lipschitz-convex", {"step": "1"}),
        ("best[2] - pstar <= G norm(x[0] - xstar)", "subgradient", "lipschitz-convex", {"step": "polyak"}),
        ("f[2] <= f[0]", "gradient-descent", "smooth-nonconvex", {"step": "exact"}),
        ("f[2] <= f[0]", "gradient-descent", "convex", {"step": "1/(n M)"}),
        ("f[2] <= min(f[i], i, 0, 1)", ":gradient", "convex", {}),
    ],
)
def test_what_is_not_linear_is_declined(about, text, method, on, settings):
    assert survey(about(text, method, on, **settings), 0) is None


def with_step(tmp_path, setup, step):
    lines = ["import math", "import numpy as np", "from numpy import zeros", "def method(f, grad, x0, M, n):"]
    lines += [f"    x, past = x0, []; {setup}", "    for k in range(9):", "        yield x"]
    (tmp_path / "mine.py").write_text("\n".join([*lines, *(f"        {line}" for line in step.split("\n"))]))
    return Subject(Claim(f"f[3] - pstar <= M {R2}", as_named(tmp_path / "mine.py"), "convex"))


@pytest.mark.parametrize(
    ("setup", "step"),
    [
        ("x = np.array(x0, dtype=float); v = np.zeros(len(x))", "v *= 0; v += grad(x); x -= v / M"),
        ("x = x0.astype(float); G = zeros((9, n))", "G[k] = grad(x); x = x0 - np.ones(k + 1) @ G[: k + 1] / M"),
        ("", "past.append(grad(x)); x = x0 - len(past) * np.mean(past, axis=0) / math.sqrt(M * M)"),
        ("", "past.append(grad(x)); x = x0 - np.array(past).T.dot(np.full(k + 1, 1 / M))"),
        ("alias = x", "alias -= grad(x) / M"),
        ("best = math.inf", "best = min(best, f(x)); print(np.linalg.norm(grad(x))); x = x - grad(x) / M"),
    ],
)
def test_ordinary_numpy_code_is_followed(tmp_path, setup, step):
    subject = with_step(tmp_path, setup, step)
    assert worst(subject) == pytest.approx(1 / 14)
    steps = Run(subject.algorithm, subject.family.sample(0)).launch.steps
    assert steps.gi_frame.f_globals["np"] is np and "min" not in steps.gi_frame.f_globals


@pytest.mark.parametrize(
    "step",
    [
        "x = x - grad(x) / max(M, 1e-30 * np.linalg.norm(grad(x)))",
        "x = x - np.clip(grad(x), -1e30, 1e30) / M",
        "x = x - np.sign(grad(x)) / M",
        "x = np.maximum(x - grad(x) / M, -1e30)",
        "y = x - grad(x) / M\nx = y if f(y) <= f(x) else x",
        "x = x - grad(x) / M if grad(x).any() else x0",
        "try: h = 2 if grad(x) @ grad(x) > 1e30 else 1\nexcept: h = 1\nx = x - h * grad(x) / M",
        "x = x.copy(); x[0] -= grad(x)[0] / M",
        "x = x - grad(x)[::-1] / M",
        "x = x - grad(x).mean() / M",
        "x = x - grad(x) / (n * M)",
        "x = x - np.random.rand() * grad(x) / M",
        "x = 0.99 * x - grad(x) / M",
    ],
)
def test_a_step_that_looks_at_the_data_or_the_coordinates_is_declined(tmp_path, step):
    assert survey(with_step(tmp_path, "", step), 0) is None


@pytest.mark.parametrize("seed", range(3))
def test_any_nonconvex_envelope_is_in_its_class(seed):
    rng, n, M = np.random.default_rng(seed), 1 + seed, 4
    pieces = {"anchors": rng.standard_normal((6, n)), "floors": rng.random(6) * rng.integers(2, size=6)}
    f = smooth_nonconvex.FAMILY.build(parameters(smooth_nonconvex.ENVELOPE, 0, M, np.ones(n), **pieces)).objective
    assert f(np.zeros(n)) == pytest.approx(0, abs=1e-14) and min(f(2 * a) for a in pieces["anchors"]) >= 0
    for x, y in rng.standard_normal((40, 2, n)) * 2:
        assert f(x) >= 0 and abs(f(y) - f(x) - f.gradient(x) @ (y - x)) <= M / 2 * (y - x) @ (y - x) + 1e-9


def test_a_file_cannot_put_a_basin_below_the_stated_minimum():
    with pytest.raises(InputError, match="with m < 0"):
        from_document({"envelope": [[1.0]], "heights": [0.9], "m": -1, "M": 1})
