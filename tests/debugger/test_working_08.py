"""The working of the methods for nonconvex QPs, against hand calculation."""

from tutor.course.entries import Staged
from tutor.debugger.study import Study
from tutor.debugger.working import working_of
from tutor.debugger.working.sheet import text_rows


def test_one_step_of_sca(tutor):
    text = " ".join(tutor("run", "sca", "saddle-polygon", "--exact", "--max-iter", "2")[1].split())
    # The surrogate 2x² − y/2 + 1/16 is least on y = x + 1, at x = 1/8.
    for line in ("= (0, −1/2)", "z = (1/8, 9/8)", "= (−15/8, 7/8)", "= −15/32", "= −79/64", "z = (9/16, 25/16)"):
        assert line in text
    assert "departs from the usual" not in text


def test_the_root_and_a_child_of_branch_and_bound():
    study = Study.staged(Staged(algorithm="branch-and-bound", problem="saddle-polygon", max_iter=1, tol=0.5))
    study.run.trace.finish()
    count = len(study.run.trace.records)
    lines = [line for place in (*range(36), *range(count - 28, count)) for line in working_of(study).at(place)]
    text = " ".join(row for line in lines for row, _ in text_rows(line, 200))
    # The chord of −y² over [−1, 3] is −2y − 3. At y = 3/2 it is 15/4 too low.
    assert "= (0, −2)" in text and "z = (1/2, 3/2)" in text and "−7/4 − 15/4 = −11/2" in text
    # The cut y ≤ 3/2 follows the four constraints and the box's lower end.
    assert "a₆ = (0, 1)" in text and "= −65/32" in text and not any(line.differs for line in lines)


def test_a_gradient_of_mere_rounding_is_no_departure(tutor):
    problem = ["--minimize", "5x^2 + 14x y + 17y^2 + 2x", "--subject-to", "y >= -1", "--start", "2, 2"]
    output = tutor("run", "sca", *problem, "--exact")[1]
    assert "z = (−17/36, 7/36)" in output and "departs from the usual" not in output
