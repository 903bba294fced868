"""Problems made of arrays: the names of MATLAB and the textbooks, sparse matrices, and features from any source."""

import tomllib

import numpy as np
import pytest
import tomli_w
from scipy import sparse
from scipy.io import savemat

from tutor.errors import InputError
from tutor.numerics.matrices import dense, is_sparse
from tutor.problems.io import from_document, load, matrices
from tutor.problems.io.writer import to_document
from tutor.problems.logistic import Logistic

H, ROW, OTHER, X = [[2, 1], [1, 4]], [[1, 1]], [[1, -1]], np.array([2.0, 5.0])
VALUE = (2 * 4 + 2 * 10 + 4 * 25) / 2 - 3 * 2 + 2 * 5


@pytest.fixture(params=["mat", "npz"])
def saved(request, tmp_path):
    def save(**arrays):
        path = tmp_path / f"model.{request.param}"
        savemat(path, arrays) if request.param == "mat" else np.savez(path, **arrays)
        return path

    return save


def rows_at(problem, x):
    return list(zip(problem.constraints.is_equality.tolist(), problem.constraints.values(x).tolist()))


def test_the_names_of_quadprog(saved):
    problem = load(saved(H=H, f=[-3, 2], A=ROW, b=[2], Aeq=OTHER, beq=[1], lb=[0, -np.inf], ub=[], x0=X, intcon=[2]))
    assert problem.objective(X) == VALUE and rows_at(problem, X) == [(True, -4), (False, 5), (False, -2)]
    assert problem.notes == ("The file is read as: minimize ½xᵀHx + fᵀx subject to A x <= b, Aeq x = beq, x >= lb.",)
    assert problem.start.tolist() == [2, 5] and problem.integer == (1,)


@pytest.mark.parametrize(
    ("arrays", "rows"),
    [
        ({"H": H, "f": [-3, 2], "A": ROW, "b": [2], "Aeq": [], "beq": []}, [(False, 5)]),
        ({"Q": H, "c": [-3, 2]}, []),
        ({"Q": H, "c": [-3, 2], "A": ROW, "b": [2], "G": OTHER, "h": [1]}, [(True, 5), (False, -4)]),
        ({"Q": H, "c": [-3, 2], "A_ub": ROW, "b_ub": [2]}, [(False, 5)]),
        ({"P": H, "q": [-3, 2], "A": ROW, "b": [2], "x0": X}, [(True, 5)]),
    ],
)
def test_names_that_leave_one_reading(saved, arrays, rows):
    problem = load(saved(**arrays))
    assert problem.objective(X) == VALUE and rows_at(problem, X) == rows and "is read as" in problem.notes[0]


@pytest.mark.parametrize(
    ("arrays", "objective", "rows"),
    [
        ({"Q": H, "c": [-3, 2], "A": ROW, "b": [2]}, "1/2 x^T Q x + c^T x", ["A x = b"]),
        ({"c": [-3, 2], "A_ub": ROW, "b_ub": [2]}, "c^T x", ["A_ub x <= b_ub", "x >= 0"]),
        ({"A": H, "b": [1, 2]}, "1/2 norm(A x - b)^2", None),
        ({"x": [1], "M": H, "d": [1, 2], "note": "text"}, "1/2 norm(M w - d)^2", None),
    ],
)
def test_other_names_get_a_problem_file_to_copy(saved, arrays, objective, rows):
    with pytest.raises(InputError) as refusal:
        load(path := saved(**arrays))
    advice = tomllib.loads(str(refusal.value).partition("\n")[2])
    assert (advice["minimize"], advice.get("subject_to"), advice["data"]) == (objective, rows, path.name)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"lb": 0}, "first variable only"),
        ({"A": ROW, "b": [1, 2]}, "b has size 2"),
        ({"Aeq": ROW}, "Aeq needs one right-hand side"),
        ({"Aeq": ROW, "bqe": [1]}, "Did you mean 'beq'"),
    ],
)
def test_faults_are_told_in_the_files_own_names(saved, more, message):
    with pytest.raises(InputError, match=message):
        load(saved(H=H, f=[-3, 2], **more))


