"""A student's own generator, from a Python file, as an algorithm. Its parameters are filled in by their names."""

import inspect
import linecache
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from types import GeneratorType, ModuleType
from typing import Any

import numpy as np

from tutor.algorithms.algorithm import Algorithm, Launch, Parameter, Settings
from tutor.algorithms.core.scope import OwnNames, ProblemScope
from tutor.errors import InputError, unknown
from tutor.files import read_text
from tutor.problems import Problem
from tutor.trace import Halt, Iterate, Status, Step

OFFERED = (
    *("f", "grad", "hess", "x0", "x", "n", "m", "M", "P", "q", "A", "b", "G", "h", "radius", "tau", "tol"),
    *("residuals", "jacobian", "constraints", "constraint_jacobian"),
)
FORGOT_YIELD_FROM = "an inner generator was called without `yield from`. Write `alpha = yield from backtrack(…)`."


def load_generator(path: Path, name: str = "") -> Callable[..., Any]:
    """The generator of that name; with none, the one that no other function of the file calls."""
    return generator_in(read_text(path), path, name)


def generator_in(source: str, path: Path, name: str = "") -> Callable[..., Any]:
    module = ModuleType(f"own_{path.stem}")
    module.__file__ = str(path)
    linecache.cache[str(path)] = (len(source), None, source.splitlines(True), str(path))
    sys.modules[module.__name__] = module  # dataclasses look for it there
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, str(path), "exec"), vars(module))  # noqa: S102  the user asked to run this program
    except (Exception, SystemExit) as error:
        raise InputError(describe_failure(error, path)) from None
    own = {key: f for key, f in vars(module).items() if inspect.isfunction(f) and f.__module__ == module.__name__}
    if name:
        if not callable(getattr(module, name, None)):
            raise unknown(f"function in {path.name} called", name, own)
        return getattr(module, name)
    called = {word for key, f in own.items() for word in f.__code__.co_names if word != key}
    found = [key for key, f in own.items() if inspect.isgeneratorfunction(f) and key not in called]
    if len(found) != 1:
        advice = f"Name one, as in {path.name}:{found[-1]}." if found else "A generator is a function with `yield`."
        raise InputError(f"{path}: the file has {len(found) or 'no'} outer generators. {advice}")
    return own[found[0]]


def describe_failure(error: BaseException, path: Path) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(lines), None)
    text = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else str(error)[:300]}"
    if isinstance(error, TypeError) and "generator" in str(error):
        text = FORGOT_YIELD_FROM
    elif isinstance(error, EOFError):
        text = "input() has nobody to ask. Everything that is needed comes in the arguments."
    elif isinstance(error, SystemExit):
        text = "it called exit(). To stop, just `return`."
    elif isinstance(error, MemoryError):
        text = "it ran out of memory."
    return f"{path.name}{f', line {line}' if line else ''}: {text}"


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
    return np.array(value, dtype=float) if isinstance(value, np.ndarray) else value


def fields_of(value: Any, names: Sequence[str] = ("x",)) -> dict[str, Any]:
    """A yielded step, dictionary, tuple or bare point, as named values."""
    if isinstance(value, GeneratorType):
        raise InputError(FORGOT_YIELD_FROM)
    if isinstance(value, tuple) and value and np.ndim(value[0]):
        return dict(zip(names, value))
    return dict(vars(value) if isinstance(value, Step) else value if isinstance(value, Mapping) else {"x": value})


def as_point(value: Any, n: int) -> Any:
    try:
        x = np.array(value, dtype=float).ravel()
    except (TypeError, ValueError):
        x = None
    if x is None or value is None or len(x) != n:
        raise InputError(f"it yielded {repr(value)[:60]}, where a point with {n} entries is needed.")
    return x


class Supervised:
    """Stands in for the generator. The values at an outer iterate are ours, so that no slip can pass for optimal."""

    def __init__(self, generator: Any, problem: Problem, path: Path, names: Sequence[str] = ("x",)) -> None:
        self._generator, self._problem, self._path, self._names = generator, problem, path, names

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def send(self, reply: Any) -> Step:
        try:
            with redirect_stdout(sys.stderr):
                return self._as_step(self._generator.send(reply))
        except StopIteration:
            raise
        except InputError as error:
            raise Halt(Status.STALLED, f"{self._path.name}: {error}") from None
        except (Exception, SystemExit) as error:
            raise Halt(Status.STALLED, describe_failure(error, self._path)) from None

    def _as_step(self, value: Any) -> Step:
        if isinstance(value, Step) and (self._generator.gi_yieldfrom or not isinstance(value, Iterate)):
            return value
        fields, f = fields_of(value, self._names), self._problem.objective
        if self._generator.gi_yieldfrom or "x" not in fields:
            return Note(repr(value)[:200])
        x = as_point(fields["x"], self._problem.n)
        step = value if isinstance(value, Iterate) else Iterate(x, 0, gap=fields.get("gap"))
        multipliers = fields.get("multipliers")
        if multipliers is not None:
            multipliers = as_point(multipliers, len(self._problem.constraints))
        return replace(step, x=x, f=f(x), g=f.gradient(x), multipliers=multipliers)


class Note(Step):
    """Something that a student's inner loop yielded."""

    value: str


def own_algorithm(source: str) -> Algorithm:
    """From "mine.py" or "mine.py:name"."""
    file, _, name = source.rpartition(":") if not source.lower().endswith(".py") else (source, "", "")
    path = Path(file)
    generator = load_generator(path, name)
    wanted = [p for p in inspect.signature(generator).parameters.values() if p.kind in (1, 3)]
    numeric = [p for p in wanted if p.default is p.empty or type(p.default) in (int, float)]
    own = [p for p in numeric if p.name not in OFFERED]
    parameters = [Parameter(p.name, "" if p.default is p.empty else repr(p.default), "0 < 1") for p in own]

    def launch(problem: Problem, settings: Settings) -> Launch:
        given = {p.name: settings[p.name] if p.name in settings else offered(problem, p.name) for p in numeric}
        given |= {p.name: int(given[p.name]) for p in own if type(p.default) is int and given[p.name] % 1 == 0}
        if not inspect.isgeneratorfunction(generator):
            raise InputError(f"{path}: {generator.__name__} has no `yield`, so it is not a generator.")
        return Launch(Supervised(generator(**given), problem, path))

    return Algorithm(path.name, launch, lambda problem: None, tuple(parameters), max_iter=10_000, may_rest=True)
