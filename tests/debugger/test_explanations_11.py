def test_the_short_step_method_gives_the_users_value(tutor):
    """The start is the centre for t = 1. With ν = 1, increasing t to 9/8 makes the decrement 1/8."""
    problem = ("--maximize", "5 - x", "--subject-to", "x >= 1", "--start", "2")
    output = tutor("run", "short-step", *problem, "--set", "t0=1", "--max-iter", "1", "--explain", "--all")[1]
    text = " ".join(output.split())
    assert "so f = 3 is within 1 of the optimum" in text
    assert "the decrement λ increased from 0 to 0.125" in text
    assert "With t = 1.125, f = 3.125 is within" in text
