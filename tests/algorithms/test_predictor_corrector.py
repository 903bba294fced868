"""Mehrotra's method against mathematics, HiGHS and Clarabel."""

import clarabel
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

from tutor import algorithms
from tutor.algorithms.core.driver import Run
from tutor.algorithms.methods.interior_point.mehrotra.steps import Lift, Recentre, Scaled, Shortened
from tutor.errors import InputError
from tutor.problems.io import from_document, load


def solve(problem):
    problem = from_document(problem) if isinstance(problem, dict) else problem
    run = Run(algorithms.find("predictor-corrector"), problem)
    run.trace.finish()
    return run


def typed(objective, *constraints, **rest):
    return solve({"minimize": objective, "subject_to": list(constraints), **rest})


def reaches(run, value):
    return run.trace.outcome.status == "converged" and run.answer.f == pytest.approx(value, rel=1e-6, abs=1e-6)


def test_a_singular_hessian_at_a_steep_corner():
    run = typed("3x^2 + y", "800x + y >= 40000", "400x + y >= 30000", "x >= 0", "y >= 0")
    assert reaches(run, 50000 / 3) and run.answer.x == pytest.approx([200 / 3, 10000 / 3])


def test_beales_degenerate_vertex():
    rows = {"G": [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]], "h": [0, 0, 1], "lb": 0}
    assert reaches(solve({"q": [-0.75, 150, -0.02, 6], "start": [0, 0, 0, 0], **rows}), -0.05)


def test_repeated_equalities_are_reported_and_contradictory_ones_are_infeasible():
    run = typed("(x - 1)^2 + (y - 2)^2", "x + y = 2", "x + y = 2", "2x + 2y = 4")
    assert reaches(run, 0.5) and run.answer.x == pytest.approx([0.5, 1.5]) and "redundant" in run.notes[0]
    assert typed("(x - 1)^2 + (y - 2)^2", "x + y = 2", "2x + 2y = 5").trace.outcome.status == "infeasible"


@pytest.mark.parametrize(
    ("objective", "constraints", "expected"),
    [
        ("(x - 3)^2", [], 0),
        ("x", [], "unbounded"),
        ("x + y", ["x - y = 1"], "unbounded"),
        ("x + y", ["x + y = 1"], 1),
        ("0 x", ["1 <= x <= 2"], 0),
        ("x", ["x >= 1", "x <= 1"], 1),
        ("x", ["x >= 1", "x <= 0.999999"], "infeasible"),
        ("x", ["x >= 0", "0 x <= -1"], "infeasible"),
        ("x", ["x >= 0", "0 x <= 0"], 0),
        ("x - y", ["x + y <= 1", "x + y >= 1", "x >= 0", "y >= 0"], -1),
        ("-x", ["x <= 1e15"], -1e15),
        ("x + y", ["x + 2y >= 2", "0 <= x <= 1e12", "0 <= y <= 1e12"], 1),
        ("y - 1e-9 x", ["0 <= x <= 1e9", "y >= 0"], -1),
        ("y - 1e-9 x", ["x >= 0", "y >= 0"], "unbounded"),
        ("x", ["1e-10 x >= 1"], 1e10),
        ("x", ["x - y >= 1", "1.000001 y >= x"], 1000001),
        ("1e-14 x^2 - 1e-7 x", ["x >= 0"], -0.25),
        ("(x - y)^2 - x", ["x >= 0"], "unbounded"),
        ("-x - y", ["x - y >= 1", "y - x >= 1", "x >= 0", "y >= 0"], "infeasible"),
    ],
)
def test_unkind_small_problems(objective, constraints, expected):
    run = typed(objective, *constraints)
    assert run.trace.outcome.status == expected if isinstance(expected, str) else reaches(run, expected)


@pytest.mark.parametrize("start", [[3, 4], [0, 0], [-1e6, 1e6], [1e-9, 1e-9]])
def test_any_start_leads_to_the_maximum_with_its_multipliers(start):
    rows = ["2x + y <= 10", "x + y <= 7", "x >= 0", "y >= 0"]
    run = solve({"maximize": "3x + 2y", "subject_to": rows, "start": start})
    assert reaches(run, -17) and run.answer.multipliers == pytest.approx([1, 1, 0, 0], abs=1e-7)
    assert list(run.trace.rows[0]["x"]) == start
    for row, following in zip(run.trace.rows, run.trace.rows[1:]):
        assert row["x"] + row["alpha"] * row["d"] == pytest.approx(following["x"])


