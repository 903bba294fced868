"""The test behind every constrained `converged`."""

import numpy as np
import pytest

from tutor.certificates.optimality import Tolerance, assess
from tutor.certificates.optimality.constrained.multipliers import estimate_multipliers, residuals
from tutor.problems.io import from_document
from tutor.trace import Iterate


def look(problem, x, y=None, exhausted=False):
    x = np.array(x, dtype=float)
    point = Iterate(x, problem.objective(x), multipliers=None if y is None else np.array(y, dtype=float))
    return assess(problem, point, Tolerance(1e-8, exhausted, start=problem.x0))


def typed(objective, *constraints):
    return from_document({"minimize": objective, "subject_to": list(constraints)})


WRONG = {
    "tiny slope, long way": (typed("-1e-9 x + y", "0 <= x <= 1e9", "y >= 0"), [0, 0], [0, 0, 1]),
    "slope left by cancellation": (typed("x - 1.000000001 y", "x >= y", "0 <= y <= 1e9"), [0, 0], [1, 0, 0]),
    "tiny objective": (typed("1e-12 ((x - 1)^2 + (y - 2)^2)", "x + y <= 10"), [4, 4], [0]),
    "huge constant": (typed("1e12 + (x - 1)^2", "x >= 0"), [2], [2]),
    "tiny constraint": (typed("x^2", "1e-10 x >= 1e-10"), [0], [0]),
    "tiny coefficient": (typed("x", "1e-9 x + y >= 1e-9", "y <= 0", "x >= 0"), [0, 0], [0, 0, 1]),
    "nearly parallel rows": (typed("(x - 2)^2 + y^2", "x + y = 2", "x + 1.000000001 y = 2.000000001"), [2, 0], [0, 0]),
    "steep objective": (typed("1e6 x", "x >= 0"), [-5e-9], [1e6]),
    "flat quadratic": (typed("1e-14 (x - 1e5)^2 + y", "y >= 0"), [0, 0], [1]),
    "logarithm that falls on": (typed("y - 1e-8 ln(x)", "y >= 0", "x <= 1e200"), [10, 0], [1, 0]),
    "no multiplier exists": (typed("x", "x^2 <= 0"), [-1e-5], [5e4]),
    "far along a ray": (typed("(x - y)^2 - x", "x >= 0"), [1e14, 1e14], [0]),
    "farther along a ray": (typed("(x - y)^2 - x", "x >= 0"), [1e18, 1e18], [0]),
    "huge multipliers that cancel": (typed("x", "x + y <= 1", "x + y >= 1", "x >= 0"), [1, 0], [1e14, 1e14, 0]),
    "tiny unknowns": (typed("-3x - 2y", "x + y <= 4e-10", "x >= 0", "y >= 0"), [2e-10, 1e-10], [3, 0, 1]),
    "small gap beside large terms": (typed("x + y", "x + y >= 1e9 + 1", "x <= 6e8", "y <= 4e8"), [6e8, 4e8], [1, 0, 0]),
    "tiny gap": (typed("x", "x >= 2e-15", "x <= 1e-15"), [1.5e-15], [1, 0]),
    "outside a far disc": (typed("x", "(x - 1e8)^2 + y^2 <= 1"), [1e8 - 1.2, 0], [1 / 2.4]),
    "on a far disc, off its axis": (
        typed("1e-9 (x - 1e8)", "(x - 1e8)^2 + (y - 1e8)^2 <= 1"),
        [1e8 - 0.8, 1e8 + 0.6],
        [4e-10],
    ),
    "inside a far box": (typed("1e-12 x", "1e8 <= x <= 1e8 + 1"), [1e8 + 0.5], [1e-12, 0]),
    "middle of a tiny disc": (typed("x + y", "x^2 + y^2 <= 2e-18"), [0, 0], [1.9e-9]),
    "far from the start, with all constraints active": (
        typed("1e-18 (y + 1e15)", "exp(0.001 (x - 1e4)) <= 1e-9 (y + 1e15)", "x >= 12000"),
        [12013, 7.59e9 - 1e15],
        [1e-9, 7.4857e-12],
    ),
    "across a pole": (typed("x", "1/x <= 1", "x <= 0.5", "x >= 0"), [-9e-16], [0, 0, 1]),
    "no feasible point": (typed("x", "x^4 + 1e-40 <= 0"), [-1e-10], [2.5e29]),
    "not attained": (typed("y", "y >= exp(-x)"), [40, np.exp(-40)], [1]),
    "not attained, and underflowing": (typed("y", "y >= 5 + exp(-x)"), [800, 5], [1]),
    "not attained, and cancelling": (typed("y - x", "sqrt(1 + x^2) <= y"), [1e8, 1e8], [1]),
    "cubic edge": (typed("y", "y >= x^3"), [0, 0], [1]),
    "beside a cubic edge": (typed("y", "y >= x^3", "x >= -1"), [1e-9, 1e-27], [1, 0]),
    "tiny cubic edge": (typed("y", "y = 1e36 x^3", "x >= -1e-12"), [0, 0], [-1, 0]),
    "cubic edge with no length": (typed("y", "y/1e-12 >= (x/1e-12)^3"), [0, 0], [1e-12]),
    "tiny hollow beside a cubic": (typed("y", "y >= x^3 + 1e10 x^4"), [0, 0], [1]),
    "least volume of a tiny cone": (typed("-x^2 y", "x^2 + (y - 3e-9)^2 = 9e-18"), [0, 0], [0]),
    "quartic ridge": (typed("y", "y >= -x^4"), [0, 0], [1]),
    "curvatures that cancel": (typed("y - x^2", "y >= x^2 + x^3"), [0, 0], [1]),
    "beside curvatures that cancel": (typed("y - x^2", "y >= x^2 + x^3"), [-3e-20, 9e-40], [1]),
    "cubic fall into a cone": (typed("-x y z", "x >= 0", "y >= 0", "z >= 0"), [0, 0, 0], [0, 0, 0]),
    "negative multiplier": (typed("-x", "0 <= x <= 1"), [0], [-1, 0]),
}


