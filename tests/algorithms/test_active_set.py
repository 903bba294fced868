import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.methods.active_set.steps import Drop, Project, RatioTest, Relax
from tutor.algorithms.parts.requirements import needs_convex
from tutor.certificates import reference
from tutor.certificates.solution import solution_of
from tutor.errors import InputError
from tutor.problems.io import from_document, load


def solve(problem, **options):
    run = Run(algorithms.find("active-set"), load(problem) if isinstance(problem, str) else problem, Options(**options))
    run.trace.finish()
    return run


def typed(objective, *constraints, sense="minimize", **rest):
    return from_document({sense: objective, "subject_to": list(constraints), **rest})


def steps(run, kind):
    return [record.step for record in run.trace.records if isinstance(record.step, kind)]


def first_drop(problem):
    return next(i for i, record in enumerate(solve(problem).trace.records) if isinstance(record.step, Drop))


def test_pentagon_path_and_multiplier():
    run = solve("nearest-point")
    path = [[2, 0], [2, 0], [1, 0], [1, 0], [1, 1.5], [1.4, 1.7]]
    assert np.array([row["x"] for row in run.trace.rows]) == pytest.approx(np.array(path))
    assert [row["active"] for row in run.trace.rows] == [(2, 4), (4,), (4,), (), (0,), (0,)]
    assert run.trace.rows[0]["multipliers"] == pytest.approx([0, 0, -2, 0, -1])
    assert run.answer.multipliers == pytest.approx([0.8, 0, 0, 0, 0])
    assert run.trace.outcome.status == "converged"


@pytest.mark.parametrize("written", ["3,5", "5, 3", "[3, 5]", "{3, 5}", "3 5", [3, 5], {3, 5}, np.array([3, 5])])
def test_nocedal_and_wrights_example(written):
    rows = solve("nearest-point", settings={"working": written}).trace.rows
    assert [[i + 1 for i in row["active"]] for row in rows] == [[3, 5], [5], [5], [], [1], [1]]
    assert (rows[0]["multipliers"][[2, 4]], rows[2]["multipliers"][4]) == (pytest.approx([-2, -1]), pytest.approx(-5))


@pytest.mark.parametrize(
    ("working", "second"), [("none", [4 / 3, 5 / 3]), ("{}", [4 / 3, 5 / 3]), ("5", [1, 0]), (3, [2.2, 0.1])]
)
def test_another_first_working_set_takes_another_path(working, second):
    run = solve("nearest-point", settings={"working": working})
    assert run.trace.rows[1]["x"] == pytest.approx(second)
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx([1.4, 1.7]))


@pytest.mark.parametrize("working", ["none", "1"])
def test_equalities_are_in_every_working_set_and_phase_one_keeps_its_own(working):
    rows = solve(typed("x^2 + y^2", "x + y = 4", "x >= 3"), settings={"working": working}).trace.rows
    assert [row["active"] for row in rows] == [(0,), (0, 1)]


@pytest.mark.parametrize(
    ("working", "start", "message"),
    [
        ("0", [0, 0], "no constraint 0. They are counted from 1"),
        ("1,5", [0, 0], "no constraint 5"),
        ("4", [0, 0], r"constraint 4 \(x ≤ 2\) is not active .* slack is 2"),
        ("1,2,3", [0, 0], "independent, and the normal of constraint 3 .* combination"),
        ("1", [0, -1], "feasible start, .* violates constraint 2"),
        ("1.5", [0, 0], "whole numbers"),
        ("nome", [0, 0], "Did you mean .*none"),
    ],
)
def test_an_unusable_first_working_set_is_refused(working, start, message):
    problem = typed("(x - 1)^2 + y^2", "x >= 0", "y >= 0", "x + y >= 0", "x <= 2", start=start)
    with pytest.raises(InputError, match=message):
        solve(problem, settings={"working": working})


def test_a_tied_row_that_is_nearly_parallel_is_passed_over_in_the_open():
    [test] = steps(solve(typed("-x", "0.001 x + y <= 0.001", "x + y <= 1", "y >= 0")), RatioTest)
    assert (test.ties, test.passed_over, test.blocking, test.alpha) == (2, 1, 1, pytest.approx(1))


def test_ratio_test_is_in_the_users_units():
    test = steps(solve("nearest-point"), RatioTest)[1]  # from (1, 0) along (0, 2.5)
    assert (test.blocking, test.alpha) == (0, pytest.approx(0.6))
    assert test.slacks == pytest.approx([3, 5, 1, 1, 0])
    assert test.rates == pytest.approx([5, 5, -5, 0, -2.5])


