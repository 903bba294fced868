"""No false status and no wrong verdict on questions with planted answers. benchmarks/soundness.py asks far more."""

import pytest
from generators import false_claims, identities, problems, proofs


@pytest.mark.parametrize("generator", [problems, identities, false_claims, proofs], ids=lambda module: module.__name__)
def test_no_answer_is_false(generator):
    trials = [trial for seed in range(generator.COUNT) for trial in generator.trial(seed)]
    assert [trial for trial in trials if trial.fault] == []
    assert sum(trial.is_settled for trial in trials) > len(trials) / 2, "giving up is never false, and no use"
