import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.errors import InputError
from tutor.problems.io import from_document, load
from tutor.problems.io.writer import to_document

T = np.arange(6.0)
Y = np.array([8.1, 4.7, 3.1, 1.7, 1.2, 0.6])


def finish(document, name="trust-region", folder=Path()):
    run = Run(algorithms.find(name), from_document(document, folder), Options(max_iter=150))
    return run.trace.finish(), run.answer


def fit(formula, start, **columns):
    return {"fit": formula, "data": columns or {"t": T, "y": Y}, "start": start}


@pytest.mark.parametrize("name", ["newton-system", "gauss-newton", "trust-region", "newton", "gradient-descent"])
@pytest.mark.parametrize(
    ("equations", "start"),
    [
        (["x^2 + 1 = 0"], [2]),
        (["x^2 + 1e-20 = 0"], [1e-7]),
        (["exp(x) = 0"], [-15]),
        (["exp(x) = 0"], [-800]),
        (["1/x = 0"], [1e9]),
        (["tanh(x) = 1"], [15]),
        (["x + y = 1", "x + y = 1 + 1e-10"], [0, 0]),
        (["x - y = 0", "x - y = 1"], [1e17, 1e17]),
        (["x y = 1", "x = 0"], [1e-9, 1e9]),
    ],
)
def test_a_system_with_no_root_never_converges(name, equations, start):
    assert finish({"equations": equations, "start": start}, name)[0].status != "converged"


def test_the_edge_of_the_domain_is_no_root_while_a_residual_remains():
    assert finish({"equations": ["sqrt(x) + 1e-12 = 0"], "start": [1e-18]}, "newton-system")[0].status != "converged"


def test_the_same_formulas_converge_as_residuals_but_not_as_equations():
    formulas = ["x = 1", "x = 3"]
    outcome, answer = finish({"residuals": formulas})
    assert outcome.status == "converged" and (answer.x[0], answer.f) == pytest.approx((2, 1))
    outcome, _ = finish({"equations": formulas})
    assert outcome.status == "stalled" and "no root" in outcome.reason


@pytest.mark.parametrize("name", ["trust-region", "gauss-newton", "newton"])
@pytest.mark.parametrize(("height", "time"), [(1, 1), (1e-12, 1), (1e12, 1), (1e6, 1e-6), (1e-6, 1e6)])
def test_a_fit_is_the_same_in_any_units(name, height, time):
    best = optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), T, Y, [3, 1], xtol=1e-15, ftol=1e-15)[0]
    outcome, answer = finish(fit("y = a exp(-b t)", [3 * height, 1 / time], t=T * time, y=Y * height), name)
    assert outcome.status == "converged"
    assert answer.x / [height, 1 / time] == pytest.approx(best, rel=1e-7)


def test_a_formula_on_the_left_and_several_columns_from_a_file(tmp_path):
    rng = np.random.default_rng(0)
    u, v, y = rng.uniform(1, 2, (3, 8))
    rows = [f"{a},{b},run {i},{c}" for i, (a, b, c) in enumerate(zip(u, v, y))]
    (tmp_path / "points.csv").write_text("\n".join(["x_1,e (V),note,y", *rows]))
    outcome, answer = finish({"fit": "ln(y) = a + b x1 + c e", "data": "points.csv"}, folder=tmp_path)
    assert outcome.status == "converged"
    assert answer.x == pytest.approx(np.linalg.lstsq(np.column_stack([u**0, u, v]), np.log(y))[0])


def test_a_power_law_may_have_a_row_at_zero():
    outcome, answer = finish(fit("y = a t^b", [1, 1], t=T, y=3 * T**1.5))
    assert outcome.status == "converged" and answer.x == pytest.approx([3, 1.5])


def test_a_redundant_unknown_does_not_prevent_convergence():
    outcome, answer = finish(fit("y = a b t + c", [1, -2, 0]))
    assert outcome.status == "converged"
    assert [answer.x[0] * answer.x[1], answer.x[2]] == pytest.approx(np.polyfit(T, Y, 1))


