"""Explanations, pictures, reports and traces of problems that have vectors, matrices and data."""

import csv
from html import escape

import numpy as np
import pytest
import scipy.sparse
from scipy.io import savemat

from tutor import algorithms
from tutor.algorithms.core import saved
from tutor.algorithms.core.driver import Options, Run
from tutor.debugger import results, variations
from tutor.debugger.letters import gloss, letter_lines
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.debugger.watches import Watch, inspected
from tutor.errors import InputError
from tutor.figures import pictures, terminal
from tutor.figures.of_a_run import pictures_of
from tutor.problems.io.sheet import read_problem
from tutor.reports import write_report

A = "\nwhere A = [[1, 2], [3, 4], [5, 7]], y = [1, 2, 2]"
KINKED = "min norm(A w - y, 1)" + A
MATRIX = "min 1/2 norm(A X - B, fro)^2 + norm(X, nuclear) where A = [1 2; 3 4; 5 7], B = [1 0; 2 1; 2 3]"
LINE = "fit y = a + b x\nx = [1, 2, 3]\ny = [1, 3, 2]"
LARGE = "min 1/2 norm(A w - y)^2\ndata = large.mat"
CASES = [
    ("barrier", KINKED),
    ("active-set", "max -norm(w)^2 - (t - 1)^2 s.t. A w + t >= y" + A),
    ("proximal-gradient", MATRIX),
    ("proximal-gradient", "min norm(p - c)^2 s.t. sum(p) = 1, p >= 0 where c = [0.5, 0.9, -0.2]"),
    ("cg", LINE),
    ("gauss-newton", LINE),
    ("gauss-newton", "fit y = X beta\ndata = small.mat"),
    ("gradient-descent", LARGE),
]


@pytest.fixture(autouse=True)
def data_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, n = np.random.default_rng(0), 20_000
    savemat("small.mat", {"X": rng.standard_normal((9, 3)), "y": rng.standard_normal(9)})
    savemat("large.mat", {"A": scipy.sparse.diags([1.0, 4.0], [-1, 0], (n, n)).tocsc(), "y": np.ones(n)})


def study_of(method, text, max_iter=12):
    return Study(Run(algorithms.find(method), read_problem(text), Options(max_iter=max_iter)))


@pytest.mark.parametrize(("method", "text"), CASES)
def test_every_picture_has_something_to_show(method, text):
    study = study_of(method, text)
    drawn = pictures_of(study)
    assert len(drawn) == len(pictures.names_for(study))
    assert all(terminal.draw(picture, 78, 14).rows for picture in drawn)


@pytest.mark.parametrize(("method", "text"), CASES)
def test_a_trace_opens_without_its_data_file(method, text, tmp_path):
    study = study_of(method, text)
    write_report(study, tmp_path / "run.trace")
    for file in tmp_path.glob("*.mat"):
        file.unlink()
    again = variations.open_saved("run.trace").run
    assert results.problem_lines(again) == results.problem_lines(study.run)
    np.testing.assert_equal(results.final_line(again), results.final_line(study.run))


def test_a_trace_that_could_not_be_opened_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "MAX_DATA_BYTES", 2000)
    with pytest.raises(InputError, match="--max-iter"):
        write_report(study_of("barrier", KINKED), tmp_path / "run.trace")
    assert not (tmp_path / "run.trace").exists()


def test_the_table_leaves_out_the_added_variables(tmp_path):
    write_report(study_of("barrier", KINKED, 50), tmp_path / "run.csv")
    *_, last = csv.DictReader((tmp_path / "run.csv").read_text("utf-8-sig").splitlines())
    w = [float(last["w1"]), float(last["w2"])]
    assert list(last)[:4] == ["k", "w1", "w2", "f"] and None not in last.values()
    assert float(last["f"]) == pytest.approx(abs(np.array([[1, 2], [3, 4], [5, 7]]) @ w - [1, 2, 2]).sum())


