"""Problems in vectors, matrices and sums: what is data, what is unknown, and what is refused."""

import json

import numpy as np
import pytest
from scipy.io import savemat
from scipy.linalg import sqrtm
from scipy.sparse import csr_array, diags_array, issparse, random_array

import tutor as api
from tutor.errors import InputError
from tutor.problems.io import from_document
from tutor.problems.io.writer import to_document

A, B = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([1.0, 2, 2])
FIT = np.linalg.lstsq(A, B)[0]
LET = ("--let", "A = [[1, 2], [3, 4], [5, 7]]", "--let", "b = [1, 2, 2]")


def final(result):
    status, out, err = result
    assert status == 0, err
    return json.loads(out.splitlines()[-1])


@pytest.mark.parametrize(
    "formula",
    [
        "1/2 norm(A x - b)^2",
        r"\frac{1}{2}\|Ax-b\|_2^2",
        "½‖Ax − b‖²",
        "(A x - b)^T (A x - b)/2",
        "1/2 x^T A^T A x - b^T A x + b'b/2",
        r"\frac12 \sum_{i=1}^m (a_i^T x - b_i)^2",
        r"\frac12 \sum_i (\sum_j A_{ij} x_j - b_i)^2",
        "sum((A[i] x - b[i])^2, i, 1, 3)/2",
        "3 mean((A x - b).^2)/2",
    ],
)
def test_least_squares_in_every_spelling(tutor, formula):
    end = final(tutor("run", "cg", "--minimize", formula, *LET, "--json"))
    assert end["x"] == pytest.approx(FIT) and end["variables"] == ["x1", "x2"]
    assert end["f"] == pytest.approx(np.sum((A @ FIT - B) ** 2) / 2)


def test_the_problem_is_shown_back_with_its_shapes(tutor):
    out = tutor("run", "newton", "--minimize", "1/2 norm(A x - b)^2", *LET)[1]
    assert "minimize ½‖A x − b‖²\nover x ∈ R², with the data A ∈ R^(3×2); b ∈ R³\n" in out
    assert "linear least-squares" in out and "x = (-0.21428571, 0.5)" in out


def test_a_name_beside_a_vector_is_a_vector():
    problem = api.problem(minimize="norm(x - [0.5, 0.9, -0.2])^2", subject_to="sum(x) = 1; x >= 0")
    assert api.run("active-set", problem).x == pytest.approx([0.3, 0.7, 0])
    assert problem.constraints.labels == ("sum(x) = 1", "x₁ ≥ 0", "x₂ ≥ 0", "x₃ ≥ 0")


@pytest.mark.parametrize(
    "keys",
    [
        {"minimize": "sum((x_i - i)^2, i, 1, 3)"},
        {"minimize": r"\sum_{i=1}^n (x_i - i)^2", "n": 3},
        {"minimize": r"\sum_{i=1}^n (x_i - i)^2", "start": [0, 0, 0]},
        {"minimize": r"\sum_{i=1}^n (x_i - i)^2", "start": "x = [0, 0, 0]"},
        {"minimize": r"\sum_{i=1}^m (x_i - i)^2", "m": 3},
        {"minimize": r"\sum_i (x_i - i)^2", "sizes": {"x": 3}},
        {"minimize": r"\sum_i (x_i - i)^2", "sizes": {"x": "k + 1"}, "k": 2},
        {"minimize": r"\sum_i (x_i - i)^2", "subject_to": "x in R^3"},
        {"equations": "x_i = i, i = 1..3"},
    ],
)
def test_where_a_length_comes_from(keys):
    assert api.run("newton", from_document(keys)).x == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("bound", ["x >= 0", "x_j >= 0", "x_i >= 0, i = 1, 2", r"x_i \ge 0 \;\forall i", "x in R^2_+"])
def test_a_bound_on_the_whole_of_numbered_entries(bound):
    problem = api.problem(minimize="x_1 + 2x_2", subject_to=["x_1 + x_2 >= 1", bound])
    assert api.run("predictor-corrector", problem).x == pytest.approx([1, 0], abs=1e-7)


def test_a_matrix_unknown_is_listed_row_by_row():
    run = api.run("newton", api.problem(minimize="norm(A X - C, fro)^2", A=A, C=A @ [[1, 2], [3, 4]]))
    assert run.x == pytest.approx([1, 2, 3, 4]) and run.values["X"] == pytest.approx(np.array([[1, 2], [3, 4]]))
    assert api.problem(minimize="norm(X, fro)^2", sizes={"X": [2, 2]}).variables[:2] == ("X[1,1]", "X[1,2]")


def test_data_may_be_formulas_and_abbreviations():
    keys = {"A": A, "b": B, "P": "A^T A + tau I", "tau": "norm(b)/6", "r": "x - P^-1 A^T b"}
    wanted = np.linalg.solve(A.T @ A + 0.5 * np.eye(2), A.T @ B)
    assert api.run("newton", api.problem(minimize="r^T r", **keys)).x == pytest.approx(wanted)


