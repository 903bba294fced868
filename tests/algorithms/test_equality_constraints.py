import numpy as np
import pytest
from scipy.linalg import null_space

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.methods.equality.elimination import Partition
from tutor.certificates.equalities import independent_rows
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.problems.io import from_document, load

NEWTON = ["newton-feasible", "newton-infeasible"]
ALL = ["elimination", "kkt", *NEWTON]


def typed(objective, *constraints, **rest):
    return from_document({"minimize": objective, "subject_to": list(constraints), **rest})


def solved(name, problem, **settings):
    run = Run(algorithms.find(name), problem, Options(settings))
    return run, run.trace.finish()


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("problem", "xstar", "vstar"),
    [
        pytest.param(("x^2 + 2y^2", "x + y = 3"), [2, 1], [-4], id="bowl"),
        pytest.param(("x^2 + y^2 + z^2", "x + 2y = 5", "2x + 4y + z = 13"), [1, 2, 3], [10, -6], id="singular-block"),
        pytest.param(("x^2 + y", "x + y = 1"), [0.5, 0.5], [-1], id="singular-P"),
        pytest.param(("2x^2 - y^2", "x + y = 1"), [-1, 2], [4], id="indefinite-P"),
        pytest.param(("x^2", "2x = 6"), [3], [-3], id="one-feasible-point"),
        pytest.param(("1e-12 (x^2 + 2y^2)", "x + y = 3"), [2, 1], [-4e-12], id="tiny-objective"),
        pytest.param(("1e12 x^2 + 2y^2", "1e6 x + y = 3"), [2e-6, 1], [-4], id="scales-a-million-apart"),
    ],
)
def test_a_unique_solution_and_its_multipliers(name, problem, xstar, vstar):
    run, outcome = solved(name, typed(*problem))
    assert outcome.status == "converged"
    assert run.answer.x == pytest.approx(xstar, rel=1e-9)
    assert run.answer.multipliers == pytest.approx(vstar, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", ALL)
def test_the_lab_takes_one_step_to_clarabels_answer(name, clarabel_solution):
    problem = load("lab-equality-qp")
    x, v, value = clarabel_solution(problem)
    run, outcome = solved(name, problem)
    assert (outcome.status, len(run.trace.rows)) == ("converged", 2)
    assert run.answer.x == pytest.approx(x, abs=1e-6)
    assert run.answer.multipliers == pytest.approx(v, abs=1e-6)
    assert run.answer.f == pytest.approx(value, abs=1e-6)


def test_the_lab_starts_from_ones():
    first = solved("newton-infeasible", load("lab-equality-qp"))[0].trace.iterate(0)
    assert (first.x.tolist(), first.multipliers.tolist()) == ([1] * 200, [1] * 100)


@pytest.mark.parametrize("seed", range(12))
def test_random_qps_agree_with_an_orthogonal_null_space(seed):
    problem = families.find("equality-qp").sample(seed, 2 + seed % 5)
    f, A, b = problem.objective, problem.constraints.matrix, problem.constraints.rhs
    Z, feasible = null_space(A), np.linalg.lstsq(A, b)[0]
    expected = feasible - Z @ np.linalg.solve(Z.T @ f.P @ Z, Z.T @ f.gradient(feasible))
    for name in ALL:
        assert solved(name, problem)[0].answer.x == pytest.approx(expected, abs=1e-7)


def test_a_singular_leading_block_is_pivoted_away():
    run, _ = solved("elimination", load("singular-block"))
    [partition] = [record.step for record in run.trace if isinstance(record.step, Partition)]
    assert partition.reordered and partition.leading == np.inf and "z" in partition.dependent


@pytest.mark.parametrize("name", [*ALL, "barrier", "primal-dual"])
def test_repeated_equalities_are_dropped_and_contradictory_ones_are_infeasible(name):
    distance = "(x - 1)^2 + (y - 2)^2"
    run, outcome = solved(name, typed(distance, "x + y = 2", "x + y = 2", "2x + 2y = 4"))
    assert outcome.status == "converged" and "redundant" in " ".join(run.notes)
    assert run.answer.x == pytest.approx([0.5, 1.5])
    assert run.answer.multipliers @ [1, 1, 2] == pytest.approx(1)
    assert solved(name, typed(distance, "x + y = 2", "x + y = 2", "2x + 2y = 5"))[1].status == "infeasible"


def test_a_contradiction_is_a_certificate():
    A, b = np.array([[1.0, 2, 0], [0, 1e6, 1e6], [1, 3, 1]]), np.array([1, 2e6, 3.001])
    y = independent_rows(A, b).contradiction
    assert y @ A == pytest.approx(0, abs=1e-9 * abs(y) @ abs(A).max(axis=1)) and y @ b > 0


def test_rows_that_differ_only_in_a_small_unit_are_independent():
    assert len(independent_rows(np.array([[1, 1e-15], [1, 2e-15]])).kept) == 2


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("objective", ["x^2 - 2y^2", "x + 2y", "(x + y)^2 + x"])
def test_negative_curvature_or_a_flat_slope_is_unbounded(name, objective):
    assert solved(name, typed(objective, "x + y = 1", start=[2, -1]))[1].status == "unbounded"


@pytest.mark.parametrize("name", ALL)
def test_a_level_direction_gives_one_of_many_solutions(name):
    run, outcome = solved(name, typed("(x + y - 1)^2 + z^2", "z = 2"))
    assert (outcome.status, run.answer.f) == ("converged", pytest.approx(4))


@pytest.mark.parametrize("name", ALL)
def test_maximize(name):
    run, _ = solved(name, from_document({"maximize": "x y", "subject_to": ["x + y = 10"]}))
    assert run.answer.x == pytest.approx([5, 5])


def test_a_damped_step_halves_the_violation_while_f_rises():
    first, second, third = solved("newton-infeasible", load("logs-on-a-line"))[0].trace.rows[:3]
    assert first["d"] == pytest.approx([-13, 1]) and first["alpha"] == 0.5
    assert [row["x"].sum() - 4 for row in (first, second, third)] == pytest.approx([12, 6, 0])
    assert second["f"] > first["f"]


@pytest.mark.parametrize("name", NEWTON)
def test_a_start_whose_projection_leaves_the_domain(name):
    run, outcome = solved(name, typed("-ln(x) - 3ln(y)", "x + y = 4", start=[30, 1]))
    assert (outcome.status, run.answer.x) == ("converged", pytest.approx([1, 3]))


@pytest.mark.parametrize("name", NEWTON)
def test_a_hessian_that_vanishes_at_the_start(name):
    run, _ = solved(name, typed("x^4 + 4x + y^2", "y = 1", start=[0, 1]))
    assert run.answer.x == pytest.approx([-1, 1])


@pytest.mark.parametrize("name", NEWTON)
def test_functions_with_no_minimum(name):
    assert solved(name, load("line-misses-domain"))[1].status == "infeasible"
    assert solved(name, typed("-ln(x) - ln(y)", "x = y"))[1].status == "unbounded"
    assert solved(name, typed("exp(-x) + y^2", "y = 1"))[1].status in ("max-iterations", "stalled")


@pytest.mark.parametrize("name", ALL)
def test_what_would_be_ignored_is_refused(name):
    for constraint, reason in (("x >= 1", "would ignore"), ("x^2 + y^2 = 1", "not linear")):
        with pytest.raises(InputError, match=reason):
            solved(name, typed("x^2 + y^2", constraint))


def test_an_indefinite_qp_that_is_convex_on_its_equalities_has_a_global_minimum():
    assert "global minimum" in solved("kkt", typed("-x y", "x + y = 10"))[1].reason


@pytest.mark.parametrize("name", NEWTON)
def test_a_singular_hessian_is_marked_so_that_the_slope_theorems_stay_silent(name):
    run, outcome = solved(name, typed("x^4 + x + y^2", "y = 1", start=[0, 1]))
    assert outcome.status == "converged"
    assert [row["singular"] for row in run.trace.rows[:2]] == [True, False]


@pytest.mark.parametrize("name", ALL)
def test_nearly_dependent_rows_are_still_satisfied(name):
    run, outcome = solved(name, typed("x^2 + y^2", "x + y = 1", "x + 1.000000001y = 2"))
    assert outcome.status == "converged"
    assert run.answer.x.sum() == pytest.approx(1, abs=1e-5)


def test_the_reference_is_exact_at_the_origin_and_on_a_tiny_objective():
    assert solution_of(typed("x + y", "x >= 0", "y >= 0")).xstar.tolist() == [0, 0]
    assert solution_of(typed("1e-12 (x^2 + y^2)", "x + 2y = 1")).xstar == pytest.approx([0.2, 0.4], rel=1e-10)
