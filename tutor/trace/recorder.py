"""Runs a generator only as far as someone has looked, and remembers every step."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import CodeType
from typing import Any, NamedTuple, Protocol

import numpy as np

from tutor.trace.outcome import Halt, Outcome, Status
from tutor.trace.steps import Iterate, Step, Steps
from tutor.trace.watching import Watched, frames_of


class Frame(NamedTuple):
    """Where one generator stands."""

    file: str
    routine: str
    first_line: int
    line: int


class Record(NamedTuple):
    """A step, its outer iteration (-1 before the first iterate) and its call stack, outermost first."""

    step: Step
    k: int
    frames: tuple[Frame, ...]

    @property
    def depth(self) -> int:
        return len(self.frames) - 1


@dataclass(frozen=True)
class Budget:
    iterations: int = 1000
    steps_per_iteration: int = 20_000
    steps: int = 1_000_000


class Referee(Protocol):
    def inspect(self, trace: "Trace") -> Outcome | None:
        """Called at each outer iterate. An outcome ends the run."""

    def last_word(self, trace: "Trace", proposed: Outcome) -> Outcome:
        """Called when the budget or the method ends the run."""


class NoReferee:
    """Lets a run go on for as long as it is asked to."""

    def inspect(self, trace: "Trace") -> None:
        return None

    def last_word(self, trace: "Trace", proposed: Outcome) -> Outcome:
        return proposed


class Trace:
    """The steps of one run.

    An outer Iterate opens iteration k, and `rows[k]` gathers its fields with those of the outer steps after it.
    `overrides` maps a step's position to the value that replaces its `choice`. `on_step` hears of each new step.
    """

    def __init__(
        self, steps: Steps[Any], referee: Referee, budget: Budget, overrides: Mapping[int, Any] | None = None
    ) -> None:
        self.records: list[Record] = []
        self.rows: list[dict[str, Any]] = []
        self.starts: list[int] = []
        self.outcome: Outcome | None = None
        self.overruled: dict[int, Any] = {}
        self._steps, self.referee, self.budget, self._overrides = steps, referee, budget, overrides or {}
        self.on_step: Callable[[Step], None] | None = None
        self._reply: Any = None
        self._is_playback = hasattr(steps, "frames")
        self._stacks: dict[tuple[int, ...], tuple[Frame, ...]] = {}
        self._codes: list[CodeType] = []

    def iterate(self, k: int) -> Iterate:
        return self.records[self.starts[k]].step  # type: ignore[return-value]

    def reach(self, position: int) -> bool:
        """Record up to this step. False if the run ends before it."""
        self._record(position + 1, sys.maxsize)
        return 0 <= position < len(self.records)

    def reach_iteration(self, k: int) -> bool:
        """Record up to the iterate k. False if the run ends before it."""
        self._record(sys.maxsize, k + 1)
        return 0 <= k < len(self.rows)

    def finish(self) -> Outcome:
        self._record(sys.maxsize, sys.maxsize)
        assert self.outcome is not None
        return self.outcome

    def __iter__(self) -> Iterator[Record]:
        position = 0
        while self.reach(position):
            yield self.records[position]
            position += 1

    def _record(self, steps: int, rows: int) -> None:
        if self.outcome or len(self.records) >= steps or len(self.rows) >= rows:
            return
        with np.errstate(all="ignore"):
            while self.outcome is None and len(self.records) < steps and len(self.rows) < rows:
                try:
                    self._take(self._steps.send(self._reply))
                except StopIteration:
                    self._end(Outcome(Status.STALLED, "The method has no further step to take."))
                except Halt as halt:
                    self._end(halt.outcome)
                except (np.linalg.LinAlgError, ArithmeticError) as error:
                    self._end(Outcome(Status.STALLED, f"The arithmetic broke down: {error}."))

    def _take(self, step: Step) -> None:
        position, rows = len(self.records), self.rows
        if self.on_step:
            self.on_step(step)
        if (choice := step.choice) and position in self._overrides:
            self.overruled[position] = getattr(step, choice)
            step = replace(step, **{choice: self._overrides[position]})
        self._reply = choice and getattr(step, choice)
        frames = self._stack()
        is_outer = len(frames) == 1
        opens = is_outer and isinstance(step, Iterate)
        if opens:
            self.starts.append(position)
            rows.append(step.__dict__.copy())
        elif is_outer and rows:
            rows[-1].update(step.__dict__)
        self.records.append(Record(step, len(rows) - 1, frames))
        if opens:
            self.outcome = self.referee.inspect(self)
            if self.outcome is None and len(rows) > self.budget.iterations:
                self._end(
                    Outcome(Status.MAX_ITERATIONS, f"The budget of {self.budget.iterations} iterations is spent.")
                )
        elif position - (self.starts[-1] if rows else 0) >= self.budget.steps_per_iteration:
            self._end(Outcome(Status.STALLED, f"An inner loop ran for {self.budget.steps_per_iteration} steps."))
        if self.outcome is None and position >= self.budget.steps:
            self._end(Outcome(Status.MAX_ITERATIONS, f"The budget of {self.budget.steps} steps in all is spent."))

    def _end(self, proposed: Outcome) -> None:
        self.outcome = self.referee.last_word(self, proposed)

    def _stack(self) -> tuple[Frame, ...]:
        """Follow `yield from` to the generator that spoke. Equal stacks are stored once."""
        generator: Any = self._steps
        if self._is_playback:
            return generator.frames
        key: tuple[int, ...] = ()
        while frame := getattr(generator, "gi_frame", None):  # the usual case, without building a list
            key += (id(frame.f_code), frame.f_lasti)
            generator = generator.gi_yieldfrom
        if type(generator) is Watched:
            key = tuple(part for frame in frames_of(self._steps) for part in (id(frame.f_code), frame.f_lasti))
        if (stack := self._stacks.get(key)) is None:
            frames = frames_of(self._steps)
            self._codes += (frame.f_code for frame in frames)  # keeps their ids from being used again
            stack = self._stacks[key] = tuple(
                Frame(f.f_code.co_filename, f.f_code.co_name, f.f_code.co_firstlineno, f.f_lineno) for f in frames
            )
        return stack