def test_an_intercept_is_one_number_and_a_note_says_so():
    problem = api.problem(minimize="norm(A w + b - y)^2", A=A, y=A @ [1, -1] + 5)
    assert api.run("newton", problem).values["b"] == pytest.approx(5) and "b is read as one number" in problem.notes[0]


def test_entries_in_round_brackets_are_no_products():
    assert api.run("newton", api.problem(minimize="(x(1) - 1)^2 + (x(2) - 3)^2")).x == pytest.approx([1, 3])


def test_a_forgotten_constant_gets_a_note():
    assert "λ has no value" in api.problem(minimize="norm(A x - b)^2 + lambda norm(x)^2", A=A, b=B).notes[0]


def test_a_single_row_is_a_matrix_where_it_multiplies():
    problem = api.problem(minimize="norm(x)^2", subject_to="A x = b", A=[[1, 3]], b=[10])
    assert api.run("kkt", problem).x == pytest.approx([1, 3])


def test_an_infinite_bound_in_the_data_is_no_bound():
    problem = api.problem(minimize="norm(x + 1)^2", subject_to="x >= lo", lo=[-np.inf, 0])
    assert len(problem.constraints) == 1 and api.run("active-set", problem).x == pytest.approx([-1, 0])


def test_a_fit_sees_whole_columns_and_matrices():
    assert api.run("cg", api.problem(fit="y = X beta", data={"X": A, "y": B})).x == pytest.approx(FIT)
    centred = api.problem(fit="y = a + b (x - mean(x))", data={"x": [1, 2, 3], "y": [1, 3, 2]})
    assert api.run("gauss-newton", centred).x == pytest.approx([2, 0.5])


def test_other_letters_state_the_constants():
    facts = api.problem(minimize="x^2 + ln(cosh(x))", L=3, mu=2).facts
    assert (facts.m, facts.M) == (2, 3)


@pytest.mark.parametrize("keys", [{"integer": ["x"]}, {"subject_to": "x in {0, 1}^2"}, {"subject_to": "x in Z^2"}])
def test_whole_numbers_are_never_ignored(keys):
    problem = api.problem(minimize="norm(x - [0.4, 0.6])^2 + t^2", **keys)
    assert problem.integer == (1, 2)
    with pytest.raises(InputError, match="x1 must be a whole number"):
        api.run("active-set", problem)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"minimize": "ln(sum(exp(x))) + norm(x)^2"}, "x is a vector.*--size x=3"),
        ({"minimize": "trace(X)"}, "X is a matrix.*--size X=3x2"),
        ({"minimize": "norm(A x - b)^2", "A": A}, "b can be read as one number or as a vector like A x"),
        (
            {"minimize": "norm(A x - b)^2", "A": A, "b": [1, 2]},
            r"A x \(a vector of length 3\) and b \(a vector of length 2",
        ),
        ({"minimize": "A x - b", "A": A, "b": B}, "one number is needed.*length 3"),
        ({"minimize": "norm(A x - b)^2", "A": [[1, 2]], "b": B}, "length 1.*length 3"),
        ({"minimize": "norm(Ax - b)^2", "b": B}, "A is a matrix"),
        ({"minimize": "x^2", "x0": 1}, "Did you mean 'start'"),
        ({"minimize": "c x", "c": B}, "For an inner product, write cᵀx"),
        ({"minimize": "c^T x", "subject_to": "c x >= 1", "c": B}, "constraint 1: .*cᵀx or as c ⊙ x"),
        ({"minimize": "x^2 + tau |x|", "tua": 1}, "no key 'tua'.*Did you mean 'tau'"),
        ({"minimize": "norm(A x - b)^2", "a": A, "b": B}, "Did you mean 'A'"),
        ({"minimize": "x^2", "subjet_to": "x >= 1"}, "Did you mean 'subject_to'"),
        ({"minimize": "sum(x_i^2, i, 0, 2)"}, "entries 1 to 2.*entry 0"),
        ({"minimize": "sum(x_i^2, i, 1, 3)", "sizes": {"x": 2}}, "entries 1 to 2.*entry 3"),
        ({"minimize": "norm(x)^2 + x_i", "sizes": {"x": 2}}, "nothing says which values i takes"),
        ({"minimize": "x^2", "sizes": {"y": 2}}, "no unknown 'y'"),
        ({"minimize": "norm(x)", "sizes": {"x": 10**9}}, "1 to 200000 variables"),
        ({"minimize": "x^T P x", "P": "P.csv"}, r'write \{ file = "P.csv" \}'),
        ({"minimize": "x^T P x", "P": "2 Q", "Q": "P"}, "P and Q cannot be defined by"),
        ({"minimize": "norm(x - b)^2", "b": B, "start": {"x": [1, 2]}}, "length 2.*length 3"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        from_document(keys)


def test_options_bring_data_from_files(tutor, tmp_path):
    savemat(tmp_path / "d.mat", {"A": csr_array(A), "b": B, "unused": "text"})
    np.savetxt(tmp_path / "b.txt", 2 * B)
    (tmp_path / "p.toml").write_text('minimize = "norm(A x - b)^2"\nA = [[1, 2], [3, 4], [5, 7]]\nb = [1, 2, 2]\n')
    assert final(tutor("run", "cg", "--minimize", "norm(A x - b)^2", "--data", "d.mat", "--json"))[
        "x"
    ] == pytest.approx(FIT)
    assert final(tutor("run", "cg", "p.toml", "--let", "b = b.txt", "--json"))["x"] == pytest.approx(2 * FIT)


def test_equations_on_the_command_line(tutor):
    end = final(tutor("run", "newton-system", "--solve", "x^2 + y^2 = 4; x y = 1", "--start", "2, 0.5", "--json"))
    assert end["x"] == pytest.approx([(6**0.5 + 2**0.5) / 2, (6**0.5 - 2**0.5) / 2])


@pytest.mark.parametrize(
    "keys",
    [
        {
            "maximize": "-norm(r)^2 - m t^2",
            "subject_to": "C x <= t",
            "r": "A x - b",
            "A": A,
            "b": B,
            "C": [[1, 1]],
            "m": 2,
        },
        {"fit": "y = a exp(k x)", "data": {"x": [0, 1, 2], "y": [1, 2, 5]}},
        {"minimize": "norm(X w - y)^2", "X": B[:, None], "y": B},
    ],
)
def test_a_written_problem_reads_back(keys):
    problem = from_document(keys)
    again, x = from_document(json.loads(json.dumps(to_document(problem)))), np.linspace(0.5, 1, problem.n)
    assert (again.variables, again.maximize) == (problem.variables, problem.maximize)
    assert again.objective(x) == problem.objective(x)
    assert again.constraints.values(x) == pytest.approx(problem.constraints.values(x))


def test_sparse_data_stay_sparse():
    n = 20_000
    T, b = diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(n, n)), np.ones(n)
    problem = api.problem(minimize="1/2 x^T T x - b^T x", T=T, b=b)
    assert issparse(problem.objective.quadratic.curvature)
    run = api.run("cg", problem)
    assert run.status == "converged" and T @ run.x == pytest.approx(b)
    with pytest.raises(InputError, match="dense matrices.*These fit: cg, gradient-descent"):
        api.run("newton", problem)


