"""`maximize = "formula"`, with optional constraints."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tutor.problems.io.formulas import read_program
from tutor.problems.problem import Problem

KEYS = ("maximize", "subject_to")


def read(document: Mapping[str, Any], folder: Path) -> Problem:
    return read_program(document, "maximize")
