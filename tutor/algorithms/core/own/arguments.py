"""What each parameter of a student's generator receives: an oracle or a fact of the problem, or a setting."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Parameter, Settings
from tutor.algorithms.core.scope import OwnNames, ProblemScope
from tutor.errors import InputError
from tutor.language.vocabulary import OTHER_LETTERS
from tutor.problems import Problem
from tutor.trace import Vector

OFFERED = (
    *("f", "grad", "hess", "x0", "x", "n", "m", "M", "P", "q", "A", "b", "G", "h", "radius", "tau", "tol"),
    *("residuals", "jacobian", "constraints", "constraint_jacobian"),
)
SPLITTING = ("prox", "project", "vertex")
# A number as its default makes one of these a setting.
_FURTHER = (*SPLITTING, "smooth", "nonsmooth")
# Letters that often stand for a step, a ratio or a count.
_ARRAYS = ("P", "q", "A", "b", "h")
_ALSO_NUMBERS = (*_ARRAYS, "n")
_FACTS = ("kappa", "pstar", "fstar")
_WORDS = {"none": None, "yes": True, "true": True, "no": False, "false": False}
_ANY_NUMBER = "0 < 1"
_EMPTY = inspect.Parameter.empty


def offered(problem: Problem, name: str) -> Any:
    """What a parameter of this name receives. Arrays are copies, so they may be changed in place."""
    f, rows = problem.objective, problem.constraints
    value: Any = {"f": f, "grad": f.gradient, "hess": f.hessian, "n": problem.n}.get(name)
    if name in ("x0", "x"):
        value = problem.x0
    elif name in ("constraints", "constraint_jacobian"):
        value = rows.values if name == "constraints" else rows.jacobian
    elif value is None:
        value = ProblemScope(problem).get(name)
        value = getattr(f, name, None) if value is None else value
        value = OwnNames({}, problem).get(name) if value is None else value
    if value is None and name in ("A", "b", "G", "h") and not rows.curved:
        value = np.zeros((0, problem.n) if name in ("A", "G") else 0)
    if value is None:
        hint = " Only a quadratic has it." if name in ("P", "q") and not f.quadratic else ""
        raise InputError(f"the generator asks for {name}, which this problem does not have.{hint}")
    return own_copy(value) if isinstance(value, np.ndarray) else value


def own_copy(array: Vector) -> Vector:
    """In floats, unless the array stands for something other than numbers."""
    return np.array(array, dtype=float) if type(array) is np.ndarray and array.dtype != object else array.copy()


def _parts(problem: Problem) -> dict[str, Any]:
    """The oracles of a method that splits the problem. Its f, grad and hess are those of the smooth part."""
    found: dict[str, Any] = {"vertex": problem.vertex}
    if (composite := problem.composite) is None:
        return found
    smooth, penalty = composite.smooth, composite.penalty

    def prox(v: Vector, t: float = 1.0, **named: float) -> Vector:
        if len(named) > 1:
            raise InputError("prox takes a point and a step, as in prox(v, t).")
        return penalty.prox(v, next(iter(named.values()), t))

    found |= {"f": smooth, "smooth": smooth, "grad": smooth.gradient, "hess": smooth.hessian, "nonsmooth": penalty}
    found |= {"prox": prox, "project": prox}
    for name, bound in zip("mM", problem.facts.of_smooth_part):
        if bound is not None:
            found[name] = bound
    if problem.constraints:
        with np.errstate(all="ignore"):
            found["x"] = found["x0"] = own_copy(penalty.prox(problem.x0, 0))
    return found


class Arguments:
    """`given` maps the parameters that the problem fills in to our names for them. `parameters` may be set.

    One that is among both is the problem's while its setting is "auto". L and mu stand for M and m.
    """

    def __init__(self, generator: Callable[..., Any], in_claim: bool = False) -> None:
        wanted = (p for p in inspect.signature(generator).parameters.values() if p.kind in (1, 3))
        self.defaults = {p.name: p.default for p in wanted}
        self.given: dict[str, str] = {}
        self.parameters: list[Parameter] = []
        for name, default in self.defaults.items():
            is_number = type(default) in (int, float)
            letter = OTHER_LETTERS.get(name) if OTHER_LETTERS.get(name) not in self.defaults else None
            is_diameter = name == "D" and not self.defaults.keys().isdisjoint(("project", "vertex"))
            if (name in _FURTHER or is_diameter) and (default is _EMPTY or default is None):
                self.given[name] = name
            elif name == "k" and in_claim:  # as a setting, it would fix the k of the claim
                if default is _EMPTY:
                    raise InputError("in a claim, k counts the iterations. Give the generator's k another name.")
            elif default is _EMPTY and (letter or name in (*OFFERED, *_FACTS)):
                self.given[name] = letter or name
                if name in (*_ALSO_NUMBERS, *_FACTS) or (letter and not in_claim):
                    self.parameters.append(Parameter(name, "auto", _ANY_NUMBER, words=("auto",)))
            elif is_number and name in OFFERED and not (name in _ARRAYS and default):
                self.given[name] = name
                self.parameters += [Parameter(name, "auto", _ANY_NUMBER, words=("auto",))] * (name in _ALSO_NUMBERS)
            elif default is _EMPTY or is_number:
                self.parameters.append(Parameter(name, repr(default) if is_number else "", _ANY_NUMBER))
            elif default is None and name not in OFFERED:
                self.parameters.append(Parameter(name, "none", _ANY_NUMBER, words=("none",)))
            elif type(default) is bool:
                self.parameters.append(Parameter(name, str(default).lower(), words=("yes", "no", "true", "false")))
        self.splits = bool(self.given.keys() & _FURTHER)

    def implied(self) -> dict[str, str]:
        """The settings of a claim that go without saying.

        The 1.0 of `L=1.0` only stands in for M, while a mu alone may be a momentum. The 5 of `n=5` is no dimension.
        """
        own = {parameter.name for parameter in self.parameters}
        found = {"n": repr(self.defaults["n"])} if type(self.defaults.get("n")) is int else {}
        if "L" in own:
            found |= {name: ours for name, ours in OTHER_LETTERS.items() if name in own and ours not in self.defaults}
        return found

    def misfit(self, problem: Problem) -> str | None:
        if not self.splits:
            return None
        asked, composite = next(name for name in reversed(_FURTHER) if name in self.given), problem.composite
        advice = "a family that has one is composite"
        if "vertex" in self.given and problem.vertex is None:
            return f"it asks for vertex, which needs a bounded feasible set such as a box or a ball ({advice})"
        if "project" in self.given and not (composite and composite.penalty.is_set):
            return f"it asks for project, which needs a smooth f on a simple set such as a box or a ball ({advice})"
        if asked != "vertex" and (composite is None or (composite.penalty.is_zero and not problem.objective.is_split)):
            return f"it asks for {asked}, which needs a term such as ‖x‖₁ or a simple set beside a smooth f ({advice})"
        return None

    def values(self, problem: Problem, settings: Settings) -> dict[str, Any]:
        parts, found = _parts(problem) if self.splits else {}, {}
        chosen = self.chosen(settings)
        for name, ours in self.given.items():
            if name not in chosen:
                value = settings[ours] if ours == "tol" else parts[ours] if ours in parts else offered(problem, ours)
                found[name] = _plain(value)
        return found | chosen

    def chosen(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A whole number may be a count, unless the default says that it is none."""
        found = {}
        for name in (parameter.name for parameter in self.parameters if settings[parameter.name] != "auto"):
            value = _WORDS[settings[name]] if isinstance(settings[name], str) else _plain(settings[name])
            may_count = type(self.defaults[name]) is not float and name not in OTHER_LETTERS
            found[name] = int(value) if may_count and type(value) is float and value % 1 == 0 else value
        return found


def _plain(value: Any) -> Any:
    """Dividing by a float of Python's that is 0 is an error, which has a line to show."""
    return float(value) if isinstance(value, np.floating) else value
