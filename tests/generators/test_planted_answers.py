"""No false status and no wrong verdict on questions with planted answers. benchmarks/soundness.py asks far more."""

import pytest
from generators import false_claims, identities, problems, proofs, steps

import tutor


@pytest.mark.parametrize(
    "generator", [problems, identities, false_claims, proofs, steps], ids=lambda module: module.__name__
)
def test_no_answer_is_false(generator):
    trials = [trial for seed in range(generator.COUNT) for trial in generator.trial(seed)]
    assert [trial for trial in trials if trial.fault] == []
    assert sum(trial.is_settled for trial in trials) > len(trials) / 2, "giving up is never false, and no use"


# The planted answer is given as f*, or None if there is no minimum.
FOUND_AT_FULL_SIZE = {
    "a proximal step lost in rounding": (
        ("proximal-gradient", "norm([x, y])/1e-12 + 10", ["1e10 (4 - x/1e-12 - y/1e-12) <= 0"], [4e-12, 4.5e-12]),
        10 + 8**0.5,
    ),
    "an apex outside a faint constraint": (
        ("penalty", "1e-3 norm([x - 1e7, y - 1e7])", ["1e-7 (4 + 2e7 - x - y) <= 0"], [1e7 + 4, 1e7 + 4.5]),
        8**0.5 / 1000,
    ),
    "a hyperbola among cuts": (
        ("short-step", "y - x + 2e8 - 1e4", ["1e12 (sqrt(1 + (x - 1e8)^2) - y - 1e8) <= 0"], [1e8 + 2, 3 - 1e8]),
        None,
    ),
    "a matrix inequality far from the start": (
        ("short-step", "1e-14 (x + 4y + 5e12)", ["[[x + 1e12, 3e6], [3e6, y + 1e12]] ⪰ 0"], [0, 0]),
        1.2e-7,
    ),
    "a slope far along a line": (
        ("newton", "((x + 1e6)/1e-6 - (y - 1e6)/1e-6)^2 + (x + 1e6)/1e-6", [], [-999999.999999, 1000000.000001]),
        None,
    ),
    "a norm in tiny units": (("penalty", "norm([x, y])", ["x + y >= 4e-11"], [5e-11, 6e-11]), 8**0.5 * 1e-11),
    "an odd edge far from the start": (
        ("barrier", "1e7 (y - 1e8)", ["((x + 1e7)/1e-4)^5 <= (y - 1e8)/1e-3", "-1e-4 <= x + 1e7 <= 1e-4"], [0, 0]),
        -1e4,
    ),
}


@pytest.mark.parametrize("case", FOUND_AT_FULL_SIZE)
def test_a_run_converges_only_to_the_planted_value(case):
    (method, f, constraints, start), best = FOUND_AT_FULL_SIZE[case]
    run = tutor.run(method, tutor.problem(minimize=f, subject_to=constraints, start=start), max_iter=1000)
    assert run.status != "converged" or run.f == pytest.approx(best, rel=1e-3, abs=0)
