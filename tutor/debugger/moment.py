"""One step of a run, with everything that an explanation or a picture may ask about it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tutor.claims.run_names import RunNames, as_value, keys_of, pick, vocabulary_of
from tutor.debugger.study import Study
from tutor.language import Node, Unavailable, Vocabulary, evaluate, nodes, parse, show_value
from tutor.trace import Iterate, Matrix, Move, Record, Step, Vector

MOST_POINTS = 300
LOOK_BACK = 400
PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+?)(?::(\d+))?\}")
_Kind = TypeVar("_Kind", bound=Step)


def fill(text: str, value: Any) -> str:
    """Replace each {formula} or {formula:digits} by `value(formula)`."""

    def shown(match: re.Match[str]) -> str:
        return show_value(value(match[1]), int(match[2] or 6)) if match[1] else match[0][0]

    return PLACEHOLDER.sub(shown, text)


class Moment:
    """The run as it stands after the step at `position`. Nothing here costs more late in a run than early."""

    def __init__(self, study: Study, position: int) -> None:
        self.study, self.position = study, position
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
        if self.k < MOST_POINTS:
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

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return vocabulary_of([*self.study.keys, *self.locals, *vars(self.step), "before()"])

    def value(self, formula: str | Node, names: RunNames | None = None) -> Any:
        """Raises Unavailable if a name has no value at this step. `names` are the book's, unless others are given."""
        node = parse(formula, self.vocabulary) if isinstance(formula, str) else formula
        if "before()" in keys_of(node):
            return self._with_before(node)
        return evaluate(node, self._scope(node, names))

    def _scope(self, node: Node, names: RunNames | None = None) -> dict[str, Any]:
        names = self.study.names if names is None else names
        local = {key: value for key, value in pick(self.locals, node).items() if not names.is_own(key)}
        return {key: names[key] for key in keys_of(node) if key not in local and key in names} | local | {"k": self.k}

    def _with_before(self, node: Node) -> Any:
        calls = [part for part in node.walk() if part.op == "call" and part.value == "before"]
        if not self.earlier:
            raise Unavailable("there is no earlier step of this kind")
        previous = Moment(self.study, self.earlier[0])
        values = {f"before {i}": previous.value(call.args[0]) for i, call in enumerate(calls)}
        node = node.substitute({call: nodes.name(name) for call, name in zip(calls, values)})
        return evaluate(node, self._scope(node) | values)

    def fill(self, text: str) -> str:
        return fill(text, self.value)
