import re

LINE = ("--subject-to", "x >= 1", "--start", "2")


def explained(tutor, *arguments):
    return " ".join(tutor("run", *arguments, "--explain", "--all")[1].split())


def test_a_centre_bounds_a_maximum_from_above(tutor):
    """The centre for t is 1 + 1/t, so the first has 5 − x = 3 and the gap 1."""
    text = explained(tutor, "barrier", "--maximize", "5 - x", *LINE, "--max-iter", "2")
    assert "x*(1) = 2, with f = 3." in text and "p* ≤ f + m/t = 4." in text
    assert "f increased from 3 to 3.9." in text


def test_the_barrier_method_does_not_call_rounding_a_decrease(tutor):
    """At t = 1e12 the terms of t (x − 1) are 1e12, so F is known to about 1e-4 although it is only 29."""
    text = explained(tutor, "barrier", "--minimize", "x - 1", *LINE, "--tol", "1e-12")
    last = text.partition("A centring begins, with t = 1e12.")[2]
    assert "too small to see beside its rounding error" in last
    assert all(float(size) > 0.01 for size in re.findall(r"barrier function F by ([\d.e-]+\d)", last))


def test_the_primal_dual_gap_bounds_a_maximum_from_above(tutor):
    """One step leads to x = 8/5, s = 3/5 and λ = 1."""
    text = explained(tutor, "primal-dual", "--maximize", "5 - x", *LINE, "--set", "lambda0=2", "--max-iter", "2")
    assert "The gap λᵀs decreased from 2 to 0.6." in text
    assert "λᵀs = 0.6 is a true duality gap: f = 3.4, and p* ≤ 4." in text


def test_the_predictor_corrector_method_gives_the_users_value(tutor):
    assert "the distance of f = 17 from p*" in explained(tutor, "predictor-corrector", "workshop")