def test_the_hessian_of_a_sparse_logistic_loss():
    rng = np.random.default_rng(0)
    X, y, w = (
        random_array((4000, 400), density=0.002, random_state=0).tocsr(),
        rng.choice([-1, 1], 4000),
        rng.normal(size=400),
    )
    f = api.problem(minimize="sum(ln(1 + exp(-y .* (X w))))", X=X, y=y).objective
    p = 1 / (1 + np.exp(y * (X @ w)))
    H = f.sparse_hessian(w)
    assert f.gradient(w) == pytest.approx(X.T @ (-y * p))
    assert issparse(H) and abs(H - X.T @ diags_array(p * (1 - p)) @ X).max() < 1e-12


@pytest.mark.parametrize(("written", "root"), [("Q^(1/2)", sqrtm), ("Q^{-1/2}", lambda Q: np.linalg.inv(sqrtm(Q)))])
def test_the_root_of_a_matrix_is_not_that_of_its_entries(written, root):
    Q = np.array([[4.0, 1], [1, 9]])
    problem = api.problem(minimize=f"norm({written} x - [1, 1])^2", Q=Q)
    assert root(Q) @ api.run("newton", problem).x == pytest.approx([1, 1])


@pytest.mark.parametrize("Q", [[[1, 2], [2, 1]], [[4, 1], [0, 9]]])
def test_only_a_semidefinite_matrix_has_a_root(Q):
    with pytest.raises(InputError, match="symmetric matrix that is positive semidefinite"):
        api.problem(minimize="norm(Q^(1/2) x)^2", Q=Q)


@pytest.mark.parametrize("formula", ["x^2 + x/(1/2 - 0.5)", "x^2 + y^2 + x y/(0.1 + 0.2 - 0.3)"])
def test_a_division_by_zero_is_not_hidden_by_rounding(formula):
    with pytest.raises(InputError, match="divides by zero"):
        api.problem(minimize=formula)


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("exp(x) + exp(-x) + x/(0.1 + 0.2 - 0.3)", {}),
        ("x^2 + x/a", {"a": "0.1 + 0.2 - 0.3"}),
        ("x^4 + x/(0.1^2 - 0.01)", {}),
        ("x^4 + x/(10^(-1) + 0.2 - 0.3)", {}),
    ],
)
def test_numbers_that_cancel_leave_no_rounding_to_divide_by(formula, data):
    with pytest.raises(InputError, match="divides by zero|domain"):
        api.run("newton", api.problem(minimize=formula, **data))


@pytest.mark.parametrize("limit", ["eigmin(X) = 0", "0 = eigmin(X)", "eigmin(X) <= 0"])
def test_only_positivity_is_left_to_the_domain_of_ln_det(limit):
    with pytest.raises(InputError, match="only a convex bound on an eigenvalue"):
        api.problem(maximize="ln(det(X))", subject_to=[limit, "trace(X) <= 2"], sizes={"X": [2, 2]})
