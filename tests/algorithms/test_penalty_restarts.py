"""Lagrange-multiplier problems as calculus sheets state them, and the restarts that solve them."""

from math import pi, sqrt

import numpy as np
import pytest

import tutor
from tutor.algorithms.parts.scales import scales_at
from tutor.cli import execute

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("method", ["penalty", "augmented-lagrangian"])
OPEN_BOX = "min x y + 2x z + 2y z"


def problem(objective, constraints, **rest):
    sense, formula = objective.split(" ", 1)
    return tutor.problem(**{f"{sense}imize": formula}, subject_to=constraints.split(";"), **rest)


# The values follow from the inequality of the means, or from eliminating the constraint.
SHEET = [
    (OPEN_BOX, "x y z = 32; x, y, z >= 0", 48),
    (OPEN_BOX, "x y z >= 0.001; x, y, z >= 0", 3 * 0.002 ** (2 / 3)),
    ("min 2 pi r^2 + 2 pi r h", "pi r^2 h = 1e6; r, h >= 0", 3 * (2 * pi * 1e12) ** (1 / 3)),
    ("min 2 pi r^2 + 2 pi r h", "pi r^2 h = 0.001", 3 * (2 * pi * 1e-6) ** (1 / 3)),
    ("min pi r sqrt(r^2 + h^2)", "pi r^2 h/3 = 32; r, h >= 0", pi * sqrt(3) * (96 / pi / sqrt(2)) ** (2 / 3)),
    ("min (x + 8)(y + 12)", "x y = 384; x, y >= 0", 864),
    ("min 4K + L", "K^0.5 L^0.5 = 32", 128),
    ("max 8x y z", "x^2/400 + y^2/9 + z^2/0.16 <= 1; x, y, z >= 0", 8 * 24 / sqrt(27)),
    ("max x y z", "x + y + z = 32; x - y + z = 0; x, y, z >= 0", 1024),
    ("min x^2 + y^2", "x^2 y = 16", 12),
    ("min -x - y - z", "x y z = -8; x, y, z <= 0", 6),
    ("min x + y", "x^2 + y^2 <= 2e-12", -2e-6),
]


@pytest.mark.parametrize(
    ("method", "objective", "constraints", "best"),
    [(("augmented-lagrangian", "penalty")[i % 2], *row) for i, row in enumerate(SHEET)],
)
def test_a_sheet_is_solved_from_the_default_start(method, objective, constraints, best):
    run = tutor.run(method, problem(objective, constraints))
    assert (run.status, run.f) == ("converged", pytest.approx(best, rel=1e-5, abs=0))


def test_a_start_with_no_slope_is_passed_over_with_a_note():
    box = problem(OPEN_BOX, "x y z = 32")
    assert box.x0 == pytest.approx([1, 1, 1])
    assert "x y z = 32 is violated at (0, 0, 0)" in box.start_notes[0]
    circle = problem("min x", "x^2 + y^2 = 1")  # from the centre, f chooses the way
    assert not circle.x0.any() and not circle.start_notes


@pytest.mark.parametrize(
    ("objective", "constraints", "solution"),
    [
        ("max ln(x - 2000) + ln(y)", "x + y <= 2002", [2001, 1]),
        ("max ln(x) + ln(1e-9 - x - y) + ln(y)", "x = 2y", [4e-9 / 9, 2e-9 / 9]),
        ("max ln(x y - 1e7) + ln(x - y)", "x <= 1e4", [1e4, 5500]),
    ],
)
def test_a_start_is_found_in_a_domain_that_holds_no_simple_point(objective, constraints, solution):
    run = tutor.run("augmented-lagrangian", problem(objective, constraints))
    assert run.status == "converged"
    assert run.x / solution == pytest.approx([1, 1], rel=1e-5)


def test_a_local_maximum_of_an_unbounded_problem_says_so():
    # Without the signs, (t, −t/4, −t/4) is feasible and has the volume t³/16.
    run = tutor.run("augmented-lagrangian", problem("max x y z", "x + 2y + 2z <= 108"))
    assert run.x == pytest.approx([36, 18, 18])
    assert "There is no global optimum" in run.reason