@pytest.mark.parametrize("name", ["portfolio", "polyhedra-distance", "klee-minty", "beale-cycle"])
def test_direction_and_step_lead_to_the_next_iterate(name):
    rows = solve(name).trace.rows
    for row, following in zip(rows, rows[1:]):
        assert row["x"] + row["alpha"] * row["d"] == pytest.approx(following["x"], abs=1e-10)


def test_monotone_fit_pools_adjacent_violators():
    assert solve("monotone-fit").answer.x == pytest.approx([1, 3, 3, 5, 5, 5])


def test_distance_from_a_corner_to_an_edge():
    assert solve("polyhedra-distance").answer.f == pytest.approx((3 + 2 - 2) ** 2 / 2)


def test_klee_minty_visits_every_corner():
    assert len({tuple(row["x"].round(6)) for row in solve("klee-minty").trace.rows}) == 2**4


def test_beale_cycles_without_the_safeguard():
    run = solve("beale-cycle", settings={"rule": "most-negative"}, max_iter=60)
    assert run.trace.outcome.status == "max-iterations"
    assert run.trace.rows[0]["active"] == run.trace.rows[12]["active"] == run.trace.rows[24]["active"]


@pytest.mark.parametrize("rule", ["safeguarded", "bland"])
def test_bland_ends_beales_original_cycle(rule):
    rows = ["a/4 - 60b - c/25 + 9d <= 0", "a/2 - 90b - c/50 + 3d <= 0", "c <= 1", *(f"{v} >= 0" for v in "abcd")]
    run = solve(typed("-0.75a + 150b - c/50 + 6d", *rows), settings={"rule": rule})
    assert (run.trace.outcome.status, run.answer.f) == ("converged", pytest.approx(-0.05))


def test_singular_hessian_with_steep_rows():
    run = solve(typed("3x^2 + y", "800x + y >= 40000", "400x + y >= 30000", "x >= 0", "y >= 0"))
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx([200 / 3, 10000 / 3]))


def test_phase_one_precedes_the_first_iterate():
    run = solve(typed("x^2 + y^2", "x + y = 4", "x >= 3"))
    assert steps(run, Project)[0].point == pytest.approx([2, 2])
    assert steps(run, Relax)[0].t == pytest.approx(1)
    assert run.trace.rows[0]["x"] == pytest.approx([3, 1])


def test_repeated_equalities_are_named():
    run = solve(typed("(x - 1)^2 + (y - 2)^2", "x + y = 2", "x + y = 2", "2x + 2y = 4"))
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx([0.5, 1.5]))
    assert "redundant" in " ".join(run.notes)


@pytest.mark.parametrize(
    "rows",
    [
        ("x + y = 2", "2x + 2y = 5"),
        ("x + y <= 1", "x >= 1", "y >= 0.001"),
        ("x + y = 1", "x >= 1", "y >= 1"),
        ("x >= 1000000001", "x <= 1000000000"),
        ("x <= 1e-9", "x >= 2e-9"),
        ("0 x >= 1",),
    ],
)
def test_infeasible_with_the_rows_that_prove_it(rows):
    problem = typed("x^2 + y^2", *rows)
    outcome = solve(problem).trace.outcome
    assert outcome.status == "infeasible"
    assert all(label in outcome.reason for label in problem.constraints.labels)


@pytest.mark.parametrize(
    "problem", [("x^2 - y", "y >= x"), ("-x", "x - y <= 1"), ("(x - y)^2 - x",), ("x^2 + 1e-9 y", "x >= 1")]
)
def test_unbounded(problem):
    assert solve(typed(*problem)).trace.outcome.status == "unbounded"


@pytest.mark.parametrize(
    ("problem", "xstar"),
    [
        (("1e-12 (x - 3)^2", "0 <= x <= 5"), [3]),
        (("x^2 + 1e-12 y^2 - 2e-6 y", "x >= 1", "y >= 0"), [1, 1e6]),
        (("-x", "1e-9 x + y <= 1", "y >= 0"), [1e9, 0]),
        (("(x - 1e8)^2", "x >= 0"), [1e8]),
        (("x^2 + y^2", "x >= 1", "x <= 1", "x + y >= 1", "y <= 0"), [1, 0]),
        (("(x - 1)^2",), [1]),
    ],
)
def test_awkward_scales_and_thin_sets(problem, xstar):
    run = solve(typed(*problem))
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx(xstar, rel=1e-9))


