import numpy as np
import pytest
from scipy.optimize import linprog

from tutor.problems.io import from_document
from tutor.problems.standard_form import needs_linear_program, standard_form

EVERY_KIND_OF_ROW = {
    "maximize": "3a + 2b - u + w + 7",
    "subject_to": ["1 <= a + b <= 6", "a - u = 2", "2a >= 1", "a >= -3", "a <= 4", "3b <= 9", "w + u <= 5", "w >= b"],
}


def test_solution_and_multipliers_come_back_in_the_users_terms():
    problem = from_document(EVERY_KIND_OF_ROW)
    form, rows = standard_form(problem), problem.constraints
    solved = linprog(form.c, A_eq=form.A, b_eq=form.b)
    x, y = form.point(solved.x), form.multipliers(solved.eqlin.marginals)
    # With u = a − 2 and w = 7 − a the objective is a + 2b + 16, under a + b ≤ 6 and b ≤ 3.
    assert x == pytest.approx([3, 3, 1, 4])
    assert solved.fun + form.offset == pytest.approx(-25)
    assert problem.objective.gradient(x) + rows.matrix.T @ y == pytest.approx(0, abs=1e-12)
    assert np.all(y[~rows.is_equality] >= 0)
    assert y * rows.values(x) == pytest.approx(0, abs=1e-12)


def test_a_feasible_point_survives_the_round_trip():
    form, x = standard_form(from_document(EVERY_KIND_OF_ROW)), np.array([1.0, -0.0, -1.0, 2.0])
    z = form.lift(x)
    assert z.min() >= 0
    assert form.A @ z == pytest.approx(form.b)
    assert form.point(z) == pytest.approx(x)


def test_a_program_in_standard_form_is_left_alone():
    form = standard_form(from_document({"minimize": "x + 2y", "subject_to": ["x + y = 1", "x >= 0", "y >= 0"]}))
    assert (form.A.tolist(), form.b.tolist(), form.c.tolist()) == ([[1, 1]], [1], [1, 2])


def test_the_text_names_each_substitution():
    text = standard_form(from_document(EVERY_KIND_OF_ROW)).text()
    for line in ("a = 0.5 + z1", "b = 3 − z2", "u = z3 − z5", "the negative of what you maximize"):
        assert line in text


@pytest.mark.parametrize(("objective", "constraint"), [("x^2", "x >= 1"), ("x", "x^2 <= 1")])
def test_what_is_not_linear_is_refused(objective, constraint):
    assert "not linear" in needs_linear_program(from_document({"minimize": objective, "subject_to": constraint}))
