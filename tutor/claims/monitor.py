"""A claim kept under watch along one run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from tutor.claims.claim import Claim
from tutor.claims.noise import RangeWatch, run_noise
from tutor.claims.run_names import NoSuchIndex, RunNames, pick
from tutor.claims.statement import Reader, Statement
from tutor.claims.truth.rounded import Reading, Truth, Undefined, judge_statement
from tutor.errors import InputError
from tutor.language import Node, Unavailable, evaluate
from tutor.numerics.tolerances import HALF_DIGITS

_FAR = 1000


@dataclass(frozen=True)
class Instance:
    """A statement at one choice of its indices."""

    indices: Mapping[str, int]
    reading: Reading

    @property
    def broken(self) -> bool:
        return self.reading.truth is Truth.FALSE and not self.reading.assumed


def index_choices(statement: Statement, top: int, reach: int = 12) -> Iterator[dict[str, int]]:
    """The choices whose largest index is `top`. The others take the first values and the `reach` latest."""
    if len(statement.indices) < 2:
        yield from [dict.fromkeys(statement.indices, top)] if statement.indices or top == 0 else []
        return
    reach //= len(statement.indices) - 1
    near = sorted({*range(min(top, 2)), *range(max(top - reach, 0), top + 1)})
    for choice in product(near, repeat=len(statement.indices)):
        if top in choice:
            yield dict(zip(statement.indices, choice))


def lookups(statement: Statement, at: int) -> Iterator[tuple[str, Node, int]]:
    """Each sequence that is indexed, with its index and the value of that when every free index is `at`."""
    for node in (node for part in statement.parts for node in part.walk()):
        if node.op == "index" and node.args[0].op == "name":
            try:
                value = evaluate(node.args[1], dict.fromkeys(node.args[1].names(), at))
            except InputError:
                continue
            if np.ndim(value) == 0 and np.isfinite(value):
                yield node.args[0].value, node.args[1], int(value)


class Monitor:
    """`obstacle` says why the claim does not apply to this run; then it has no readings."""

    def __init__(self, names: RunNames, claim: Claim, obstacle: str | None = None) -> None:
        self.names, self.claim, self.obstacle = names, claim, obstacle
        self.reader = Reader(claim, names.vocabulary)
        self.statement = self.reader.statement()
        self.text = self.reader.shown(claim.text)
        self.first_broken: Instance | None = None
        self.tested = 0
        self._scanned = 0
        self._noise = run_noise(names, claim.accuracy)
        self._noise.solver_error *= 100  # nothing confirms a monitor's ✗, and the user's problem may be badly scaled
        # How many iterations after its index an instance can first be read.
        found = [(name, index, at) for name, index, at in lookups(self.statement, _FAR) if f"{name}[]" in names]
        late = [(at + (name in names.known_late), bool(index.names())) for name, index, at in found]
        self._lag = max([0, *(at - _FAR for at, moves in late if moves and at < 1.5 * _FAR)])
        self._earliest = max([0, *(at for at, moves in late if not moves)])
        self._may_cancel = any(_is_extreme(node) for part in self.statement.parts for node in part.walk())
        self._scope: dict[str, Any] = {}
        self._latest: tuple[int, Instance | None] = (-1, None)
        if self.statement.measured or self.statement.free:
            self.obstacle = obstacle or "it speaks of more than single steps; tutor check tests it"
        if self.obstacle is None:
            self._scope = pick(names, *self.statement.parts)

    @property
    def looks_ahead(self) -> bool:
        return self._lag > 0

    def at(self, horizon: int) -> Instance | None:
        """The newest instance that the iterates up to `horizon` decide."""
        if horizon < self._earliest or horizon < self._lag:
            return None
        top = horizon - self._lag if self.statement.indices else 0
        if self._latest[0] != top or self._latest[1] is None:
            self._latest = top, self._worst(top)
        return self._latest[1]

    def scan(self, horizon: int, most: int | None = None) -> bool:
        """Look for a broken instance up to `horizon`, at no more than `most` new indices. True if that is all done."""
        last = -1 if horizon < self._earliest else horizon - self._lag if self.statement.indices else 0
        stop = last if most is None else min(last, self._scanned + most - 1)
        while self._scanned <= stop and self.obstacle is None:
            instance = self._worst(self._scanned, self.first_broken is None)
            self._scanned += 1
            if instance and not instance.reading.assumed:
                self.tested += 1
                self.first_broken = self.first_broken or (instance if instance.broken else None)
        return self._scanned > last or self.obstacle is not None

    def broken_by(self, horizon: int) -> Instance | None:
        first = self.first_broken
        return first if first and max(first.indices.values(), default=0) + self._lag <= horizon else None

    def value(self, formula: Node, instance: Instance) -> Any:
        return evaluate(formula, {**pick(self.names, formula), **instance.indices})

    def _worst(self, top: int, is_shown: bool = True) -> Instance | None:
        found = []
        for indices in index_choices(self.statement, top) if self.obstacle is None else ():
            try:
                reading = self._read({**self._scope, **indices}, is_shown)
            except NoSuchIndex:
                continue
            except Unavailable as error:
                self.obstacle = f"{error} for this problem"
                return None
            found += [Instance(indices, reading)] if reading else []
        return min(found, key=lambda one: (one.reading.assumed, one.reading.truth, -one.reading.excess), default=None)

    def _read(self, scope: dict[str, Any], is_shown: bool) -> Reading | None:
        """None if it is undefined. A failure, or a formula that floats may spoil, is read again in balls."""
        watch, reading = RangeWatch(), None
        with watch, suppress(Undefined):
            reading = judge_statement(self.statement, scope, self._noise)
        has_failed = reading is not None and reading.truth is Truth.FALSE and not reading.assumed
        if is_shown and (has_failed or watch.is_exceeded or self._may_cancel):
            from tutor.claims.truth.rereading import reread

            with np.errstate(all="ignore"):
                return reread(self.statement, scope, self._noise, reading)
        return reading


def _is_extreme(node: Node) -> bool:
    """Whether it can bring in a term beside which the run's own values are lost."""
    return node.is_call("exp", "sinh", "cosh", "tanh") or (node.op == "number" and node.value > 1 / HALF_DIGITS)
