from itertools import product

import numpy as np
import pytest

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.methods.nonconvex_qp.sca import Descend
from tutor.algorithms.methods.nonconvex_qp.search_tree import FaceStep, Improve
from tutor.certificates.faces import global_minimiser
from tutor.certificates.solution import solution_of
from tutor.problems.io import from_document, load

BOTH = ["sca", "branch-and-bound"]


def solve(name, problem, **options):
    run = Run(algorithms.find(name), load(problem) if isinstance(problem, str) else problem, Options(**options))
    run.trace.finish()
    return run


def typed(objective, *constraints, sense="minimize", **rest):
    return from_document({sense: objective, "subject_to": list(constraints), **rest})


def ending(run):
    return run.trace.outcome.status, run.answer.f


def test_sca_stops_at_the_worse_end_of_the_interval():
    assert ending(solve("sca", "concave-interval")) == ("converged", -1)
    assert ending(solve("branch-and-bound", "concave-interval")) == ("converged", -4)


@pytest.mark.parametrize(("split", "rate"), [("eigenvalues", 1 / 2), ("shift", 2 / 3)])
def test_sca_rate_along_an_edge(split, rate):
    rows = solve("sca", "saddle-polygon", settings={"split": split}).trace.rows
    assert (rows[4]["x"][0] - 1) / (rows[3]["x"][0] - 1) == pytest.approx(rate)
    assert rows[-1]["x"] == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("problem", "start"),
    [
        (("-x^2", "-1 <= x <= 2"), [0]),
        (("-x^2", "0 <= x <= 2"), [0]),
        (("-x^2", "-1e-6 <= x <= 1e-6"), [0]),
        (("x^2 - y^2", "-1 <= y <= 1"), [1, 0]),
        (("x y", "-1 <= x <= 1", "-1 <= y <= 1"), [0.5, 0.5]),
        (("x^2 + y^2 - 3x y", "0 <= x <= 1", "0 <= y <= 1"), [0, 0]),
    ],
)
def test_sca_says_that_a_saddle_or_maximiser_is_no_minimum(problem, start):
    outcome = solve("sca", typed(*problem, start=start)).trace.outcome
    assert outcome.status == "stalled"
    assert "no local optimum" in outcome.reason


@pytest.mark.parametrize("start", [[0, 0], [1, 1]])
def test_negative_curvature_that_leaves_the_set_does_not_count(start):
    run = solve("sca", typed("x y", "0 <= x <= 1", "0 <= y <= 1", start=start))
    assert ending(run) == ("converged", pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_sca_stops_at_the_first_step_within_the_tolerance(tol):
    # From y₁ = 1.125, the step Δxₖ along the edge has the length √2 · 0.875 / 2ᵏ.
    last = int(np.ceil(np.log2(2**0.5 * 0.875 / tol)))
    run = solve("sca", "saddle-polygon", tol=tol)
    assert (run.trace.outcome.status, len(run.trace.rows)) == ("converged", last + 2)


def test_sca_sees_a_step_that_the_concave_part_does_not():
    rows = solve("sca", typed("(x - 1)^2 - y^2", "-1 <= y <= 1", start=[5, 1])).trace.rows
    assert [row["x"].tolist() for row in rows] == [[5, 1], [1, 1], [1, 1]]


def test_the_incumbent_comes_from_recorded_steps_of_sca():
    steps = [record.step for record in solve("branch-and-bound", "saddle-polygon").trace.records]
    travelled = sum(step.d for step in steps if isinstance(step, Descend))
    [improved] = [step for step in steps if isinstance(step, Improve)]
    assert [0.5, 1.5] + travelled == pytest.approx(improved.point) == [1, 2]
    assert not any(isinstance(step, FaceStep) for step in steps)


def test_slow_sca_is_helped_by_a_recorded_newton_step():
    # Along the edge y = x + 0.01, SCA has the rate 1/1.01, and f is least at x = 1.
    run = solve("branch-and-bound", typed("1.01x^2 - y^2", "y <= x + 0.01", "-1 <= y <= 3", "x <= 3"))
    [step] = [record.step for record in run.trace.records if isinstance(record.step, FaceStep)]
    assert step.point == pytest.approx([1, 1.01])
    assert ending(run) == ("converged", pytest.approx(-1))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("unit", [1e-9, 1e-12])
def test_steps_that_are_short_only_in_the_units_of_x_end_nothing(name, unit):
    rows = (f"y <= x + {unit}", f"{-unit} <= y <= {3 * unit}", f"x <= {3 * unit}")
    run = solve(name, typed(f"(2x^2 - y^2) / {unit**2}", *rows, start=[2 * unit, unit / 4]))
    assert (run.trace.outcome.status, run.answer.x / unit) == ("converged", pytest.approx([1, 2], abs=1e-6))


def test_sca_on_a_tiny_objective_goes_all_the_way():
    problem = typed("1e-10 (2x^2 - y^2)", "y <= x + 1", "y >= -1", "y <= 3", start=[2, 0.25])
    assert solve("sca", problem).answer.x == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize(
    "problem",
    [("-x^2 + 0y", "x >= 1"), ("x^2 - y^2", "y <= 2x", "y >= 1"), ("y - x^2", "-1 <= x <= 1"), ("x^2 - y^2",)],
)
def test_unbounded(name, problem):
    assert solve(name, typed(*problem, start=[1, 1])).trace.outcome.status == "unbounded"


@pytest.mark.parametrize("name", BOTH)
def test_infeasible(name):
    assert solve(name, typed("x y", "x + y = 1", "x >= 1", "y >= 1")).trace.outcome.status == "infeasible"


@pytest.mark.parametrize("name", BOTH)
def test_convex_problem_with_repeated_equalities(name):
    run = solve(name, typed("(x - 1)^2 + (y - 2)^2", "x + y = 2", "x + y = 2", "2x + 2y = 4"))
    assert ending(run) == ("converged", pytest.approx(0.5))
    assert "redundant" in " ".join(run.notes)


@pytest.mark.parametrize("name", BOTH)
def test_largest_rectangle_of_a_given_perimeter(name):
    run = solve(name, typed("x y", "x + y = 10", "x >= 0", "y >= 0", sense="maximize"))
    assert ending(run) == ("converged", pytest.approx(-25))


@pytest.mark.parametrize("name", BOTH)
def test_bilinear_term_falls_for_ever_without_curvature(name):
    assert solve(name, typed("x y", "x >= 0", "-1 <= y <= 1", start=[2, 0])).trace.outcome.status == "unbounded"


@pytest.mark.parametrize("name", BOTH)
def test_saddle_that_is_convex_on_its_equality(name):
    assert ending(solve(name, typed("x^2 - y^2", "x = 2y + 3"))) == ("converged", pytest.approx(-3))


def test_bounded_problem_on_an_unbounded_set_is_not_called_unbounded():
    outcome = solve("branch-and-bound", typed("x y", "x >= 1", "y >= 1")).trace.outcome
    assert outcome.status == "stalled"
    assert "bounds" in outcome.reason


def test_root_bound_is_the_minimum_of_the_chord():
    # On −1 ≤ y ≤ 3 the chord of −y² is −2y − 3, and 2x² − 2y − 3 is least at (½, 3/2).
    rows = solve("branch-and-bound", "saddle-polygon").trace.rows
    assert (rows[0]["lower"], rows[0]["cut"], rows[-1]["f"]) == pytest.approx((-5.5, 1.5, -2))


def test_open_gap_is_never_converged():
    run = solve("branch-and-bound", "odd-split", max_iter=8)
    assert ending(run) == ("max-iterations", pytest.approx(0.25))
    assert run.answer.gap > 0.1


@pytest.mark.parametrize("objective", ["1e-10 (2x^2 - y^2)", "2x^2 - y^2 + 1e9", "1e8 (2x^2 - y^2)"])
def test_scale_and_offset_do_not_close_the_gap(objective):
    run = solve("branch-and-bound", typed(objective, "y <= x + 1", "-1 <= y <= 3", start=[0, -1]))
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx([1, 2], abs=1e-5))


