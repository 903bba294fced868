"""A method that rests is let run, and one that is stuck is stopped."""

import numpy as np
import pytest

import tutor
from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.own import own_algorithm
from tutor.algorithms.core.saved import open_trace, save_trace
from tutor.problems.io import from_document

COORDINATES = """
import itertools, random
def descend(grad, P, x, n):
    draw = random.Random(1).randrange
    for k in itertools.count():
        yield x
        i = {choice}
        x[i] -= grad(x)[i] / P[i, i]
"""
WAITING = """
def descend(grad, x):
    for wait in {waits}:
        for _ in range(wait):
            yield x
        x = x - 0.25 * grad(x) + {kick}
    while True:
        yield x
        x = x - {step} * grad(x)
"""


@pytest.fixture
def own(tmp_path):
    def run(source, document, **options):
        (tmp_path / "mine.py").write_text(source)
        run = Run(own_algorithm(str(tmp_path / "mine.py")), from_document(document), Options(**options))
        run.trace.finish()
        return run

    return run


def bowl(n):
    """Only the last entry of the start is wrong."""
    return {"P": np.eye(n), "q": -np.eye(n)[-1], "start": np.zeros(n)}


@pytest.mark.parametrize("n", [6, 200])
@pytest.mark.parametrize("choice", ["k % n", "draw(n)"])
def test_a_coordinate_method_gets_to_its_last_entry(own, choice, n):
    run = own(COORDINATES.format(choice=choice), bowl(n))
    assert run.trace.outcome.status == "converged" and run.answer.x == pytest.approx(np.eye(n)[-1])


def test_rests_may_grow_longer(own):
    assert own(WAITING.format(waits=[80, 240, 720], kick=0, step=1), bowl(2)).trace.outcome.status == "converged"


def test_a_method_may_wait_at_a_saddle_before_it_leaves(own):
    run = own(WAITING.format(waits=[30], kick=0.01, step=0.1), {"minimize": "x^2 - y^2 + y^4", "start": [0, 0]})
    assert run.trace.outcome.status == "converged" and run.answer.f == pytest.approx(-0.25)


@pytest.mark.parametrize(
    "document",
    [bowl(2), bowl(200) | {"q": np.ones(200)}, {"minimize": "cos(x)", "start": [0]}],
    ids=["small", "large", "at a maximum"],
)
def test_a_stuck_method_is_stopped_soon(own, document):
    trace = own(WAITING.format(waits=[1], kick=0, step=0), document).trace
    assert trace.outcome.status == "stalled" and len(trace.rows) < 110


def test_a_budget_that_ends_during_a_rest_says_so(own):
    outcome = own(COORDINATES.format(choice="k % n"), bowl(200), max_iter=50).trace.outcome
    assert outcome.status == "max-iterations" and "last 50 iterations changed nothing" in outcome.reason


def test_a_saved_run_keeps_its_rests(own, tmp_path):
    save_trace(own(COORDINATES.format(choice="k % n"), bowl(8)), tmp_path / "run.trace")
    assert open_trace(tmp_path / "run.trace").trace.outcome.status == "converged"


def test_a_method_that_shows_its_state_is_stopped_at_once():
    problem = from_document({"minimize": "x^2", "start": [1]})
    trace = Run(algorithms.find("gradient-descent"), problem, Options({"step": "1e-30"})).trace
    assert trace.finish().status == "stalled" and len(trace.rows) == 5


def test_a_run_that_reaches_a_very_far_feasible_set_has_not_diverged():
    run = tutor.run("primal-dual", tutor.problem(minimize="y", subject_to="x >= 100; y >= exp(x)"))
    assert run.status == "converged" and run.f == pytest.approx(np.exp(100), rel=1e-6)
