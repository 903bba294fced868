"""Classes of problems that theorems speak of. Each public module here holds one, as FAMILY."""

import pkgutil
from importlib import import_module

from tutor.errors import unknown
from tutor.families._family import Family, Parameters, scaled

__all__ = ["Family", "Parameters", "find", "names", "scaled"]


def names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def find(name: str) -> Family:
    if name not in names():
        raise unknown("family", name, names())
    family: Family = import_module(f"{__name__}.{name.replace('-', '_')}").FAMILY
    return family
