"""One generator for each textbook box. A module in `methods/` is named after its command and holds ALGORITHM."""

import pkgutil
from importlib import import_module

from tutor.algorithms import methods
from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.errors import unknown

__all__ = ["Algorithm", "Launch", "Parameter", "Settings", "find", "names"]


def names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(methods.__path__)]


def find(name: str) -> Algorithm:
    if name not in names():
        raise unknown("algorithm", name, names())
    algorithm: Algorithm = import_module(f"{methods.__name__}.{name.replace('-', '_')}").ALGORITHM
    return algorithm