def test_a_kkt_point_that_is_no_minimum_is_left():
    run = tutor.run("augmented-lagrangian", problem("min y", "y >= x^3; -1 <= x <= 1", start=[0.5, 1]))
    assert np.allclose(list(run)[1].x, 0)
    assert (run.status, list(run.x)) == ("converged", pytest.approx([-1, -1]))


def test_a_long_way_along_a_constraint_is_no_runaway():
    run = tutor.run("augmented-lagrangian", problem("min y", "y >= exp(-x); x <= 50", start=[0, 2]))
    assert (run.status, run.x[0]) == ("converged", pytest.approx(50))


def test_a_far_ball_keeps_its_digits():
    run = tutor.run("augmented-lagrangian", problem("min x", "norm([x - 1e8, y]) <= 1"))
    assert (run.status, run.f - 1e8) == ("converged", pytest.approx(-1, abs=1e-5))


def test_a_hollow_of_the_violation_is_left_only_if_the_user_chose_no_start():
    hollow = ("min x^2", "x^3 - 3x + 3 = 0")  # the violation has a local minimum at 1
    assert tutor.run("penalty", problem(*hollow, start=[2])).status == "stalled"
    run = tutor.run("penalty", problem(*hollow))
    assert (run.status, run.x[0]) == ("converged", pytest.approx(-2.1038034, rel=1e-6))
    assert "had to begin again" in run.reason


@BOTH
def test_an_infimum_that_is_not_attained_is_no_divergence(method):
    run = tutor.run(method, problem("min 1/x", "x >= 1", start=[2]))
    assert run.status == "stalled"
    assert "may not be attained" in run.reason


@BOTH
def test_the_apex_of_a_cone(method):
    # On the cone, z − 7 ≥ |x − 3|, so f rises from the apex. The multiplier balances the slope 1 in z.
    run = tutor.run(method, problem("min z - x/2", "norm([x - 3, y + 1]) <= z - 7"))
    assert run.status == "converged"
    assert [*run.x, *run.multipliers] == pytest.approx([3, -1, 7, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "constraints", "says"),
    [("z - x/2", "norm([x, y]) <= z", "is its apex"), ("x^2", "x^2 + 1 <= x^3/50", "We begin again")],
)
def test_a_safeguard_explains_itself(objective, constraints, says, capsys):
    execute(["run", "augmented-lagrangian", "--minimize", objective, "--subject-to", constraints, "--explain"])
    assert says in capsys.readouterr().out


def test_a_solution_without_multipliers_ends_early():
    run = tutor.run("augmented-lagrangian", problem("min x", "x^2 <= 0", start=[1]))
    assert run.iterations < 50
    assert run.x == pytest.approx([0], abs=1e-6)


@BOTH
@pytest.mark.parametrize(("unit", "f", "first", "second"), [(1e-9, 1e12, 1e-12, 1), (1e6, 1e-12, 1e12, 1e-6)])
def test_constraints_in_units_of_their_own_keep_their_multipliers(method, unit, f, first, second):
    # In u = x/unit, it is min (u − 2)² + (y − 2)² + z² with u ≤ 1 and y + z = 1, whose multipliers are 2 and 1.
    rows = f"{first} (x/{unit} - 1) <= 0; {second} (y + z - 1) = 0"
    run = tutor.run(method, problem(f"min {f} ((x/{unit} - 2)^2 + (y - 2)^2 + z^2)", rows))
    assert run.status == "converged"
    assert run.x / [unit, 1, 1] == pytest.approx([1, 1.5, -0.5], abs=1e-5)
    assert run.multipliers * [first, second] / f == pytest.approx([2, 1], rel=1e-3)


def test_scales_follow_the_units_and_ignore_the_origin():
    def scales(a, b, origin, f, c):
        u, v = f"((x - {origin})/{a})", f"(y/{b})"
        moved = problem(f"min {f} ({u}^2 + 3 {u} {v} + {v})", f"{c} ({u} {v}^2 - 5) = 0")
        return scales_at(moved.objective, moved.constraints, np.array([origin + 2 * a, 3.0 * b]))

    plain, other = scales(1, 1, 0, 1, 1), scales(1e-9, 1e7, 1e-3, 1e10, 1e-11)
    assert other.lengths / plain.lengths == pytest.approx([1e-9, 1e7], rel=1e-3, abs=0)
    assert other.weights / plain.weights == pytest.approx([1e32], rel=1e-3)
