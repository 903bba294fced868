"""The explanations of the active-set method are true of the run."""


def explained(tutor, *arguments):
    return " ".join(tutor("run", "active-set", *arguments, "--explain", "--all")[1].split())


def test_a_drop_is_no_decrease(tutor):
    text = explained(tutor, "nearest-point")
    assert "The point is still (2, 0), with f = 7.25" in text
    assert [text.count(f"f decreased from {values}") for values in ("7.25 to 6.25", "6.25 to 1", "1 to")] == [1, 1, 0]


def test_a_maximiser_sees_its_own_values_but_phase_one_minimises(tutor):
    constraints = ["--subject-to", "x >= 1", "--subject-to", "x <= 4"]
    text = explained(tutor, "--maximize", "3x", *constraints, "--start", "0")
    assert "The value decreased from 1 to 0" in text and "negated" not in text
    assert "increases the value, at first by 3 per unit" in text and "no maximum" in text
    assert "The value increased from 3 to 12" in text and "with f = 12" in text


def test_a_tie_at_a_simple_vertex_is_not_called_degenerate(tutor):
    problem = ["--minimize", "(x + 1)^2 + (y + 1)^2", "--subject-to", "x >= 0", "--subject-to", "y >= 0"]
    text = explained(tutor, *problem, "--start", "0, 0", "--set", "working=none")
    assert "their ratios are 0" in text and "degenerate" not in text
