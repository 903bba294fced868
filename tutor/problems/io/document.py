"""A problem from the keys of a problem file.

A module in `forms/` reads the files that have the key it is named after, and offers `KEYS` and
`read(document, folder)`.
"""

import pkgutil
import re
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from tutor.errors import InputError, located
from tutor.files import known_keys
from tutor.language.vocabulary import OTHER_LETTERS
from tutor.problems.io import forms, matrices
from tutor.problems.io.formulas import FORMULA_KEYS
from tutor.problems.io.given import FACTS
from tutor.problems.io.values import COMMON_KEYS, point_of, read_number, with_stated
from tutor.problems.problem import BOUNDS, Problem

_SPELLINGS = {"minimise": "minimize", "maximise": "maximize", "constraints": "subject_to", "st": "subject_to"}


def from_document(document: Mapping[str, Any], folder: Path = Path()) -> Problem:
    """A problem from the keys of a problem file. Data files are looked for in `folder`."""
    document = _respelt(document)
    available = form_names()
    present = [name for name in available if name in map(str.lower, document)]
    if len(present) > 1:
        raise InputError(f"'{present[0]}' and '{present[1]}' each state a problem. Keep one of them.")
    form = import_module(f"{forms.__name__}.{present[0]}") if present else matrices
    keys = [*form.KEYS, *COMMON_KEYS, *(() if present else available)]
    folded = {key.casefold() for key in keys if len(key) > 1} | {"m", "M"}
    is_data = {key: "sizes" in keys and _folded(key) not in folded for key in document}
    data = {key: value for key, value in document.items() if is_data[key]}
    document = known_keys({key: value for key, value in document.items() if not is_data[key]}, keys) | data
    if not present and not {"P", "q", "data"} & document.keys():
        raise InputError(f"no problem is stated. Give one of the keys {', '.join(available)}, or P and q.")
    problem: Problem = form.read(document, folder)
    stated = {}
    for key in ("start", "xstar", "m", "M", *OTHER_LETTERS, "pstar", *BOUNDS.values()):
        if key in document and key not in (problem.notation.used if problem.notation else ()):
            if (fact := OTHER_LETTERS.get(key, key)) in stated:
                raise InputError(f"{key} is another name for {fact}, and both are given.")
            with located(key):
                is_point = key in ("start", "xstar")
                stated[fact] = point_of(document[key], problem, folder) if is_point else read_number(document[key])
    if "pstar" in stated:
        stated["pstar"] = problem.in_users_sense(stated["pstar"])  # type: ignore[arg-type]
    return with_stated(replace(problem, start=stated.pop("start", problem.start)), stated)  # type: ignore[arg-type]


def is_reserved(key: str) -> bool:
    """Whether a problem file has a meaning of its own for the key, so that it cannot be data."""
    own = {*COMMON_KEYS, *FORMULA_KEYS, *form_names(), *_SPELLINGS, "subject_to"} - set(FACTS)
    return _folded(key) in own


def form_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(forms.__path__)]


def _folded(key: str) -> str:
    return re.sub("[- ]", "_", key.strip()).casefold() if len(key) > 1 else key


def _respelt(document: Mapping[str, Any]) -> dict[str, Any]:
    result = {}
    for written, value in document.items():
        if (key := _SPELLINGS.get(written.lower(), written)) in result:
            raise InputError(f"the key '{key}' is given twice.")
        result[key] = value
    return result
