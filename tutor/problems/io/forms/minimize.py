"""`minimize = "formula"`, with optional constraints."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tutor.problems.io.formulas import FORMULA_KEYS
from tutor.problems.io.programs import read_program
from tutor.problems.problem import Problem

KEYS = ("minimize", "subject_to", *FORMULA_KEYS)


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    return read_program(document, folder, "minimize")
