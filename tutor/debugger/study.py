"""A run together with what the course has to say about its method."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tutor import algorithms, families
from tutor.algorithms.core.driver import Options, Run
from tutor.algorithms.core.settings import canonical, choose
from tutor.claims.monitor import Monitor
from tutor.claims.run_names import RunNames, pick
from tutor.course.catalogue import course
from tutor.course.entries import Explanation, Staged, Theorem, Work
from tutor.errors import InputError
from tutor.language import Node, Unavailable, compile_formula, show
from tutor.language.shapes import read
from tutor.numerics.tolerances import NEGLIGIBLE
from tutor.problems.io import load
from tutor.problems.io.values import with_start
from tutor.trace import Vector


class Study:
    """`taught_as` names the lesson to use, where the run is a student's own version of a method."""

    def __init__(self, run: Run, taught_as: str | None = None) -> None:
        self.run, self.names = run, RunNames(run)
        self.lesson = course().lesson(taught_as or run.algorithm.name)
        self.keys = tuple(self.names)
        self.label = ""
        self._series: dict[tuple[Node, bool], dict[int, float]] = {}

    @staticmethod
    def staged(entry: Staged, data: Mapping[str, str] | None = None) -> Study:
        problem = load(entry.problem or course().lesson(entry.algorithm).example, data or None)
        problem = with_start(problem, entry.start) if entry.start else problem
        options = Options(entry.set, entry.tol or None, entry.max_iter or None)
        study = Study(Run(algorithms.find(entry.algorithm), problem, options))
        study.lesson = replace(study.lesson, pictures=tuple(dict.fromkeys([*entry.pictures, *study.lesson.pictures])))
        return study

    @cached_property
    def explanations(self) -> list[Explanation]:
        """Those written for this method."""
        name = self.lesson.name
        return [entry for entry in course().all(Explanation, f'"{name}"') if name in entry.algorithm]

    @cached_property
    def general_explanations(self) -> list[Explanation]:
        return [entry for entry in course().all(Explanation) if not entry.algorithm]

    @cached_property
    def works(self) -> list[Work]:
        """Those written for this method come first."""
        name, entries = self.lesson.name, course().all(Work)
        return [one for one in entries if name in one.algorithm] + [one for one in entries if not one.algorithm]

    @cached_property
    def monitors(self) -> list[tuple[Theorem, Monitor]]:
        """The method's theorems about single steps; those that apply to this run come first."""
        name, found = self.lesson.name, []
        for theorem in course().all(Theorem, f'"{name}"'):
            if name in theorem.algorithm and theorem.monitor and not theorem.is_false and self._has_constants(theorem):
                try:
                    monitor = Monitor(self.names, theorem.as_claim(name, {}), self._obstacle(theorem))
                except InputError:
                    continue  # it names something that only other problems or settings have
                if not (monitor.statement.measured or monitor.statement.free):
                    found.append((theorem, monitor))
        return sorted(found, key=lambda pair: pair[1].obstacle is not None)

    def _has_constants(self, theorem: Theorem) -> bool:
        """Where a family's L is the Lipschitz constant of a Hessian, it must not be read as another letter for M."""
        constants = families.find(theorem.on).constants if theorem.on in families.names() else ()
        return all(name in self.names or not re.search(rf"\b{name}\b", theorem.claim) for name in constants)

    def _obstacle(self, theorem: Theorem) -> str | None:
        problem, met = self.run.problem, []
        for name, choices in theorem.set.items():
            if (choice := next((one for one in choices if self._has_setting({name: one})), None)) is None:
                return f"it needs {name} = {' or '.join(choices)}"
            met.append(choice)
        if (on := theorem.scope(met)) in families.names():
            return families.find(on).outside(problem)
        return f"it is about the problem {on}" if on not in ("", problem.name) else None

    def _has_setting(self, setting: Mapping[str, str]) -> bool:
        run = self.run
        try:
            [(name, text)] = canonical(run.algorithm, setting).items()
            wanted = choose(run.algorithm, run.problem, {**run.chosen.texts, name: text}).values[name]
        except (InputError, KeyError):
            return False
        actual = run.chosen.values[name]
        if isinstance(wanted, str) or isinstance(actual, str):
            return bool(wanted == actual)
        pairs = ([value(k) if callable(value) else value for value in (wanted, actual)] for k in (0, 1, 2, 7, 100))
        return all(math.isclose(*pair, rel_tol=NEGLIGIBLE) for pair in pairs)

    def series(
        self, formula: str | Node, iterations: Iterable[int], complete: bool = True, typed: bool = False
    ) -> Vector:
        """A formula's values along the run. Unless `complete`, the last iteration has not made its move yet.

        One that the user `typed` has the user's own names.
        """
        names = self.names.as_typed if typed else self.names
        node = read(formula, names.vocabulary.with_other_letters()) if isinstance(formula, str) else formula
        known, wanted = self._series.setdefault((node, typed), {}), list(iterations)
        if missing := [k for k in wanted if k not in known]:
            scope, compiled = pick(names, node), compile_formula(node)
            with np.errstate(all="ignore"):
                for k in missing:
                    try:
                        known[k] = _as_number(compiled(scope | {"k": k}), node)
                    except Unavailable:
                        known[k] = math.nan
        values = np.array([known[k] for k in wanted])
        if wanted and not complete and self.names.known_late.intersection(node.names()):
            values[-1] = math.nan
        return values

    def heading(self) -> str:
        """The method and the settings that the user chose."""
        chosen = [f"{name} = {text}" for name, text in self.run.options.settings.items()]
        given = ", ".join(filter(None, [*chosen, self.label]))
        return self.run.algorithm.name + (f" ({given})" if given else "")


def _as_number(value: Any, node: Node) -> float:
    if np.size(value) != 1 or isinstance(value, str):
        raise InputError(f"{show(node)} is not one number. For a vector, take norm(…) or an entry.")
    return float(np.ravel(value)[0])
