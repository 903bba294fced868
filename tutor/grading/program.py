"""A generator that a student or a teacher wrote, called on a test problem, and the points that it yields."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tutor import families
from tutor.algorithms.core.own.arguments import offered
from tutor.algorithms.core.own.loading import describe_failure
from tutor.algorithms.core.own.supervised import as_point, fields_of
from tutor.algorithms.core.scope import ProblemScope
from tutor.errors import InputError
from tutor.language import Vocabulary, evaluate, parse
from tutor.problems import Problem
from tutor.problems.io import load

MOST_YIELDS = 200_000


@dataclass(frozen=True)
class Call:
    """How the generator is called. `parameters` has a formula for each argument that the problem does not give."""

    function: str
    arguments: Sequence[str]
    parameters: Mapping[str, str]
    yields: Sequence[str]
    iterations: int

    def values(self, problem: Problem) -> dict[str, Any]:
        scope = ProblemScope(problem)
        known = Vocabulary.of(name for name in scope if name.isidentifier())
        found: dict[str, Any] = {}
        for name in self.arguments:
            if name in self.parameters:
                value = evaluate(parse(self.parameters[name], known), scope)
                found[name] = np.array(value, dtype=float) if np.ndim(value) else float(value)
            else:
                value = offered(problem, name)
                found[name] = _wrapped(value) if callable(value) else value
        return found


def _wrapped(function: Callable[..., Any]) -> Callable[..., Any]:
    """Takes lists too, and has none of the function's other methods."""

    def call(x: Any) -> Any:
        value = function(np.asarray(x, dtype=float))
        return np.array(value) if isinstance(value, np.ndarray) else value

    return call


def build_problem(source: str, seed: int, n: int) -> Problem:
    """A member of a family, or a problem by its name."""
    return families.find(source).sample(seed, n) if source in families.names() else load(source)


@dataclass
class Trajectory:
    """Each point has the yielded values by name. A point that repeats the last one is left out."""

    points: list[dict[str, list[float]]] = field(default_factory=list)
    stopped: bool = False
    error: str = ""


def follow(generator: Callable[..., Any], call: Call, values: Mapping[str, Any], n: int, file: Path) -> Trajectory:
    trajectory = Trajectory()
    try:
        steps = generator(*values.values())
        if not inspect.isgenerator(steps):
            raise InputError(f"{call.function} has no `yield`, so it is not a generator. Yield each iterate.")
        for count, value in enumerate(steps):
            if steps.gi_yieldfrom is None or _is_point(value, n):
                point = _point(value, call.yields, n)
                if not trajectory.points or point != trajectory.points[-1]:
                    trajectory.points.append(point)
            if len(trajectory.points) > call.iterations or count > min(MOST_YIELDS, 200 * call.iterations):
                return trajectory
        trajectory.stopped = True
    except InputError as error:
        trajectory.error = f"{file.name}: {error}"
    except BaseException as error:
        if not isinstance(error, Exception | SystemExit):
            raise
        trajectory.error = describe_failure(error, file)
    return trajectory


def _is_point(value: Any, n: int) -> bool:
    """An inner loop's yields are not judged, unless the whole method has been handed to it."""
    x = fields_of(value).get("x") if isinstance(value, np.ndarray | dict | tuple | list) else None
    return isinstance(x, np.ndarray) and x.shape == (n,)


def _point(value: Any, names: Sequence[str], n: int) -> dict[str, list[float]]:
    fields = fields_of(value, names)
    if missing := [name for name in names if name not in fields]:
        raise InputError(
            f"each yield needs {', '.join(names)}, as in `yield {', '.join(names)}`; {missing[0]} is missing."
        )
    sizes = {name: n if name == "x" else min(np.size(fields[name]), 100 * n) for name in names}
    return {name: as_point(fields[name], sizes[name]).tolist() for name in names}