def test_concave_minimum_is_the_best_corner_of_the_cube():
    rng = np.random.default_rng(1)
    B, q = rng.standard_normal((3, 6)), rng.standard_normal(6)
    problem = from_document({"P": (-B.T @ B).tolist(), "q": q.tolist(), "lb": [-1], "ub": [1]})
    best = problem.objective.values(np.array(list(product([-1.0, 1.0], repeat=6)))).min()
    assert ending(solve("branch-and-bound", problem)) == ("converged", pytest.approx(best))
    assert problem.objective(global_minimiser(problem.objective, problem.constraints)) == pytest.approx(best)


def test_branch_and_bound_agrees_with_trying_every_face():
    family = families.find("nonconvex-qp")
    for problem in [*map(family.build, family.extremes()), *(family.sample(seed, 1 + seed % 4) for seed in range(25))]:
        run, pstar = solve("branch-and-bound", problem), solution_of(problem).pstar
        assert ending(run) == ("converged", pytest.approx(pstar, rel=2e-8, abs=2e-8))
        assert all(row["lower"] <= pstar + 1e-10 for row in run.trace.rows)


def test_only_a_closed_gap_is_called_global():
    reasons = {name: solve(name, "saddle-polygon").trace.outcome.reason for name in BOTH}
    assert "only a local minimum" in reasons["sca"] and "global minimum" in reasons["branch-and-bound"]


@pytest.mark.parametrize("name", BOTH)
def test_a_ray_on_which_the_curvature_cancels(name):
    assert solve(name, typed("2x^2 - 2y^2 - x", "x >= y")).trace.outcome.status == "unbounded"


@pytest.mark.parametrize(
    ("problem", "pstar"),
    [
        (("x^2 - 3y^2", "x + y = 1"), None),
        (("x y - 2x^2", "y - 2x = 1"), None),
        (("x y - x", "x >= 0", "0 <= y <= 2"), None),
        (("-x^2", "x >= -1"), None),
        (("x y + x + y", "x >= 1", "y >= 1"), 3),
        (("2x^2 - y^2", "x + y = 1"), -2),
    ],
)
def test_the_reference_has_no_optimum_where_f_falls_for_ever(problem, pstar):
    assert solution_of(typed(*problem)).pstar == pytest.approx(pstar)


def test_the_split_and_an_lps_standard_form_are_shown_on_request():
    assert "N = ((0, 0), (0, 2))" in "".join(solve("sca", "saddle-polygon").launch.details().values())
    shown = "".join(solve("active-set", typed("x", "x >= 1", "x + y <= 4")).launch.details().values())
    assert "x = 1 + z1" in shown and "is the slack of x + y ≤ 4" in shown
