"""A student can start a method as the lecture does, and every step that it takes is in the trace."""

import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.debugger.study import Study
from tutor.errors import InputError
from tutor.problems.io import from_document, load
from tutor.trace import Iterate, Move


def ended(name, problem, max_iter=None, **settings):
    problem = load(problem) if isinstance(problem, str) else from_document(problem)
    run = Run(algorithms.find(name), problem, Options(settings, max_iter=max_iter))
    run.trace.finish()
    return run.trace


def kinds(trace):
    return {type(record.step).__name__ for record in trace.records}


def test_pure_newton_goes_to_a_maximum_and_does_not_call_it_a_solution():
    trace = ended("newton", {"minimize": "x^4/4 - x^2/2", "start": [0.3]}, step=1, modify="no")
    assert trace.rows[1]["x"] == pytest.approx(0.3 - (0.3**3 - 0.3) / (3 * 0.3**2 - 1))
    assert trace.rows[-1]["x"] == pytest.approx(0, abs=1e-8) and trace.outcome.status == "stalled"
    assert not any(row.get("modified") for row in trace.rows)


def test_no_theorem_about_a_definite_hessian_is_shown_broken_by_pure_newton():
    run = Run(algorithms.find("newton"), load("double-well"), Options({"modify": "no"}))
    assert "ascent direction" in run.trace.finish().reason
    obstacles = {theorem.name: monitor.obstacle for theorem, monitor in Study(run).monitors}
    assert obstacles["newton-decrement"] == obstacles["newton-descends"] == "it needs modify = yes"


def test_pure_newton_stops_at_a_singular_hessian():
    outcome = ended("newton", {"minimize": "x^4 + x", "start": [0]}, modify="no").outcome
    assert outcome.status == "stalled" and "singular" in outcome.reason


CIRCLE = {"minimize": "x + y", "subject_to": ["x^2 + y^2 = 2", "x <= 5"], "start": [-1.5, -1.5]}


def test_the_right_first_multiplier_gives_the_solution_at_once():
    trace = ended("augmented-lagrangian", CIRCLE, y0="0.5, 0")
    assert trace.outcome.status == "converged" and len(trace.rows) == 1
    assert trace.rows[0]["x"] == pytest.approx([-1, -1])


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("augmented-lagrangian", {"y0": "1, -1"}, "x ≤ 5 is an inequality"),
        ("augmented-lagrangian", {"y0": "1, 2, 3"}, "3 entries"),
        ("primal-dual", {"lambda0": "0"}, "lambda0"),
        ("primal-dual", {"lambda0": "1, 2"}, "2 entries"),
    ],
)
def test_a_first_multiplier_that_cannot_be_is_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        ended(name, {"minimize": "x^2 + y^2", "subject_to": ["x + y = 1", "x <= 5"]}, **settings)


def test_primal_dual_with_x_nonnegative_is_the_system_without_slacks():
    P, q, A, b = np.diag([2.0, 4, 1]), np.array([1.0, -3, 2]), np.array([[1.0, 2, 1]]), np.array([9.0])
    problem = {"minimize": "a^2 + 2b^2 + c^2/2 + a - 3b + 2c", "start": [1, 1, 1]}
    problem["subject_to"] = ["a + 2b + c = 9", "a >= 0", "b >= 0", "c >= 0"]
    rows = ended("primal-dual", problem, lambda0=1, v0=1).rows
    x, lam, v = np.ones(3), np.ones(3), np.ones(1)
    for row in rows[:6]:
        assert row["x"] == pytest.approx(x) and row["multipliers"] == pytest.approx([*v, *lam])
        r_c = lam * x - 0.1 * lam @ x / 3
        K = np.block([[P + np.diag(lam / x), A.T], [A, np.zeros((1, 1))]])
        step = np.linalg.solve(K, -np.concatenate([P @ x + q - lam + A.T @ v + r_c / x, A @ x - b]))
        dx, dv, alpha = step[:3], step[3:], row["alpha"]
        x, lam, v = x + alpha * dx, lam - alpha * (r_c + lam * dx) / x, v + alpha * dv


@pytest.mark.parametrize("sigma", [0.9, 0.97])
def test_a_slow_but_healthy_primal_dual_run_is_left_alone(sigma):
    trace = ended("primal-dual", "pentagon", max_iter=1000, sigma=sigma)
    assert trace.outcome.status == "converged" and "Suspicion" not in kinds(trace)
    assert not any(row.get("unreduced") for row in trace.rows)


def test_a_singular_reduced_system_is_solved_again_and_says_so():
    trace = ended("primal-dual", {"minimize": "x + y", "subject_to": ["x + y >= 1"], "start": [2, 1]})
    assert trace.rows[0]["unreduced"] and trace.rows[-1]["f"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "problem"),
    [("barrier", "pentagon"), ("barrier", "lab-nonnegative-qp"), ("penalty", "line-on-circle"), ("penalty", "lens")],
)
def test_the_recorded_inner_steps_add_up_to_the_outer_iterates(name, problem):
    trace = ended(name, problem)
    x, steps = load(problem).x0, 0
    for record in trace.records:
        if record.depth == 1 and isinstance(record.step, Move):
            x, steps = x + record.step.alpha * record.step.d, steps + 1
        elif record.depth == 0 and isinstance(record.step, Iterate):
            assert record.step.x == pytest.approx(x, rel=1e-12, abs=1e-13)
            assert getattr(record.step, "newton_steps", steps) == steps
            steps = 0


def test_the_penalty_method_runs_the_newton_method_and_the_search_of_the_earlier_chapters():
    stacks = {record.frames[1:] for record in ended("penalty", "line-on-circle").records if record.depth == 2}
    own = {record.frames for record in ended("newton", "two-logs").records if record.depth == 1}
    assert {tuple(frame[:3] for frame in stack) for stack in stacks} == {tuple(f[:3] for f in stack) for stack in own}
