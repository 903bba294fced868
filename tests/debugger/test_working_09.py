"""The working of the penalty methods, against fractions derived by hand."""


def worked(tutor, *arguments):
    text = " ".join(tutor("run", *arguments, "--exact")[1].split())
    assert "departs" not in text
    return text


def test_the_penalty_method(tutor):
    # The minimiser of ½x² + ½σ(x − 1)² is σ/(1 + σ).
    text = worked(tutor, "penalty", "--minimize", "x^2/2", "--subject-to", "x = 1", "--max-iter", 1)
    assert "x = 1/2, σ = 1" in text and "x = 10/11, σ = 10" in text and "= −10/11" in text


def test_a_line_search_that_crosses_a_constraint(tutor):
    # From 0 the Newton step is 3, and (x − 3)² + ½(x − 1)² is least at 7/3.
    text = worked(tutor, "penalty", "--minimize", "(x - 3)^2", "--subject-to", "x <= 1", "--start", 0, "--max-iter", 1)
    assert "= 7/9" in text and "x = 7/3, σ = 1" in text


def test_the_augmented_lagrangian_method(tutor):
    # With σ = 1 the violation of x ≥ 1 and the error of the multiplier 1 are halved each time.
    problem = "--minimize", "x^2/2", "--subject-to", "x >= 1", "--set", "rho=1", "--max-iter", 2
    text = worked(tutor, "augmented-lagrangian", *problem)
    assert "x = 3/4, y = 1/2, σ = 1" in text and "x = 7/8, y = 3/4, σ = 1" in text


def test_the_method_on_the_dual(tutor):
    # AAᵀ = [[3, 4], [4, 11]] and g = (3, 7).
    text = worked(tutor, "alm-dual-lp", "two-row-lp")
    assert "d = (−5/17, −9/17)" in text and "z = (3/17, 2/17, 63/17, 93/17)" in text