@pytest.mark.parametrize("case", WRONG)
@pytest.mark.parametrize("exhausted", [False, True])
def test_small_residuals_at_a_wrong_value_are_refused(case, exhausted):
    problem, x, y = WRONG[case]
    assert not look(problem, x, y, exhausted).optimal
    assert not look(problem, x, None, exhausted).optimal


ROUNDED_AWAY = {
    "a slope inside f": (typed("sqrt(1 + x^2) - x + y", "y >= 0"), [1e9, 0], [1]),
    "a slope inside a cone": (typed("x", "norm([2, x - y]) <= x + y"), [1e-9, 1e9], [0.5]),
    "a large violation of a cone": (typed("x", "norm([2, x - y]) <= x + y"), [-1e7, 1e24], [0.5]),
    "a constraint that is never met": (typed("(x - 30)^2", "tanh(x) >= 1"), [30], [0]),
    "a constraint that is missed by 1e-434": (typed("(x - 1000)^2", "1/(1 + exp(-x)) >= 1"), [1000], [0]),
    "an unknown beyond any precision": (typed("y", "y >= exp(-x)"), [1e20, 0], [1]),
    "a constraint beyond any precision": (typed("(x - 1e6)^2", "tanh(x) >= 1"), [1e6], [0]),
    "corrections that go wild": (
        typed("1e6 x", "norm([2, x/1e4 - y/1e10]) <= x/1e4 + y/1e10"),
        [-0.0273841858, 2.5e19],
        [5e9],
    ),
    "an equality that underflows": (typed("y^2", "exp(-x) = 0"), [1000, 0], [0]),
    "two constraints that never meet": (typed("y", "norm([x, y]) <= x", "y >= 1"), [1e9, 1], [0, 1]),
    "dependent normals": (typed("z", "exp(-x) <= z", "y^2 <= z"), [250, 0, 0], [0.5, 0.5]),
}


