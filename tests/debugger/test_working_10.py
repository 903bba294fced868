import re

import pytest

LINE = ("--minimize", "x", "--subject-to", "x >= 1", "--start", "2")
MIXED = ("--maximize", "x + 2y + z", "--subject-to", "x - z = 1", "--subject-to", "x^2 + y^2 <= 4", "--start", "0,0,0")


def results(tutor, *arguments):
    """Each line's left side, with the value that it has first."""
    found = {}
    for line in re.sub(r"\n +(?=[=≈] )", " ", tutor("run", *arguments, "--exact")[1]).splitlines():
        sides = re.split(" [=≈] ", line.strip())
        found.setdefault(sides[0], sides[-1])
    return found


def test_the_barrier_method(tutor):
    """F = 3x/2 − ln(x − 1) has F′ = 1/2 and F″ = 1 at 2. The full step leaves |F′| = 1/2, so it is halved."""
    found = results(tutor, "barrier", *LINE, "--set", "t0=3/2", "--max-iter", "1")
    assert [found[name] for name in ("∇F", "∇²F", "d", "α₊", "x₊")] == ["1/2", "1", "−1/2", "1/2", "7/4"]


def test_the_primal_dual_method(tutor):
    """The step that the chapter takes by hand."""
    found = results(tutor, "primal-dual", *LINE, "--set", "lambda0=2", "--max-iter", "1")
    assert [found[name] for name in ("τ", "r_c", "M", "dx", "dλ")] == ["1/5", "9/5", "2", "−2/5", "−1"]
    assert [found[name] for name in ("αₘₐₓ", "x₊", "s₊", "λ₊")] == ["2", "8/5", "3/5", "1"]


def test_the_predictor_corrector_method(tutor):
    """From s = 1 and λ = 3/2, the predictor has a_λ = −1/2 and 3aₛ/2 − 1/2 = −3/2. So μₐ = 1/3 and σ = (2/9)³."""
    found = results(tutor, "predictor-corrector", *LINE, "--max-iter", "1")
    expected = ["1.5", "−0.666667", "−0.5", "0.333333", "0.0109739"]
    assert [found[name] for name in ("μ", "aₓ", "a_λ", "μₐ", "σ")] == expected


@pytest.mark.parametrize("method", ["barrier", "primal-dual"])
def test_an_equality_may_stand_before_a_curved_inequality(tutor, method):
    output = tutor("run", method, *MIXED, "--max-iter", "1", "--exact")[1]
    assert "∇²gᵢ" in output and "departs" not in output
