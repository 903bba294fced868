"""Methods on the structure that a formula was found to have, against independent solvers."""

import clarabel
import numpy as np
import pytest
from scipy.io import savemat
from scipy.optimize import linprog, lsq_linear, minimize
from scipy.sparse import csc_matrix, csr_array

import tutor
from tutor.algorithms.core import referee
from tutor.debugger import results
from tutor.errors import InputError

RNG = np.random.default_rng(0)
A, B, Y = RNG.normal(size=(12, 4)), RNG.normal(size=12), RNG.choice([-1.0, 1], 12)


def solved(method, problem, **settings):
    run = tutor.run(method, problem, **settings)
    assert run.status == "converged", run
    return run


@pytest.mark.parametrize("settings", [{}, {"accelerated": "yes"}, {"step": "backtracking"}])
def test_logistic_loss_with_an_l1_penalty(settings):
    def split(z):  # w = z₊ − z₋ makes it smooth, within bounds
        return np.logaddexp(0, -Y * (A @ (z[:4] - z[4:]))).mean() + 0.05 * z.sum()

    wanted = minimize(
        split, np.zeros(8), bounds=[(0, None)] * 8, method="L-BFGS-B", options={"ftol": 1e-15, "gtol": 1e-9}
    )
    problem = tutor.problem(minimize="mean(ln(1 + exp(-y .* (A w)))) + 0.05 norm(w, 1)", A=csr_array(A), y=Y)
    run = solved("proximal-gradient", problem, **settings)
    assert run.f == pytest.approx(wanted.fun, abs=1e-9)
    assert (run.x == 0).tolist() == (wanted.x[:4] == wanted.x[4:]).tolist() and (run.x == 0).any()


def test_group_lasso_meets_its_optimality_conditions():
    C = A @ np.array([[1, 0, 2], [0, 0, 0], [-1, 1, 0], [0, 0, 0]]) + np.outer(B, [0.1, 0.2, -0.1])
    problem = tutor.problem(minimize=r"\frac12\|AX - C\|_F^2 + 4\sum_i \|X_i\|_2", A=A, C=C)
    X = solved("proximal-gradient", problem).values["X"]
    pull, lengths = A.T @ (C - A @ X), np.linalg.norm(X, axis=1)
    assert 0 < np.count_nonzero(lengths) < 4 and np.linalg.norm(pull, axis=1).max() <= 4 + 1e-7
    assert pull[lengths > 0] == pytest.approx(4 * (X.T[:, lengths > 0] / lengths[lengths > 0]).T, abs=1e-7)
    assert solved("barrier", problem).x == pytest.approx(X.ravel(), abs=1e-5)


def test_the_nuclear_norm_shrinks_singular_values():
    U, sizes, Vt = np.linalg.svd(A, full_matrices=False)
    run = solved("proximal-gradient", tutor.problem(minimize="1/2 norm(X - A, fro)^2 + 2.5 norm(X, nuclear)", A=A))
    assert run.values["X"] == pytest.approx((U * np.maximum(sizes - 2.5, 0)) @ Vt)


def test_least_squares_in_a_box():
    problem = tutor.problem(minimize="norm(A x - b)^2", subject_to="x in [-0.1, 0.2]", A=A, b=B, start=[9, 9, 9, 9])
    run = solved("proximal-gradient", problem)
    assert run.x == pytest.approx(lsq_linear(A, B, (-0.1, 0.2), method="bvls").x, abs=1e-7)
    assert next(iter(run)).x == pytest.approx([0.2] * 4)


@pytest.mark.parametrize(
    ("formula", "keys"),
    [
        ("exp(-x) + |y|", {"start": [30, 1]}),
        ("exp(-x) + |y|", {"start": [800, 1]}),
        ("1e-12 ((x - 5)^4 + |x|)", {}),
        ("(x - y)^2 + 1e-11 (x + y - 100)^2 + |z|", {"subject_to": "z >= -1"}),
        ("x^2 - y^2 + y^4 + |z|", {}),
        ("x y + |z|", {"subject_to": "-1 <= x <= 1; -1 <= y <= 1"}),
    ],
)
def test_a_resting_step_is_not_enough_to_converge(formula, keys):
    assert tutor.run("proximal-gradient", tutor.problem(minimize=formula, **keys), max_iter=30).status != "converged"


@pytest.mark.parametrize("method", ["barrier", "primal-dual", "predictor-corrector", "active-set"])
@pytest.mark.parametrize("order", ["1", "inf"])
def test_norm_approximation_is_solved_as_a_linear_program(method, order):
    spread = np.eye(12) if order == "1" else np.ones((12, 1))
    cost = np.append(np.zeros(4), np.ones(spread.shape[1]))
    wanted = linprog(cost, np.block([[A, -spread], [-A, -spread]]), np.append(B, -B), bounds=(None, None))
    run = solved(method, tutor.problem(minimize=f"norm(A x - b, {order})", A=A, b=B))
    assert run.f == pytest.approx(wanted.fun, abs=1e-7) and run.x == pytest.approx(wanted.x[:4], abs=1e-5)
    assert {len(line.x) for line in run} == {4} and "new variable" in " ".join(results.problem_lines(run._study.run))