@pytest.mark.parametrize("case", ROUNDED_AWAY)
def test_conditions_that_hold_only_through_rounding_are_refused(case):
    problem, x, y = ROUNDED_AWAY[case]
    assert not look(problem, x, y).optimal
    assert not look(problem, x, y, exhausted=True).optimal


RIGHT = {
    "a saturated constraint with room": (typed("(x - 30)^2", "tanh(x) <= 1"), [30], [0]),
    "a curve of solutions": (typed("exp(x y)", "x y >= 1"), [4, 0.25], [np.e]),
    "a level valley with an irrational slope": (typed("exp(pi x + y)", "pi x + y >= 1"), [1, 1 - np.pi], [np.e]),
    "a level valley with a rounded slope": (typed("exp(x/3 + y)", "x/3 + y >= 1"), [6, -1], [np.e]),
    "vertex": (typed("x + y", "x >= 0", "y >= 0"), [0, 0], [1, 1]),
    "interior point": (typed("x + y", "x >= 0", "y >= 0"), [4e-9, 4e-9], [1, 1]),
    "variable with no cost": (typed("x + 0 y", "x >= 0", "y >= 0"), [1e-9, 3], [1, 3e-10]),
    "huge bound": (typed("x + 0 y", "x >= 0", "0 <= y <= 1e12"), [1e-9, 3], [1, 3e-10, 1e-21]),
    "empty interior": (typed("x + y", "x + y = 0", "x >= 0", "y >= 0"), [1e-10, 2e-10], [4, 5, 5]),
    "from outside": (typed("x + y", "x^2 + y^2 <= 2"), [-1 - 1e-9, -1 - 1e-9], [0.5]),
    "constant objective": (typed("0 x", "1 <= x <= 2"), [1.5], [1e-9, 2e-9]),
    "tiny objective": (typed("1e-12 (x - 1)^2", "x >= 2"), [2], [2e-12]),
    "quartic": (typed("x^4", "x >= -1"), [1e-4], [0]),
    "far from the origin": (typed("(x - 1e8)^2", "x >= 1e8 + 1"), [1e8 + 1], [2]),
    "quartic edge": (typed("y", "y >= x^4"), [1e-10, 1e-40], [1]),
    "quartic between parabolas": (typed("y - x^2", "y >= x^2 + x^4"), [6e-9, 3.6e-17], [1]),
    "odd edge behind a bound": (typed("y", "y >= x^5", "x >= 0"), [0, 0], [1, 0]),
    "a circle of solutions": (typed("x^2 + y^2", "x^2 + y^2 >= 1"), [0.6, 0.8], [1]),
    "a line of solutions": (typed("exp(x + y)", "x + y >= 1"), [3, -2], [np.e]),
    "noise in a multiplier": (typed("x + 0 y", "x >= 0", "y = 1"), [0, 1], [1, 1e-17]),
}


@pytest.mark.parametrize("case", RIGHT)
def test_honest_answers_are_accepted(case):
    problem, x, y = RIGHT[case]
    assert look(problem, x, y).optimal
    assert look(problem, x).optimal


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_on_a_planted_solution_does_not_depend_on_units(seed):
    rng = np.random.default_rng(seed)
    n, m = (6, 9) if seed % 4 else (150, 220)
    G, x, root = rng.standard_normal((m, n)), rng.standard_normal(n), rng.standard_normal((n, seed % 3 * 2))
    y = np.where(np.arange(m) < n - 2, rng.uniform(0.5, 2, m), 0)
    P, h = root @ root.T, G @ x + (y == 0)
    q, columns, rows = -P @ x - y @ G, 10 ** rng.uniform(-4, 4, n), 10 ** rng.uniform(-6, 6, m)
    scaled = {"P": P * columns * columns[:, None], "q": q * columns, "G": G * columns * rows[:, None], "h": h * rows}
    problem = from_document(scaled)
    assert look(problem, x / columns, y * (1 + 1e-10 * rng.standard_normal(m)) / rows).optimal
    inward = np.linalg.lstsq(G[y > 0], -np.ones(n - 2))[0]
    for sign in (1, -1):
        off = sign * 2e-6 * max(1, abs(problem.objective(x / columns))) / y.sum()
        assert not look(problem, (x + off * inward) / columns, y / rows, exhausted=True).optimal


