"""Standard proofs, written as a student would write them."""

from pathlib import Path

import pytest

from tutor.debugger.checking import citable
from tutor.proofs.checker import first_gap
from tutor.proofs.proof_file import read_proof

HERE = Path(__file__).parent
FILES = sorted([*HERE.glob("textbook/*.toml"), *HERE.parents[1].glob("examples/*.toml")])


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_line_follows_and_the_goal_is_reached(path):
    assert first_gap(read_proof(path), citable) is None
