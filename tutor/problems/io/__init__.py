"""Problems from names, files and typed formulas.

A module in `formats/` reads the files with its `SUFFIXES`, and offers `read(path)`.
"""

import os
import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from tutor.errors import InputError, did_you_mean, located
from tutor.files import MAX_FILE_BYTES, parse_toml, read_unpacked_text, unpacked_name
from tutor.problems import gallery
from tutor.problems.io import formats
from tutor.problems.io.document import from_document
from tutor.problems.io.values import with_start
from tutor.problems.problem import Problem

__all__ = ["from_document", "load", "read_file"]

_TABLES = (".csv", ".tsv", ".dat", ".xlsx")


def load(source: str | Path, more: Mapping[str, Any] | None = None) -> Problem:
    """A built-in problem by its name, or a file. `more` has keys that are added to the file's, or replace them."""
    if isinstance(source, str) and source in gallery.names():
        entry = gallery.entry(source)
        return replace(
            read_file(entry, more) if isinstance(entry, Path) else _amended(entry.build(), more), name=source
        )
    if not os.path.exists(source):
        hint = did_you_mean(str(source), gallery.names()) or " `tutor list problems` shows the built-in ones."
        if any(sign in str(source) for sign in "^+(*"):
            hint = " Type a formula after --minimize."
        raise InputError(f"There is no built-in problem or file '{source}'.{hint}")
    return read_file(Path(source), more)


def _amended(problem: Problem, more: Mapping[str, Any] | None) -> Problem:
    """One that has no formulas."""
    if (more or {}).keys() - {"start"}:
        raise InputError("data and sizes go with formulas, and this problem has none. It takes only a start.")
    return with_start(problem, more["start"]) if more else problem


def read_file(path: Path, more: Mapping[str, Any] | None = None) -> Problem:
    name = unpacked_name(path)
    suffix = Path(name.name.removesuffix(".txt")).suffix  # Notepad adds .txt to any name
    if name.suffix == ".txt" and suffix not in (".mps", ".qps", ".lp"):
        suffix = ".toml"
    if suffix not in (".toml", ""):
        readers = [
            import_module(f"{formats.__name__}.{module.name}") for module in pkgutil.iter_modules(formats.__path__)
        ]
        for reader in readers:
            if suffix in reader.SUFFIXES:
                return replace(_amended(reader.read(path), more), name=path.name)
        known = ", ".join([".toml", *(suffix for reader in readers for suffix in reader.SUFFIXES)])
        raise _only_data(path, suffix) or InputError(f"{path}: a problem file ends in one of {known}.")
    text = read_unpacked_text(path, MAX_FILE_BYTES)
    try:
        with located(path):
            document = parse_toml(text)
    except InputError as error:
        raise _only_data(path, suffix) or error from None
    more = dict(more or {})
    if "sizes" in more and isinstance(document.get("sizes"), Mapping):
        more["sizes"] = {**document["sizes"], **more["sizes"]}
    kept = {key: value for key, value in document.items() if len(key) == 1 or key.lower() not in more}
    with located(path):
        return replace(from_document(kept | more, path.parent), name=path.name)


def _only_data(path: Path, suffix: str) -> InputError | None:
    """The refusal of a file that holds data, with the start of a problem file that would use them."""
    from tutor.problems.io.arrays import libsvm

    if suffix in (".npy", ".mtx"):
        return InputError(
            f'{path}: an array is not yet a problem. In a .toml file, write A = {{ file = "{path.name}" }}.'
        )
    if suffix in _TABLES:
        return InputError(
            f'{path}: a table is not yet a problem. Write a .toml file with data = "{path.name}" and one of the '
            "keys minimize, fit, lasso or logistic."
        )
    with suppress(InputError):
        if libsvm.is_libsvm(read_unpacked_text(path)):
            return InputError(
                f'{path}: LIBSVM data are not yet a problem. Write a .toml file with data = "{path.name}", which '
                'brings A and y, and a line such as logistic = "y" or minimize = "1/2 norm(A x - y)^2".'
            )
    return None
