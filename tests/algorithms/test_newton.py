from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from scipy.linalg import invhilbert

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.parts.hessians import descent_direction
from tutor.errors import InputError
from tutor.problems.io import from_document, load

FOR_SYSTEMS = ["newton-system", "gauss-newton", "inexact-newton", "trust-region"]


def solve(name, problem, tol=None, **settings):
    if isinstance(problem, str | dict):
        problem = load(problem) if isinstance(problem, str) else from_document(problem)
    run = Run(algorithms.find(name), problem, Options(settings, tol, 300))
    run.trace.finish()
    return run


def column(run, name):
    return np.array([row[name] for row in run.trace.rows if name in row])


def test_full_steps_square_the_error_of_x_minus_ln_x():
    run = solve("newton", "two-logs")
    assert column(run, "alpha")[:3].tolist() == [0.25, 1, 1]
    assert 1 - column(run, "x")[2:6, 1] == pytest.approx([2**-2, 2**-4, 2**-8, 2**-16])
    assert run.trace.rows[0]["decrement"] ** 2 == pytest.approx(0.5**2 + 2**2)


def test_undamped_steps_cube_x_on_the_hyperbola_and_damped_ones_converge():
    run = solve("newton", "hyperbola", step="1")
    assert column(run, "x")[:3, 0] == pytest.approx([2, -8, 512])
    assert run.trace.outcome.status == "diverged"
    assert solve("newton", "hyperbola").answer.x == pytest.approx([0], abs=1e-8)


def test_iterates_are_affine_invariant():
    formula = "exp({u} + {v}) + exp(-{u}) + sqrt(1 + {v}^2) + {v}^2/10"
    plain = solve("newton", {"minimize": formula.format(u="x", v="y"), "start": [-3, 9]})
    T = np.array([[1000, 1], [0, 0.001]])
    start = np.linalg.solve(T, [-3, 9]).tolist()
    moved = solve("newton", {"minimize": formula.format(u="(1000x + y)", v="(0.001y)"), "start": start})
    assert column(moved, "x")[:5] @ T.T == pytest.approx(column(plain, "x")[:5], abs=1e-6)


def test_indefinite_hessian_is_modified_and_reported():
    run = solve("newton", "double-well")
    first = run.trace.rows[0]
    assert first["modified"] and first["lowest"] == pytest.approx(3 / 16 - 1)
    assert run.answer.x == pytest.approx([1, 0], abs=1e-7)


def test_badly_scaled_definite_hessian_is_not_modified():
    H, g = np.array([[2e12, 1], [1, 2e-12]]), np.array([3e6, 3e-6])
    found = descent_direction(H, g, np.zeros(2))
    assert not found.modified and found.d == pytest.approx([-1e-6, -1e6])


@pytest.mark.parametrize("name", ["newton", "trust-region"])
@pytest.mark.parametrize(
    ("document", "best"),
    [
        ({"minimize": "x^2 - y^2 + y^4", "start": [0, 0]}, -0.25),
        ({"minimize": "x^2 - y^2 + y^4", "start": [1, 0]}, -0.25),
        ({"minimize": "(x + y)^2", "start": [1, 3]}, 0),
        ({"minimize": "x - ln(x)", "start": [50]}, 1),
        ({"minimize": "ln(cosh(x))", "start": [300]}, 0),
        ({"minimize": "(1e6 x - 1)^2 + (1e-6 y - 2)^2 + (x y - 2)^2", "start": [0, 0]}, 0),
        ({"maximize": "x exp(-x)", "start": [3]}, -np.exp(-1)),
    ],
    ids=["saddle", "ridge", "singular", "domain", "no curvature", "scales", "maximize"],
)
def test_unkind_functions_are_minimised(name, document, best):
    run = solve(name, document)
    assert run.trace.outcome.status == "converged"
    assert run.answer.f == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("name", ["newton", "trust-region"])
@pytest.mark.parametrize("formula", ["x + y^2", "x y", "x^3 + y^2"])
def test_unbounded_functions_are_called_unbounded(name, formula):
    assert solve(name, {"minimize": formula, "start": [-1, 1]}).trace.outcome.status == "unbounded"


@pytest.mark.parametrize("name", ["newton", *FOR_SYSTEMS])
def test_a_start_at_the_solution_takes_no_step(name):
    run = solve(name, {"equations": ["x + y = 3", "x y = 2"], "start": [1, 2]})
    assert (run.trace.outcome.status, len(run.trace.rows)) == ("converged", 1)


def test_newton_reports_a_gap_that_the_objective_knows():
    problem = from_document({"minimize": "cosh(x)", "start": [1]})
    problem.objective.duality_gap = lambda x: np.sinh(x[0]) ** 2 / 2
    assert solve("newton", problem).trace.rows[0]["gap"] == pytest.approx(np.sinh(1) ** 2 / 2)


@pytest.mark.parametrize("seed", range(6))
def test_newton_agrees_with_bfgs(seed):
    problem = families.find("definite-hessian").sample(seed, 1 + seed)
    f = problem.objective
    reference = optimize.minimize(f, problem.x0, jac=f.gradient, method="BFGS", options={"gtol": 1e-10})
    assert solve("newton", problem).answer.f == pytest.approx(reference.fun, abs=1e-9)


def test_first_step_on_the_circle_and_the_hyperbola():
    run = solve("newton-system", "circle-and-hyperbola")
    assert run.trace.rows[1]["x"] == pytest.approx([2.3, 0.8])
    assert run.trace.rows[0]["slope"] == pytest.approx(-(9**2 + 5**2))
    assert run.answer.x == pytest.approx([(6**0.5 + 2**0.5) / 2, (6**0.5 - 2**0.5) / 2])


