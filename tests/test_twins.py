"""Each rate or bound of the book has a deliberately broken twin, which the checker must refute."""

import os
from pathlib import Path

import pytest

from tutor.course.catalogue import read_entries, toml_files
from tutor.debugger.checking import check_theorem

SEEDS = [int(seed) for seed in os.environ.get("TWIN_SEEDS", "1").split(",")]
TWINS = [
    pytest.param(twin, id=f"{path.stem}-{twin.name}")
    for path in toml_files(Path(__file__).parent / "twins")
    for twin in read_entries(path)
]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("twin", TWINS)
def test_a_broken_twin_is_refuted(twin, seed):
    verdict = check_theorem(twin, seed)
    assert verdict.verdict == "refuted", verdict.evidence
