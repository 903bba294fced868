"""From the name of a step or a routine, as a saved trace or an explanation has it, to what the method has today."""

import inspect
import keyword
import sys
from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any, NamedTuple

from tutor import algorithms
from tutor.algorithms.former_names import ROUTINES, STEPS
from tutor.trace import Iterate, Move, Step


class Kind(NamedTuple):
    """A class of steps, described by names alone. `bases` are the kinds that it derives from, nearest first."""

    name: str
    bases: tuple[str, ...]
    fields: tuple[str, ...]
    choice: str | None

    @staticmethod
    def of(step: Step) -> "Kind":
        name, *bases = (kind.__name__ for kind in type(step).__mro__ if issubclass(kind, Step))
        return Kind(name, tuple(bases), tuple(vars(step)), step.choice)


@cache
def definitions(method: str) -> dict[str, list[Any]]:
    """The classes and functions that a method is built from, by name. Of several, the nearest to it comes first."""
    found: dict[str, list[Any]] = {kind.__name__: [kind] for kind in (Step, Iterate, Move)}
    modules = [algorithms.module_of(method)] if method in algorithms.names() else []
    for module in modules:  # the list grows with the modules that these take something from
        for value in vars(module).values():
            is_definition = inspect.isclass(value) or inspect.isfunction(value)
            home = sys.modules.get(value.__module__) if is_definition else value
            if inspect.ismodule(home) and home.__name__.startswith(f"{algorithms.__name__}."):
                modules += [home] * (home not in modules)
                if is_definition and value not in found.setdefault(value.__name__, []):
                    found[value.__name__].append(value)
    return found


def present_step(method: str, name: str) -> str:
    """What the method calls this kind of step now. A name that it still has keeps its meaning."""
    return name if name not in STEPS or any(_classes(method, [name])) else STEPS[name]


def present_routine(method: str, name: str) -> str:
    """The same for a generator. An inner loop that became a call of another method is still not that method's run."""
    if f"{method}.{name}" in ROUTINES:
        return ROUTINES[f"{method}.{name}"]
    if name not in ROUTINES or ROUTINES[name] == method.replace("-", "_"):
        return name
    return name if any(map(inspect.isgeneratorfunction, definitions(method).get(name, ()))) else ROUTINES[name]


def is_of_kind(step: Step, method: str, names: Sequence[str]) -> bool:
    """Whether the step is, or derives from, one of these kinds. They may be given by their former names."""
    return not {kind.__name__ for kind in type(step).__mro__}.isdisjoint(present_step(method, name) for name in names)


def step_class(method: str, kind: Kind) -> type[Step]:
    """The method's own class for the stored kind, if that has room for its fields and needs no others.

    Otherwise it is a new class with all the stored fields, derived from the nearest one that these are enough for.
    """
    require_names(kind.name, *kind.fields)
    stored, lineage = set(kind.fields), list[Any]()
    for name in (kind.name, *kind.bases, "Step"):
        namesakes = _classes(method, [name, STEPS.get(name, name)])
        best = min(namesakes, key=lambda own: len(stored ^ _field_names(own)), default=None)
        lineage += [own for own in best.__mro__ if issubclass(own, Step)] if best else []
    opens, moves = "Iterate" in (kind.name, *kind.bases), "Move" in (kind.name, *kind.bases)
    # Whether a step opens an iteration is a fact of the recorded run, whatever its namesake does today.
    lineage = [own for own in lineage if issubclass(own, Iterate) == opens and (issubclass(own, Move) or not moves)]
    parent: type[Step] = [own for own in lineage if _field_names(own, required=True) <= stored][0]
    is_namesake = parent.__name__ in (kind.name, STEPS.get(kind.name))
    extra = [name for name in kind.fields if name not in _field_names(parent)]
    if is_namesake and not extra and kind.choice in (None, parent.choice):
        return parent
    members = {"__annotations__": dict.fromkeys(extra, Any), **dict.fromkeys(extra), "choice": kind.choice}
    return type(parent.__name__ if is_namesake else present_step(method, kind.name), (parent,), members)


def record_class(method: str, name: str, names: Sequence[str]) -> Any:
    """The method's named tuple or dataclass with this name and these fields, or else a plain named tuple."""
    require_names(name, *names)
    for own in definitions(method).get(name, ()):
        if set(_field_names(own) if is_dataclass(own) else getattr(own, "_fields", ["?"])) == set(names):
            return own
    return NamedTuple(name, [(field, Any) for field in names])


def require_names(*names: str) -> None:
    """The fields of a class become part of its generated code, so a file must give nothing but names for them."""
    if not all(name.isidentifier() and not keyword.iskeyword(name) and name[:2] != "__" for name in names):
        raise ValueError("not a name")


def _classes(method: str, names: Sequence[str]) -> Iterator[type[Step]]:
    found = (own for name in names for own in definitions(method).get(name, ()))
    return (own for own in found if inspect.isclass(own) and issubclass(own, Step))


def _field_names(kind: Any, required: bool = False) -> set[str]:
    items = fields(kind) if is_dataclass(kind) else ()
    return {item.name for item in items if not required or item.default is item.default_factory is MISSING}