def test_a_nearly_exact_fit_keeps_the_digits_of_its_residual_sum():
    outcome, answer = finish(fit("y = a t", [1], t=[1, 1], y=[1.0000000000001, 0.9999999999999]))
    assert outcome.status == "converged" and answer.f == pytest.approx(1e-26, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (fit("y = a (1 - exp(-b t))", [1, 900]), "plateau"),
        (fit("y = a b t + c", [0, 0, 0]), "no minimum"),
        ({"residuals": ["exp(x) + 1"], "start": [-30]}, ""),
        (fit("y = a/(1 + b t)", [8e16, 1e16], t=T + 1, y=[8, 3.5, 2.9, 2, 1.4, 1.5]), "degenerated"),
        ({"residuals": ["1/x", "1"], "start": [1e6]}, ""),
    ],
)
def test_a_flat_spot_is_no_fit(document, words):
    outcome, _ = finish(document)
    assert outcome.status != "converged" and words in outcome.reason


def test_linear_residuals_under_constraints_are_a_qp():
    problem = from_document({"residuals": ["x - 2", "x + y"], "subject_to": ["y >= 0"]})
    assert problem.is_qp and problem.objective(np.array([3.0, 1])) == pytest.approx(8.5)


@pytest.mark.parametrize(
    "problem", [load("decay-fit"), load("circle-and-hyperbola"), families.find("least-squares").sample(1)]
)
def test_derivatives_and_the_written_form(problem):
    f, x = problem.objective, np.array([1.3, 0.4])
    assert f.gradient(x) == pytest.approx(optimize.approx_fprime(x, f), rel=1e-5)
    assert f.hessian(x) == pytest.approx(optimize.approx_fprime(x, f.gradient), rel=1e-5)
    assert f.values(np.array([x, 2 * x])) == pytest.approx([f(x), f(2 * x)])
    again = from_document(to_document(problem)).objective
    assert again.residuals(x) == pytest.approx(f.residuals(x)) and again.needs_root == f.needs_root


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"equations": []}, "empty"),
        ({"equations": ["x = 1", "x + y <= 2"]}, "equation 2: .*only comparison"),
        ({"equations": ["1 = 2"]}, "no variable"),
        ({"equations": ["x = 1"], "subject_to": ["x >= 0"]}, "subject_to"),
        ({"fit": "y = a t"}, "needs a table"),
        ({"fit": "y = a t", "data": "missing.csv"}, "missing.csv"),
        (fit("a t", [1]), "one equation"),
        (fit("Y = a t", [1]), "Y is no column.*'y'"),
        (fit("z = a t", [1]), "z is no column"),
        (fit("y = a x", [1]), "x is no column"),
        (fit("y = a ln(t)", [1]), r"ln\(t\) is undefined in row 1"),
        (fit("y = a t", [1], t=[1, 2], y=[1]), "same length"),
    ],
)
def test_bad_input_is_named(document, words):
    with pytest.raises(InputError, match=words):
        from_document(document)


def test_a_file_in_nists_layout_becomes_a_fit(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "nist.py"))
    (tmp_path / "Toy.dat").write_text(
        "Data:  1 Response\nModel: Toy\n  pi = 3.14159E0\n  log[y] = b1 * exp[-x]\n     + b2*x**2/pi  +  e\n\n"
        "  b1 = 1 2 0 0\n  b2 = 3 4 0 0\nResidual Sum of Squares: 5E-1\nData: y x\n 1E0 0\n 2E0 1\n 3E0 2\n"
    )
    dataset = script["read_dataset"](tmp_path / "Toy.dat")
    problem = load(script["write_fits"](dataset, tmp_path)[1])
    x = np.arange(3)
    assert dataset.residual_sum == 0.5
    assert problem.objective.residuals(problem.x0) == pytest.approx(np.log(x + 1) - 2 * np.exp(-x) - 4 * x**2 / np.pi)
