"""Conjugate gradients against direct solves, and on matrices that are not positive definite."""

import numpy as np
import pytest
from scipy.linalg import hilbert
from scipy.sparse.linalg import cg as scipy_cg

from tutor import algorithms
from tutor.algorithms.core.driver import Options, Run
from tutor.errors import InputError
from tutor.problems.io import from_document, load


def solve(problem, **settings):
    problem = load(problem) if isinstance(problem, str) else from_document(problem)
    run = Run(algorithms.find("cg"), problem, Options(settings))
    run.trace.finish()
    return run


def test_two_steps_by_hand():
    first, second, last = solve("two-steps").trace.rows
    assert (first["alpha"], second["beta"], second["alpha"]) == pytest.approx((18 / 45, 0.36, 5 / 18))
    assert last["x"] == pytest.approx([2, -1])


def test_one_step_for_each_distinct_eigenvalue():
    assert len(solve("three-eigenvalues").trace.rows) - 1 == 3


@pytest.mark.parametrize("seed", range(8))
def test_iterates_are_scipys(seed):
    rng = np.random.default_rng(seed)
    B, b = rng.standard_normal((3 * seed + 4, seed + 1)), rng.standard_normal(seed + 1)
    A, theirs = B.T @ B, []
    scipy_cg(A, b, rtol=1e-10, callback=lambda x: theirs.append(x.copy()))
    run = solve({"P": A, "q": -b})
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx(np.linalg.solve(A, b), abs=1e-7)
    for row, x in zip(run.trace.rows[1:], theirs):
        assert row["x"] == pytest.approx(x, abs=1e-9)


def test_the_delay_is_rounding():
    plain, mended = solve("lost-orthogonality"), solve("lost-orthogonality", reorthogonalize="yes")
    assert len(mended.trace.rows) - 1 == 24 < len(plain.trace.rows) - 6
    assert plain.trace.outcome.status == mended.trace.outcome.status == "converged"


def test_start_at_the_solution():
    run = solve({"P": np.eye(2), "q": [0, 0], "start": [0, 0]})
    assert (run.trace.outcome.status, len(run.trace.rows)) == ("converged", 1)


@pytest.mark.parametrize(
    "formula",
    ["x^2 - y^2 + x + 4y", "x^2 - y^2 + x", "(x + y)^2 + x", "(0.1x + 0.3y)^2 + y", "3x"],
    ids=["indefinite", "saddle reached", "singular", "singular but for rounding", "linear"],
)
def test_no_minimum(formula):
    assert solve({"minimize": formula}).trace.outcome.status == "unbounded"


def test_singular_system_gives_the_nearest_solution():
    run = solve({"minimize": "(x + y - 2)^2", "start": [5, 1]})
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx([3, -1])


def test_scales_that_differ_by_a_million():
    run = solve({"maximize": "-1e12 (x - 1)^2 - (y - 2)^2"})
    assert run.trace.outcome.status == "converged"
    assert run.answer.x == pytest.approx([1, 2])


def test_hilbert_matrix():
    run = solve({"P": hilbert(8), "q": -np.ones(8)})
    assert run.answer.f == pytest.approx(-(8**2) / 2)  # the entries of the inverse add up to n²


def test_refuses_what_is_not_quadratic():
    with pytest.raises(InputError, match="not quadratic.*gradient-descent"):
        solve("rosenbrock")
