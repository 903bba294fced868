"""A place in a run, and the ways to move it. What may take long is a generator, which pauses after each step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tutor.algorithms.parts.line_search import Reject
from tutor.claims.monitor import Monitor
from tutor.debugger.moment import Moment
from tutor.debugger.study import Study
from tutor.debugger.watches import Watch
from tutor.errors import InputError
from tutor.trace import Iterate, Move, Record

Walk = Iterator[None]


class Debugger:
    """`others` go in lockstep with the run. `beyond` counts the iterations that they have gone past its end."""

    def __init__(self, study: Study, others: list[Study] | None = None) -> None:
        self.study, self.others = study, others or []
        self.position, self.beyond = 0, 0
        self.watches: list[Watch] = []
        self.notice = ""
        if not self.trace.reach(0):
            raise InputError(f"the run takes no step: {self.trace.finish().status}. {self.trace.finish().reason}")

    @property
    def trace(self) -> Any:
        return self.study.run.trace

    @property
    def record(self) -> Record:
        return self.trace.records[self.position]

    @property
    def k(self) -> int:
        return self.record.k + self.beyond

    def moment(self) -> Moment:
        return Moment(self.study, self.position)

    def other_moments(self) -> list[Moment]:
        found = []
        for other in self.others:
            trace = other.run.trace
            position = trace.starts[k] if trace.reach_iteration(k := max(self.k, 0)) else len(trace.records) - 1
            found += [Moment(other, position)] if position >= 0 else []
        return found

    def step(self) -> bool:
        """One step on, at any depth. False at the end."""
        if self.trace.reach(self.position + 1):
            self.position += 1
        elif any(other.run.trace.reach_iteration(self.k + 1) for other in self.others):
            self.beyond += 1
        else:
            return False
        return True

    def step_back(self) -> bool:
        if self.beyond:
            self.beyond -= 1
        elif self.position:
            self.position -= 1
        else:
            return False
        return True

    def _walk(self, arrived: Callable[[], Any]) -> Walk:
        while self.step() and not arrived():
            yield

    def over(self) -> Walk:
        """To the next step of this loop, or of one around it."""
        depth = self.record.depth
        return self._walk(lambda: self.record.depth <= depth)

    def back(self) -> None:
        depth = self.record.depth
        while self.step_back() and self.record.depth > depth:
            pass

    def out(self) -> Walk:
        depth = self.record.depth
        if not depth:
            self.notice = "This is the outer loop already."
            return iter(())
        return self._walk(lambda: self.record.depth < depth)

    def first(self) -> None:
        self.position = self.beyond = 0

    def last(self) -> Walk:
        self.position = len(self.trace.records) - 1
        return self._walk(lambda: False)

    def go_to(self, k: int) -> Walk:
        if k < len(self.trace.starts):
            self.position, self.beyond = self.trace.starts[max(k, 0)] if self.trace.starts else 0, 0
            return
        self.position = len(self.trace.records) - 1
        if self.k < k:
            yield from self._walk(lambda: self.k >= k)
        if self.k < k:
            self.notice = f"The run ends at iteration {self.k}."

    def until(self, watch: Watch) -> Walk:
        """To where a false statement becomes true, or a true one breaks."""
        if not watch.is_statement:
            raise InputError("a statement is needed, such as gap[k] < 1e-3.")
        start = watch.truth(self.moment())
        while self.step():
            now = watch.truth(self.moment())
            if None not in (now, start) and now != start:
                self.notice = f"{watch.text} {'is now true' if now else 'breaks here'}."
                return
            start = now if start is None else start
            yield
        self.notice = f"The run ends, and {watch.text} never {'broke' if start else 'became true'}."

    def until_broken(self, watch: Watch) -> Walk:
        while watch.truth(self.moment()) is not False:
            if not self.step():
                self.first()
                self.notice = f"{watch.text} does not break by more than rounding in this run."
                return
            yield
        self.notice = f"{watch.text} breaks here."

    def next_event(self) -> Walk:
        yield from self._walk(self._event)
        self.notice = self._event() or "There is no further event."

    def _event(self) -> str | None:
        trace, record = self.trace, self.record
        step, k = record.step, record.k
        if self.beyond or not self.position:
            return None
        before = trace.records[self.position - 1].step
        if isinstance(step, Reject):
            return None if isinstance(before, Reject) else "A trial step is rejected."
        if isinstance(step, Move) and step.alpha == 0 and np.any(step.d):
            return "The step is not taken."
        if k < 1:
            return None
        if self.position == trace.starts[k]:
            return _change_of_active_set(self.study, trace.iterate(k - 1), trace.iterate(k))
        seen = trace.records[trace.starts[k - 1] : self.position]
        if not any(type(earlier.step) is type(step) for earlier in seen):
            return f"A step that the last iteration did not have: {type(step).__name__}."
        return None

    def replace_study(self, study: Study) -> None:
        """Put a new run in the place of this one, which stays in view beside it."""
        fresh = Debugger(study)
        same_problem = study.run.problem.variables == self.study.run.problem.variables
        self.others = [self.study, *(other for other in self.others if other is not study)][:4] if same_problem else []
        texts, self.watches = [watch.source for watch in self.watches], []
        self.study, self.position, self.beyond = study, fresh.position, 0
        for text in texts:
            try:
                self.watches.append(Watch(study, text))
            except InputError:
                self.notice = f"The watch {text} does not fit the new run, and is dropped."

    def catch_up(self) -> bool:
        """Do a little of the monitors' looking back. True if there is more to do."""
        horizon = self.moment().horizon
        return not all(monitor.scan(horizon, 2) for monitor in self._monitors())

    def broken_count(self) -> int:
        return sum(monitor.first_broken is not None for monitor in self._monitors())

    def _monitors(self) -> list[Monitor]:
        return [watch.monitor for watch in self.watches if watch.monitor] + [pair[1] for pair in self.study.monitors]


def _change_of_active_set(study: Study, before: Iterate, after: Iterate) -> str | None:
    old, new = set(before.active or ()), set(after.active or ())
    labels = study.run.problem.constraints.labels or study.run.problem.variables
    changes = [f"{labels[i]} {verb}" for rows, verb in ((new - old, "joins"), (old - new, "leaves")) for i in rows]
    return f"The active set changes: {', '.join(changes[:3])}." if changes else None