@pytest.mark.parametrize("formula", ["-|x|", "||x| - 1|", "x |x|"])
def test_no_new_variable_stands_for_a_term_that_the_objective_can_fall_with(formula):
    with pytest.raises(InputError, match="does not fit"):
        tutor.run("barrier", tutor.problem(minimize=formula, subject_to="-1 <= x <= 2"))


@pytest.mark.parametrize("method", ["barrier", "primal-dual", "short-step"])
def test_a_norm_constraint_has_its_own_multiplier(method):
    run = solved(method, tutor.problem(minimize="3x + 4y", subject_to="norm([x, y]) <= 2"))
    assert run.x == pytest.approx([-1.2, -1.6], abs=1e-6) and run.multipliers == pytest.approx([5], abs=1e-5)


@pytest.mark.parametrize("method", ["barrier", "primal-dual", "short-step"])
def test_a_second_order_cone(method):
    x = np.linalg.lstsq(A, B)[0]
    run = solved(method, tutor.problem(minimize="t", subject_to="norm(A x - b) <= t", A=A, b=B))
    assert run.f == pytest.approx(np.linalg.norm(A @ x - B), abs=1e-7) and run.values["x"] == pytest.approx(x, abs=1e-5)


def test_matrix_unknowns_are_symmetric_where_the_notes_mean_it():
    S = A.T @ A / 12
    inverse = solved("newton-feasible", tutor.problem(minimize=r"tr(S X) - \log\det X", subject_to=r"X \succ 0", S=S))
    assert inverse.values["X"] == pytest.approx(np.linalg.inv(S))
    least = solved("short-step", tutor.problem(minimize="trace(S X)", subject_to="trace(X) = 1; X ⪰ 0", S=S))
    assert least.f == pytest.approx(np.linalg.eigvalsh(S)[0], abs=1e-7)


def test_gauss_newton_takes_a_typed_sum_of_squares():
    problem = tutor.problem(minimize="100(y - x^2)^2 + (1 - x)^2", start=[-1.2, 1])
    assert solved("gauss-newton", problem).x == pytest.approx([1, 1])


@pytest.mark.parametrize("method", ["barrier", "primal-dual", "predictor-corrector"])
def test_the_lab_of_chapter_ten_agrees_with_clarabel(tmp_path, method):
    rng, n, p = np.random.default_rng(10), 200, 100
    root, E, q = rng.normal(size=(n, n)), rng.normal(size=(p, n)), rng.normal(size=n)
    P, b = root.T @ root / n, E @ rng.uniform(size=n)
    savemat(tmp_path / "lab.mat", {"P": P, "q": q[:, None], "A": E, "b": b[:, None]})
    text = 'minimize = "1/2 x^T P x + q^T x"\nsubject_to = ["A x = b",\n  "x >= 0"]\ndata = "lab.mat"\n'
    (tmp_path / "lab.toml").write_text(text)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    rows, cones = csc_matrix(np.vstack([E, -np.eye(n)])), [clarabel.ZeroConeT(p), clarabel.NonnegativeConeT(n)]
    wanted = clarabel.DefaultSolver(csc_matrix(np.triu(P)), q, rows, np.append(b, np.zeros(n)), cones, settings).solve()
    run = solved(method, tmp_path / "lab.toml")
    assert run.f == pytest.approx(wanted.obj_val, abs=1e-6) and run.x == pytest.approx(np.array(wanted.x), abs=1e-6)


def test_a_run_ends_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(referee, "MOST_BYTES", 10**6)
    run = tutor.run("gradient-descent", tutor.problem(minimize="sum(i^2 (x_i - 1)^2, i, 1, 1000)"))
    assert run.status == "max-iterations" and run.iterations < 100 and "memory" in repr(run)


@pytest.mark.parametrize("constraints", ["x^2 + y^2 <= 1; x + y >= 2", "x^2 + y^2 <= 1e-18; x + y >= 2e-9"])
def test_a_ball_that_misses_a_half_space_is_infeasible(constraints):
    problem = tutor.problem(minimize="x^2 + y", subject_to=constraints)
    assert tutor.run("proximal-gradient", problem).status == "infeasible"


def test_a_ball_far_from_the_origin_keeps_its_radius():
    problem = tutor.problem(minimize="3x + 4y", subject_to="(x - 1e8)^2 + (y - 1e8)^2 <= 1", start=[1e8, 1e8])
    assert tutor.run("proximal-gradient", problem).x - 1e8 == pytest.approx([-0.6, -0.8], abs=1e-6)


def test_a_projection_on_a_tiny_far_ball_is_not_yet_a_solution():
    ball = "((x + 1e-4)/1e-12)^2 + ((y + 1e-4)/1e-12)^2 <= 1"
    run = tutor.run("proximal-gradient", tutor.problem(minimize="-3e23 (x + 1e-4)", subject_to=ball), max_iter=50)
    assert run.status == "converged" and (run.x + 1e-4) / 1e-12 == pytest.approx([1, 0], abs=1e-3)
