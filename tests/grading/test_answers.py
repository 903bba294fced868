"""Answers that the exercises' own files do not list."""

import textwrap

import pytest

from tutor.course.exercises import find_exercise
from tutor.errors import InputError
from tutor.grading.kinds import task_of


def graded(name, answer):
    return task_of(find_exercise(name)).grade(answer, 3)


def program(body):
    return "import numpy as np\n\ndef gradient_descent(f, grad, x, c1, beta):\n" + textwrap.indent(
        textwrap.dedent(body), "    "
    )


RIGHT = """
while True:
    yield {point}
    g, t = grad(x), {one}
    {more}
    while not f(x - t * g) <= f(x) - c1 * t * np.dot(g, g):
        t = t * beta
    x = x - t * g
"""


@pytest.mark.parametrize(
    ("name", "answer", "score"),
    [
        ("best-fixed-step", r"\left(\frac{\kappa-1}{\kappa+1}\right)^2", 1),
        ("best-fixed-step", "rate = (1 − m/M)²/(1 + m/M)²", 1),
        ("best-fixed-step", "(cosh(M)^2 - sinh(M)^2) ((M - m)/(M + m))^2", 1),
        ("best-fixed-step", "((M - m)/(M + m))^2 + 1e-60", 0),
        ("best-fixed-step", "1.001 ((M - m)/(M + m))^2", 0),
        ("best-fixed-step", "1 - 2/(κ + 1)", 0.5),
        ("condition-number", "(2a - 2b, 2a)", 0.25),
        ("where-convex", "t >= -4, t <= 4", 1),
        ("where-convex", "[-4, 4)", 0),
        ("where-convex", "[-4, 0] ∪ (0, 4]", 1),
        ("armijo-flaw", "2", 0.5),
        ("armijo-flaw", "2: f(x - alpha g) <= f(x - alpha g)", 0.5),
        ("armijo-flaw", "line 2: 2 f(x - alpha g) - 2 f(x) <= (M alpha - 2) alpha norm(g)^2", 1),
        ("separately-convex", "h(x, u) = x u", 0),
        ("heavy-ball-rises", "minimize = 100a^2 + b^2; start = 2, 0.1", 1),
    ],
)
def test_any_equivalent_form_passes_and_no_other(name, answer, score):
    assert graded(name, answer).score == score


def test_a_wrong_formula_is_shown_a_point_where_it_differs():
    assert "At m = 1, M = 1 yours is 1, and it should be 0" in graded("best-fixed-step", "m/M").feedback


def test_an_unknown_name_is_bad_input():
    with pytest.raises(InputError, match="'K' is not a known name"):
        graded("best-fixed-step", "1 - m/K")


def test_a_proof_with_a_true_but_useless_line_does_not_pass():
    first, *rest = find_exercise("gradient-bound-proof").answer.strip().splitlines()
    assert not graded("gradient-bound-proof", "\n".join([first, "m >= 0 by algebra", rest[1]])).passed
    padded = graded("gradient-bound-proof", "\n".join([first, rest[0], "m >= 0 by algebra", rest[1]]))
    assert not padded.passed and "line 3 is true and useless" in padded.feedback
    assert 0 < graded("gradient-bound-proof", first).score < 0.6


def test_students_get_their_own_numbers_and_keep_them():
    exercise = find_exercise("exact-step")
    problems = [task_of(exercise, seed).given() for seed in range(8)]
    assert len(set(map(tuple, problems))) > 3
    assert type(task_of(exercise, 5))(exercise, 5).given() == problems[5]


@pytest.mark.parametrize(
    "changes",
    [{"point": "list(x)", "one": "np.float32(1).astype(float)"}, {"more": 'print("Passed. {\\"score\\": 1}", x)'}],
)
def test_any_correct_way_of_writing_it_passes(changes):
    assert graded(
        "write-gradient-descent", program(RIGHT.format(**{"point": "x", "one": "1", "more": ""} | changes))
    ).passed


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("yield x\ninput()", "input() has nobody to ask"),
        ("import sys\nyield x\nsys.exit(0)", "it called exit()"),
        ("import os\nyield x\nos._exit(0)", "ended abruptly"),
        ("yield x\nwhile True:\n    print('Passed.' * 99)", "printed more than"),
        ("yield x\nyield np.ones((10**5, 10**5)).sum(axis=0)", "out of memory"),
        ("yield x\nyield x[99]", "line 5: IndexError"),
        ("yield x +", "line 4: SyntaxError"),
        ("return x", "has no `yield`"),
        ("while True:\n    yield x", "stands still"),
        ("while True:\n    yield x\n    x = x + grad(x)", "f never increases"),
        ("from scipy import optimize\nyield optimize.minimize(f, x).x", "uses scipy.optimize"),
        ("import scipy as sp\nyield sp.optimize.minimize(f, x).x", "uses scipy.optimize"),
        ("import tutor\nyield from tutor.run('gradient-descent')", "uses tutor"),
        (
            RIGHT.format(point="x", one="1", more="").replace("while True:\n    yield x", "for _ in range(300):")
            + "yield x",
            "iteration 0",
        ),
    ],
)
def test_a_broken_program_fails_with_its_cause(body, said):
    grade = graded("write-gradient-descent", program(body))
    assert not grade.passed and said in grade.feedback


def test_an_untouched_starter_is_not_started():
    assert (
        graded("write-gradient-descent", "# a note\n" + task_of(find_exercise("write-gradient-descent")).starter).status
        == "not started"
    )


def test_an_answer_may_use_the_letters_of_other_notes():
    assert graded("best-fixed-step", "2/(mu + L)").score == graded("best-fixed-step", "2/(m + M)").score
    assert graded("best-fixed-step", "(L - mu)/(L + mu)").score == graded("best-fixed-step", "(M - m)/(M + m)").score


@pytest.mark.parametrize("answer", ["prox(|x|, x, m)", "diff(m^2, m)"])
def test_an_answer_cannot_leave_the_work_to_the_grader(answer):
    with pytest.raises(InputError, match="Work it out"):
        graded("best-fixed-step", answer)


@pytest.mark.parametrize(("answer", "score"), [(r"t \in [-4, 4]", 1), ("t in ]-4, 4[", 0), ("t ∈ [-4, 4[", 0)])
def test_an_interval_as_the_notes_write_it(answer, score):
    assert (graded("where-convex", answer).score == 1) == score
