"""A flat spot is no minimum, whatever brings a method there; and a flat minimum still is one."""

import pytest

import tutor
from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.problems.io import from_document


def finished(name, formula, start, constraints=(), **settings):
    problem = from_document({"minimize": formula, "start": start, "subject_to": list(constraints)})
    run = Run(algorithms.find(name), problem, Options(settings, max_iter=150))
    return run.trace.finish(), run.answer


@pytest.mark.parametrize("name", ["gradient-descent", "newton"])
@pytest.mark.parametrize("formula", ["exp(x)", "exp(x) + 5", "atan(x)", "ln(1 + exp(x))", "sqrt(1 + x^2) - x"])
def test_an_exact_search_along_an_asymptote_does_not_converge(name, formula):
    assert finished(name, formula, [0], step="exact")[0].status in ("stalled", "diverged")


@pytest.mark.parametrize("name", ["gradient-descent", "newton", "trust-region"])
@pytest.mark.parametrize(
    ("formula", "start"),
    [
        pytest.param("-exp(-(x - 3)^2 - y^2)", [40, 5], id="far-from-a-well"),
        pytest.param("exp(x) + (y - x)^2", [-800, -800], id="straight-valley"),
        pytest.param("exp(x) + (y - sin(x))^2", [-100, 0], id="winding-valley"),
        pytest.param("exp(x) + (y - sin(x))^2", [-800, 0], id="winding-valley-past-underflow"),
        pytest.param("exp(-exp(x))", [50], id="beyond-long-numbers"),
        pytest.param("x^4 - x^3/1000", [0], id="inflection-beside-a-minimum"),
        pytest.param("(y - x^2) (y - 2x^2)", [0, 0], id="minimum-along-every-line"),
    ],
)
def test_a_start_with_no_slope_is_not_taken_for_a_minimum(name, formula, start):
    assert finished(name, formula, start)[0].status != "converged"


def test_a_kink_in_one_variable_does_not_hide_a_plateau_in_another():
    assert finished("gradient-descent", "exp(x) + |y|", [-800, 0])[0].status == "stalled"


@pytest.mark.parametrize("name", ["penalty", "augmented-lagrangian"])
@pytest.mark.parametrize(
    ("formula", "constraint", "start"),
    [
        ("exp(x)", "x <= 0", [-800]),
        ("exp(x)", "x <= -800", [-800]),
        ("exp(x) + exp(y)", "x = y", [0, 0]),
        ("exp(x) + y", "y^2 <= 1", [-800, 0]),
        ("y - exp(-x^2)", "y >= 0", [40, 1]),
    ],
)
def test_a_feasible_plateau_is_no_solution(name, formula, constraint, start):
    assert finished(name, formula, start, [constraint])[0].status != "converged"


@pytest.mark.parametrize("name", ["newton", "trust-region"])
@pytest.mark.parametrize(
    ("formula", "start", "least"),
    [
        ("x^10", [1], 0),
        ("(x + y)^4 + 1", [1, 2], 1),
        ("(x^2 + y^2 - 1)^2", [2, 1], 0),
        ("(y - x^2)^2 + x^4", [1, 2], 0),
        ("x^4 + exp(-(x - 40)^2)", [0], 0),
        ("(2x^2 + 2x y + 2y^2)/(x^2 + y^2)", [1, -0.5], 1),
    ],
)
def test_a_degenerate_minimum_converges(name, formula, start, least):
    outcome, answer = finished(name, formula, start)
    assert outcome.status == "converged" and answer.f == pytest.approx(least, abs=1e-10)


@pytest.mark.parametrize(("name", "constraints"), [("gradient-descent", []), ("augmented-lagrangian", ["x >= 0.1"])])
def test_a_rayleigh_quotient_has_a_whole_line_of_minimisers(name, constraints):
    outcome, answer = finished(name, "(2x^2 + 2x y + 2y^2)/(x^2 + y^2)", [1, -0.5], constraints)
    assert outcome.status == "converged" and answer.f == pytest.approx(1)


def test_a_jacobian_that_cancels_within_itself_makes_no_minimum():
    problem = tutor.problem(residuals=["sqrt(1 + x^2) - x + 1", "y"], start=[1, 3])
    assert tutor.run("newton-feasible", problem).status != "converged"
