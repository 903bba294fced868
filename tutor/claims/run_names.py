"""The names by which a formula may speak of a run."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from tutor.algorithms.core.driver import Run
from tutor.algorithms.core.scope import OwnNames, ProblemScope, shapes_of
from tutor.language import Node, Unavailable, Vocabulary
from tutor.language.vocabulary import Shape
from tutor.numerics.matrices import dense, is_sparse
from tutor.problems.problem import BOUNDS
from tutor.trace import Iterate

MOST_MADE_DENSE = 1_000_000


class NoSuchIndex(Unavailable):
    """The run has no such iteration, or nothing of this name in it."""


def as_value(value: Any) -> Any:
    """A step's field as the language wants it: a tuple of numbers is a vector."""
    if type(value) is tuple:
        return ", ".join(value) if value and isinstance(value[0], str) else np.array(value)
    return value


@lru_cache(maxsize=4096)
def keys_of(node: Node) -> tuple[str, ...]:
    """Every key that evaluating the formula might look up."""
    return (*(name + end for name in node.names() for end in ("", "[]")), *(call + "()" for call in node.calls()))


def pick(entries: Mapping[str, Any], *formulas: Node) -> dict[str, Any]:
    """A scope with only what the formulas use, since x* may cost a reference solve."""
    return {key: for_formulas(entries[key]) for formula in formulas for key in keys_of(formula) if key in entries}


def for_formulas(value: Any) -> Any:
    """Formulas are evaluated on dense arrays, so a sparse matrix that is too large for that is not known to them."""
    if not is_sparse(value):
        return value
    return dense(value) if value.shape[0] * value.shape[1] <= MOST_MADE_DENSE else None


def vocabulary_of(keys: Iterable[str], shapes: Mapping[str, Shape] | None = None) -> Vocabulary:
    keys = list(keys)
    sequences, functions = ([key[:-2] for key in keys if key.endswith(end)] for end in ("[]", "()"))
    names = [key for key in keys if key[-1] not in "])"]
    return Vocabulary.of(names, sequences, functions, shapes={"k": (), **(shapes or {})})


