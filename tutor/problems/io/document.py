"""A problem from the keys of a problem file.

A module in `forms/` reads the files that have the key it is named after, and offers `KEYS` and
`read(document, folder)`.
"""

import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from tutor.errors import InputError, located
from tutor.files import known_keys
from tutor.problems.io import forms, matrices
from tutor.problems.io.values import read_number, read_point, with_stated
from tutor.problems.problem import Problem

COMMON_KEYS = ("version", "title", "chapter", "variables", "start", "m", "M", "xstar", "pstar")
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize", "constraints": "subject_to", "st": "subject_to"}


def from_document(document: Mapping[str, Any], folder: Path = Path()) -> Problem:
    """A problem from the keys of a problem file. Data files are looked for in `folder`."""
    document = _respelt(document)
    available = [module.name for module in pkgutil.iter_modules(forms.__path__)]
    present = [name for name in available if name in map(str.lower, document)]
    if len(present) > 1:
        raise InputError(f"'{present[0]}' and '{present[1]}' each state a problem. Keep one of them.")
    form = import_module(f"{forms.__name__}.{present[0]}") if present else matrices
    if not present and "data" in map(str.lower, document):
        raise InputError("data is given, but nothing to do with it. Add one of the keys fit, lasso or logistic.")
    document = known_keys(document, [*form.KEYS, *COMMON_KEYS, *(() if present else available)])
    if not present and not {"P", "q"} & document.keys():
        raise InputError(f"no problem is stated. Give one of the keys {', '.join(available)}, or P and q.")
    problem: Problem = form.read(document, folder)
    stated = {}
    for key in ("start", "xstar", "m", "M", "pstar"):
        if key in document:
            with located(key):
                is_point = key in ("start", "xstar")
                stated[key] = read_point(document[key], problem.variables) if is_point else read_number(document[key])
    if "pstar" in stated:
        stated["pstar"] = problem.in_users_sense(stated["pstar"])  # type: ignore[arg-type]
    return with_stated(replace(problem, start=stated.pop("start", problem.start)), stated)  # type: ignore[arg-type]


def _respelt(document: Mapping[str, Any]) -> dict[str, Any]:
    result = {}
    for written, value in document.items():
        if (key := _SPELLINGS.get(written.lower(), written)) in result:
            raise InputError(f"the key '{key}' is given twice.")
        result[key] = value
    return result
