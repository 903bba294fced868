"""The interior-point and equality methods on far, tiny, huge and thin sets, and on problems in unlike units."""

import math

import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Run
from tutor.debugger.explain import from_lesson
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.problems.io import from_document

BOTH = ["barrier", "primal-dual"]


def typed(objective, constraints, **rest):
    return from_document({"minimize": objective, "subject_to": constraints.split(";"), **rest})


def ended(name, problem):
    run = Run(algorithms.find(name), problem)
    run.trace.finish()
    return run


def assert_solved(run, xstar, unit):
    assert run.trace.outcome.status == "converged", run.trace.outcome.reason
    assert abs((run.answer.x - xstar) / unit).max() < 1e-4


def assert_explained(run, kind):
    positions = [i for i, record in enumerate(run.trace) if type(record.step).__name__ == kind]
    assert positions and from_lesson(Moment(Study(run), positions[0]))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("objective", "constraints", "xstar", "unit"),
    [
        pytest.param("y", "x >= 1000; y >= x^2", [1e3, 1e6], [1e3, 1e6], id="parabola"),
        pytest.param("y", "x >= 20; y >= exp(x)", [20, math.exp(20)], [1, 1e9], id="exponential"),
        pytest.param("x", "(x - 1e8)^2 + y^2 <= 1", [1e8 - 1, 0], [1, 100], id="far-disc"),
        pytest.param("x", "norm([x - 1e8, y]) <= 1", [1e8 - 1, 0], [1, 100], id="far-ball"),
        pytest.param("x + y", "x^2 + y^2 <= 2e-18", [-1e-9, -1e-9], 1e-9, id="tiny-disc"),
        pytest.param("x + y", "x^2 + y^2 <= 2e24", [-1e12, -1e12], 1e12, id="huge-disc"),
        pytest.param("-3x - 2y", "x + y <= 4e12; x, y >= 0", [4e12, 0], 1e12, id="huge-lp"),
        pytest.param("-3x - 2y", "x + y <= 4e-14; x, y >= 0", [4e-14, 0], 1e-14, id="tiny-lp"),
        pytest.param("x", "y >= 1 - 1e-8 x; y <= 0", [1e8, 0], [1e8, 1], id="far-wedge"),
        pytest.param("4x + y", "sqrt(x y) >= 100; x, y >= 0", [50, 200], 100, id="no-slope-at-the-start"),
    ],
)
def test_the_size_and_place_of_the_set_do_not_matter(name, objective, constraints, xstar, unit):
    assert_solved(ended(name, typed(objective, constraints)), xstar, unit)


def test_a_proximal_term_that_holds_phase_one_back_is_weakened():
    run = ended("barrier", typed("x", "ln(x) >= 14"))
    assert_solved(run, [math.exp(14)], 1e6)
    assert_explained(run, "WiderRadius")


def test_a_minimum_far_beyond_the_first_radius_is_reached():
    assert_solved(ended("barrier", typed("x - ln(x) + y - ln(y)", "x >= 0", start=[1e5, 1e-5])), [1, 1], 1)


def test_primal_dual_at_the_apex_of_a_cone():
    run = ended("primal-dual", typed("z - x/2", "norm([x, y]) <= z", variables=["x", "y", "z"], start=[1, 1, 0]))
    assert_solved(run, [0, 0, 0], 1)
    assert len(run.trace.rows) < 60


def test_a_late_restart_keeps_the_way_that_was_come():
    run = ended("primal-dual", typed("y", "y >= exp(-x); x <= 50", variables=["x", "y"], start=[0, 2]))
    assert_solved(run, [50, math.exp(-50)], [1, 1e-21])


def test_a_faint_objective_gets_a_barrier_for_its_domain():
    """For t = 1 the centre would be near exp(−1e9)."""
    run = ended("barrier", typed("1e-9 (x ln(x) + y ln(y))", "x + y <= 3"))
    assert_solved(run, [1 / math.e] * 2, 1)
    assert_explained(run, "DomainBarrier")


@pytest.mark.parametrize("name", BOTH)
def test_an_inequality_that_is_nearly_an_equality_keeps_its_digits(name):
    """On the plane the inequality says z ≥ 1, so its multiplier is 2³¹."""
    run = ended(name, typed("x^2 + y^2 + z^2", "x + y + z = 1; x + y + (1 - 2^-30) z <= 1 - 2^-30"))
    assert_solved(run, [0, 0, 1], 1)
    assert run.answer.multipliers == pytest.approx([-(2.0**31), 2.0**31], rel=1e-5)
    assert_explained(run, "NearlyParallel")


@pytest.mark.parametrize("name", BOTH)
def test_slaters_condition_is_questioned_only_where_there_is_no_room(name):
    assert "Slater" in ended(name, typed("x", "(x - 1)^2 + y^2 <= 0")).trace.outcome.reason
    assert_solved(ended(name, typed("x", "(x - 1)^2 + y^2 <= 1e-18")), [1 - 1e-9, 0], [1e-9, 1e-7])


def test_the_barrier_method_gives_up_on_an_infimum_that_is_not_attained():
    assert ended("barrier", typed("1/x", "x >= 1")).trace.outcome.status == "stalled"


def test_infeasible_start_newton_turns_to_f_when_its_residual_bars_every_step():
    run = ended("newton-infeasible", typed("x^4 + 8y^4", "x + y = 300"))
    assert_solved(run, [200, 100], 1)
    for kind in ("SearchOnF", "ToFeasible", "Accept"):
        assert_explained(run, kind)


@pytest.mark.parametrize(
    ("objective", "constraints", "xstar", "unit"),
    [
        pytest.param("x + y", "x^2 + y^2 <= 2e24", [-1e12, -1e12], 1e12, id="huge-disc"),
        pytest.param("x", "(x - 3e-9)^2 + y^2 <= 1e-18", [2e-9, 0], [1e-9, 1e-7], id="tiny-disc"),
        pytest.param(
            "(x/1e11)^2 + (1e9 y)^2",
            "x/1e11 + 1e9 y <= 2; x/1e11 + 1e9 y >= 2",
            [1e11, 1e-9],
            [1e11, 1e-9],
            id="no-interior",
        ),
    ],
)
def test_short_step_in_odd_units(objective, constraints, xstar, unit):
    assert_solved(ended("short-step", typed(objective, constraints)), xstar, unit)