def test_row_that_blocks_only_far_away_is_no_proof_of_unboundedness():
    run = solve(typed("-x", "x >= y", "1e-15 x + y <= 1", "y >= 0"))
    assert run.trace.outcome.status in ("converged", "stalled")


def test_maximize_from_the_solution():
    run = solve(typed("4x - x^2", "x <= 1", sense="maximize", start=[1]))
    assert (len(run.trace.rows), run.answer.multipliers) == (1, pytest.approx([2]))


def test_learner_drops_the_other_constraint():
    run = solve("nearest-point", overrides={first_drop("nearest-point"): 4})
    assert run.trace.rows[1]["active"] == (2,)
    assert (run.trace.outcome.status, run.answer.x) == ("converged", pytest.approx([1.4, 1.7]))


def test_constraint_with_a_positive_multiplier_blocks_at_once():
    problem = typed("(x + 1)^2 + (y - 1)^2", "x >= 0", "y >= 0")
    run = solve(problem, overrides={first_drop(problem): 0})
    assert (run.trace.rows[1]["added"], run.trace.rows[1]["alpha"]) == (0, 0)
    assert run.answer.x == pytest.approx([0, 1])


@pytest.mark.parametrize("row", [0, -1, 2.5, 99, "x"])
def test_only_a_working_inequality_can_be_dropped(row):
    with pytest.raises(InputError, match="working set"):
        solve("nearest-point", overrides={first_drop("nearest-point"): row})


def test_nonconvex_qp_is_pointed_elsewhere():
    with pytest.raises(InputError, match="sca .* branch-and-bound"):
        solve("concave-interval")


@pytest.mark.parametrize(
    ("row", "fault"), [("x^2 + y^2 = 1", "not linear"), ("x^2 + y^2 >= 1", "not convex"), ("abs(x) <= y", "kinks")]
)
def test_convex_methods_name_the_unfit_constraint(row, fault):
    assert fault in needs_convex(typed("x + y", row))
    assert needs_convex(typed("exp(x) + y", "x^2 + y^2 <= 1", "x = y")) is None


@pytest.mark.parametrize("name", ["qp", "lp"])
def test_families_agree_with_clarabel(name):
    family = families.find(name)
    for problem in [*map(family.build, family.extremes()), *(family.sample(seed, 1 + seed % 6) for seed in range(40))]:
        run, pstar = solve(problem), problem.objective(reference.solve(problem))
        assert run.trace.outcome.status == "converged"
        assert run.answer.f == pytest.approx(pstar, abs=1e-7) == solution_of(problem).pstar


def test_degenerate_integer_lps_agree_with_highs_at_any_scale():
    statuses = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(1, 6), rng.integers(1, 12)
        G, h, q = rng.integers(-2, 3, (m, n)), rng.integers(-1, 3, m), rng.integers(-3, 4, n)
        columns, rows = 10.0 ** rng.integers(-3, 4, n), 10.0 ** rng.integers(-3, 4, m)
        scaled = {"q": q * columns, "G": G * columns * rows[:, None], "h": h * rows}
        run = solve(from_document({key: value.tolist() for key, value in scaled.items()}))
        feasible = linprog(0 * q, G, h, bounds=(None, None)).success
        best = linprog(q, G, h, bounds=(None, None))
        statuses.add(status := "converged" if best.success else "unbounded" if feasible else "infeasible")
        assert run.trace.outcome.status == status
        assert not best.success or run.answer.f == pytest.approx(best.fun, abs=1e-7)
    assert len(statuses) == 3


def test_nonnegative_least_squares_with_updated_factors():
    rng = np.random.default_rng(0)
    B, c = rng.standard_normal((80, 60)), rng.standard_normal(80)
    problem = from_document({"P": (B.T @ B).tolist(), "q": (-B.T @ c).tolist(), "lb": [0]})
    assert solve(problem).answer.x == pytest.approx(nnls(B, c)[0], abs=1e-9)


def test_nonnegative_lab_agrees_with_clarabel():
    run = solve("lab-nonnegative-qp")
    assert (run.trace.outcome.status, run.answer.x) == (
        "converged",
        pytest.approx(solution_of(run.problem).xstar, abs=1e-6),
    )
