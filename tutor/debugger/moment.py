"""One step of a run, with everything that an explanation or a picture may ask about it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tutor.algorithms.core.step_kinds import is_of_kind, present_routine
from tutor.claims.run_names import RunNames, as_value, for_formulas, keys_of, pick, vocabulary_of
from tutor.course.entries import Explanation, Work
from tutor.debugger import phrases
from tutor.debugger.study import Study
from tutor.language import Node, Unavailable, Vocabulary, evaluate, nodes, parse
from tutor.language.evaluate import truth
from tutor.language.numbers import listed
from tutor.language.printing import show_name
from tutor.trace import Iterate, Matrix, Move, Record, Step, Vector

MOST_POINTS, MOST_COORDINATES = 300, 25_000
LOOK_BACK = 400
_Kind = TypeVar("_Kind", bound=Step)
_OF_OTHER_STEPS = ("before", "next")
_PHRASES = ("stated", "change", "variables")


class Moment:
    """The run as it stands after the step at `position`. Nothing here costs more late in a run than early.

    One that is drawn `in_full`, as for a page, thins only a far longer run.
    """

    def __init__(self, study: Study, position: int, in_full: bool = False) -> None:
        self.study, self.position, self.in_full = study, position, in_full
        self.run, self.problem, self.trace = study.run, study.run.problem, study.run.trace
        self.record: Record = self.trace.records[position]
        self.step: Any = self.record.step
        self.k = self.record.k

    @property
    def iterate(self) -> Iterate | None:
        """The outer iterate. None before the first, as in a phase I."""
        return self.trace.iterate(self.k) if self.k >= 0 else None

    @property
    def horizon(self) -> int:
        """The newest iterate that is settled: a move decides the next one."""
        settles = self.record.depth == 0 and isinstance(self.step, Move) and self.trace.reach_iteration(self.k + 1)
        return self.k + settles

    @property
    def is_last(self) -> bool:
        return not self.trace.reach(self.position + 1)

    @cached_property
    def recent(self) -> list[Record]:
        """The records of this iteration so far, oldest first."""
        first = self.trace.starts[self.k] if self.k >= 0 else 0
        records = self.trace.records
        return [records[first], *records[max(first + 1, self.position - LOOK_BACK) : self.position + 1]]

    def steps(self, kind: type[_Kind]) -> list[_Kind]:
        """The steps of this class in this iteration so far, at any depth."""
        return [record.step for record in self.recent if isinstance(record.step, kind)]

    def latest(self, kind: type[_Kind]) -> _Kind | None:
        return next(reversed(self.steps(kind)), None)

    def upcoming(self, kind: type[_Kind]) -> _Kind | None:
        """The next step of this class, this one included, before the iteration ends."""
        for position in range(self.position, self.position + LOOK_BACK):
            if not self.trace.reach(position) or self.trace.records[position].k != self.k:
                break
            if isinstance(step := self.trace.records[position].step, kind):
                return step
        return None

    @cached_property
    def iterations(self) -> list[int]:
        """0 to k. Of a long run: the first, the latest, and an even spread between."""
        if self.k < MOST_POINTS or (self.in_full and self.k * max(self.problem.n, 5) <= MOST_COORDINATES):
            return list(range(self.k + 1))
        third = MOST_POINTS // 3
        stride = 2 ** int(np.ceil(np.log2(self.k / third))) + 1  # odd, so that a zig-zag keeps both its sides
        return sorted({*range(third), *range(0, self.k, stride), *range(self.k - third, self.k + 1)})

    @cached_property
    def path(self) -> Matrix:
        """The x of each of `iterations`, as rows."""
        rows = self.trace.rows
        return np.array([rows[k]["x"] for k in self.iterations], dtype=float).reshape(-1, self.problem.n)

    def series(self, formula: str | Node) -> Vector:
        """The formula at each of `iterations`; NaN where it has no value."""
        return self.study.series(formula, self.iterations, self.horizon > self.k)

    def _in_view(self) -> Iterator[Record]:
        """Backwards from this step: the steps of its own loop and of the loops around it."""
        frames = self.record.frames
        for record in reversed(self.recent):
            depth = record.depth
            if depth < len(frames) and record.frames[:depth] == frames[:depth]:
                frames = record.frames
                yield record

    @cached_property
    def earlier(self) -> list[int]:
        """The positions of the earlier steps of this class in this loop, latest first."""
        records, frames, depth = self.trace.records, self.record.frames, self.record.depth
        found = []
        for position in range(self.position - 1, max(self.position - LOOK_BACK, 0) - 1, -1):
            record = records[position]
            if depth and record.frames[:depth] != frames[:depth]:
                break
            if record.depth == depth and type(record.step) is type(self.step):
                found.append(position)
                if not depth:
                    break
        return found

    @cached_property
    def locals(self) -> Mapping[str, Any]:
        values: dict[str, Any] = {}
        for record in self._in_view():
            values = {name: as_value(value) for name, value in vars(record.step).items() if value is not None} | values
        inner = 0
        for record in reversed(self.trace.records[max(self.position - 20_000, 0) : self.position]):
            if record.depth <= self.record.depth:
                break
            inner += record.depth == self.record.depth + 1
        count = len(self.earlier) if self.record.depth else max(self.k, 0)
        return {"k": self.k, "count": count, "inner": inner, **values}

    def following(self, name: str) -> Any:
        """The next value of a field, in this loop or in one around it."""
        depth = self.record.depth
        for position in range(self.position + 1, self.position + LOOK_BACK):
            if not self.trace.reach(position):
                break
            record = self.trace.records[position]
            depth = min(depth, record.depth)
            if record.depth == depth and (value := vars(record.step).get(name)) is not None:
                return as_value(value)
        raise Unavailable(f"no later step has {name}")

    def fits(self, entry: Explanation | Work) -> bool:
        """Whether the entry is about this step. Raises InputError if its condition has no value here."""
        method = self.run.algorithm.name
        if not is_of_kind(self.step, method, entry.step):
            return False
        routines = {present_routine(method, frame.routine) for frame in self.record.frames}
        is_inside = not entry.inside or any(present_routine(method, name) in routines for name in entry.inside)
        return is_inside and (not entry.when or truth(self.value(entry.when)))

    @cached_property
    def is_maximising(self) -> bool:
        """Whether this loop works on an objective that the user maximises. An inner method has its own to minimise."""
        nearest = next((record for record in self._in_view() if isinstance(record.step, Iterate)), None)
        return self.problem.maximize and (nearest.depth if nearest else self.record.depth) == 0

    def function(self, name: str) -> Callable[..., Any] | None:
        if name == "stated":
            return lambda value: 0 - value if self.is_maximising else value
        if name == "variables":
            names = [show_name(variable) for variable in self.problem.variables]
            return lambda places: listed([names[int(i)] for i in np.atleast_1d(places)], 6) or "none"
        return phrases.change if name == "change" else self.study.names.get(f"{name}()")

    @cached_property
    def vocabulary(self) -> Vocabulary:
        functions = (f"{name}()" for name in (*_OF_OTHER_STEPS, *_PHRASES))
        return vocabulary_of([*self.study.keys, *self.locals, *vars(self.step), *functions])

    def value(self, formula: str | Node, names: RunNames | None = None) -> Any:
        """Raises Unavailable if a name has no value at this step. `names` are the book's, unless others are given."""
        node = parse(formula, self.vocabulary) if isinstance(formula, str) else formula
        if any(f"{name}()" in keys_of(node) for name in _OF_OTHER_STEPS):
            calls = [part for part in node.walk() if part.is_call(*_OF_OTHER_STEPS)]
            values = {f"other {i}": self._at_other_step(call) for i, call in enumerate(calls)}
            node = node.substitute({call: nodes.name(name) for call, name in zip(calls, values)})
            return evaluate(node, self._scope(node) | values)
        return evaluate(node, self._scope(node, names))

    def _scope(self, node: Node, names: RunNames | None = None) -> dict[str, Any]:
        names = self.study.names if names is None else names
        local = {key: value for key, value in pick(self.locals, node).items() if not names.is_own(key)}
        local |= {f"{name}()": self.function(name) for name in _PHRASES if f"{name}()" in keys_of(node)}
        known = {key: for_formulas(names[key]) for key in keys_of(node) if key not in local and key in names}
        return known | local | {"k": self.k}

    def _at_other_step(self, call: Node) -> Any:
        if call.value == "next":
            return self.following(str(call.args[0].value))
        if not self.earlier:
            raise Unavailable("there is no earlier step of this kind")
        return Moment(self.study, self.earlier[0]).value(call.args[0])

    def fill(self, text: str) -> str:
        return phrases.fill(phrases.in_sense(text, self.is_maximising, self.problem.maximize), self.value)
