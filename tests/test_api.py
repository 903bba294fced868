import math
from itertools import islice

import numpy as np
import pytest

import tutor


def test_a_run_is_computed_only_as_far_as_it_is_read():
    first, second = islice(tutor.run("gradient-descent", "zigzag", step=1e-12, max_iter=10**9), 2)
    assert second.x == pytest.approx(first.x + first.step * first.direction)


def test_formulas_arrays_and_callables_give_one_answer():
    problems = [
        tutor.problem(minimize="(x - 1)^2 + (y - 2)^2", subject_to=["x + y <= 1"]),
        tutor.problem(P=2 * np.eye(2), q=np.array([-2, -4]), r=5, G=np.ones((1, 2)), h=[1]),
        tutor.problem(minimize=lambda v: (v[0] - 1) ** 2 + (v[1] - 2) ** 2, subject_to="x1 + x2 <= 1", start=[0, 0]),
    ]
    for problem in problems:
        run = tutor.run("primal-dual", problem)
        assert run.status == "converged"
        assert [*run.x, run.f, *run.multipliers] == pytest.approx([0, 1, 2, 2], abs=1e-6)


def test_a_callable_may_leave_its_domain_and_be_maximised():
    run = tutor.run("newton", tutor.problem(maximize=lambda x: math.log(x[0]) - x[0], start=[5]))
    assert (run.status, run.f) == ("converged", pytest.approx(-1))


def test_a_wrong_gradient_is_refused():
    with pytest.raises(tutor.InputError, match="does not belong"):
        tutor.problem(minimize=lambda x: x @ x, gradient=lambda x: 2 * x - 1, start=[1, 2])


def test_claims_series_and_figures():
    assert tutor.check("f[k+1] <= f[k]", algorithm="heavy-ball", on="quadratic").verdict == "refuted"
    run = tutor.run("gradient-descent", "zigzag", step="exact", max_iter=5)
    assert run.series("f[k+1]/f[k]")[:5] == pytest.approx((99 / 101) ** 2)
    [axes] = run.figure("convergence").axes
    assert axes.get_xlabel() and axes.get_ylabel() and "bound" in axes.get_legend().get_texts()[0].get_text()