def test_a_step_that_leaves_the_domain_is_shortened():
    run = solve("newton-system", {"equations": ["ln(x) = 0"], "start": [4]})
    assert run.trace.rows[0]["alpha"] == 0.5
    assert run.trace.outcome.status == "converged" and run.answer.x == pytest.approx([1])


@pytest.mark.parametrize("name", FOR_SYSTEMS)
@pytest.mark.parametrize(
    ("equations", "start", "root"),
    [
        (["exp(x) = 2"], [-30], [np.log(2)]),
        (["x^(1/3) = 0"], [1], [0]),
        (["x^2 = 0"], [1], [0]),
        (["sqrt(x) = 0"], [1], [0]),
        (["1e12 x^2 = 2e12"], [1], [2**0.5]),
        (["1e6 x + y = 2", "1e6 x y = 0.75"], [0, 2], [5e-7, 1.5]),
        (["x^2 + y = 3", "x + y = 1"], [0.5, 3], None),
        (["w + 10x", "y - z", "(x - 2y)^2", "(w - z)^2"], [3, -1, 0, 1], [0, 0, 0, 0]),
    ],
    ids=["overflow", "steep edge", "double root", "edge", "huge", "scales", "singular start", "singular root"],
)
def test_unkind_systems_are_solved(name, equations, start, root):
    run = solve(name, {"equations": equations, "start": start})
    assert run.trace.outcome.status == "converged"
    assert run.answer.f < 1e-6 if root is None else run.answer.x == pytest.approx(root, rel=1e-6, abs=2e-8)


@pytest.mark.parametrize("seed", range(6))
def test_methods_for_systems_agree_with_minpack_and_each_other(seed):
    problem = families.find("regular-system").sample(seed, 1 + seed)
    reference = optimize.root(problem.objective.residuals, problem.x0, method="lm", tol=1e-14).x
    runs = {name: solve(name, problem) for name in FOR_SYSTEMS} | {"exact": solve("inexact-newton", problem, eta="0")}
    for run in runs.values():
        assert run.answer.x == pytest.approx(reference, abs=1e-6)
    for twin in ("gauss-newton", "exact"):
        assert column(runs[twin], "x") == pytest.approx(column(runs["newton-system"], "x"), abs=1e-8)


@pytest.mark.parametrize(("forcing", "order"), [("constant", 1), ("superlinear", 1.5), ("quadratic", 2)])
def test_the_forcing_term_sets_the_order(forcing, order):
    run = solve("inexact-newton", "spring-chain", forcing=forcing)
    logs = np.log(np.linalg.norm(column(run, "r"), axis=1))
    assert (logs[-1] - logs[-2]) / (logs[-2] - logs[-3]) == pytest.approx(order, abs=0.1)
    assert np.all(column(run, "leftover") <= column(run, "eta"))


def test_full_gauss_newton_steps_are_repelled_by_a_large_residual():
    run = solve("gauss-newton", replace(load("large-residual"), start=np.array([1e-4])), step="1")
    assert column(run, "x")[:3, 0] == pytest.approx([1e-4, -2e-4, 4e-4], rel=1e-5)
    assert solve("gauss-newton", "large-residual").trace.outcome.status == "converged"


def test_gauss_newton_takes_the_shortest_step_when_many_will_do():
    run = solve("gauss-newton", {"equations": ["x + 2y = 5"], "start": [0, 0]})
    assert run.answer.x == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("name", "document", "words"),
    [
        ("newton", {"minimize": "|x|"}, "kinks"),
        ("newton", {"minimize": "x^2", "subject_to": ["x >= 1"]}, "ignore the constraint"),
        ("newton-system", {"equations": ["x + y = 1"]}, "not 1 for 2.*gauss-newton"),
        ("gauss-newton", {"minimize": "exp(x) - x"}, "needs equations"),
    ],
)
def test_misfits_are_refused(name, document, words):
    with pytest.raises(InputError, match=words):
        solve(name, document)


def kinds(run):
    return {type(record.step).__name__ for record in run.trace.records}


def test_the_inner_solve_is_plain_cg_however_the_columns_are_scaled():
    """One step of conjugate gradients is an exact line search along −Jᵀr, and here it reaches η = ½."""
    run = solve("inexact-newton", {"equations": ["x + 10y = 11", "x^2 - y = 0"], "start": [3, 3]}, forcing="constant")
    J, r = np.array([[1, 10], [6, -1]]), np.array([22, 6])
    g = J.T @ r
    assert run.trace.rows[0]["d"] == pytest.approx(-g * (g @ g) / (J @ g @ J @ g))
    assert [frame.routine for frame in run.trace.records[2].frames] == ["inexact_newton", "cg"]
    assert "DirectSolve" not in kinds(run)


def test_a_direct_solve_shows_where_cg_is_lost_in_rounding():
    """The Hilbert matrix of order 7 has the condition number 5e8, whose square is beyond floats."""
    rows = [" + ".join(f"x{j + 1}/{i + j + 1}" for j in range(7)) + f" = {int(i == 6)}" for i in range(7)]
    run = solve("inexact-newton", {"equations": rows, "start": [0] * 7}, forcing="1e-4")
    assert run.trace.rows[1]["x"] == pytest.approx(invhilbert(7)[6], rel=1e-6)
    assert "DirectSolve" in kinds(run)