@pytest.mark.parametrize("count", [2, 50])
def test_an_infimum_that_is_not_attained_is_told_from_a_minimum_in_many_variables(count):
    keys = {"subject_to": ["y >= exp(-x)"], "sizes": {"x": count, "y": count}}
    far, y = np.repeat([40, np.exp(-40)], count), np.ones(count)
    assert not look(from_document({"minimize": "sum(y)", **keys}), far, y, exhausted=True).optimal
    assert look(from_document({"minimize": "sum(y) + sum(x)", **keys}), np.repeat([0, 1], count), y).optimal


def test_a_large_problem_is_held_to_its_own_scale():
    problem = from_document({"minimize": "-sum(x)", "subject_to": ["0 <= x <= 1e-12"], "sizes": {"x": 100}})
    y = np.repeat([0, 1], 100)
    assert look(problem, np.full(100, 1e-12), y).optimal
    assert not look(problem, np.full(100, 0.9e-12), y, exhausted=True).optimal


def test_a_local_minimum_is_named_only_under_a_sufficient_condition():
    assert "sufficient condition holds" in look(typed("x^3 + y^2", "x^2 + y^2 = 1"), [-1, 0]).reason
    reason = look(typed("y - x^2", "y >= x^2 + x^4"), [0, 0]).reason
    assert "does not show that this KKT point is a local minimum" in reason


def test_a_problem_that_is_convex_within_its_bounds_is_not_called_nonconvex():
    finding = look(typed("x + y", "1/x + 1/y <= 1", "x >= 1", "y >= 1"), [2, 2])
    assert finding.optimal and "convex" not in finding.reason


def test_a_kkt_point_of_a_nonconvex_problem_is_called_local():
    assert "local" in look(typed("-x^2", "-1 <= x <= 2"), [-1]).reason
    assert "local" not in look(typed("x^2", "1 <= x <= 2"), [1]).reason


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (typed("-x^2", "-1 <= x <= 2"), [0]),
        (typed("-x^2", "0 <= x <= 2"), [0]),
        (typed("x + y", "x^2 + y^2 = 2"), [1, 1]),
        (typed("x^2 + y^2 - 3x y + 5z (x + y)", "x >= 0", "y >= 0", "z >= 0"), [0, 0, 0]),
        (typed("1e6 x^2 - 1e-6 y^2", "-1 <= y <= 1"), [0, 0]),
    ],
)
def test_negative_curvature_along_the_active_constraints_is_stationary_but_not_optimal(problem, x):
    finding = look(problem, x)
    assert finding.stationary and not finding.optimal


def test_negative_curvature_that_leaves_the_feasible_set_is_no_objection():
    assert look(typed("x y", "x >= 0", "y >= 0"), [0, 0]).optimal
    assert look(typed("x^2 - y^2", "y = 0"), [0, 0]).optimal


def test_multipliers_at_a_degenerate_vertex_have_the_right_signs():
    problem, x = typed("x + 0.1 y", "x >= 0", "y >= 0", "x + y >= 0", "x - y <= 0"), np.zeros(2)
    found = residuals(problem, x, estimate_multipliers(problem, x, 1e-8))
    assert found.stationarity < 1e-12 and found.signs == 0
