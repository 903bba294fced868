"""The explanations of the penalty methods say only what is known of the run."""


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


def test_a_minimiser_is_called_global_where_that_is_known(tutor):
    # P = ½x² + ½(x − 1)² is least at 1/2.
    text = explained(tutor, "penalty", "--minimize", "x^2/2", "--subject-to", "x = 1", "--max-iter", 1)
    assert "the point 0.5 is a global minimiser of P" in text and "σc = -0.5 estimates" in text


def test_a_point_of_an_unbounded_subproblem_is_only_called_stationary(tutor):
    # 3x² + σ(x − 1) + y is zero at (√13 − 1)/6 for y = 0, and at 1 for y = −3.
    problem = "--minimize", "x^3", "--subject-to", "x = 1", "--max-iter", 1
    text = explained(tutor, "penalty", *problem)
    assert "0.434259 is a stationary point of P" in text and "is a global minimiser" not in text
    assert "x = 1 is a stationary point of L" in explained(tutor, "augmented-lagrangian", *problem, "--set", "y0=-3")


def test_a_maximised_objective_is_shown_in_its_own_sense(tutor):
    # On x = y = t, the function −t² + ½σ(2t − 4)² is least at t = 4σ/(2σ − 1), which is 4 and then 40/19.
    text = explained(tutor, "penalty", "--maximize", "x y", "--subject-to", "x + y = 4", "--max-iter", 1)
    assert "P = −f + ½σ‖c‖². It has f = 16" in text and "f has decreased from 16 to 4.43213" in text
    text = explained(tutor, "alm-dual-lp", "--maximize", "2x", "--subject-to", "0 <= x <= 3")
    assert "both are optimal: x = 3, with f = 6" in text


def test_a_tiny_step_is_not_taken_for_optimality(tutor):
    text = explained(tutor, "alm-dual-lp", "two-row-lp", "--set", "sigma0=1e-12", "--max-iter", 2)
    assert "optimal:" not in text and "reached a solution" not in text