def test_a_nonconvex_qp_is_refused_unless_the_fault_is_rounding_in_a_large_matrix():
    with pytest.raises(InputError, match="branch-and-bound"):
        typed("1e6 x^2 - y^2", "0 <= y <= 1")
    root = np.random.default_rng(0).standard_normal((20, 5))
    rounded = np.round(root @ root.T, 5)
    run = solve({"P": rounded, "q": 100 + np.zeros(20), "lb": 0, "ub": 1})
    assert np.linalg.eigvalsh(rounded)[0] < -1e-6 and reaches(run, 0) and "rounding" in run.notes[0]


def test_the_lab_agrees_with_clarabel():
    lab = load("lab-nonnegative-qp")
    f, rows, settings = lab.objective, lab.constraints, clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = False, 1e-12, 1e-12, 1e-12
    cones = [clarabel.ZeroConeT(100), clarabel.NonnegativeConeT(200)]
    peer = clarabel.DefaultSolver(csc_matrix(np.triu(f.P)), f.q, csc_matrix(rows.matrix), rows.rhs, cones, settings)
    expected, run = peer.solve(), solve(lab)
    assert reaches(run, expected.obj_val)
    assert abs(run.answer.x - expected.x).max() < 1e-6 and abs(run.answer.multipliers - expected.z).max() < 1e-6


@pytest.mark.parametrize("seed", range(60))
def test_random_integer_lps_get_the_verdict_of_highs(seed):
    rng = np.random.default_rng(seed)
    n, p, m = rng.integers(2, 7), rng.integers(1, 3), rng.integers(1, 9)
    q, A, b, G, h = (rng.integers(-2, 4, shape) for shape in (n, (p, n), p, (m, n), m))
    lb = np.where(rng.random(n) < 0.7, 0, -np.inf)
    feasible, peer = (linprog(c, G, h, A, b, [(low, None) for low in lb]) for c in (0 * q, q))
    run = solve({"q": q, "A": A, "b": b, "G": G, "h": h, "lb": lb})
    if peer.status == 0:
        assert reaches(run, peer.fun)
    else:
        assert run.trace.outcome.status == ("unbounded" if feasible.status == 0 else "infeasible")