def test_the_page_has_the_statement_the_data_and_the_matrix(tmp_path):
    name = "<i>&.toml"
    (tmp_path / name).write_text('minimize = "norm(X - B, fro)^2"\nB = [[1, 2], [3, 4]]')
    write_report(study_of("newton", name), tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "over X ∈ R^(2×2)" in page and "B = [1  2]" in page and "x is your X row by row" in page
    assert "<summary>X*</summary><table><tr><td>1</td><td>2</td></tr>" in page
    assert escape(name) in page and name not in page


@pytest.mark.parametrize(
    ("method", "text", "template", "remark"),
    [
        ("cg", "min norm(A w - y)^2" + A, "Ax = b", "x is your w; A is the Hessian of f, not your A; b is −∇f(0)"),
        ("cg", "min x^T Q x/2 + c^T x where Q = [2 0; 0 1], c = [1, 3]", "Ax = b", "A is your Q; b is minus your c"),
        ("proximal-gradient", "min 2 norm(A x - y)^2 + norm(x, 1)" + A, "‖Ax‖", "A is 2 times your A"),
        ("proximal-gradient", "min norm(A x - y)^2/2 + norm(x, 1)" + A, "‖Ax‖", ""),
        ("barrier", "min norm(x)^2 s.t. A x >= y" + A, "keeps Ax", "A is the matrix of all the equalities, not your A"),
        ("barrier", "min norm(x)^2 s.t. A x >= y" + A, "A step of {norm(A x)}. A Newton step.", ""),
        (
            "barrier",
            "min t^2 + norm(x)^2 s.t. A x >= y" + A,
            "t grows",
            "t is the method's own, not the problem's",
        ),
        ("barrier", KINKED, "x = {x}", "x lists your w, then the added t₁, …, t₃"),
    ],
)
def test_the_books_letters_are_matched_to_the_users(method, text, template, remark):
    assert gloss(study_of(method, text), template) == remark


def test_a_problem_in_plain_numbers_needs_no_remark():
    assert not letter_lines(study_of("cg", "x^2 + 3y^2"))


@pytest.mark.parametrize(
    ("method", "text", "formula", "value"),
    [
        ("proximal-gradient", MATRIX + " from X = [[3, 0], [0, -4]]", "norm(X, nuclear)", 7),
        ("gradient-descent", LARGE, "norm(A w - y)^2", 20_000),
        ("cg", LINE + "\nstart 1, 5", "b", 5),
        ("cg", LINE + "\nstart 1, 0", "norm(y - a - b x)^2", 5),
    ],
)
def test_a_watch_means_the_users_names(method, text, formula, value):
    debugger = Debugger(study_of(method, text))
    assert inspected(debugger.moment(), formula) == pytest.approx(value)
    assert Watch(debugger.study, formula).read(debugger.moment()).state == "value"


def test_the_next_iterate_by_the_users_name():
    debugger = Debugger(study_of("barrier", KINKED))
    list(debugger.go_to(1))
    np.testing.assert_equal(inspected(debugger.moment(), "w[k+1]"), debugger.trace.rows[2]["x"][:2])


def test_a_new_start_for_one_unknown_keeps_the_others():
    study = study_of("barrier", "min norm(w)^2 + mu^2 s.t. A w + mu >= y" + A + "\nstart mu = 7, w = [1, 1]")
    assert variations.with_settings(study, "w = [2, 3], mu = 4").run.problem.x0.tolist() == [7, 2, 3]
    assert variations.with_settings(study, "start = w = [2, 3], mu = 4").run.problem.x0.tolist() == [4, 2, 3]
    with pytest.raises(InputError, match="let y = 1"):
        variations.with_settings(study, "y = 1")


@pytest.mark.parametrize(("text", "change", "f"), [(LINE, "y = [2, 0, 0]", 2), (LARGE, "y = ones(20000) * 2", 40_000)])
def test_other_data(text, change, f):
    problem = variations.with_data(study_of("gradient-descent", text), change).run.problem
    assert problem.objective(np.zeros(problem.n)) == pytest.approx(f)
