"""One generator for each textbook box. A method's module is named after its command and holds ALGORITHM."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType

from tutor.algorithms import methods
from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.errors import unknown

__all__ = ["Algorithm", "Launch", "Parameter", "Settings", "find", "module_of", "names"]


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
    if name not in _modules():
        raise unknown("algorithm", name, names())
    return import_module(_modules()[name])


def find(name: str) -> Algorithm:
    algorithm: Algorithm = module_of(name).ALGORITHM
    return algorithm
