"""How safeguards stand around a textbook box without appearing in it.

A watcher is a generator function that is called with each step of the box, the steps of its inner loops included.
What it yields is recorded in that step's place: the step itself, the step with more fields, or further steps that say
what a safeguard did. Its code after a `yield` runs once that step is recorded and judged. It may

- return a value, which the box receives from its `yield` in place of the step's own choice;
- raise `Stop(value)`, which ends the box as if the box had returned the value;
- raise `Halt`, which ends the run.
"""

from collections.abc import Callable, Generator
from types import CodeType, FrameType
from typing import Any, TypeVar

from tutor.trace.outcome import Halt, Status
from tutor.trace.steps import Step, Steps

Watcher = Callable[[Any], Steps[Any]]

_Answer = TypeVar("_Answer")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_ENCLOSING: set[CodeType] = set()


class Stop(Exception):
    """Raised by a watcher to end the box."""

    def __init__(self, value: Any = None) -> None:
        self.value = value


def encloses_box(function: _Function) -> _Function:
    """Marks a generator that prepares a box, or starts it again. While its `watched` box runs, it is off the stack."""
    _ENCLOSING.add(function.__code__)
    return function


class Watched(Generator[Step, Any, Any]):
    """The box's steps, each passed through the watcher. The recorder sees the box's own call stack."""

    def __init__(self, box: Steps[Any], watcher: Watcher) -> None:
        self.box, self._watcher = box, watcher
        self.acting: Any = None
        self._reply: Any = None
        self._is_choice = False

    def send(self, reply: Any) -> Step:
        if self._is_choice:  # the learner may have overruled it
            self._reply = reply
        while True:
            if self.acting is None:
                step = self.box.send(self._reply)
                self.acting, self._reply, reply = self._watcher(step), _choice_of(step), None
            try:
                step = self.acting.send(reply)
            except StopIteration as end:
                self.acting, self._reply = None, self._reply if end.value is None else end.value
            except Stop as stop:
                raise StopIteration(stop.value) from None
            else:
                self._is_choice = step.choice is not None and self.acting.gi_yieldfrom is None
                return step

    def throw(self, *error: Any) -> Step:
        return self.box.throw(*error)


def frames_of(steps: Any) -> list[FrameType]:
    """The frames of the generators that stand in `yield from`, outermost first, without watchers and enclosures."""
    frames: list[FrameType] = []
    while frame := getattr(steps, "gi_frame", None):
        frames.append(frame)
        steps = steps.gi_yieldfrom
    if type(steps) is Watched:
        frames = [frame for i, frame in enumerate(frames) if frame.f_code not in _ENCLOSING or _leads(frames, i)]
        frames += frames_of(steps.box)
        if steps.acting is not None and steps.acting.gi_yieldfrom is not None:
            frames += frames_of(steps.acting.gi_yieldfrom)
    elif len(frames) > 2:
        frames[1:-1] = [frame for frame in frames[1:-1] if frame.f_code not in _ENCLOSING]
    return frames


def _leads(frames: list[FrameType], i: int) -> bool:
    """An enclosure stays as the outermost frame of what it runs before its box, such as a phase I."""
    return i == 0 and any(frame.f_code not in _ENCLOSING for frame in frames)


def has_ended(steps: Steps[Any]) -> bool:
    """Of a generator, such as an enclosure. A bare Watched has no frame of its own to tell by."""
    return getattr(steps, "gi_frame", None) is None


def unrecorded(steps: Steps[_Answer], most: int = 50_000) -> _Answer:
    """The answer of a search that only looks for evidence, and moves no iterate."""
    reply = None
    try:
        for _ in range(most):
            reply = _choice_of(steps.send(reply))
    except StopIteration as end:
        return end.value
    raise Halt(Status.STALLED, f"An inner loop ran for {most} steps.")


def _choice_of(step: Step) -> Any:
    return step.choice and getattr(step, step.choice)
