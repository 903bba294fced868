"""The explanations of conjugate gradients, against values derived by hand."""


def test_a_maximiser_sees_the_values_of_the_stated_objective(tutor):
    # The negative of `two-steps`: α₀ = 18/45, and f goes 0, 3.6, 4.5.
    output = tutor("run", "cg", "--maximize", "3x - 3y - x^2 - x y - 2.5y^2", "--start", "0, 0", "--explain")[1]
    text = " ".join(output.split())
    assert "r = b − Ax = (3, -3), which is ∇f." in text
    assert "The step increases f by α‖r‖²/2 = 3.6, which is 80% of the remaining error p* − f." in text
    assert "f increased from 0 to 3.6" in text


def test_negative_curvature_is_unbounded(tutor):
    # d = (−2, 4) and A = diag(2, −2).
    text = " ".join(tutor("run", "cg", "--minimize", "x^2 - y^2", "--start", "1, 2", "--explain")[1].split())
    assert "dᵀAd = -24 is negative. So f decreases without bound" in text
