"""The working of the active-set method, against hand calculation."""


def working(tutor, *arguments):
    status, output, _ = tutor("run", "active-set", *arguments, "--exact")
    assert "departs from the usual" not in output
    return status, " ".join(output.split())


def test_example_16_4_of_nocedal_and_wright(tutor):
    status, text = working(tutor, "nearest-point")
    assert status == 0
    place = 0
    for line in (
        "d = (0, 0), λ_W = (−2, −1)",
        "λ₃ = −2 −x + 2y + 2 ≥ 0 λ₅ = −1 y ≥ 0",
        "Drop constraint 3",
        "d = (−1, 0), λ_W = −5",
        "(1, 4, 2) = 1",
        "Drop constraint 5",
        "r₁ = (h₁ − a₁ᵀx)/(a₁ᵀd) = (2 − (−1, 2) · (1, 0))/5 = 3/5",
        "(1, 3/5, 1) = 3/5",
        "Constraint 1, x − 2y + 2 ≥ 0, blocks",
        "d = (2/5, 1/5), λ_W = 4/5",
        "= (7/5, 17/10)",
        "λ₁ = 4/5 x − 2y + 2 ≥ 0",
    ):
        place = text.index(line, place)
    assert "r₃" not in text and "r₅" not in text  # d never approaches these two


def test_phase_one_and_an_equality(tutor):
    constraints = ["--subject-to", "x + y = 3", "--subject-to", "x >= 2"]
    _, text = working(tutor, "--minimize", "x^2 + y^2", *constraints, "--start", "0, 0")
    # From (3/2, 3/2, 1/2), the line that keeps both constraints active has the direction (1, −1, −1).
    assert "x = (3/2, 3/2), w = −3/2" in text and "d = (1/3, −1/3, −1/3)" in text and "= (2, 1, 0)" in text
    # (4, 2) + λ₁(1, 1) + λ₂(−1, 0) = 0
    assert "λ₂ = 2 x ≥ 2 λ₁ = −2 x + y = 3, an equality" in text


def test_a_ray_is_not_capped(tutor):
    constraints = ["--subject-to", "x + y <= 7", "--subject-to", "x >= 0", "--subject-to", "y >= 0"]
    _, text = working(tutor, "--maximize", "2x + y", *constraints, "--start", "0, 0")
    assert "d = (2, 0)" in text and "/2 = 7/2" in text and "= (7, 0)" in text and "min(1," not in text
