"""Problems from names, files and typed formulas.

A module in `formats/` reads the files with its `SUFFIXES`, and offers `read(path)`.
"""

import os
import pkgutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from tutor.errors import InputError, did_you_mean, located
from tutor.files import read_toml
from tutor.problems import gallery
from tutor.problems.io import formats
from tutor.problems.io.document import from_document
from tutor.problems.problem import Problem

__all__ = ["from_document", "load", "read_file"]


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
        readers = [
            import_module(f"{formats.__name__}.{module.name}") for module in pkgutil.iter_modules(formats.__path__)
        ]
        for reader in readers:
            if suffix in reader.SUFFIXES:
                return replace(reader.read(path), name=path.name)
        known = ", ".join([".toml", *(suffix for reader in readers for suffix in reader.SUFFIXES)])
        raise InputError(f"{path}: a problem file ends in one of {known}.")
    document = read_toml(path)
    with located(path):
        return replace(from_document(document, path.parent), name=path.name)
