"""The explanations of the subgradient method, against values derived by hand."""


def explained(tutor, *arguments):
    return tutor("run", "subgradient", *arguments, "--explain", "--all")[1]


def test_a_step_uphill_comes_closer(tutor):
    """(2, 0) − (2/5)(1, 2) = (1.6, −0.8), whose norm is √3.2."""
    text = explained(tutor, "three-planes", "--max-iter", 2)
    assert "f increased from 2 to 3.2, yet the distance to x* decreased from 2 to 1.78885" in text


def test_a_maximum_is_explained_in_the_users_values(tutor):
    """At (3, 1), f = 1 with the slope (−1, −2). The step 4/5 leads to (2.2, −0.6), where f = 2.6."""
    problem = ("--maximize", "5 - |x - 1| - 2|y|", "--start", "3, 1", "--set", "target=5", "--max-iter", 1)
    text = explained(tutor, *problem)
    assert "f = 1, and" in text and "g = (-1, -2). A concave f lies below" in text
    assert "The best value increased from 1 to 2.6" in text
    rows = [line.split() for line in tutor("run", "subgradient", *problem)[1].splitlines()]
    assert ["1", "2.2", "-0.6", "2.6", "2.6"] in [row[:5] for row in rows]


def test_an_unchanged_value_is_not_called_a_change(tutor):
    text = explained(tutor, "--minimize", "|x|", "--start", "0.5", "--set", "step=1", "--max-iter", 3)
    assert "f stayed at 0.5" in text and "creased" not in text
