"""What a student's generator yields, as steps of a trace."""

import dis
import io
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import CodeType, FrameType, GeneratorType
from typing import Any

import numpy as np

from tutor.algorithms.core.own.loading import FORGOT_YIELD_FROM, describe_failure
from tutor.algorithms.core.own.variables import Recording
from tutor.errors import InputError
from tutor.problems import Problem
from tutor.trace import Halt, Iterate, Status, Step
from tutor.work_meter import OverBudget, spend

# The passes of its loops that a generator in a claim may make between two iterates, and the work of one.
MOST_PASSES, PASS_WORK = 15_000, 10


class Crash(InputError):
    """A generator failed while a claim was being tested on it."""


class Note(Step):
    """Something that a student's inner loop yielded."""

    value: str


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


@cache
def _only_delegates(code: CodeType) -> bool:
    """Whether the generator hands the whole method to another one, with one `yield from` and no `yield`."""
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    return names.count("YIELD_VALUE") == names.count("GET_YIELD_FROM_ITER") == 1


class Passes:
    """Is called in each pass of each loop of a file. It allows `left` more, and shows the `listener` the frame."""

    def __init__(self, left: float = math.inf) -> None:
        self.left = left
        self.listener: Callable[[FrameType], None] | None = None

    def __call__(self) -> None:
        spend(PASS_WORK)
        self.left -= 1
        if self.left < 0:
            raise InputError("this loop goes on and on, and yields no iterate. Each iteration needs a `yield x`.")
        if self.listener:
            self.listener(sys._getframe(1))


class Supervised:
    """Stands in for the generator. The values at an outer iterate are ours, so that no slip can pass for optimal."""

    def __init__(
        self,
        generator: Any,
        problem: Problem,
        path: Path,
        names: Sequence[str] = ("x",),
        passes: Passes | None = None,
        recording: Recording | None = None,
    ) -> None:
        self._generator, self._problem, self._path, self._names = generator, problem, path, names
        self._passes, self._recording = passes or Passes(), recording

    def __getattr__(self, name: str) -> Any:
        speaker = self._generator
        while isinstance(speaker.gi_yieldfrom, GeneratorType) and _only_delegates(speaker.gi_code):
            speaker = speaker.gi_yieldfrom
        return getattr(speaker, name)

    def send(self, reply: Any) -> Step:
        self._passes.listener = self._at_pass if self._recording and self._recording.awaits_loop else None
        try:
            with redirect_stdout(self._output()):
                value = self._generator.send(reply)
        except (StopIteration, OverBudget):
            raise
        except (Exception, SystemExit) as error:
            raise self._failure(describe_failure(error, self._path), error) from None
        try:
            return self._as_step(value)
        except OverBudget:
            raise
        except Exception as error:
            text = describe_failure(error, self._path).removeprefix(self._path.name)
            raise self._failure(self._place() + text, error) from None

    def _at_pass(self, frame: FrameType) -> None:
        if self._recording and self._recording.awaits_loop and frame.f_code is self._recording_code:
            self._recording.complete_start(frame.f_locals)

    def _output(self) -> Any:
        return sys.stderr

    def _place(self) -> str:
        return f"{self._path.name}, line {self.gi_frame.f_lineno}"

    def _failure(self, text: str, error: BaseException) -> Exception:
        return Halt(Status.STALLED, text)

    def _as_step(self, value: Any) -> Step:
        is_inner = self.gi_yieldfrom is not None
        if isinstance(value, Step) and (is_inner or not isinstance(value, Iterate)):
            return value
        fields, f = fields_of(value, self._names), self._problem.objective
        if is_inner or "x" not in fields:
            return Note(repr(value)[:200])
        x = self._as_point(fields["x"])
        step = value if isinstance(value, Iterate) else Iterate(x, 0, gap=fields.get("gap"))
        multipliers = fields.get("multipliers")
        if multipliers is not None:
            multipliers = as_point(multipliers, len(self._problem.constraints))
        if self._recording:
            self._recording.add(self.gi_frame.f_locals, fields)
            self._recording_code = self.gi_code
        return replace(step, x=x, f=f(x), g=f.gradient(x), multipliers=multipliers)

    def _as_point(self, value: Any) -> Any:
        """A run that starts at a symbolic point stays with such points."""
        start = self._problem.x0
        if type(start) is np.ndarray and start.dtype != object:
            return as_point(value, self._problem.n)
        if type(value) is not type(start):
            raise InputError("it yielded a point that is not made of the start and the oracles' answers.")
        return value.copy()


class InClaim(Supervised):
    """A failure is an error here: a run that merely ended would leave the claim looking tested."""

    def __init__(self, generator: Any, problem: Problem, path: Path, passes: Passes, recording: Recording) -> None:
        super().__init__(generator, problem, path, passes=passes, recording=recording)
        self._iterates = 0
        self._left = self._allowance = MOST_PASSES + problem.n**2

    def send(self, reply: Any) -> Step:
        self._passes.left = self._left
        try:
            step = super().send(reply)
        except StopIteration:
            if self._iterates:
                raise
            place = f"{self._path.name}, line {self._generator.gi_code.co_firstlineno}"
            raise Crash(f"{place}: the generator ended before it yielded a point. Yield each iterate.") from None
        is_iterate = isinstance(step, Iterate) and self.gi_yieldfrom is None
        self._iterates += is_iterate
        self._left = self._allowance if is_iterate else self._passes.left
        return step

    def _output(self) -> Any:
        return io.StringIO()

    def _failure(self, text: str, error: BaseException) -> Exception:
        if isinstance(error, OverflowError) and self._iterates > 1:  # as an array that overflows ends the run
            return Halt(Status.DIVERGED, text)
        n, when = self._problem.n, f"after x[{self._iterates - 1}]" if self._iterates else "before the first iterate"
        has_no_m = isinstance(error, ZeroDivisionError) and self._problem.stated.get("m") == 0
        case = f"{n} variable{'s' * (n > 1)}{' and m = 0' * has_no_m}"
        return Crash(f"{text.rstrip('.')}. That was {when}, on a problem with {case}.")
