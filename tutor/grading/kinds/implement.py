"""Implement: write the generator. It is judged by its trace on fresh problems."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tutor import families
from tutor.algorithms.algorithm import Algorithm, Launch
from tutor.algorithms.core.driver import Run
from tutor.algorithms.core.own.loading import describe_failure, generator_in
from tutor.algorithms.core.own.supervised import Supervised
from tutor.course.entries import Texts, TextTable, read_entry
from tutor.course.exercises import Exercise
from tutor.debugger.position import Debugger
from tutor.debugger.study import Study
from tutor.errors import InputError, located
from tutor.grading.grade import Grade, sentences
from tutor.grading.judging import Departure, Reference
from tutor.grading.kinds._task import Task
from tutor.grading.program import Call, Trajectory, build_problem, follow
from tutor.grading.rules import breach
from tutor.grading.runner import Case, run_child
from tutor.numerics.tolerances import FACTOR_ERROR, SIX_DIGITS
from tutor.work_limit import OutOfWork, work_limit

MISTAKE_WORK = 1_000_000  # a listed mistake may be a loop that never ends
MOST_FOR_A_PART = 0.6
TRIES = 12
# A case's number is its seed times this, plus its place among the exercise's cases.
_PLACES = 100


@dataclass(frozen=True)
class Details:
    function: str
    starter: str
    on: Texts
    sizes: Texts = ("2", "3", "5", "8")
    parameters: TextTable = field(default_factory=dict)
    yields: Texts = ("x",)
    invariants: TextTable = field(default_factory=dict)
    iterations: int = 30
    least: int = 3
    tolerance: float = SIX_DIGITS
    seconds: int = 5
    stops: bool = False


class Implement(Task):
    suffix, is_long = ".py", True
    how = "Write the generator in the exercise's file. Use numpy, but no solver."

    def __init__(self, exercise: Exercise, seed: int) -> None:
        self.exercise = exercise
        self.details = read_entry(Details, exercise.details)
        self.file = Path(exercise.name + self.suffix)
        self._references = lru_cache(maxsize=4)(self._find_references)

    @property
    def starter(self) -> str:
        return self.details.starter.strip() + "\n"

    def given(self) -> list[str]:
        return self.starter.splitlines()

    def _load(self, code: str) -> Callable[..., Any]:
        return generator_in(code, self.file, self.details.function)

    @cached_property
    def call(self) -> Call:
        details = self.details
        with located("answer"):
            arguments = list(inspect.signature(self._load(self.exercise.answer)).parameters)
        return Call(details.function, arguments, dict(details.parameters), details.yields, details.iterations)

    def _case(self, number: int) -> Case:
        """Each family at each size, then each named problem."""
        listed = []
        for source in self.details.on:
            beside = self.exercise.path.parent / source
            sizes = self.details.sizes if source in families.names() else ("0",)
            listed += [(str(beside) if beside.is_file() else source, number, int(size)) for size in sizes]
        if number % _PLACES >= len(listed):
            raise InputError(f"there is no case {number}.")
        return listed[number % _PLACES]

    def _trajectory(self, code: str, problem: Any, nudge: float = 0.0) -> Trajectory:
        """For the teacher's own code, which is trusted."""
        values, rng = self.call.values(problem), np.random.default_rng(0)
        for name in values.keys() & {"x0", "x", "q"} if nudge else ():
            values[name] = values[name] * (1 + nudge * rng.standard_normal(problem.n))
        with np.errstate(all="ignore"):
            return follow(self._load(code), self.call, values, problem.n, self.file)

    def _reference(self, number: int) -> Reference | str:
        problem = build_problem(*self._case(number))
        try:
            model = self._trajectory(self.exercise.answer, problem)
        except InputError as error:
            return str(error)
        if model.error or not model.points or not all(np.isfinite(v).all() for p in model.points for v in p.values()):
            return model.error or "its points are missing or not finite"
        # Where a nudge or another correct solution changes the trajectory, there is a tie, and either way is valid.
        others = [
            self._trajectory(self.exercise.answer, problem, FACTOR_ERROR),
            *(self._trajectory(c, problem) for c in self.exercise.also),
        ]
        reference = Reference(problem, model, others, self.details.tolerance, self.details.stops)
        enough = reference.settled >= self.details.least
        return reference if enough else f"the listed solutions share only {reference.settled} points"

    def _find_references(self, seed: int) -> dict[int, Reference]:
        found, why = {}, ""
        for place in range(_PLACES):
            try:
                tries = TRIES if self._case(place)[2] else 1
            except InputError:
                break
            for attempt in range(tries):
                number = (seed * TRIES + attempt) * _PLACES + place
                if isinstance(reference := self._reference(number), Reference):
                    found[number] = reference
                    break
                why = reference
            else:
                if tries == 1:
                    raise InputError(f"{self.exercise.path}: on {self._case(place)[0]}, {why}.")
        if not found:
            raise InputError(f"{self.exercise.path}: the model solution gives no usable test problem: {why}.")
        return found

    def is_untouched(self, answer: str) -> bool:
        with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
            return not answer.strip() or ast.dump(ast.parse(answer)) == ast.dump(ast.parse(self.starter))
        return False

    def _grade(self, answer: str, seed: int) -> Grade:
        try:
            if broken_rule := breach(ast.parse(answer)):
                return Grade(0, broken_rule)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            return Grade(0, describe_failure(error, self.file))
        references = self._references(seed)
        trajectories = run_child(
            answer, self.file.name, self.call, list(map(self._case, references)), self.details.seconds
        )
        failures = []
        for (number, reference), trajectory in zip(references.items(), trajectories):
            departure = reference.departure(trajectory)
            if trajectory.error and (departure is None or departure.k >= len(trajectory.points) - 1):
                # Dividing 0 by 0 at the solution is no fault of a generator that was told to go on for ever.
                departure = (
                    Departure(len(trajectory.points), trajectory.error) if departure or not trajectory.points else None
                )
            failures += [(number, trajectory, departure)] if departure else []
        if not failures and len(trajectories) == len(references):
            count = sum(reference.settled for reference in references.values())
            return Grade(1, f"It follows the method on {len(trajectories)} fresh problems, through {count} iterates.")
        right = len(trajectories) - len(failures)
        number, trajectory, departure = (
            failures[0] if failures else (list(references)[-1], trajectories[-1], Departure(0, trajectories[-1].error))
        )
        share = f"It is right on {right} of the {len(references)} problems." if right else ""
        runs = list(zip(references.values(), trajectories))
        feedback = sentences(*self._diagnosis(number, references[number], trajectory, departure, runs), share)
        return Grade(MOST_FOR_A_PART * right / len(references), feedback, case=number)

    def _is_like(self, code: str, reference: Reference, trajectory: Trajectory) -> bool:
        with suppress(InputError, OutOfWork), work_limit(MISTAKE_WORK):
            return reference.follows(trajectory, self._trajectory(code, reference.problem))
        return False

    def _diagnosis(
        self,
        number: int,
        reference: Reference,
        trajectory: Trajectory,
        departure: Departure,
        runs: list[tuple[Reference, Trajectory]],
    ) -> Iterator[str]:
        yield departure.text
        if departure.text == trajectory.error or not trajectory.points:
            return
        values = self.call.values(reference.problem)
        constants = {name: values[name] for name in self.call.parameters if name in values}
        yield reference.broken_invariant(trajectory, self.details.invariants, constants)
        alike = [w for w in self.exercise.wrong if w.feedback and self._is_like(w.answer, reference, trajectory)]
        if len(alike) > 1:  # two mistakes can agree on one problem, so the others decide
            alike.sort(key=lambda wrong: -sum(self._is_like(wrong.answer, *run) for run in runs))
        yield from (wrong.feedback for wrong in alike[:1])
        yield f"See both side by side: tutor exercise step {self.exercise.name} --case {number}"

    def debugger(self, answer: str, case: int | None = None) -> Debugger:
        if self.is_untouched(answer):
            raise InputError("write your generator first.")
        numbers = list(self._references(0)) if case is None else [case]
        trajectories = run_child(
            answer, self.file.name, self.call, list(map(self._case, numbers)), self.details.seconds
        )
        if not trajectories[0].points:
            raise InputError(trajectories[0].error or "it yields no point.")
        references = [self._reference(number) for number in numbers]
        departures = [
            r.departure(trajectory) if isinstance(r, Reference) else None
            for r, trajectory in zip(references, trajectories)
        ]
        place = next((i for i, departure in enumerate(departures) if departure), 0)
        problem = build_problem(*self._case(numbers[place]))
        if self._case(numbers[place])[2]:  # a drawn problem's formula has 17 digits in each number
            problem = replace(problem, name=f"case {numbers[place]}")
        runs = [(self.exercise.answer, Path("the method")), (answer, self.file)]
        model, yours = (self._study(code, file, problem) for code, file in runs)
        debugger = Debugger(yours, [model])
        list(debugger.go_to(departure.k if (departure := departures[place]) else 0))
        debugger.notice = departure.text if departure else ""
        return debugger

    def _study(self, code: str, file: Path, problem: Any) -> Study:
        generator = generator_in(code, file, self.details.function)

        def launch(*_: Any) -> Launch:
            steps: Any = Supervised(generator(*self.call.values(problem).values()), problem, file, self.call.yields)
            return Launch(steps)

        return Study(Run(Algorithm(file.name, launch, lambda _: None, max_iter=1000, may_rest=True), problem))

    def faults(self) -> Iterator[str]:
        for reference in self._references(0).values():
            values = self.call.values(reference.problem)
            constants = {name: values[name] for name in self.call.parameters if name in values}
            trajectory = Trajectory(list(reference.points[: reference.settled]))  # type: ignore[arg-type]
            if broken := reference.broken_invariant(trajectory, self.details.invariants, constants):
                yield f"the model solution: {broken}"


TASK = Implement