class RunNames(Mapping[str, Any]):
    """Sequences, settings, the launch's constants and the problem's facts. A sequence records the run as needed.

    These are the book's names, in which A is the matrix of the equalities. `as_typed` has the user's in front of them.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.trace, self._problem = run, run.trace, ProblemScope(run.problem)
        algorithm, rows = run.algorithm, run.problem.constraints
        derived: dict[str, Callable[[Mapping[str, Any], Any], Any]] = {}
        recorded = {field.name for kind in (Iterate, *algorithm.step_types) for field in fields(kind)}  # type: ignore[arg-type]
        if rows:
            for name, part in (("lambda", ~rows.is_equality), ("v", rows.is_equality)):
                if name not in recorded:
                    derived[name] = partial(_multipliers, part)
        derived |= algorithm.derived
        self._own: dict[str, Any] = {f"{name}[]": partial(self._recorded, name) for name in recorded}
        self._own |= {f"{name}[]": lru_cache(64)(partial(self._derived, name, how)) for name, how in derived.items()}
        self._own |= {f"{name}[]": partial(self._of_launch, name) for name in run.launch.sequences}
        for parameter in algorithm.parameters:
            value = run.chosen.values[parameter.name]
            self._own |= {word: isinstance(value, str) and value == word for word in parameter.words if word.isalpha()}
            if callable(value):
                self._own.setdefault(f"{parameter.name}[]", value)
            elif not isinstance(value, str):
                self._own[parameter.name] = value
        self._own |= {"tol": run.tol, **{name: as_value(value) for name, value in run.launch.constants.items()}}
        self._own["expect()"] = lambda value: value  # no method makes a random choice yet

    @cached_property
    def as_typed(self) -> "RunNames":
        notation = self.run.problem.notation
        return self if notation is None or notation.is_plain else _TypedNames(self)

    def is_own(self, name: str) -> bool:
        """Whether the name is one of the user's."""
        return False

    @cached_property
    def shapes(self) -> dict[str, Shape]:
        """Of the names whose kind is certain. In one variable none is, as a vector may then stand for a number."""
        kinds: Any = (Iterate, *self.run.algorithm.step_types)
        found = {name: shape for name, shape in self._problem.shapes.items() if name not in self._own and name in self}
        for item in (item for kind in kinds for item in fields(kind)):
            if re.fullmatch(r"(<class ')?(float|int)('>)?( \| None)?", str(item.type)):
                found[item.name] = ()
            elif re.fullmatch("[a-z]", item.name) and re.search("ndarray|Vector", str(item.type)):
                found[item.name] = ("n",)
        found = {name: shape for name, shape in found.items() if name not in self.run.launch.sequences}
        found |= shapes_of(self._own)
        return {name: shape for name, shape in found.items() if self.run.problem.n > 1 or not shape}

    def __getitem__(self, key: str) -> Any:
        return self._own[key] if key in self._own else self._problem[key]

    def __contains__(self, key: object) -> bool:
        # A method's own sequence, such as h[k], hides the problem's constant of that name, unless that is stated.
        is_hidden = f"{key}[]" in self._own and BOUNDS.get(str(key)) not in self.run.problem.stated
        return key in self._own or (key in self._problem and not is_hidden)

    def __iter__(self) -> Any:
        return (key for key in dict.fromkeys([*self._own, *self._problem]) if key in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return vocabulary_of([*self, "k"], self.shapes)

    @cached_property
    def known_late(self) -> set[str]:
        """The sequences that get their value only after the iterate, such as d and alpha."""
        kinds: Any = self.run.algorithm.step_types
        early = {field.name for kind in kinds if issubclass(kind, Iterate) for field in fields(kind)}
        own = self.run.launch.sequences
        late = {field.name for kind in kinds for field in fields(kind)} - early - own.keys()
        return late | {name for name, sequence in own.items() if sequence.is_late}

    def _row(self, name: str, k: int, complete: bool = False) -> Mapping[str, Any]:
        rows = self.trace.rows
        if complete or k >= len(rows):
            self.trace.reach_iteration(k + complete)
        if not 0 <= k < len(rows):
            raise NoSuchIndex(f"{name}[{k}] does not exist in this run")
        return rows[k]

    def _recorded(self, name: str, k: int) -> Any:
        value = self._row(name, k).get(name)
        if value is None and (value := self._row(name, k, complete=True).get(name)) is None:
            raise NoSuchIndex(f"{name}[{k}] has no value in this run")
        return as_value(value)

    def _of_launch(self, name: str, k: int) -> Any:
        if (value := self.run.launch.sequences[name].at(k, self.trace.reach_iteration)) is None:
            raise NoSuchIndex(f"{name}[{k}] has no value in this run")
        return value

    def _derived(self, name: str, how: Callable[[Mapping[str, Any], Any], Any], k: int) -> Any:
        for complete in (False, True):
            try:
                if (value := how(self._row(name, k, complete), self.run.problem)) is not None:
                    return as_value(value)
            except (KeyError, np.linalg.LinAlgError):
                continue
        raise NoSuchIndex(f"{name}[{k}] has no value in this run")


class _TypedNames(RunNames):
    def __init__(self, names: RunNames) -> None:
        self.run, self.trace, self._names = names.run, names.trace, OwnNames(names, names.run.problem)
        vars(self).update(shapes=self._names.shapes, as_typed=self)

    def __getitem__(self, key: str) -> Any:
        return self._names[key]

    def __contains__(self, key: object) -> bool:
        return key in self._names

    def __iter__(self) -> Any:
        return iter(self._names)

    def is_own(self, name: str) -> bool:
        return self._names.is_own(name)


def _multipliers(part: Any, row: Mapping[str, Any], problem: Any) -> Any:
    return None if row["multipliers"] is None else row["multipliers"][part]
