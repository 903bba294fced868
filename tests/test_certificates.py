"""Ranks, Farkas certificates and unbounded directions, on cases that can be settled by hand."""

import numpy as np
import pytest

from tutor.certificates.infeasibility import farkas, verified
from tutor.certificates.unboundedness import unbounded_ray
from tutor.certificates.unboundedness.rays import looks_unbounded
from tutor.numerics.null_space import null_space, rank, right_inverse, row_basis
from tutor.problems.io import from_document

ORIGIN, NEAR = np.zeros(2), np.array([1, 1 + 1e-7])


def stated(objective, *constraints):
    problem = from_document({"variables": ["x", "y"], "minimize": objective, "subject_to": list(constraints)})
    return problem.objective, problem.constraints


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-200, 1, 1e200), (1e15, 1e-15, 3)])
def test_the_units_of_a_row_change_no_rank_and_no_null_space(units):
    A = np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 9]]) * np.array(units)[:, None]
    assert rank(A) == len(row_basis(A).basis) == 2
    assert abs(null_space(A).ravel()) == pytest.approx(np.array([1, 2, 1]) / 6**0.5)
    assert right_inverse(A[:2]) @ (A[:2] @ np.ones(3)) == pytest.approx(np.ones(3))


def test_a_row_that_a_subspace_already_keeps_takes_nothing_from_it():
    row = np.array([[0.1, 0.2, 0.7]])
    assert null_space(3 * row, within=null_space(row)).shape == (2, 2)
    assert null_space(np.zeros((0, 3))).shape == (3, 3)


def test_a_near_certificate_is_mended_only_if_an_exact_one_exists():
    parallel, crossing = (stated("x", "x - y >= 1", f"x <= {slope} y")[1] for slope in (1, 1 + 1e-8))
    assert verified(parallel, ORIGIN, NEAR) is None
    proof = farkas(parallel, ORIGIN, NEAR)
    assert proof.y == pytest.approx([1, 1]) and "reads 0 ≤ -1" in proof.verdict().outcome.reason.replace("−", "-")
    assert farkas(crossing, ORIGIN, NEAR) is None


def test_a_certificate_needs_the_right_signs_and_a_convex_sum():
    assert verified(stated("x", "x >= 0", "x <= 1")[1], ORIGIN, -np.ones(2)) is None
    assert verified(stated("x", "x^2 + y^2 >= 1")[1], ORIGIN, np.ones(1)) is None


def test_disjoint_discs_are_refuted_midway_and_touching_ones_are_not():
    apart, touching = (stated("x", "x^2 + y^2 <= 1", f"(x - {at})^2 + y^2 <= 1")[1] for at in (4, 2))
    proof = farkas(apart, np.array([1.5, 0.3]), np.ones(2))
    assert proof.least == pytest.approx(6, rel=1e-3) and proof.verdict().outcome.status == "infeasible"
    assert farkas(touching, np.array([1.0, 0]), np.ones(2)).verdict().outcome.status == "stalled"


def test_a_near_ray_is_mended_only_if_an_exact_one_exists():
    parallel, closing = (stated("-x - y", "x - y >= -1", f"x <= {slope} y") for slope in (1, 1 - 1e-8))
    assert not looks_unbounded(*parallel, ORIGIN, NEAR)
    assert unbounded_ray(*parallel, ORIGIN, NEAR).d == pytest.approx([1, 1], abs=1e-12)
    assert unbounded_ray(*closing, ORIGIN, NEAR) is None


@pytest.mark.parametrize(
    "problem, is_unbounded",
    [
        (("(x - y)^2 - x",), True),
        (("(x - y)^2 + 1e-9 x^2 - x",), False),
        (("x^2 - y^2 - x", "x = y"), True),
        (("-ln(1 + x)",), True),
        (("exp(-x)",), False),
        (("-x", "exp(-y) <= 2"), True),
        (("-x", "exp(-y) = 1"), False),
        (("-x", "x^2 <= y"), False),
    ],
)
def test_the_diagonal_as_an_unbounded_direction(problem, is_unbounded):
    assert (unbounded_ray(*stated(*problem), ORIGIN, np.ones(2)) is not None) == is_unbounded


def test_a_sum_may_be_convex_only_where_the_bounds_allow_x_to_be():
    x, y = np.full(2, 0.5), np.array([1.0, 4, 0, 0])
    rows = ("1/x + 1/y <= 1", "x + y <= 1", "y >= 0")
    assert verified(stated("x", *rows, "x >= 0")[1], x, y).least == pytest.approx(3)
    assert verified(stated("x", *rows, "x >= -5")[1], x, y) is None  # (−1, 1) is feasible
    mean = stated("x", "sqrt(x y) >= 2", "x + y <= 1", "x >= 0", "y >= 0")[1]
    assert verified(mean, x, np.array([1, 0.5, 0, 0])).least == pytest.approx(1.5)
