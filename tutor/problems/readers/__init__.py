"""Problems from names, files and typed formulas.

A module in `forms/` reads the TOML files that have the key it is named after, and offers `KEYS` and
`read(document, folder)`. A module in `formats/` reads the files with its `SUFFIXES`, and offers `read(path)`.
"""

import os
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from tutor.errors import InputError, did_you_mean, located
from tutor.files import known_keys, read_toml
from tutor.problems import gallery
from tutor.problems.problem import Problem
from tutor.problems.readers import formats, forms, matrices
from tutor.problems.readers.values import read_number, read_point, with_stated

COMMON_KEYS = ("version", "title", "chapter", "variables", "start", "m", "M", "xstar", "pstar")
_SPELLINGS = {"minimise": "minimize", "maximise": "maximize", "constraints": "subject_to", "st": "subject_to"}


def load(source: str | Path) -> Problem:
    """A built-in problem by its name, or a file."""
    if isinstance(source, str) and source in gallery.names():
        entry = gallery.entry(source)
        return replace(read_file(entry) if isinstance(entry, Path) else entry.build(), name=source)
    if not os.path.exists(source):
        hint = did_you_mean(str(source), gallery.names()) or " `tutor list problems` shows the built-in ones."
        if any(sign in str(source) for sign in "^+(*"):
            hint = " Type a formula after --minimize."
        raise InputError(f"There is no built-in problem or file '{source}'.{hint}")
    return read_file(Path(source))


def read_file(path: Path) -> Problem:
    suffix = Path(path.name.lower().removesuffix(".txt")).suffix  # Notepad adds .txt to any name
    if path.suffix.lower() == ".txt" and suffix not in (".mps", ".qps"):
        suffix = ".toml"
    if suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f'{path}: a table is not yet a problem. Write a .toml file with data = "{path.name}" and one of the '
            "keys fit, lasso or logistic."
        )
    if suffix not in (".toml", ""):
        readers = [_module(formats, name) for name in _module_names(formats)]
        for reader in readers:
            if suffix in reader.SUFFIXES:
                return replace(reader.read(path), name=path.name)
        known = ", ".join([".toml", *(suffix for reader in readers for suffix in reader.SUFFIXES)])
        raise InputError(f"{path}: a problem file ends in one of {known}.")
    document = read_toml(path)
    with located(path):
        return replace(from_document(document, path.parent), name=path.name)


def from_document(document: Mapping[str, Any], folder: Path = Path()) -> Problem:
    """A problem from the keys of a problem file. Data files are looked for in `folder`."""
    document = _respelt(document)
    available = _module_names(forms)
    present = [name for name in available if name in map(str.lower, document)]
    if len(present) > 1:
        raise InputError(f"'{present[0]}' and '{present[1]}' each state a problem. Keep one of them.")
    form = _module(forms, present[0]) if present else matrices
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


def _module_names(package: ModuleType) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(package.__path__)]


def _module(package: ModuleType, name: str) -> ModuleType:
    return import_module(f"{package.__name__}.{name}")
