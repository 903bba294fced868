"""Interior-point methods on curved and semidefinite constraints, from unkind starts."""

import math

import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Run
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.problems.io import from_document

BOTH = ["barrier", "primal-dual"]


def ended(name, objective, *constraints, status="converged", **rest):
    run = Run(algorithms.find(name), from_document({"minimize": objective, "subject_to": list(constraints), **rest}))
    assert run.trace.finish().status == status, run.trace.outcome.reason
    return run


@pytest.mark.parametrize("name", BOTH)
def test_a_step_stops_short_of_where_the_hessian_overflows(name):
    run = ended(name, "ln(exp(x) + exp(y))", "x + y >= 0", start=[50, -20])
    assert run.answer.f == pytest.approx(math.log(2), abs=1e-7)


@pytest.mark.parametrize("name", BOTH)
def test_a_fall_along_a_parabola_is_unbounded(name):
    ended(name, "-x", "x^2 <= y", status="unbounded")


def test_a_long_way_round_a_disc_is_taken_through_its_middle():
    run = ended("barrier", "1e5 y", "x^2 + y^2 <= 1", start=[0.999999, 0])
    assert run.answer.x == pytest.approx([0, -1], abs=1e-6)
    assert any(type(record.step).__name__ == "Detour" for record in run.trace)
    assert [row["t"] for row in run.trace.rows[1:3]] == [1, 10]


def test_phase_one_reaches_a_distant_part_of_a_parabola():
    run = ended("barrier", "y", "1e4 x^2 <= y", "x >= 0.3")
    assert run.answer.x == pytest.approx([0.3, 900], rel=1e-6)


def test_short_step_with_a_distant_quadratic_minimum():
    run = ended("short-step", "(x - 1e6)^2 + y^2", "x + y <= 1e5")
    assert run.answer.x == pytest.approx([5.5e5, -4.5e5], rel=1e-6)


def test_a_typed_matrix_inequality():
    # The determinant asks for x y ≥ 1.
    run = ended("short-step", "x", "eigmin([[x, 1], [1, y]]) >= 0", "y <= 2")
    assert run.answer.x == pytest.approx([0.5, 2], abs=1e-6)


def test_a_solution_at_a_double_eigenvalue_is_recognised():
    # The eigenvalues are 1 ± √2 |x|.
    run = ended("short-step", "x/2 + y", "eigmax([[1 + x, x], [x, 1 - x]]) <= y")
    assert run.answer.x == pytest.approx([0, 1], abs=1e-6)
    assert np.linalg.eigvalsh(run.answer.duals[0][1])[0] > 0.1


def test_a_matrix_inequality_is_sent_to_short_step():
    with pytest.raises(InputError, match="These fit: short-step"):
        ended("barrier", "x", "eigmin([[x, 1], [1, 2]]) >= 0")


def test_the_state_of_a_semidefinite_run_holds_only_plain_values():
    run = ended("short-step", "x + y", "eigmin([[x, 1], [1, 1]]) >= 0", "eigmin([[y, 2], [2, 1]]) >= 0")
    assert run.answer.x == pytest.approx([1, 4], abs=1e-6)
    assert all(np.asarray(value, dtype=float).ndim <= 2 for value in vars(run.answer).values())
    assert [np.trace(Z) for _, Z in run.answer.duals] == pytest.approx([2, 5], abs=1e-5)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    ("problem", "xstar"),
    [
        (("x + 4y", "1/x + 1/y <= 1", "x >= 0, y >= 0"), [3, 1.5]),
        (("-x", "x^3 <= 8", "x >= 0"), [2]),
    ],
)
def test_a_constraint_that_is_convex_only_within_the_bounds(name, problem, xstar):
    assert ended(name, *problem).answer.x == pytest.approx(xstar, abs=1e-6)


def test_bounds_that_leave_a_constraint_nonconvex_are_no_excuse():
    with pytest.raises(InputError, match="not convex"):
        ended("barrier", "x", "x^3 <= 8", "x >= -5")


def test_centres_are_true_centres_when_the_wall_is_distant():
    # t f + φ = 1e-9 t x − ln(x + 1e9) is least at x = 1e9 (1/t − 1).
    rows = ended("barrier", "1e-9 x", "x >= -1e9").trace.rows[1:4]
    assert [row["f"] for row in rows] == pytest.approx([0, -0.9, -0.99], abs=1e-6)


def test_the_reference_optimum_is_exact_on_a_steep_wall():
    problem = from_document({"minimize": "exp(x) + exp(-y)", "subject_to": ["x >= 20", "y <= 0"]})
    assert solution_of(problem).pstar == pytest.approx(math.exp(20) + 1, rel=1e-12)


def test_a_semidefinite_program_with_an_entry_that_costs_nothing():
    S = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 1]])
    run = ended("short-step", "trace(S X)", "trace(X) = 1; X ⪰ 0", S=S)
    assert run.answer.f == pytest.approx(np.linalg.eigvalsh(S)[0], abs=1e-7)


@pytest.mark.parametrize(("total", "status"), [(4.0001, "converged"), (3.9999, "infeasible")])
def test_cuts_lead_phase_one_into_a_thin_semidefinite_set_or_prove_it_empty(total, status):
    # The determinant asks for x y ≥ 4, so x + y ≥ 4.
    run = ended("short-step", "x", "eigmin([[x, 2], [2, y]]) >= 0", f"x + y <= {total}", start=[9, -7], status=status)
    assert any(type(record.step).__name__ == "Cut" for record in run.trace)
    assert status == "infeasible" or run.answer.f == pytest.approx((total - math.sqrt(total**2 - 16)) / 2, abs=1e-6)
