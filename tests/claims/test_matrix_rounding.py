import pytest

from tutor.claims.checker import check
from tutor.claims.claim import Claim


@pytest.mark.parametrize(("text", "verdict"), [("eigmin(P) < 0", "refuted"), ("eigmax(P) <= 2", "holds")])
def test_a_double_eigenvalue_survives_the_perturbations(text, verdict):
    assert check(Claim(text, on="nearest-point")).verdict == verdict


@pytest.mark.parametrize(("corner", "stands"), [("0", False), ("1", True)])
def test_rounding_does_not_make_a_determinant_nonzero(corner, stands):
    assert check(Claim(f"det([[0.9, 0, 0.3], [0, -0.1, 0.1], [0.3, 0.1, {corner}]]) != 0")).stands == stands


def test_one_basic_variable_may_come_out_as_a_matrix_of_one_entry():
    claim = Claim("k >= 1 => x_B[k] = B[k]^-1 b + B[k]^-1 (-N[k] x_N[k])", "elimination", "bowl-on-a-line")
    assert check(claim).stands
