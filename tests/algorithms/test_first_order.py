"""Gradient descent, the heavy ball and Nesterov's method."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.claims.checker import check
from tutor.claims.claim import Claim
from tutor.debugger.readouts import tally
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.problems.io import from_document, load

METHODS = ["gradient-descent", "heavy-ball", "nesterov"]
VARIANTS = [*((method, {}) for method in METHODS), ("gradient-descent", {"step": "exact"})]


def solve(problem, method="gradient-descent", max_iter=3000, **settings):
    problem = load(problem) if isinstance(problem, str) else problem
    problem = from_document(problem) if isinstance(problem, dict) else problem
    run = Run(algorithms.find(method), problem, Options(settings, max_iter=max_iter))
    run.trace.finish()
    return run


def column(run, name):
    return np.array([row[name] for row in run.trace.rows if name in row])


def random_quadratic(seed):
    """A problem, and the eigenvalues and eigenvectors of its Hessian."""
    rng, n = np.random.default_rng(seed), 2 + seed
    Q, eigenvalues = np.linalg.qr(rng.standard_normal((n, n))).Q, np.geomspace(1, rng.uniform(5, 50), n)
    document = {"P": Q * eigenvalues @ Q.T, "q": rng.standard_normal(n), "start": rng.standard_normal(n) * 3}
    return from_document(document), eigenvalues, Q


def test_exact_line_search_on_the_zigzag():
    run = solve("zigzag", step="exact")
    f = column(run, "f")
    assert f[0] == 5050
    assert column(run, "x")[1] == pytest.approx([-0.980198, 98.019802], abs=5e-7)
    assert column(run, "alpha") == pytest.approx(2 / 101)
    assert f[1:] / f[:-1] == pytest.approx((99 / 101) ** 2)


@pytest.mark.parametrize(
    "method, settings, steps",
    [
        ("gradient-descent", {"step": "exact"}, 1169),
        ("gradient-descent", {"step": "2/101"}, 1169),
        ("heavy-ball", {"step": "4/121", "beta": "81/121"}, 143),
        ("heavy-ball", {}, 143),
    ],
)
def test_steps_on_the_zigzag(method, settings, steps):
    run = solve("zigzag", method, **settings)
    assert (run.trace.outcome.status, len(run.trace.rows) - 1) == ("converged", steps)


def test_the_tuned_heavy_ball_settles_on_a_cycle():
    run = solve("heavy-ball-cycle", "heavy-ball", max_iter=300)
    assert run.chosen.values == pytest.approx({"step": 1 / 9, "beta": 4 / 9})
    assert column(run, "x")[-3:, 0] == pytest.approx([-1.8024, 2.1159, 0.6465], abs=5e-5)
    assert run.trace.outcome.status != "converged"
    assert "cycle of length 3" in run.trace.outcome.reason


@pytest.mark.parametrize("family, verdict", [("quadratic", "holds"), ("strongly-convex", "refuted")])
def test_the_tuning_is_for_quadratics_only(family, verdict):
    assert check(Claim("converges", "heavy-ball", family), seed=3, effort=0.2).verdict == verdict


@pytest.mark.parametrize("seed", range(4))
def test_a_fixed_step_scales_each_eigenvector(seed):
    problem, eigenvalues, Q = random_quadratic(seed)
    xstar = np.linalg.solve(problem.objective.P, -problem.objective.q)
    parts = (column(solve(problem, max_iter=10, step="1/M"), "x") - xstar) @ Q
    assert parts[1:] == pytest.approx(parts[:-1] * (1 - eigenvalues / eigenvalues[-1]), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_heavy_ball_has_a_double_root_on_the_flattest_axis(seed):
    problem, eigenvalues, Q = random_quadratic(seed)
    xstar = np.linalg.solve(problem.objective.P, -problem.objective.q)
    part = (column(solve(problem, "heavy-ball", max_iter=10), "x") - xstar) @ Q[:, 0]
    k, rho = np.arange(11), (eigenvalues[-1] ** 0.5 - 1) / (eigenvalues[-1] ** 0.5 + 1)
    assert part == pytest.approx((1 + k * (1 - rho)) * rho**k * part[0])


@pytest.mark.parametrize("seed", range(4))
def test_nesterov_has_a_double_root_on_the_flattest_axis(seed):
    problem, eigenvalues, Q = random_quadratic(seed)
    xstar = np.linalg.solve(problem.objective.P, -problem.objective.q)
    part = (column(solve(problem, "nesterov", max_iter=10), "x") - xstar) @ Q[:, 0]
    k, root = np.arange(11), eigenvalues[-1] ** -0.5
    assert part == pytest.approx((1 + k * root) * (1 - root) ** k * part[0])


@pytest.mark.parametrize("method", ["heavy-ball", "nesterov"])
def test_without_momentum_it_is_gradient_descent(method):
    plain = solve("rosenbrock", max_iter=30, step="0.001")
    assert column(solve("rosenbrock", method, 30, step="0.001", beta="0"), "x") == pytest.approx(column(plain, "x"))


@pytest.mark.parametrize("seed", range(8))
def test_backtracking_takes_the_first_step_that_armijo_allows(seed):
    problem = families.find("strongly-convex").sample(seed, 3)
    f, run = problem.objective, solve(problem, max_iter=3, c1="0.3", beta="0.7")
    for x, g, alpha in zip(column(run, "x"), column(run, "g"), column(run, "alpha")):
        assert alpha == pytest.approx(
            next(a for a in 0.7 ** np.arange(200) if f(x - a * g) <= f(x) - 0.3 * a * (g @ g))
        )


@pytest.mark.parametrize("seed", range(8))
def test_exact_line_search_against_scipy(seed):
    problem = families.find("strongly-convex").sample(seed, 3)
    f, x = problem.objective, problem.x0
    g, longest = f.gradient(x), 1 / problem.facts.m
    best = minimize_scalar(lambda t: f(x - t * longest * g), bounds=(0, 1), options={"xatol": 1e-13})
    assert column(solve(problem, max_iter=1, step="exact"), "f")[1] == pytest.approx(best.fun, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("method, settings", VARIANTS)
@pytest.mark.parametrize("seed", range(3))
def test_typed_function_against_scipy(seed, method, settings):
    a, b, c = np.random.default_rng(seed).uniform(0.5, 2, 3).round(2)
    run = solve({"minimize": f"exp({a} x) + x^2 + {b} (y - x - {c})^2", "start": [1, -1]}, method, **settings)
    best = minimize(lambda v: np.exp(a * v[0]) + v[0] ** 2 + b * (v[1] - v[0] - c) ** 2, [0, 0], tol=1e-10)
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("method, settings", VARIANTS)
@pytest.mark.parametrize(
    "formula, start, statuses",
    [
        ("(x - 1)^2 + (y - 2)^2", [1, 2], {"converged"}),
        ("x + y", [0, 0], {"unbounded"}),
        ("-x^2", [1], {"unbounded"}),
        ("x^2 - y^2", [1, 0], {"unbounded"}),
        ("cos(x)", [0], {"stalled"}),
        ("exp(-x)", [0], {"stalled", "max-iterations"}),
    ],
)
def test_honest_endings(formula, start, statuses, method, settings):
    assert solve({"minimize": formula, "start": start}, method, 40, **settings).trace.outcome.status in statuses


def test_backtracking_returns_to_the_domain():
    assert solve({"minimize": "x ln(x)", "start": [3]}, alpha_max="10").answer.x == pytest.approx([1 / np.e])


def test_a_step_above_two_over_m_diverges():
    assert solve("zigzag", step="3/M").trace.outcome.status == "diverged"


def test_backtracking_gives_up_on_a_crease():
    run = solve({"minimize": "(x - 3)^2 + (x + y - 1)^2 + |x| + 2|y|", "start": [0, 0]}, max_iter=200)
    assert run.trace.outcome.status == "stalled"
    assert run.answer.f > 3.875


def test_orthogonality_is_not_claimed_at_a_kink():
    study = Study(solve("three-planes", step="exact"))
    [found] = [tally(theorem, monitor, 1) for theorem, monitor in study.monitors if "orthogonal" in theorem.name]
    assert (found.state, found.detail) == ("silent", "does not apply: f has kinks")


def test_a_refusal_names_the_methods_that_fit_a_norm():
    with pytest.raises(InputError, match=r"These fit: .*subgradient"):
        solve({"minimize": "norm([x - 1, y]) + |x|"}, "cg")


@pytest.mark.parametrize("seed", range(3))
def test_proximal_gradient_with_no_penalty_is_gradient_descent(seed):
    problem = random_quadratic(seed)[0]
    plain, proximal = solve(problem, max_iter=10, step="1/M"), solve(problem, "proximal-gradient", 10, step="safe")
    assert column(proximal, "x") == pytest.approx(column(plain, "x"))
    pstar = problem.objective(np.linalg.solve(problem.objective.P, -problem.objective.q))
    assert column(proximal, "gap") == pytest.approx(column(plain, "f") - pstar)


def test_proximal_backtracking_halves_the_step_down_to_one_over_the_curvature():
    """For h = 5x², the parabola lies above h just when α ≤ 1/10."""
    run = solve({"minimize": "5x^2 + |x|", "start": [3]}, "proximal-gradient", step="backtracking")
    assert run.trace.outcome.status == "converged"
    assert [record.step.too_long for record in run.trace.records if record.depth] == [1, 1 / 2, 1 / 4, 1 / 8]
    assert (run.trace.rows[0]["too_long"], run.trace.rows[0]["alpha"]) == (1 / 8, 1 / 16)