def test_keys_may_name_the_arrays_of_data(saved):
    path = saved(Q=H, q=[-3, 2], A=ROW, b=[2], spare=[1])
    problem = matrices.read({"data": path.name, "P": "Q", "G": "A", "h": "b"}, path.parent)
    assert problem.objective(X) == VALUE and rows_at(problem, X) == [(False, 5)] and "spare" in problem.notes[0]


def test_matrices_from_files(tmp_path):
    (tmp_path / "P.csv").write_text("2,1\n1,4\n")
    (tmp_path / "q.txt").write_text("-3\n2\n")
    G = {"shape": [1, 2], "rows": [1], "columns": [2], "values": [3]}
    problem = from_document({"P": {"file": "P.csv"}, "q": {"file": "q.txt"}, "G": G, "h": [1]}, tmp_path)
    assert problem.objective(X) == VALUE and rows_at(problem, X) == [(False, 14)]


def test_a_sparse_problem_stays_sparse_and_can_be_written():
    n = 20_000
    D = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    problem = from_document({"P": D.T @ D, "q": np.ones(n), "G": D, "h": np.ones(n - 1), "lb": 0})
    x = 3.0 * np.arange(n)
    assert problem.constraints.labels[-1] == f"x{n} ≥ 0"
    for found in (problem, from_document(to_document(problem))):
        assert is_sparse(found.objective.curvature) and is_sparse(found.constraints.coefficients)
        assert found.objective(x) == 9 * (n - 1) / 2 + x.sum()
        assert np.array_equal(found.constraints.values(x), np.append(np.full(n - 1, 2), -x))


FEATURES, LABELS = np.array([[1, 0], [2, 1], [0, 3.0]]), np.array([1, -1, 1.0])


@pytest.mark.parametrize(
    ("text", "keys"),
    [("1 1:1\n-1 1:2 2:1\n1 2:3\n", {}), ("1 0 1\n2 1 -1\n0 3 1\n", {"columns": ["a", "b", "y"]}), (None, {})],
)
def test_regressions_take_every_source(tmp_path, saved, text, keys):
    path = saved(X=FEATURES, y=LABELS, tau=0.5) if text is None else tmp_path / "cases"
    if text:
        path.write_text(text)
    lasso = from_document({"lasso": "y", "tau": 2, "data": path.name, **keys}, tmp_path)
    logistic = from_document({"logistic": "y", "intercept": False, "data": path.name, **keys}, tmp_path)
    assert lasso.objective(X) == pytest.approx(np.sum((FEATURES @ X - LABELS) ** 2) / 2 + 2 * 7)
    assert logistic.objective(X) == pytest.approx(np.log1p(np.exp(-LABELS * (FEATURES @ X))).sum())


def test_features_are_not_guessed_among_several_arrays(saved):
    path = saved(X=FEATURES, y=LABELS, weights=[1, 2, 3])
    with pytest.raises(InputError, match='features = "X"'):
        from_document({"logistic": "y", "data": path.name}, path.parent)
    assert from_document({"logistic": "y", "data": path.name, "features": "X"}, path.parent).n == 3


@pytest.mark.parametrize("ridge", [0, 0.5])
def test_a_sparse_logistic_loss_agrees_with_the_dense_one(ridge):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(1000, 30)) * (rng.random((1000, 30)) < 0.08)
    A[:, 0], A[:, 1] = 0, 1e4 * A[:, 2]
    keys = {"logistic": rng.choice([-1, 1], 1000), "ridge": ridge, "intercept": True}
    problem, x = from_document({"A": sparse.csr_array(A), **keys}), np.append([0, 0], rng.normal(size=29) / 50)
    f, g = problem.objective, from_document({"A": A, **keys}).objective
    for part in ("__call__", "gradient", "hessian", "duality_gap"):
        assert getattr(f, part)(x) == pytest.approx(getattr(g, part)(x))
    assert f.curvature_bounds() == pytest.approx(g.curvature_bounds()) and f.separating_direction is None
    again = from_document(tomllib.loads(tomli_w.dumps(to_document(problem)))).objective
    assert is_sparse(again.rows) and again(x) == f(x)


def test_sparse_classes_that_are_separable():
    f = Logistic(sparse.csr_array(FEATURES), LABELS)
    assert f.separating_direction is None
    f = Logistic(sparse.csr_array(FEATURES), np.array([-1, -1, 1.0]))
    slopes = dense(f.rows) @ f.separating_direction
    assert slopes.max() <= 1e-9 and slopes.min() < 0
