"""`residuals = ["formula", …]`: half the sum of their squares is minimised."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tutor.problems.io.formulas import FORMULA_KEYS
from tutor.problems.io.systems import read_system
from tutor.problems.problem import Problem

KEYS = ("residuals", "subject_to", *FORMULA_KEYS)


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    return read_system(document, folder, "residuals")
