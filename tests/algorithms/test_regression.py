"""The lasso and logistic regression: from tables, against independent solvers, and against their duals."""

import numpy as np
import pytest
from scipy.optimize import minimize

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.certificates.solution import solution_of
from tutor.convex.duals import solve_dual
from tutor.errors import InputError
from tutor.problems.io import from_document, load
from tutor.problems.io.writer import to_document


def solve(problem, method="proximal-gradient", max_iter=None, **settings):
    problem = from_document(problem) if isinstance(problem, dict) else problem
    run = Run(algorithms.find(method), problem, Options(settings, max_iter=max_iter))
    run.trace.finish()
    return run


@pytest.fixture
def from_table(tmp_path):
    def read(text, **keys):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return from_document({"data": "t.csv", **keys}, tmp_path)

    return read


def test_small_lasso_by_hand():
    run = solve(load("small-lasso"))
    first, second = run.trace.rows[:2]
    assert (first["f"], first["dual"], first["gap"]) == pytest.approx((9.5, 7.125, 2.375))
    assert second["x"] == pytest.approx([1, 1 / 3])
    assert (run.trace.outcome.status, run.answer.support) == ("converged", (1,))


@pytest.mark.parametrize("accelerated", ["no", "yes"])
@pytest.mark.parametrize("seed", range(8))
def test_lasso_closes_in_on_the_dual_optimum(seed, accelerated):
    problem = families.find("lasso").sample(seed, 1 + seed % 4)
    optimum, run = solve_dual(problem).value, solve(problem, accelerated=accelerated)
    assert run.trace.outcome.status == "converged"
    assert (run.answer.f, solution_of(problem).pstar) == pytest.approx((optimum, optimum), abs=1e-7)
    for row in run.trace.rows[:50]:
        assert row["dual"] <= optimum + 1e-9
        assert row["gap"] == pytest.approx(row["f"] - row["dual"], abs=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_orthogonal_design_is_soft_thresholding(scale):
    run = solve({"lasso": [3 * scale, -2 * scale, 0.5 * scale], "A": np.eye(3), "tau": scale}, step="0.5")
    assert run.trace.outcome.status == "converged"
    assert run.answer.x / scale == pytest.approx([2, -1, 0], abs=1e-3)


@pytest.mark.parametrize("b, tau", [([0, 0], 1), ([1, 2], 5)], ids=["no signal", "large penalty"])
def test_zero_is_the_solution(b, tau):
    run = solve({"lasso": b, "A": np.eye(2), "tau": tau})
    assert (run.trace.outcome.status, len(run.trace.rows)) == ("converged", 1)


def test_columns_whose_units_differ_by_a_million():
    problem = from_document({"lasso": [3, 1, 3], "A": [[1e6, 1], [0, 1], [1e6, 0]], "tau": 0.25})
    run = solve(problem)
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx([2.75e-6, 0.5], rel=1e-4)
    assert solve(problem, max_iter=200, step="safe").trace.outcome.status == "max-iterations"


def test_long_step_diverges():
    assert solve(load("twin-features"), step="3/M").trace.outcome.status == "diverged"


def test_typed_lasso():
    run = solve({"minimize": "(x - 3)^2 + (y + 1)^2 + (z - 1)^2 + 2|x| + 4|y| + 7"})
    assert run.answer.x == pytest.approx([2, 0, 1], abs=1e-6)
    assert (run.answer.f, run.answer.dual) == pytest.approx((13, 13))


@pytest.mark.parametrize("formula", ["x^2 - |x|", "|x - y|", "x |x|", "|x| + |x - 1|"])
def test_refuses_what_has_no_proximal_map(formula):
    with pytest.raises(InputError, match="have a proximal map"):
        solve({"minimize": formula})


def test_intercept_is_not_penalised(from_table):
    problem = from_table("name;dose;Y\na;-1;8\nb;0;10\nc;1;12\n", lasso="y", tau=1, features=["dose"], intercept=True)
    run = solve(problem)
    assert problem.variables == ("dose", "intercept")
    assert run.trace.outcome.status == "converged"
    for x in (run.answer.x, problem.objective.minimiser()):
        assert x == pytest.approx([1.5, 10], abs=1e-4)
    assert solve_dual(problem).value == pytest.approx(run.answer.f)
    assert from_document(to_document(problem)).objective(run.answer.x) == run.answer.f


def test_logistic_fit_of_two_groups_gives_their_log_odds(from_table):
    problem = from_table("group,passed\n0,yes\n0,no\n0,No\n1,Yes\n1,yes\n1,yes\n1,no\n", logistic="passed")
    run = solve(problem, "newton")
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx([np.log(6), -np.log(2)], abs=1e-6)
    assert run.answer.gap < 1e-9


@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("seed", range(5))
def test_logistic_gap_bounds_the_error(seed, ridge):
    problem = from_document({**to_document(families.find("logistic").sample(seed, 3)), "ridge": ridge})
    A = problem.objective.A
    optimum = minimize(lambda x: np.log1p(np.exp(A @ x)).sum() + ridge * x @ x / 2, np.zeros(3), tol=1e-10).fun
    run = solve(problem, "newton")
    assert (run.answer.f, solve_dual(problem).value) == pytest.approx((optimum, optimum))
    assert all(row["f"] - row["gap"] <= optimum + 1e-9 for row in run.trace.rows)


@pytest.mark.parametrize("method", ["newton", "gradient-descent"])
@pytest.mark.parametrize("start", [[0, 0], [60, -120], [3000, -6000]])
@pytest.mark.parametrize("x", [[0, 1, 3, 4], [1, 2, 2, 3]], ids=["separable", "separable but for a tie"])
def test_separable_classes_never_converge(x, start, method):
    run = solve({"logistic": [0, 0, 1, 1], "A": [x], "intercept": True, "start": start}, method, max_iter=80)
    assert run.trace.outcome.status in ("stalled", "max-iterations")
    assert "separable" in run.trace.outcome.reason


def test_logistic_with_a_repeated_column_and_a_huge_one():
    x = np.arange(1.0, 7)
    problem = {"logistic": [0, 0, 1, 0, 1, 1], "A": np.column_stack([1e6 * x, x]), "intercept": True}
    run = solve(problem, "newton")
    assert run.answer.f == pytest.approx(solve_dual(load("pass-or-fail")).value)


@pytest.mark.parametrize(
    "text, keys, message",
    [
        ("x,y\n1,2\n", {"lasso": "y"}, "tau.*missing"),
        ("x,y\n1,2\n", {"lasso": "y", "tau": 0}, "positive"),
        ("x,price\n1,2\n", {"lasso": "prize", "tau": 1}, "Did you mean 'price'"),
        ("x,y\n1,2\n", {"lasso": "y", "tau": 1, "features": ["y"]}, "response"),
        ("id,x,y\na,1,2\n", {"lasso": "y", "tau": 1}, "line 2, column 1.*features"),
        ("x,y\n1,2\n,3\n", {"lasso": "y", "tau": 1}, "line 3, column 1.*missing"),
        ("x,y\n1,0\n2,1\n3,2\n", {"logistic": "y"}, "two classes"),
        ("x,y\n1,1\n2,1\n", {"logistic": "y"}, "two classes"),
        ("x,y\n1,yes\n2,NA\n", {"logistic": "y"}, "line 3, column 2.*missing"),
    ],
)
def test_bad_input(from_table, text, keys, message):
    with pytest.raises(InputError, match=message):
        from_table(text, **keys)
