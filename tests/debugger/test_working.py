"""The working's own machinery. Each chapter's formulas are tested in test_working_NN.py."""

import json
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.course.entries import Work
from tutor.debugger.study import Study
from tutor.debugger.working import working_of
from tutor.debugger.working.sheet import text_rows
from tutor.numerics.decimals import small_fraction
from tutor.problems.io import from_document


def exact_points(tutor, *arguments):
    return [json.loads(line)["exact"] for line in tutor("run", *arguments, "--exact", "--json")[1].splitlines()]


def shown(study, position):
    return " ".join(" ".join(row for line in working_of(study).at(position) for row, _ in text_rows(line, 200)).split())


def descent(overrides=None, **document):
    problem = from_document({"minimize": "x^2 + 3y^2", "start": [3, 1]} | document)
    return Study(Run(algorithms.find("gradient-descent"), problem, Options({"step": "1/7"}, overrides=overrides or {})))


def test_fractions_are_computed_beyond_what_a_float_could_tell(tutor):
    points = exact_points(tutor, "gradient-descent", "zigzag", "--set", "step=exact", "--max-iter", 5)
    ratio = Fraction(99, 101)
    assert [point["x"] for point in points[:4]] == [[str((-ratio) ** k), str(100 * ratio**k)] for k in range(4)]
    assert points[1]["f"] == str(5050 * ratio**2) and points[5] is None


def test_an_iterate_that_only_converges_to_a_fraction_is_not_called_one(tutor):
    """Newton's iterates for exp(x) = 2x + exp(1/2) − 1 end at the float 0.5, and none of them is 1/2."""
    points = exact_points(tutor, "newton", "--minimize", "exp(x) - exp(1/2) x", "--start", "1", "--tol", "1e-15")
    assert points[0]["x"] == ["1"] and not any(points[1:])


def test_a_maximum_is_given_in_the_users_sense(tutor):
    output = tutor("run", "newton", "--maximize", "x - 3x^2", "--start", "1", "--exact")[1]
    assert "In fractions: x = 1/6, f = 1/12" in output and "(−f)" in output


def test_hardly_any_computed_float_is_taken_for_data():
    assert [small_fraction(value) for value in (0.1 + 0.2, 2 / 101, 1e-8)] == [
        Fraction(3, 10),
        Fraction(2, 101),
        Fraction(1, 10**8),
    ]
    floats = np.random.default_rng(0).lognormal(0, 4, 3000)
    assert not any(map(small_fraction, floats.tolist()))


def test_a_late_step_is_the_same_however_it_is_reached():
    direct, stepped = descent(), descent()
    for study in (direct, stepped):
        study.run.trace.finish()
    texts = [shown(stepped, position) for position in range(9)]
    assert shown(direct, 8) == texts[8] and "(375/343, 1/343)" in texts[8]  # x(5/7)³ and y(1/7)³


def test_a_formula_that_the_run_does_not_follow_is_not_shown():
    study = descent()
    study.run.trace.finish()
    study.works = [Work(("Move",), ("x+ = x - alpha d",)), Work(("Iterate",), ("f(x) < 0",))]
    assert all(line.differs for position in (0, 2) for line in working_of(study).at(position))
    assert "x₊ ≈ (2.14286, 0.142857)" in shown(study, 2) and "−" not in shown(study, 2)


def test_the_working_follows_a_step_that_the_user_chose():
    study = descent({2: 0.25})
    study.run.trace.finish()
    assert "(3/2, −1/2)" in shown(study, 2)


@pytest.mark.parametrize("suffix", ["md", "tex"])
def test_the_documents_hold_the_same_working_and_keep_the_users_text_as_text(tutor, suffix):
    name = "a_b$%#{x}.toml"
    Path(name).write_text('minimize = "(x - 1)^2 + (y - 2.5)^2"\nsubject_to = ["x + 3y <= 2"]\nstart = [0, 0]', "utf-8")
    assert tutor("report", "active-set", name, "-o", f"working.{suffix}")[0] == 0
    text = Path(f"working.{suffix}").read_text("utf-8")
    # The projection of (1, 5/2) on x + 3y = 2 is (7/20, 11/20).
    assert r"\frac{7}{20}, \frac{11}{20}" in text and r"\begin{pmatrix}" in text
    assert (r"a\_b\$%\#{x}" if suffix == "md" else r"a\_b\$\%\#\{x\}") in text
    assert suffix == "md" or text.isascii()
    if suffix == "tex" and shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "working.tex"], check=True, capture_output=True)
