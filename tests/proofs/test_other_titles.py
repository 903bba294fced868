import pytest

from tutor.proofs.reasons import Lexicon, read_reason
from tutor.proofs.words import OTHER_TITLES


@pytest.mark.parametrize(("name", "title"), OTHER_TITLES)
def test_a_reason_may_cite_an_axiom_by_another_title(name, title):
    assert name in read_reason(title, Lexicon(axioms={name: "its present title"})).names
