"""The subgradient method, and what counts as a minimum at a kink."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.certificates.descent import settle
from tutor.certificates.optimality import Tolerance, assess
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.problems.io import from_document, load
from tutor.trace import Iterate


def solve(problem, method="subgradient", max_iter=400, **settings):
    problem = from_document(problem) if isinstance(problem, dict) else problem
    run = Run(algorithms.find(method), problem, Options(settings, max_iter=max_iter))
    run.trace.finish()
    return run


def is_optimal(problem, x):
    x = np.array(x, dtype=float)
    with np.errstate(all="ignore"):
        point = Iterate(x, problem.objective(x), problem.objective.gradient(x))
        return {
            assess(problem, point, Tolerance(1e-8, exhausted, start=problem.x0)).optimal for exhausted in (False, True)
        }


@pytest.mark.parametrize("settings", [{}, {"reach": "1"}, {"step": "1/(k + 1)"}, {"step": "polyak"}])
def test_absolute_value_approaches_zero(settings):
    assert abs(solve({"minimize": "|x|", "start": [1.1]}, **settings).answer.x[0]) < 0.05


@pytest.mark.parametrize("method", ["gradient-descent", "heavy-ball", "nesterov", "proximal-gradient"])
def test_other_methods_are_honest_at_a_kink(method):
    run = solve({"minimize": "|x|", "start": [1.1]}, method)
    assert run.answer.f < 1.1
    assert (run.trace.outcome.status == "converged") == (run.answer.f <= 1e-8)


def test_line_search_jams_on_a_crease():
    run = solve(load("three-planes"), "gradient-descent", max_iter=20)
    assert run.trace.outcome.status != "converged" and run.answer.f > 1


def test_polyak_steps_by_hand():
    rows = solve(load("three-planes")).trace.rows
    assert [row["f"] for row in rows[:3]] == pytest.approx([2, 3.2, 1.92])
    assert rows[-1]["f"] <= 1e-6


def test_constant_step_cycles():
    run = solve({"minimize": "|x|", "start": [1.1]}, step="0.5")
    assert run.trace.outcome.status == "max-iterations"
    assert run.trace.rows[-1]["best"] == pytest.approx(0.1)


def test_target_above_the_minimum_is_not_convergence():
    run = solve({"maximize": "3 - |x|", "start": [5]}, target="2")
    assert (run.trace.outcome.status, run.answer.x[0]) == ("stalled", 1)


def test_unbounded():
    assert solve({"minimize": "|x| + 2x"}).trace.outcome.status == "unbounded"
    with pytest.raises(InputError, match="optimal value"):
        solve({"minimize": "|x| + 2x"}, step="polyak")


def test_steps_stay_in_the_domain():
    run = solve({"minimize": "4|x| - ln(x)", "start": [2]}, reach="5")
    assert run.trace.rows[-1]["best"] == pytest.approx(1 + np.log(4), abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_best_value_obeys_its_bound(seed):
    problem = families.find("nonsmooth").sample(seed, 3)
    rows = solve(problem, max_iter=100, step="diminishing").trace.rows
    alpha, G = np.array([row["alpha"] for row in rows[:-1]]), max(np.linalg.norm(row["g"]) for row in rows)
    bound = (np.sum((problem.x0 - solution_of(problem).xstar) ** 2) + G**2 * alpha @ alpha) / (2 * alpha.sum())
    assert 0 <= min(row["f"] for row in rows) - solution_of(problem).pstar <= bound


@pytest.mark.parametrize(
    "formula, x",
    [
        ("|x| + y^2", [0, 0]),
        ("|3x - 1| + |7y - 1|", [1 / 3, 1 / 7]),
        ("|x - y|", [3, 3]),
        ("max(1e6 |x|, |y|)", [0, 0]),
        ("norm([x - 1, y - 1]) + 0.999x", [1, 1]),
        ("max(x^2 + y^2, (x - 2)^2 + (y - 2)^2)", [1, 1]),
        ("100 |y - x^2| + (1 - x)^2", [1, 1]),
        ("max(x, 0)^2 + max(1 - x, 0)^2", [0.5]),
        ("max(x, 0)^2", [0]),
    ],
)
def test_minimum_at_a_kink(formula, x):
    assert is_optimal(from_document({"minimize": formula}), x) == {True}


@pytest.mark.parametrize(("start", "is_near"), [(1, True), (1e-9, False)])
def test_nearness_to_a_kink_is_measured_by_the_way_come(start, is_near):
    assert is_optimal(from_document({"minimize": "sqrt(x^2 + y^2)", "start": [start, start]}), [1e-10, 0]) == {is_near}


@pytest.mark.parametrize(
    "formula, x",
    [
        ("-|x|", [0]),
        ("min(x, 0)", [0]),
        ("|x - y| - (x + y)^2", [0, 0]),
        ("x^3 + |y|", [0, 0]),
        ("|x| + 1e-9 |y|", [0, 1]),
        ("exp(-x) + |y|", [40, 0]),
        ("max(1e6 |x|, |y|)", [0, 1e-3]),
        ("1e6 |x - y| + 0.001 |x + y|", [1, 1]),
        ("norm([x - 1, y - 1]) + 1.00001x", [1, 1]),
        ("|x - 1e8|", [1e8 + 0.5]),
        ("|x| + 1e9", [1e-3]),
    ],
)
def test_kink_that_is_no_minimum(formula, x):
    assert is_optimal(from_document({"minimize": formula}), x) == {False}


@pytest.mark.parametrize("n", [1, 2, 4])
def test_least_absolute_deviations_against_a_linear_program(n):
    rng, m = np.random.default_rng(n), 3 * n
    A, b = rng.integers(-5, 6, (m, n)), rng.integers(-9, 10, m)
    terms = ("".join(f"{a:+} x{j + 1} " for j, a in enumerate(row)) + f"{-c:+}" for row, c in zip(A, b))
    problem = from_document({"minimize": " + ".join(f"abs({term})" for term in terms)})
    rows = np.block([[A, -np.eye(m)], [-A, -np.eye(m)]])
    exact = linprog([0] * n + [1] * m, A_ub=rows, b_ub=np.append(b, -b), bounds=(None, None))
    f = problem.objective
    assert f(settle(f, f.gradient, problem.x0)) == pytest.approx(exact.fun, abs=1e-9)
    assert is_optimal(problem, exact.x[:n]) == {True}
    assert is_optimal(problem, exact.x[:n] + 1e-4) == {False}


def test_a_step_out_of_the_domain_is_halved_and_counted_as_taken():
    """From 3 the slope of x − ln x is 2/3, so a step must be shorter than 4.5."""
    trace = solve({"minimize": "x - ln(x)", "start": [3]}, max_iter=1, step="20").trace
    assert [record.step.alpha for record in trace.records if type(record.step).__name__ == "Outside"] == [20, 10, 5]
    assert trace.rows[1]["x"] == pytest.approx([4 / 3])
    assert (trace.rows[1]["total"], trace.rows[1]["squares"]) == (2.5, 6.25)
