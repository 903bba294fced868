"""CPLEX LP files, and both them and MPS files against the writer of HiGHS."""

import gzip
import random
import re

import numpy as np
import pytest
from scipy import sparse

from tutor.errors import InputError
from tutor.numerics.matrices import is_sparse
from tutor.problems.io import load

MODEL = """\
\\ Every part of the format.
Maximize
 gain: 3 x - 5.5 y + 7 + [ - 2 x^2 + 3 x * y ] / 2
Subject To
 first: x
   + z <= 4 \\ a row on two lines
 band: -2 <= 2 y - z <= 12
 x + w = 1
Bounds
 -1 <= x <= 3
 y free
 z <= +inf
General
 z
Binary
 w
End
"""


@pytest.fixture
def read(tmp_path):
    def save_and_load(content, name="model.lp"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name)

    return save_and_load


def numbers(problem):
    f, rows = problem.objective, problem.constraints
    parts = (f.P, f.q, f.r, rows.matrix, rows.rhs, rows.is_equality, problem.integer, problem.maximize)
    return [np.asarray(part).tolist() for part in parts]


def test_every_part_is_read(read):
    problem, (x, y, z, w) = read(MODEL), (2.0, 3.0, 5.0, 7.0)
    point = np.array([x, y, z, w])
    assert problem.variables == ("x", "y", "z", "w") and problem.integer == (2, 3)
    assert problem.in_users_sense(problem.objective(point)) == 3 * x - 5.5 * y + 7 - x**2 + 1.5 * x * y
    assert dict(zip(problem.constraints.labels, problem.constraints.values(point))) == {
        "first ≤ 4": x + z - 4,
        "band ≥ -2": -2 - (2 * y - z),
        "band ≤ 12": 2 * y - z - 12,
        "row 3 = 1": x + w - 1,
        "x ≥ -1": -1 - x,
        "x ≤ 3": x - 3,
        "z ≥ 0": -z,
        "w ≥ 0": -w,
        "w ≤ 1": w - 1,
    }


SAME_MODEL = {
    "upper case": MODEL.upper(),
    "short keywords": MODEL.replace("Maximize\n", "max").replace("Subject To\n", "s.t.").replace("General\n", "gen"),
    "no blanks": re.sub(r" ?([-+*^/=<:\[\]]) ?|(?<=\d) ", r"\1", MODEL),
    "other relations": MODEL.replace("z <= 4", "z < 4").replace("-1 <= x <= 3", "3 => x ≥ −1"),
    "repeated terms": MODEL.replace("3 x -", "x + 2 x -").replace("3 x * y", "x * y + 2 y * x"),
    "a sign before the bracket": MODEL.replace("+ [ - 2 x^2 + 3", "- [ 2 x ^ 2 - 3"),
    "a constant on the left": MODEL.replace("z <= 4", "z + 1 <= 5"),
    "infinite bounds": MODEL.replace("y free", "-infinity <= y <= 1e30"),
    "indices": re.sub(r"\bx\b", "x[1,a]", re.sub(r"\by\b", "y(2)", MODEL)),
    "keywords as names": re.sub(r"\by\b", "bound", MODEL).replace("band", "end"),
    "an empty section": MODEL.replace("End", "Semi-continuous\nEnd"),
    "UTF-16 and CRLF": MODEL.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(MODEL.encode()),
}


@pytest.mark.parametrize("dialect", SAME_MODEL)
def test_dialects_give_the_same_model(read, dialect):
    assert numbers(read(SAME_MODEL[dialect])) == numbers(read(MODEL))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End\n", "", "line 16: .*cut off"),
        ("End\n", "End\nx <= 1\n", "line 18: after End"),
        ("Maximize", "Maximal", "line 2: Minimize or Maximize"),
        ("Subject To\n", "", "line 4: .*Subject To"),
        ("5.5 y", "5,5 y", "line 3: .*with a point"),
        ("5.5 y", "y/2", "line 3: 'y/2' cannot be a name"),
        ("5.5 y", "y²", "line 3: 'y²' cannot be a name"),
        ("5.5 y", "y^2", "line 3: .*inside"),
        ("5.5 y", "1e30 y", "line 3: .*too large"),
        ("5.5 y", "2e1 + e1", "line 3: 'e1' may be the variable"),
        ("] / 2", "]", "line 3: .*must end in"),
        ("x^2", "x^3", r"line 3: \^2"),
        ("z <= 4", "z <= 4 y", "line 6: .*one number"),
        ("z <= 4", "z <= y", "line 6: a number on the right"),
        ("z <= 4", "z", "line 7: .*not 'band:'"),
        ("+ z <= 4", "+ [ z^2 ] <= 4", "line 6: a quadratic constraint"),
        ("z <= 12", "z >= 12", "line 7: a range"),
        (" x + w", " st + w", "line 8: .*again"),
        ("y free", "2 y <= 1", "line 11: a line of Bounds"),
        ("y free", "y <= -1", "line 11: .*negative upper bound"),
        ("y free", "y >= inf", "line 11: .*wrong side"),
        ("General", "SOS", "line 13: the section SOS"),
        (MODEL, "max: 3x;\nc1: x <= 4;\n", "line 1: .*lp_solve"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(InputError, match=f"model.lp: {message}"):
        read(MODEL.replace(old, new))


def test_a_misspelt_bound_gets_a_note(read):
    assert "Y" in read(MODEL.replace("y free", "Y free")).notes[0]


def test_a_cut_off_or_damaged_file_gets_one_message(read):
    for length in range(len(MODEL) - 1):
        with pytest.raises(InputError, match="model.lp: line"):
            read(MODEL[:length])
    rng = random.Random(0)
    for _ in range(400):
        at = rng.randrange(len(MODEL))
        try:
            problem = read(MODEL[:at] + rng.choice([*"+-*^[]:<=\n 1e.", "inf", ""]) + MODEL[at + rng.randrange(3) :])
        except InputError as error:
            assert "model.lp: " in str(error)
        else:
            assert problem.defined_at(problem.x0)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("n", [3, 8, 200])
def test_what_highs_writes_is_the_model_it_was_given(tmp_path, suffix, n):
    highspy, rng = pytest.importorskip("highspy"), np.random.default_rng(n)
    A, R = (rng.integers(-8, 9, (n, n)) / 4 * (rng.random((n, n)) < 4 / n) for _ in "AR")
    P, q = R @ R.T + np.eye(n), rng.integers(1, 9, n) / 2
    low, high = rng.choice([-np.inf, -3, 0, 1], 2 * n), rng.choice([1, 2.5, np.inf], 2 * n)
    high[:n][np.isinf(low[:n])] = 4
    highs, rows, triangle = highspy.Highs(), sparse.csr_array(A), sparse.csc_array(np.tril(P))
    highs.setOptionValue("output_flag", False)
    highs.addVars(n, low[n:], high[n:])
    highs.changeColsCost(n, np.arange(n), q)
    highs.changeObjectiveOffset(2.5)
    highs.addRows(n, low[:n], high[:n], rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.passHessian(n, triangle.nnz, 1, triangle.indptr[:-1], triangle.indices, triangle.data)
    highs.writeModel(str(path := tmp_path / f"model.{suffix}"))
    problem, x = load(path), 3 * rng.normal(size=n)
    values = np.append(A @ x, x)
    assert problem.objective(x) == pytest.approx(x @ P @ x / 2 + q @ x + 2.5)
    assert problem.constraints.violations(x).sum() == pytest.approx(abs(values - np.clip(values, low, high)).sum())
    assert is_sparse(problem.constraints.coefficients) == is_sparse(problem.objective.curvature) == (n == 200)
