"""One module for each kind of picture, with TITLE (a tab's name) and draw(moment, view), which may return None.

A module may also have applies(problem), and OF_ONE_STEP if it shows a single step and says most early in a run.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib import import_module

import numpy as np

from tutor.course.catalogue import course
from tutor.course.entries import Curves
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.errors import unknown
from tutor.figures.curves import draw_curves
from tutor.figures.marks import Picture
from tutor.figures.plane import View
from tutor.problems import Problem

MOST_IN_A_SLICE = 20


@dataclass(frozen=True)
class Painter:
    name: str
    title: str
    _draw: Callable[[Moment, View], Picture | None]
    of_one_step: bool = False
    applies: Callable[[Problem], bool] = bool

    def draw(self, moment: Moment, view: View | None = None) -> Picture | None:
        with np.errstate(all="ignore"):
            try:
                return self._draw(moment, view or View())
            except (AttributeError, LookupError):
                if moment.run.is_outdated:  # the steps of an old trace lack something that this picture shows
                    return None
                raise


@cache
def _modules() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def find(name: str) -> Painter:
    if name in _modules():
        module = import_module(f"{__name__}.{name.replace('-', '_')}")
        return Painter(
            name, module.TITLE, module.draw, hasattr(module, "OF_ONE_STEP"), getattr(module, "applies", bool)
        )
    if (entry := course().get(Curves, name)) is None:
        raise unknown("picture", name, [*_modules(), *(entry.name for entry in course().all(Curves))])
    applies = find(entry.beside).applies if entry.beside else bool
    return Painter(name, entry.title, partial(draw_curves, entry), applies=applies)


@lru_cache(maxsize=16)
def names_for(study: Study) -> tuple[str, ...]:
    """The lesson's pictures, and the unknowns where they are arrays. Among many, those say more than a slice does."""
    problem = study.run.problem
    names = [name for name in study.lesson.pictures if find(name).applies(problem)]
    if problem.n > MOST_IN_A_SLICE and not names.count("plane") and "plane" in study.lesson.pictures:
        return ("unknowns", *names)
    if not (problem.notation and problem.notation.has_arrays and problem.as_stated.n > 2):
        return tuple(names)
    return ("unknowns", *names) if problem.n > MOST_IN_A_SLICE else (*names, "unknowns")
