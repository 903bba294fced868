"""The penalty method, the two augmented Lagrangian methods and short-step path following, on problems of every kind."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.methods.path_following.safeguards import BoundingEllipsoid
from tutor.algorithms.methods.path_following.steps import Damped
from tutor.algorithms.methods.path_following.strict_start import Widened
from tutor.algorithms.methods.penalties.restarts import TooSoft
from tutor.algorithms.parts.penalised import first_minimum
from tutor.algorithms.parts.phase_one import Violation
from tutor.certificates.optimality import Tolerance
from tutor.certificates.optimality.constrained import semidefinite
from tutor.errors import InputError
from tutor.language import parse
from tutor.problems import Constraints, Problem, Quadratic
from tutor.problems.conic import constraint_of
from tutor.problems.convexity import sum_is_convex
from tutor.problems.formula import function_of
from tutor.problems.io import from_document, load

PENALTIES = ["penalty", "augmented-lagrangian"]
FOR_QP = [*PENALTIES, "short-step"]
FOR_LP = [*FOR_QP, "alm-dual-lp"]


def typed(objective, constraints, sense="minimize", **rest):
    return from_document({sense: objective, "subject_to": constraints.split(";"), **rest})


def finished(name, problem, status="converged", **settings):
    run = Run(algorithms.find(name), load(problem) if isinstance(problem, str) else problem, Options(settings))
    assert run.trace.finish().status == status, run.trace.outcome.reason
    return run


def steps_of(run, kind):
    return [record.step for record in run.trace.records if isinstance(record.step, kind)]


def test_penalised_minimisers_on_the_circle():
    run = finished("penalty", "line-on-circle")
    assert run.trace.rows[0]["x"] == pytest.approx([-0.66236, -1.14724], abs=1e-5)
    assert run.trace.rows[1]["x"] == pytest.approx([-0.52334, -0.90645], abs=1e-5)
    assert run.answer.x == pytest.approx([-0.5, -(3**0.5) / 2], abs=1e-6)
    assert run.answer.condition == pytest.approx(2 * run.answer.sigma, rel=1e-4)


def test_multipliers_converge_with_sigma_held_at_one():
    # Along the radius the Lagrangian's curvature is 2 and c′ = 2, so the ratio is 1/(1 + σ·4/2).
    run = finished("augmented-lagrangian", "line-on-circle", rho=1)
    rows = run.trace.rows
    assert {row["sigma"] for row in rows} == {1}
    assert rows[-1]["c"] / rows[-2]["c"] == pytest.approx([1 / 3], rel=1e-4)
    assert run.answer.multipliers == pytest.approx([1])


@pytest.mark.parametrize("name", FOR_QP)
def test_steep_corner_with_a_singular_hessian(name):
    run = finished(name, typed("3x^2 + y", "800x + y >= 40000; 400x + y >= 30000; x >= 0; y >= 0"))
    assert run.answer.x == pytest.approx([200 / 3, 10_000 / 3], rel=1e-6)
    assert run.answer.multipliers == pytest.approx([0, 1, 0, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "objective", "bound"),
    [*((name, "(x - 1)^2 + (y - 2)^2", "") for name in FOR_QP), ("alm-dual-lp", "y - x", "; x <= 0.5")],
)
def test_repeated_equalities_are_reported_and_contradictory_ones_refuted(name, objective, bound):
    run = finished(name, typed(objective, "x + y = 2; x + y = 2; 2x + 2y = 4" + bound))
    assert run.answer.x == pytest.approx([0.5, 1.5], abs=1e-6)
    assert "redundant" in " ".join(run.notes)
    run = finished(name, typed(objective, "x + y = 2; x + y = 2; 2x + 2y = 5" + bound), "infeasible")
    assert "2x + 2y = 5" in run.trace.outcome.reason


@pytest.mark.parametrize("name", FOR_LP)
def test_beales_degenerate_vertex(name):
    rows = "0.25a - 60b - 0.04c + 9d <= 0; 0.5a - 90b - 0.02c + 3d <= 0; c <= 1; a >= 0; b >= 0; c >= 0; d >= 0"
    run = finished(name, typed("-0.75a + 150b - 0.02c + 6d", rows, start=[0, 0, 0, 0]))
    assert run.answer.f == pytest.approx(-0.05, abs=1e-6)


@pytest.mark.parametrize("name", FOR_LP)
def test_ranges_free_variables_and_maximize(name):
    run = finished(name, typed("3x + 2y - z", "1 <= x + y <= 4; x - z = 2; y <= 3; x <= 2.5; x - y <= 1", "maximize"))
    # With z = x − 2 the objective is 2(x + y) + 2.
    assert run.problem.in_users_sense(run.answer.f) == pytest.approx(10, abs=1e-5)
    assert run.answer.multipliers == pytest.approx([0, 2, 1, 0, 0, 0], abs=1e-5)


@pytest.mark.parametrize("name", FOR_LP)
@pytest.mark.parametrize("seed", range(14))
def test_random_lp_against_highs(name, seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 6)
    G, h, q = rng.integers(-3, 4, (m, n)), rng.integers(-1, 6, m), rng.integers(-3, 4, n)
    lower = np.where(rng.random(n) < 0.7, 0, -np.inf)
    solved, feasible = (linprog(cost, G, h, bounds=[(low, None) for low in lower]) for cost in (q, 0 * q))
    status = "converged" if solved.success else "unbounded" if feasible.success else "infeasible"
    problem = from_document({"q": q.tolist(), "G": G.tolist(), "h": h.tolist(), "lb": lower.tolist()})
    run = finished(name, problem, status)
    assert not solved.success or run.answer.f == pytest.approx(solved.fun, abs=1e-5)


@pytest.mark.parametrize(("name", "family"), [*((name, "qp") for name in PENALTIES), ("short-step", "conic")])
@pytest.mark.parametrize("seed", range(6))
def test_planted_optimum_is_found(name, family, seed):
    problem = families.find(family).sample(seed, 3)
    assert finished(name, problem).answer.f == pytest.approx(problem.stated["pstar"], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", FOR_QP)
@pytest.mark.parametrize(
    ("objective", "constraints", "status"),
    [
        ("x", "x^2 + y^2 <= 1; x + y >= 3", "infeasible"),
        ("-z", "x >= 1; x <= 0; z >= 0", "infeasible"),  # though the objective falls for ever too
        ("x^2 - y", "x + y >= 1", "unbounded"),
        ("x + y", "x - y = 1", "unbounded"),
        ("-x", "y >= x^2", "unbounded"),  # on no ray
        ("-x", "0 <= x <= 1e9", "converged"),
    ],
)
def test_status_of_convex_problems(name, objective, constraints, status):
    finished(name, typed(objective, constraints), status)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize(
    ("objective", "constraints", "status"),
    [
        ("x", "x^2 + y^2 = -1", "infeasible"),
        ("x", "x^4 + exp(y) <= 1; x >= 3", "infeasible"),
        ("-x^2", "x >= 1", "unbounded"),
        ("x y", "y = -1", "unbounded"),
        ("exp(-x)", "x >= 0", "stalled"),  # the infimum is not attained
    ],
)
def test_status_of_other_problems(name, objective, constraints, status):
    finished(name, typed(objective, constraints), status)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize(
    ("objective", "constraints", "solution"),
    [
        ("x^3", "x = 1", [1]),  # the penalised function has only a local minimum
        ("-x y z", "x + 2y + 2z <= 72; x >= 0; y >= 0; z >= 0", [24, 12, 12]),  # from a saddle with no curvature
        ("-ln(x) - ln(y)", "x + 2y <= 4", [2, 1]),
        ("1e6 x^2 + 1e-6 y^2", "1000x + 0.001y >= 1", [5e-4, 500]),
        ("(x - 1e6)^2", "x >= 1e6 + 1", [1e6 + 1]),  # σc needs more digits than x has
        ("x^2 + y^2", "1e-6 (x + y - 2) = 0", [1, 1]),
    ],
)
def test_awkward_problems_are_solved(name, objective, constraints, solution):
    assert finished(name, typed(objective, constraints)).answer.x == pytest.approx(solution, rel=1e-5)


@pytest.mark.parametrize("name", PENALTIES)
def test_a_whole_circle_of_solutions(name):
    assert finished(name, typed("x^2 + y^2", "x^2 + y^2 >= 1")).answer.f == pytest.approx(1)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("wall", ["x + y <= 1", "x + y >= -1"])
def test_a_saddle_with_one_way_down_barred_is_unbounded(name, wall):
    finished(name, typed("x^2 - y^2", wall), "unbounded")


def test_sigma_rises_until_the_penalty_has_a_minimum():
    run = finished("penalty", "soft-penalty")
    assert [step.sigma for step in steps_of(run, TooSoft)] == [1, 10]
    assert run.trace.rows[0]["x"] == pytest.approx([100 / 90, 0])


def test_dual_multiplier_lands_on_the_vertex_exactly():
    run = finished("alm-dual-lp", "two-row-lp")
    assert run.answer.z == pytest.approx([3, 1, 0, 0], abs=1e-12)
    assert run.answer.y == pytest.approx([-0.5, -0.5], abs=1e-12)
    assert "z3 is the slack of x + y ≤ 4" in run.launch.details()["Standard form"]


def test_line_minimum_across_kinks():
    # −3α + ½ max(0, α − 1)² + ½ max(0, α − 2)² has the slope 2α − 6 beyond both kinks.
    one_sided = np.zeros(2, dtype=bool)
    assert first_minimum(-3, 0, np.array([-1.0, -2]), np.ones(2), one_sided) == 3
    assert first_minimum(-3, 0, np.array([-1.0, -2]), -np.ones(2), one_sided) == np.inf


@pytest.mark.parametrize(
    ("formula", "convex"),
    [
        ("x^4 + 2 exp(x + y^2)", True),
        ("-ln(1 - x^2) - sqrt(y)", True),
        ("x^3", False),
        ("1/x", False),
        ("-exp(x)", False),
    ],
)
def test_convexity_by_composition(formula, convex):
    assert sum_is_convex([(1, function_of(parse(formula), ("x", "y")))], 2) is convex


def test_decrement_on_the_half_line():
    # For t x − ln x it is |t x − 1|, and a Newton step squares it.
    rows = finished("short-step", typed("x", "x >= 0", start=[1])).trace.rows
    assert [row["t"] for row in rows[:3]] == pytest.approx([1, 9 / 8, 81 / 64])
    assert rows[1]["decrement"] == pytest.approx(1 / 64)
    assert all(row["decrement"] == pytest.approx(abs(row["t"] * row["x"][0] - 1), abs=1e-9) for row in rows)


def test_normal_equations_give_the_newton_step_of_the_barrier():
    run = finished("short-step", "two-row-lp")
    row, rows = run.trace.rows[5], run.problem.constraints
    scaled = rows.matrix / (rows.rhs - rows.matrix @ row["x"])[:, None]
    gradient = row["next_t"] * run.problem.objective.q + scaled.sum(axis=0)
    assert "Standard form" in run.launch.details()
    assert row["d"] == pytest.approx(-np.linalg.solve(scaled.T @ scaled, gradient))


def test_phase_one_and_centring_come_before_the_first_iterate():
    run = finished("short-step", typed("x + y", "(x - 5)^2 + y^2 <= 2", start=[-3, 9]), t0=4)
    opening = {type(record.step) for record in run.trace.records if record.k < 0}
    assert {Violation, Damped} <= opening
    assert run.trace.rows[0]["t"] == 4
    assert run.answer.x == pytest.approx([4, -1], abs=1e-6)


def test_a_set_with_no_interior_is_widened():
    run = finished("short-step", typed("x - y", "x + y <= 2; x + y >= 2; x >= 0; y >= 0"))
    assert {0, 1} <= set(steps_of(run, Widened)[0].tight)
    assert run.answer.x == pytest.approx([0, 2], abs=1e-6)


def test_an_unbounded_set_of_solutions_gets_a_bounding_ellipsoid():
    run = finished("short-step", typed("x", "x >= 1; y >= 0"))
    assert steps_of(run, BoundingEllipsoid)
    assert run.answer.f == pytest.approx(1)


def test_too_large_a_gamma_leaves_the_feasible_set():
    assert "Dikin" in finished("short-step", "two-row-lp", "stalled", gamma=8).trace.outcome.reason


def test_steps_per_digit_double_with_four_times_the_sides():
    def per_digit(name):
        run = finished("short-step", name)
        early, late = (run.trace.rows[k]["f"] - run.problem.stated["pstar"] for k in (-101, -1))
        return 100 / np.log10(early / late)

    assert per_digit("polygon-16") / per_digit("polygon-4") == pytest.approx(2, rel=0.03)


def semidefinite_program(cost, left, right="0"):
    c = constraint_of(parse(right) - parse(left), ("x", "y"))
    return Problem(Quadratic(np.zeros((2, 2)), np.array(cost, float)), ("x", "y"), Constraints.of(2, [(c, False, "X")]))


def test_semidefinite_example():
    assert finished("short-step", "correlations").answer.x == pytest.approx([0.5, -0.5], abs=1e-6)


def test_largest_eigenvalue_is_minimised_where_two_meet():
    # The eigenvalues of the matrix are 1 ± √2 |x|, so y is least at x = 0, where the multiplier has rank 2.
    problem = semidefinite_program([0.5, 1], "y", "eigmax([[1 + x, x], [x, 1 - x]])")
    run = Run(algorithms.find("short-step"), problem)
    point = next(
        run.trace.iterate(k) for k in range(999) if run.trace.reach_iteration(k) and run.trace.rows[k]["gap"] < 3e-8
    )
    assert point.x == pytest.approx([0, 1], abs=1e-6)
    assert semidefinite.assess(problem, point, dict(point.duals), Tolerance(1e-7, start=problem.x0)).optimal
    early = run.trace.iterate(20)
    assert not semidefinite.assess(problem, early, dict(early.duals), Tolerance(1e-7, start=problem.x0)).optimal


def test_infeasible_matrix_inequality():
    finished("short-step", semidefinite_program([1, 1], "eigmin([[x, y], [y, -1 - x]])"), "infeasible")


@pytest.mark.parametrize(
    "left", ["eigmax([[x, 0], [0, y]])", "eigmin([[x, y], [0, 1]])", "eigmin([[x y, 0], [0, 1]])", "eigmin([[x, y]])"]
)
def test_matrix_constraint_that_is_not_a_linear_matrix_inequality(left):
    with pytest.raises(InputError):
        semidefinite_program([1, 1], left)


@pytest.mark.parametrize(
    ("name", "objective", "constraints"),
    [("penalty", "abs(x)", "x >= 1"), ("alm-dual-lp", "x^2", "x >= 1"), ("short-step", "x", "x^2 >= 1")],
)
def test_what_a_method_cannot_take_is_refused(name, objective, constraints):
    assert algorithms.find(name).misfit(typed(objective, constraints))
