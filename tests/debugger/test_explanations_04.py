"""Chapter 4's explanations, against values that were derived by hand."""


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


def test_a_maximised_function_is_shown_in_its_own_sense(tutor):
    # At 1/2, ln x − x is −1.19315 with the slope 1 and the curvature −4. At 3/4 it is −1.03768.
    text = explained(tutor, "newton", "--maximize", "ln(x) - x", "--start", "0.5")
    assert "f = -1.19315 and the gradient g = 1." in text
    assert "d = 0.25, the step to the maximiser of the model" in text and "an increase of λ²/2 = 0.125" in text
    assert "f increased from -1.19315 to -1.03768" in text and "f decreased" not in text


def test_the_wrong_curvature_of_a_maximised_function_is_positive(tutor):
    # f″ = 1 − 3/16 at 1/4.
    text = explained(tutor, "newton", "--maximize", "x^2/2 - x^4/4", "--start", "0.25", "--max-iter", "1")
    assert "the positive eigenvalue 0.8125, so the model has no maximiser" in text and "an ascent direction" in text


def test_a_change_in_the_last_digits_is_given_by_its_size(tutor):
    # The error 1 − x is squared, from 1/2 to 2⁻¹⁶ after four steps. Then f − 1 is about 2⁻³³.
    text = explained(tutor, "newton", "--minimize", "x - ln(x)", "--start", "0.5")
    assert "f decreased by 1.16e-10, to 1" in text and "from 1 to 1" not in text


def test_a_double_root_is_approached_linearly(tutor):
    # Each step halves x, and so divides x² by 4.
    text = explained(tutor, "newton-system", "--solve", "x^2 = 0", "--start", "1", "--max-iter", "4")
    assert "‖r‖ was multiplied by 0.25" in text and "quadratic" not in text


def test_a_fixed_step_names_its_setting(tutor):
    text = explained(tutor, "newton-system", "--solve", "x^2 = 2", "--start", "1", "--set", "step=1")
    assert "The setting step fixes α = 1" in text and "‖r‖ decreased from 1 to 0.25" in text
