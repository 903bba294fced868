"""The explanations of the proximal gradient method, against values derived by hand."""

from pathlib import Path

import pytest
import scipy.io
import scipy.sparse

DATA = ("--let", "A = [[1, 1], [0, 1], [1, 0]]", "--let", "b = [3, 1, 3]")


def explained(tutor, *arguments):
    return tutor("run", "proximal-gradient", *arguments, "--explain", "--all", "--max-iter", 4)[1]


@pytest.mark.parametrize(
    ("problem", "parts", "bound"),
    [
        # u = −b/2 has the value 57/8 before the constant.
        (
            ("--minimize", "1/2 norm(A x - b)^2 + 3 norm(x, 1) + 7", *DATA),
            "f = 16.5 is the constant 7, plus ½‖Ax − b‖² = 9.5, plus the penalty 0",
            "is 14.125, a lower bound",
        ),
        (
            ("--maximize", "7 - 1/2 norm(A x - b)^2 - 3 norm(x, 1)", *DATA),
            "f = -2.5 is the constant 7, minus ½‖Ax − b‖² = 9.5, minus the penalty 0",
            "is -0.125, an upper bound",
        ),
        # A = √2 and b = 3√2, so u = −b/6 has the value −1/4 + 3.
        (
            ("--minimize", "(x - 3)^2 + |x| + 7"),
            "f = 16 is the constant 7, plus ½‖Ax − b‖² = 9, plus the penalty 0",
            "the lower bound 9.75",
        ),
        (
            ("--minimize", "x^2 - 6x + |x|"),
            "f = 0 is the constant -9, plus ½‖Ax − b‖² = 9, plus the penalty 0",
            "the lower bound -6.25",
        ),
    ],
)
def test_the_parts_add_up_to_f(tutor, problem, parts, bound):
    text = explained(tutor, *problem)
    assert parts in text and bound in text


def test_the_support_is_given_by_names(tutor):
    """x₁ = (1, 1/3) and x₂ = (11/9, 1/9). Then z₂ = 26/27 is within the threshold 1."""
    text = explained(tutor, "small-lasso")
    assert "The support gains x₁ and x₂" in text and "The support loses x₂" in text
    table = tutor("run", "proximal-gradient", "small-lasso")[1]
    assert "{x₁, x₂}" in table and "{x₁}" in table


def test_a_projection_keeps_the_constant(tutor):
    """α = 1/2 leads from 0 to z = 3, which is projected to 1."""
    text = explained(tutor, "--minimize", "(x - 3)^2 + 7", "--subject-to", "0 <= x <= 1", "--start", "0")
    assert "α = 1/M = 0.5" in text and "It moves z by 2, to 1" in text and "f decreased from 16 to 11" in text


@pytest.mark.parametrize("n", [40, 1500])
def test_a_sparse_lasso_is_explained_and_monitored(tutor, n):
    """With A = I and b = 2 everywhere, f(0) = 2n."""
    scipy.io.mmwrite("A.mtx", scipy.sparse.identity(n))
    Path("p.toml").write_text(f'minimize = "1/2 norm(A x - b)^2 + norm(x, 1)"\nA = {{ file = "A.mtx" }}\nb = {[2] * n}')
    status, output, _ = tutor("run", "proximal-gradient", "p.toml", "--explain", "--exact")
    assert status == 0 and f"½‖Ax − b‖² = {2 * n}" in output and "✗" not in output
