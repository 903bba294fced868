"""One generator for each textbook box. A method's module is named after its command and holds ALGORITHM."""

import os
import pkgutil
import re
from functools import cache
from importlib import import_module
from types import ModuleType

from tutor.algorithms import methods
from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.errors import InputError, unknown

__all__ = [
    "Algorithm",
    "Launch",
    "Parameter",
    "Settings",
    "UserFile",
    "as_named",
    "find",
    "is_file",
    "module_of",
    "names",
]


_ALSO_KNOWN = {"ista": "proximal-gradient", "fista": "proximal-gradient, with --set accelerated=yes"}


class UserFile(str):
    """The name of a Python file that the user gave on the command line or in a call.

    Only such a name makes a claim run the file. One that was read from a stored file is a plain text.
    """


def is_file(name: str) -> bool:
    return bool(re.search(r"\.py(:\w+)?$", name, re.IGNORECASE))


def as_named(name: str | os.PathLike[str] | None) -> str | None:
    """The method that the user has named in person."""
    return None if name is None else UserFile(text) if is_file(text := os.fspath(name)) else text


@cache
def _modules() -> dict[str, str]:
    """A family lists its METHODS. A module that stands in `methods/` by itself is a method too."""
    found: dict[str, str] = {}
    for entry in pkgutil.iter_modules(methods.__path__):
        home = f"{methods.__name__}.{entry.name}"
        if entry.ispkg:
            found |= {name: f"{home}.{name.replace('-', '_')}" for name in import_module(home).METHODS}
        else:
            found[entry.name.replace("_", "-")] = home
    return found


def names() -> list[str]:
    return sorted(_modules())


def module_of(name: str) -> ModuleType:
    if is_file(name):
        raise InputError(f"{name} is a program, and runs only if you name it yourself, as with --algorithm {name}.")
    if name.lower() in _ALSO_KNOWN:
        raise InputError(f"There is no algorithm '{name}'. Here it is called {_ALSO_KNOWN[name.lower()]}.")
    if name not in _modules():
        raise unknown("algorithm", name, names())
    return import_module(_modules()[name])


def find(name: str) -> Algorithm:
    algorithm: Algorithm = module_of(name).ALGORITHM
    return algorithm