@pytest.mark.parametrize("kind", ["solvable", "infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(12))
def test_planted_degenerate_qps_in_bad_units(seed, kind):
    rng = np.random.default_rng(seed)
    n, p, m, density = (8, 3, 9, 0.7) if seed % 4 else (150, 60, 0, 1) if seed == 0 else (150, 50, 60, 0.03)
    J = np.vstack([rng.integers(-3, 4, (p + m, n)) * (rng.random((p + m, n)) < density), -np.eye(n)[n // 5 :]])
    root = rng.integers(-2, 3, (seed % 3 * n // 3, n)) * (rng.random(n) < 0.3)
    x, role, is_inequality = rng.integers(0, 3, n), rng.integers(3, size=len(J)), np.arange(len(J)) >= p
    y, rhs = (role == 0) * rng.integers(1, 4, len(J)), J @ x + (is_inequality & (role == 1))
    q = -root.T @ root @ x - y @ J
    value = (root @ x) @ (root @ x) / 2 + q @ x
    if kind == "infeasible":
        weights = rng.integers(0, 3, len(J))
        J, rhs = np.vstack([J, -weights @ J]), np.append(rhs, -weights @ rhs - 0.01)
    if kind == "unbounded":  # a new variable that undoes the direction d, and pays for it
        d = rng.integers(0, 3, n)
        J, root, q = np.column_stack([J, -J @ d]), np.column_stack([root, -root @ d]), np.append(q, -q @ d - 0.1)
    columns, rows = (2.0 ** rng.integers(-12, 13, size) for size in J.shape[::-1])
    J, rhs, root = J * columns * rows[:, None], rhs * rows, root * columns
    run = solve({"P": root.T @ root, "q": q * columns, "A": J[:p], "b": rhs[:p], "G": J[p:], "h": rhs[p:]})
    assert reaches(run, value) if kind == "solvable" else run.trace.outcome.status == kind


def test_a_solution_far_beyond_the_start_is_reached_by_lifting():
    n = 40  # each variable is at least 1.5 times the last, which no scaling of the columns removes
    G = np.vstack([1.5 * np.eye(n)[:-1] - np.eye(n)[1:], -np.eye(n)[:1], -np.ones(n)])
    run = solve({"q": np.ones(n), "G": G, "h": np.append(np.zeros(n - 1), [-1, 0]), "lb": 0})
    assert reaches(run, 2 * (1.5**n - 1))
    assert any(isinstance(record.step, Lift) for record in run.trace.records) or len(run.trace.rows) < 60


def _chapters_start(P, q, A, b, G, h):
    n, p = len(q), len(b)
    K = np.block([[P + G.T @ G, A.T], [A, np.zeros((p, p))]])
    x = np.linalg.solve(K, np.concatenate([G.T @ h, b]))[:n]
    u, v = np.split(np.linalg.solve(K, np.concatenate([-(P @ x + q), 0 * b])), [n])
    s, lam = (w - 1.5 * min(w.min(), 0) for w in (h - G @ x, G @ u))
    return x, v, s + max(s @ lam / 2 / lam.sum(), 0.1), lam + max(s @ lam / 2 / s.sum(), 0.1)


def _follows_the_box(run, P, q, A, b, G, h, start):
    """Compares four iterates with the chapter's box, solved on the full Newton matrix."""
    (m, n), p, z = G.shape, len(b), np.concatenate(start)
    for row in run.trace.rows[:4]:
        x, v, s, lam = np.split(z, np.cumsum([n, p, m]))
        assert np.concatenate([row["x"], row["s"], row["multipliers"]]) == pytest.approx(np.r_[x, s, v, lam], rel=1e-7)
        K = np.block(
            [
                [P, A.T, np.zeros((n, m)), G.T],
                [A, np.zeros((p, p + 2 * m))],
                [G, np.zeros((m, p)), np.eye(m), np.zeros((m, m))],
                [np.zeros((m, n + p)), np.diag(lam), np.diag(s)],
            ]
        )
        r, mu = np.r_[P @ x + q + A.T @ v + G.T @ lam, A @ x - b, G @ x + s - h], s @ lam / m
        a = np.linalg.solve(K, -np.r_[r, s * lam])
        end = (z + a / max(1, *(-a / z)[-2 * m :]))[-2 * m :]
        sigma = min(1, end[:m] @ end[m:] / m / mu) ** 3
        d = np.linalg.solve(K, -np.r_[r, s * lam + a[-2 * m : -m] * a[-m:] - sigma * mu])
        assert (row["mu"], row["sigma"]) == pytest.approx((mu, sigma), rel=1e-6)
        z = z + d / max(1, *(-d / z)[-2 * m :] / 0.99)


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_iterates_are_those_of_the_chapter_in_any_units(curvature, unit):
    P, q = curvature * np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 1]]), np.array([-3.0, -2, 1])
    A, b = np.array([[1.0, -1, 1]]), np.array([1.0])
    G, h = np.vstack([[2, 1, 0], [1, 2, 1], -np.eye(3)]), np.array([4.0, 5, 0, 0, 0])
    units = np.array([1, unit, 1])
    data = (P * units * units[:, None], q * units, A * units, b, G * units, h)
    run = solve(dict(zip("PqAbGh", data)))
    first, kinds = run.trace.rows[0], {type(record.step) for record in run.trace.records}
    assert kinds & {Scaled, Recentre, Shortened, Lift} == ({Scaled} if unit > 1 else set())
    shown = first["x"], first["multipliers"][:1], first["s"], first["multipliers"][1:]
    _follows_the_box(run, *data, shown if unit > 1 else _chapters_start(*data))


def test_a_safeguard_that_acts_is_a_step_and_the_run_goes_on_from_it():
    seen = set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        G, h = rng.integers(-2, 4, (8, 4)), rng.integers(-2, 4, 8)
        run = solve({"q": rng.integers(-2, 4, 4), "G": G, "h": h, "lb": 0})
        rows = run.trace.rows
        for step, k, _ in run.trace.records:
            seen.add(type(step))
            if type(step).__name__ in ("Advance", "Shortened"):
                assert (step.alpha < min(1, 0.99 * step.boundary)) == isinstance(step, Shortened)
                assert rows[k + 1]["x"] == pytest.approx(rows[k]["x"] + step.alpha * rows[k]["dx"])
    assert {Recentre, Shortened} <= seen
