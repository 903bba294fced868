import re


def test_the_short_step_method(tutor):
    """At the centre x = 2 of t x − ln(x − 1), the weight 9/8 gives the slope 1/8, and the curvature is 1."""
    problem = ("--minimize", "x", "--subject-to", "x >= 1", "--start", "2")
    output = tutor("run", "short-step", *problem, "--set", "t0=1", "--max-iter", "1", "--exact")[1]
    for name, value in {"t₊": "9/8", "d": "−1/8", "x₊": "15/8", "λ": "1/64"}.items():
        assert re.search(rf"(?m)^ *{name} =.* {value}$", output), name
    assert "departs" not in output
